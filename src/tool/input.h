/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A file or a pipe that a command reads through, showing its progress. */

#pragma once

#include <sys/stat.h>

#include "wire/file/scanner.h"

G_BEGIN_DECLS

#define QGZP_READ_SIZE (256 * QGZP_KIB)

typedef struct {
  gchar *name; /* for messages */
  int fd;
  struct stat status;
  guint64 start; /* where a regular file stood when we got it */
  guint64 done; /* bytes read in order */
  gboolean shows_progress;
  gint64 began;
  gint64 next_shown;
} QgzpToolInput;

/* The name of an input, for messages. */
gchar *qgzp_tool_describe_path (const gchar *path);

/* A @path of NULL or "-" is standard input. Unless @quiet, progress goes to
 * standard error if that is a terminal. */
QgzpToolInput *qgzp_tool_input_open (
    const gchar *path, gboolean quiet, GError **error);
void qgzp_tool_input_free (QgzpToolInput *self);

/* Whether @other describes the same file or pipe. */
gboolean qgzp_tool_input_is (
    const QgzpToolInput *self, const struct stat *other);

/* Waits for no more than one byte. Returns 0 at the end and -1 on error. */
gssize qgzp_tool_input_read (
    QgzpToolInput *self, guint8 *data, gsize size, GError **error);

/* Prints a line to standard error, in place of the progress. */
void qgzp_tool_input_warn (const QgzpToolInput *self, const gchar *message);

/* Gives random access, if it is a regular file. */
gboolean qgzp_tool_input_get_source (QgzpToolInput *self, QgzpSource *source);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpToolInput, qgzp_tool_input_free)

G_END_DECLS
