/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The options that encrypt, decrypt and verify share, and their keys. */

#pragma once

#include "tool/input.h"

G_BEGIN_DECLS

typedef enum {
  QGZP_TOOL_ENCRYPT,
  QGZP_TOOL_DECRYPT,
  QGZP_TOOL_VERIFY,
} QgzpToolJob;

/* All zero at first. */
typedef struct {
  QgzpToolJob job;
  GStrv private_keys;
  GStrv public_keys;
  gchar *passphrase_file;
  gchar *mode_name;
  gchar *output;
  gboolean force;
  gboolean quiet;
  gint n_threads;
  QgzpMode mode; /* set with the keys */
} QgzpToolOptions;

void qgzp_tool_options_add (
    QgzpToolOptions *self, QgzpToolJob job, GOptionContext *context);
void qgzp_tool_options_clear (QgzpToolOptions *self);

/* Checks the parsed options, and returns keys that suit the job and the mode.
 */
QgzpKeySession *qgzp_tool_options_load_keys (
    QgzpToolOptions *self, GError **error);

/* Opens @path, unless a key was read from there. */
QgzpToolInput *qgzp_tool_options_open_input (
    const QgzpToolOptions *self, const gchar *path, GError **error);

/* Reads the argument of --mode, which may be NULL. */
gboolean qgzp_tool_parse_mode (
    const gchar *name, QgzpMode *mode, GError **error);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (QgzpToolOptions, qgzp_tool_options_clear)

G_END_DECLS
