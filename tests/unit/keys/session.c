/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The public API, and the keyrings that the elements get from it. */

#include "samples.h"

#include "keys/crypto.h"

#include <qgzp/qgzp.h>

static guint
count_peers (QgzpKeySession *session)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (session);

  return keyring->n_peers;
}

static void
assert_own (QgzpKeySession *session, const gchar *fingerprint)
{
  g_autofree gchar *id = qgzp_key_session_dup_fingerprint (session);

  g_assert_cmpstr (id, ==, fingerprint);
}

static void
test_error_names (void)
{
  GEnumClass *codes = g_type_class_ref (QGZP_TYPE_ERROR);

  g_assert_cmpuint (codes->n_values, >, QGZP_ERROR_PAPER_KEY);
  for (QgzpError code = 0; code < codes->n_values; code++) {
    const GEnumValue *value = g_enum_get_value (codes, (gint) code);
    g_autofree gchar *nick =
        g_ascii_strdown (value->value_name + strlen ("QGZP_ERROR_"), -1);

    g_assert_cmpstr (
        qgzp_error_get_name (code), ==, g_strdelimit (nick, "_", '-'));
  }
  g_assert_null (qgzp_error_get_name ((QgzpError) codes->n_values));

  g_type_class_unref (codes);
}

static void
test_files (void)
{
  GError *error = NULL;
  g_autoptr (QgzpKeySession) empty =
      qgzp_key_session_new_from_files (NULL, NULL, NULL, NULL);
  g_autoptr (QgzpKeySession) session =
      qgzp_key_session_new_from_files (sample_path ("ffdhe3072-protected.key"),
          sample_path ("passphrase.txt"), sample_path ("p98.pub"), &error);

  g_assert_no_error (error);
  assert_own (session, FFDHE3072_FINGERPRINT);
  g_assert_cmpuint (count_peers (session), ==, 1);

  assert_own (empty, NULL);
  g_assert_cmpuint (count_peers (empty), ==, 0);
  g_assert_null (qgzp_key_session_export_public_key (empty));

  g_assert_null (qgzp_key_session_new_from_files (
      sample_path ("p98.pub"), NULL, NULL, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "p98.pub: found a public key");
  g_assert_null (qgzp_key_session_new_from_files (
      NULL, NULL, sample_path ("p98.key"), &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "p98.key: found a private key");
}

static void
test_private_key (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (GBytes) key = sample_bytes ("ffdhe3072-protected.key");
  g_autoptr (GBytes) expected = sample_bytes ("ffdhe3072.pub");
  g_autoptr (GBytes) exported = NULL;
  GError *error = NULL;

  g_assert_true (
      qgzp_key_session_set_private_key (session, key, SAMPLE_PASSPHRASE, NULL));
  exported = qgzp_key_session_export_public_key (session);
  g_assert_true (g_bytes_equal (exported, expected));

  g_assert_false (qgzp_key_session_set_private_key (session, key, "", &error));
  assert_refused (error, QGZP_ERROR_PASSPHRASE, "wrong passphrase");
  g_assert_false (qgzp_key_session_generate_private_key (session, "x", &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "unknown group");
  assert_own (session, FFDHE3072_FINGERPRINT);

  g_assert_true (qgzp_key_session_set_private_key (session, NULL, NULL, NULL));
  assert_own (session, NULL);
}

static void
test_several_private_keys (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (GBytes) a = sample_bytes ("ffdhe3072-protected.key");
  g_autoptr (GBytes) b = sample_bytes ("dhx2048-der.key");
  g_autoptr (GBytes) peer = sample_bytes ("dhx2048-der.pub");
  g_autoptr (QgzpKeyring) both = NULL;
  g_autoptr (QgzpKeyring) one = NULL;
  GError *error = NULL;

  qgzp_key_session_add_private_keys (session, a, SAMPLE_PASSPHRASE, NULL);
  qgzp_key_session_add_private_keys (session, b, NULL, NULL);
  qgzp_key_session_add_private_keys (session, b, NULL, NULL);
  qgzp_key_session_set_public_keys (session, peer, NULL);
  both = qgzp_key_session_get_keyring (session);
  g_assert_cmpuint (both->n_private, ==, 2);
  assert_own (session, FFDHE3072_FINGERPRINT);
  g_assert_true (qgzp_keyring_can_receive (both, TRUE, NULL));
  g_assert_false (qgzp_keyring_can_send (both, TRUE, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "2 private keys");

  g_assert_true (qgzp_key_session_set_private_key (session, b, NULL, NULL));
  one = qgzp_key_session_get_keyring (session);
  assert_own (session, DHX2048_FINGERPRINT);
  g_assert_true (qgzp_keyring_can_send (one, TRUE, NULL));
}

static void
test_missing_algorithm (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (GBytes) key = sample_bytes ("ffdhe3072.key");
  g_autoptr (GBytes) exported = NULL;
  GError *error = NULL;

  g_assert_true (qgzp_key_session_set_private_key (session, key, NULL, NULL));
  g_assert_true (EVP_set_default_properties (NULL, "provider=absent"));

  g_assert_false (
      qgzp_key_session_set_private_key (session, key, NULL, &error));
  assert_refused (error, QGZP_ERROR_MISSING_ALGORITHM, "SHA-256, DH");
  g_assert_false (
      qgzp_key_session_generate_private_key (session, "f4", &error));
  assert_refused (error, QGZP_ERROR_MISSING_ALGORITHM, "SHA-256, DH");
  exported = qgzp_key_session_export_public_key (session);
  g_assert_nonnull (exported);
  g_assert_cmpuint (ERR_peek_error (), ==, 0);

  g_assert_true (EVP_set_default_properties (NULL, ""));
}

static void
test_generate (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (GBytes) peer = sample_bytes ("ffdhe3072.pub");
  g_autoptr (QgzpKeyring) keyring = NULL;

  g_assert_true (qgzp_key_session_set_public_keys (session, peer, NULL));
  g_assert_true (qgzp_key_session_generate_private_key (session, NULL, NULL));

  keyring = qgzp_key_session_get_keyring (session);
  g_assert_cmpint (keyring->own->group, ==, QGZP_GROUP_FFDHE3072);
  g_assert_cmpuint (keyring->n_peers, ==, 1);
}

static void
test_public_keys (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (GBytes) a = sample_bytes ("paper.pub");
  g_autoptr (GBytes) b = sample_bytes ("p98.pub");
  g_autoptr (GBytes) empty = g_bytes_new (NULL, 0);
  g_autoptr (QgzpKeyring) before = NULL;
  g_autoptr (QgzpKeyring) unchanged = NULL;
  GError *error = NULL;

  g_assert_true (qgzp_key_session_add_public_keys (session, a, NULL));
  g_assert_true (qgzp_key_session_add_public_keys (session, b, NULL));
  g_assert_true (qgzp_key_session_add_public_keys (session, a, NULL));
  before = qgzp_key_session_get_keyring (session);

  g_assert_false (qgzp_key_session_set_public_keys (session, empty, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "empty");
  unchanged = qgzp_key_session_get_keyring (session);
  g_assert_true (unchanged == before);

  g_assert_true (qgzp_key_session_set_public_keys (session, b, NULL));
  g_assert_cmpuint (count_peers (session), ==, 1);
  g_assert_true (qgzp_key_session_set_public_keys (session, NULL, NULL));
  g_assert_cmpuint (count_peers (session), ==, 0);

  g_assert_cmpuint (before->n_peers, ==, 2);
  assert_fingerprint (before->peers[0], PAPER_FINGERPRINT);
  assert_fingerprint (before->peers[1], P98_FINGERPRINT);
}

/* Adds keys up to @count, and says whether the session can then send. */
static gboolean
fill (QgzpKeySession *session, guint count, GError **error)
{
  g_autoptr (QgzpKey) like = sample_key ("dhx2048-der.pub");
  guint have = count_peers (session);
  g_autoptr (GBytes) keys = many_public_keys (like, have, count - have);
  g_autoptr (QgzpKeyring) keyring = NULL;

  if (!qgzp_key_session_add_public_keys (session, keys, error))
    return FALSE;

  keyring = qgzp_key_session_get_keyring (session);

  return qgzp_keyring_can_send (keyring, TRUE, error);
}

static void
test_limits (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  GError *error = NULL;

  g_assert_true (fill (session, QGZP_MAX_RECIPIENTS, NULL));
  g_assert_false (fill (session, QGZP_MAX_RECIPIENTS + 1, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "65 recipients");
  g_assert_false (fill (session, QGZP_MAX_SENDERS, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "1024 recipients");
  g_assert_false (fill (session, QGZP_MAX_SENDERS + 1, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "a session holds at most");
  g_assert_cmpuint (count_peers (session), ==, QGZP_MAX_SENDERS);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/session/error-names", test_error_names);
  g_test_add_func ("/session/files", test_files);
  g_test_add_func ("/session/private-key", test_private_key);
  g_test_add_func ("/session/several-private-keys", test_several_private_keys);
  g_test_add_func ("/session/missing-algorithm", test_missing_algorithm);
  g_test_add_func ("/session/generate", test_generate);
  g_test_add_func ("/session/public-keys", test_public_keys);
  g_test_add_func ("/session/limits", test_limits);

  return g_test_run ();
}
