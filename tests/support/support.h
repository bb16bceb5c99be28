/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Keys, files and random data for the tests of the wire and the elements. */

#pragma once

#include <qgzp/qgzp.h>

G_BEGIN_DECLS

/* A path in a folder that is removed at exit. The string is never freed. */
const gchar *test_path (const gchar *name);

/* The files of a key, made on first use. It is in ffdhe2048, unless @name is
 * also a group's name, such as "p98" or "ffdhe3072", or is "f4". */
const gchar *test_private_key (const gchar *name);
const gchar *test_public_key (const gchar *name);

/* A session with @own's private key, which may be NULL, and the public keys of
 * the names that follow. */
QgzpKeySession *test_session (const gchar *own, ...) G_GNUC_NULL_TERMINATED;

GBytes *test_random_bytes (GRand *rand, gsize size);

GBytes *test_read_file (const gchar *path);

/* Returns test_path (@name). */
const gchar *test_write_file (
    const gchar *name, gconstpointer data, gsize size);

void test_assert_bytes_equal (GBytes *actual, GBytes *expected);

G_END_DECLS
