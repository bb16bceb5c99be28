/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "samples.h"

#include "keys/generate.h"

const gchar *
sample_path (const gchar *name)
{
  return g_test_get_filename (G_TEST_DIST, "data", name, NULL);
}

GBytes *
sample_bytes (const gchar *name)
{
  g_autoptr (GError) error = NULL;
  gchar *contents;
  gsize size;

  g_file_get_contents (sample_path (name), &contents, &size, &error);
  g_assert_no_error (error);

  return g_bytes_new_take (contents, size);
}

QgzpKey *
sample_key (const gchar *name)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GPtrArray) keys = qgzp_keys_load (sample_path (name),
      QGZP_KEYS_ANY, sample_path ("passphrase.txt"), &error);

  g_assert_no_error (error);
  g_assert_cmpuint (keys->len, ==, 1);

  return qgzp_key_ref (keys->pdata[0]);
}

QgzpKey *
generate_key (const gchar *group)
{
  g_autoptr (GError) error = NULL;
  QgzpKey *key = qgzp_key_generate (group, NULL, NULL, &error);

  g_assert_no_error (error);

  return key;
}

GBytes *
many_public_keys (const QgzpKey *like, guint first, guint count)
{
  GString *text = g_string_new (NULL);
  g_auto (QgzpNumber) y;

  mpz_init (y);
  for (gulong root = first + 2; root < first + 2 + count; root++) {
    g_autoptr (QgzpKey) key = NULL;
    g_autofree gchar *pem = NULL;

    mpz_set_ui (y, root * root);
    key = qgzp_key_new_public (like->p, like->g, y, NULL);
    g_assert_nonnull (key);
    pem = qgzp_key_to_public_pem (key);
    g_string_append (text, pem);
  }

  return g_string_free_to_bytes (text);
}

void
assert_fingerprint (const QgzpKey *key, const gchar *expected)
{
  g_autofree gchar *id = qgzp_fingerprint_to_string (&key->fingerprint);

  g_assert_cmpstr (id, ==, expected);
}
