/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reading key and passphrase files. Each is read once from start to end, so it
 * may be a pipe. Errors name the file. */

#pragma once

#include "keys/key-format.h"
#include "keys/qgzp-key-session.h"

G_BEGIN_DECLS

#define QGZP_MAX_PASSPHRASE_FILE_SIZE ((gsize) 64 << 10)

/* Returns the contents of @path, which are wiped when they are freed. */
typedef GBytes *(*QgzpFileReader) (
    const gchar *path, gsize limit, GError **error);

/* Any path may be NULL. */
typedef struct {
  const gchar *private_keys;
  const gchar *passphrase;
  const gchar *public_keys;
} QgzpKeyFiles;

/* The plain QgzpFileReader. */
GBytes *qgzp_key_file_read (const gchar *path, gsize limit, GError **error);

/* The same for @path when it is already open as @fd. */
GBytes *qgzp_key_file_read_fd (
    int fd, const gchar *path, gsize limit, GError **error);

/* As qgzp_keys_parse (). @passphrase_file may be NULL. */
GPtrArray *qgzp_keys_load (const gchar *path, QgzpKeysWanted wanted,
    const gchar *passphrase_file, GError **error);

/* Gives the keys in @files to a @session that nothing else uses yet. */
gboolean qgzp_key_session_load (QgzpKeySession *session,
    const QgzpKeyFiles *files, QgzpFileReader reader, GError **error);

/* The file's first line, which must not be empty. UTF-16 becomes UTF-8. */
QgzpSecretText *qgzp_passphrase_load (const gchar *path, GError **error);

/* Whether someone seems to have given a key itself in place of its path. Such
 * a string must never be shown. */
gboolean qgzp_path_looks_like_key (const gchar *path);

G_END_DECLS
