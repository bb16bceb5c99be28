/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reading key and passphrase files. Each is read once from start to end, so it
 * may be a pipe. Errors name the file. */

#pragma once

#include "keys/key-format.h"

G_BEGIN_DECLS

#define QGZP_MAX_PASSPHRASE_FILE_SIZE ((gsize) 64 << 10)

/* As qgzp_keys_parse (). @passphrase_file may be NULL. */
GPtrArray *qgzp_keys_load (const gchar *path, QgzpKeysWanted wanted,
    const gchar *passphrase_file, GError **error);

/* The file's first line, which must not be empty. UTF-16 becomes UTF-8. */
QgzpSecretText *qgzp_passphrase_load (const gchar *path, GError **error);

/* Whether someone seems to have given a key itself in place of its path. Such
 * a string must never be shown. */
gboolean qgzp_path_looks_like_key (const gchar *path);

G_END_DECLS
