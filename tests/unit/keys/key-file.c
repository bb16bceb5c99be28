/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reading key and passphrase files. */

#include "samples.h"

#include <unistd.h>

#define TEXT(string) string, sizeof (string) - 1

/* Reads @size bytes as a passphrase file, through a pipe. */
static QgzpSecretText *
load_passphrase (const gchar *contents, gsize size, GError **error)
{
  g_autofree gchar *path = NULL;
  QgzpSecretText *passphrase;
  int fds[2];

  g_assert_no_errno (pipe (fds));
  g_assert_cmpint (write (fds[1], contents, size), ==, size);
  close (fds[1]);

  path = g_strdup_printf ("/dev/fd/%d", fds[0]);
  passphrase = qgzp_passphrase_load (path, error);
  close (fds[0]);

  return passphrase;
}

static void
test_passphrase_forms (void)
{
  static const struct {
    const gchar *contents;
    gsize size;
    const gchar *passphrase;
  } cases[] = {
    { TEXT ("pw"), "pw" },
    { TEXT ("pw\nsecond line\n"), "pw" },
    { TEXT (" p w \r\n"), " p w " },
    { TEXT ("\xef\xbb\xbfpw\r\n"), "pw" },
    { TEXT ("\xff\xfep\0\xe9\0\r\0\n\0"), "pé" },
    { TEXT ("\xfe\xff\0p\0\xe9\0\n"), "pé" },
    { TEXT ("\xff\xfe\x3f\x04"), "п" },
    { TEXT ("p\0w\0\n\0"), "pw" },
    { TEXT ("\0p\0w"), "pw" },
    { TEXT (""), NULL },
    { TEXT ("\npw\n"), NULL },
    { TEXT ("\xef\xbb\xbf"), NULL },
    { TEXT ("p\0w"), NULL },
    { TEXT ("p\0\0\0w\0\0\0"), NULL },
    { TEXT ("\xff\xfe\0\xd8"), NULL },
  };
  GError *error = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (QgzpSecretText) passphrase =
        load_passphrase (cases[i].contents, cases[i].size, &error);

    g_assert_cmpstr (passphrase, ==, cases[i].passphrase);
    if (cases[i].passphrase == NULL)
      assert_refused (error, QGZP_ERROR_PASSPHRASE, "first line");
    g_assert_no_error (error);
  }
}

static void
test_passphrase_refused (void)
{
  const gchar *path = sample_path ("ffdhe3072-protected.key");
  GError *error = NULL;

  g_assert_null (qgzp_keys_load (path, QGZP_KEYS_PRIVATE, NULL, &error));
  assert_refused (error, QGZP_ERROR_PASSPHRASE,
      "ffdhe3072-protected.key: the private key is protected");

  g_assert_null (qgzp_keys_load (
      path, QGZP_KEYS_PRIVATE, sample_path ("p98.pub"), &error));
  assert_refused (error, QGZP_ERROR_PASSPHRASE, "wrong passphrase");
}

static void
test_unreadable (void)
{
  GError *error = NULL;

  g_assert_null (
      qgzp_keys_load (sample_path ("absent.key"), QGZP_KEYS_ANY, NULL, &error));
  g_assert_error (error, G_FILE_ERROR, G_FILE_ERROR_NOENT);
  g_assert_nonnull (strstr (error->message, "absent.key: "));
  g_clear_error (&error);

  g_assert_null (qgzp_keys_load ("/", QGZP_KEYS_ANY, NULL, &error));
  g_assert_error (error, G_FILE_ERROR, G_FILE_ERROR_ISDIR);
  g_clear_error (&error);

  g_assert_null (qgzp_keys_load ("/dev/null", QGZP_KEYS_ANY, NULL, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "empty");
}

static void
test_endless (void)
{
  GError *error = NULL;

  g_assert_null (qgzp_keys_load ("/dev/zero", QGZP_KEYS_ANY, NULL, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "/dev/zero: too large");
  g_assert_null (qgzp_passphrase_load ("/dev/zero", &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "/dev/zero: too large");
}

static void
assert_not_shown (const gchar *text)
{
  g_autoptr (GError) error = NULL;

  g_assert_null (qgzp_keys_load (text, QGZP_KEYS_PRIVATE, NULL, &error));
  g_assert_error (error, G_FILE_ERROR, G_FILE_ERROR_INVAL);
  g_assert_null (strstr (error->message, text));
}

static void
test_key_as_path (void)
{
  g_autoptr (GBytes) pem = sample_bytes ("ffdhe3072.key");
  g_autoptr (GBytes) der = sample_bytes ("dhx2048-der.key");
  g_autoptr (QgzpKey) key = sample_key ("ffdhe3072.key");
  g_autofree gchar *pem_base64 =
      g_base64_encode (g_bytes_get_data (pem, NULL), g_bytes_get_size (pem));
  g_autofree gchar *der_base64 =
      g_base64_encode (g_bytes_get_data (der, NULL), g_bytes_get_size (der));
  gchar hex[128];

  assert_not_shown (g_bytes_get_data (pem, NULL));
  assert_not_shown (pem_base64);
  assert_not_shown (der_base64);
  assert_not_shown (mpz_get_str (hex, 16, key->x));

  g_assert_false (qgzp_path_looks_like_key ("alice.key"));
  g_assert_false (qgzp_path_looks_like_key (
      "/home/Alice/Documents/Cameras/FrontDoor/keys/2026/recipient.key"));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/key-file/passphrase/forms", test_passphrase_forms);
  g_test_add_func ("/key-file/passphrase/refused", test_passphrase_refused);
  g_test_add_func ("/key-file/unreadable", test_unreadable);
  g_test_add_func ("/key-file/endless", test_endless);
  g_test_add_func ("/key-file/key-as-path", test_key_as_path);

  return g_test_run ();
}
