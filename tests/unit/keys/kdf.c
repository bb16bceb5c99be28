/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The expected values are from RFC 5869's formulas over Python's hmac. */

#include "keys/kdf.h"

#define TEXT(string) (const guint8 *) (string), (sizeof (string) - 1)

static void
assert_starts_with (const guint8 *bytes, const gchar *hex)
{
  g_autoptr (GString) text = g_string_new (NULL);

  while (hex[text->len] != '\0')
    g_string_append_printf (text, "%02x", *bytes++);
  g_assert_cmpstr (text->str, ==, hex);
}

static void
test_extract (void)
{
  guint8 prk[QGZP_PRK_SIZE];

  qgzp_kdf_extract (TEXT ("salt"), "label", TEXT ("input"), prk);
  assert_starts_with (
      prk, "6946a052c258376bf020c17fea4103b4bd5d5453b7f8415497c625258a8c9867");

  qgzp_kdf_extract (NULL, 0, "label", NULL, 0, prk);
  assert_starts_with (
      prk, "501768921913f72fd6ffd571d4bdcd3cc308f44e84b5bd8f1ee08f70f04db9d7");
}

static void
test_expand (void)
{
  guint8 prk[QGZP_PRK_SIZE];
  guint8 out[300];

  qgzp_kdf_extract (TEXT ("salt"), "label", TEXT ("input"), prk);

  qgzp_kdf_expand (prk, "label", TEXT ("info"), out, 40);
  assert_starts_with (out,
      "b1b36d942f3e4927b296243d8161c8cdb01347042840420f8c3955b6f6b02960"
      "f58dc88041053fb6");

  qgzp_kdf_expand (prk, "label", NULL, 0, out, sizeof out);
  assert_starts_with (out,
      "741077e8c2fbc05366518107c98c6f5f472331d0d931e1b297e1161b514eef66"
      "228d9443cff53370");
}

static void
test_sha256 (void)
{
  g_autofree gchar *expected =
      g_compute_checksum_for_data (G_CHECKSUM_SHA256, TEXT ("abc"));
  guint8 digest[32];

  qgzp_sha256 (TEXT ("abc"), digest);
  assert_starts_with (digest, expected);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/kdf/extract", test_extract);
  g_test_add_func ("/kdf/expand", test_expand);
  g_test_add_func ("/kdf/sha256", test_sha256);

  return g_test_run ();
}
