/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Where a command's result goes. A file gets its name only once it is whole. A
 * process has one of these at a time. */

#pragma once

#include "tool/input.h"

G_BEGIN_DECLS

typedef enum {
  QGZP_OUTPUT_FORCE = 1 << 0, /* replace a file, or write to a terminal */
  QGZP_OUTPUT_PRIVATE = 1 << 1, /* only the owner may read a new file */
  QGZP_OUTPUT_IN_PLACE = 1 << 2, /* a new file gets its name at once */
} QgzpOutputFlags;

typedef struct _QgzpToolOutput QgzpToolOutput;

/* A @path of NULL or "-" is standard output. It must not be @input. */
QgzpToolOutput *qgzp_tool_output_open (const gchar *path,
    const QgzpToolInput *input, QgzpOutputFlags flags, GError **error);

/* Removes a file that was not committed. So does a signal that ends us. */
void qgzp_tool_output_free (QgzpToolOutput *self);

gboolean qgzp_tool_output_can_seek (const QgzpToolOutput *self);

/* Whether what is written is lost without a commit. */
gboolean qgzp_tool_output_is_pending (const QgzpToolOutput *self);

/* The next write is @position bytes after the first. It must be able to seek.
 */
gboolean qgzp_tool_output_seek (
    QgzpToolOutput *self, guint64 position, GError **error);

gboolean qgzp_tool_output_write (
    QgzpToolOutput *self, const guint8 *data, gsize size, GError **error);

/* Puts a file on the disk, under its name. */
gboolean qgzp_tool_output_commit (QgzpToolOutput *self, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpToolOutput, qgzp_tool_output_free)

G_END_DECLS
