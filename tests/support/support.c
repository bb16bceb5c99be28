/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "support.h"

#include <glib/gstdio.h>
#include <openssl/crypto.h>
#include <stdlib.h>
#include <string.h>

#include "keys/generate.h"
#include "keys/key-format.h"

static gchar *folder;

/* GStreamer's idle threads outlive main(). If one ends after libcrypto has shut
 * down, what libcrypto kept for it is reported as a leak. */
__attribute__ ((constructor)) static void
keep_libcrypto_running (void)
{
  g_assert_true (OPENSSL_init_crypto (OPENSSL_INIT_NO_ATEXIT, NULL));
}

static void
remove_folder (void)
{
  g_autoptr (GDir) dir = g_dir_open (folder, 0, NULL);
  const gchar *name;

  while (dir != NULL && (name = g_dir_read_name (dir)) != NULL)
    (void) g_remove (test_path (name));
  g_rmdir (folder);
}

const gchar *
test_path (const gchar *name)
{
  g_autofree gchar *path = NULL;

  if (g_once_init_enter (&folder)) {
    g_assert_cmpint (atexit (remove_folder), ==, 0);
    g_once_init_leave (&folder, g_dir_make_tmp ("qgzp-test-XXXXXX", NULL));
  }
  path = g_build_filename (folder, name, NULL);
  return g_intern_string (path);
}

const gchar *
test_write_file (const gchar *name, gconstpointer data, gsize size)
{
  const gchar *path = test_path (name);
  g_autoptr (GError) error = NULL;

  /* Some releases of GLib would keep the end of a longer file. */
  (void) g_remove (path);
  g_file_set_contents_full (path, size > 0 ? data : "", (gssize) size,
      G_FILE_SET_CONTENTS_NONE, 0600, &error);
  g_assert_no_error (error);
  return path;
}

GBytes *
test_read_file (const gchar *path)
{
  g_autoptr (GError) error = NULL;
  gchar *data;
  gsize size;

  g_file_get_contents (path, &data, &size, &error);
  g_assert_no_error (error);
  return g_bytes_new_take (data, size);
}

static QgzpKey *
new_key (const gchar *name)
{
  QgzpKey *key;
  mpz_t p, g, x;

  if (!g_str_equal (name, "f4")) {
    key = qgzp_key_generate (name, NULL, NULL, NULL);
    return key != NULL ? key
                       : qgzp_key_generate ("ffdhe2048", NULL, NULL, NULL);
  }
  mpz_init_set_ui (p, 65537);
  mpz_init_set_ui (g, 3);
  mpz_init_set_ui (x, 12345);
  key = qgzp_key_new_private (p, g, x, NULL);
  mpz_clears (p, g, x, NULL);
  return key;
}

static const gchar *
key_file (const gchar *name, gboolean private)
{
  g_autofree gchar *private_name = g_strconcat (name, ".key", NULL);
  g_autofree gchar *public_name = g_strconcat (name, ".pub", NULL);

  if (!g_file_test (test_path (public_name), G_FILE_TEST_EXISTS)) {
    g_autoptr (QgzpKey) key = new_key (name);
    g_autoptr (QgzpSecretText) private_pem =
        qgzp_key_to_private_pem (key, NULL);
    g_autofree gchar *public_pem = qgzp_key_to_public_pem (key);

    test_write_file (private_name, private_pem, strlen (private_pem));
    test_write_file (public_name, public_pem, strlen (public_pem));
  }
  return test_path (private ? private_name : public_name);
}

const gchar *
test_private_key (const gchar *name)
{
  return key_file (name, TRUE);
}

const gchar *
test_public_key (const gchar *name)
{
  return key_file (name, FALSE);
}

QgzpKeySession *
test_session (const gchar *own, ...)
{
  g_autoptr (GError) error = NULL;
  QgzpKeySession *session = qgzp_key_session_new_from_files (
      own != NULL ? test_private_key (own) : NULL, NULL, NULL, &error);
  const gchar *peer;
  va_list peers;

  va_start (peers, own);
  while (error == NULL && (peer = va_arg (peers, const gchar *)) != NULL) {
    g_autoptr (GBytes) pem = test_read_file (test_public_key (peer));

    qgzp_key_session_add_public_keys (session, pem, &error);
  }
  va_end (peers);
  g_assert_no_error (error);
  return session;
}

GBytes *
test_random_bytes (GRand *rand, gsize size)
{
  const gsize n_words = size / sizeof (guint32) + 1;
  guint32 *words = g_new (guint32, n_words);

  for (gsize i = 0; i < n_words; i++)
    words[i] = g_rand_int (rand);
  return g_bytes_new_take (words, size);
}

void
test_assert_bytes_equal (GBytes *actual, GBytes *expected)
{
  g_assert_cmpmem (g_bytes_get_data (actual, NULL), g_bytes_get_size (actual),
      g_bytes_get_data (expected, NULL), g_bytes_get_size (expected));
}
