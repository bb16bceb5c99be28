/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Which keys suit which use. */

#include "keys/crypto.h"
#include "keys/setup.h"

/* "public key 0123456789abcdef is in ffdhe3072" */
static gchar *
describe (const QgzpKey *key)
{
  g_autofree gchar *id = qgzp_fingerprint_to_string (&key->fingerprint);
  g_autofree gchar *group = qgzp_key_describe_group (key);

  return g_strdup_printf ("%s key %s is in %s",
      qgzp_key_is_private (key) ? "private" : "public", id, group);
}

static gboolean
check_named (const QgzpKey *key, GError **error)
{
  g_autofree gchar *text = NULL;

  if (key->group != QGZP_GROUP_UNNAMED)
    return TRUE;

  text = describe (key);
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
      "%s, which only mode=paper accepts; sealed mode needs a named group "
      "such as ffdhe3072: make a key with 'qgzp keygen NAME'",
      text);

  return FALSE;
}

static gboolean
check_same_group (const QgzpKey *a, const QgzpKey *b, GError **error)
{
  g_autofree gchar *first = NULL;
  g_autofree gchar *second = NULL;

  if (qgzp_key_same_group (a, b))
    return TRUE;

  first = describe (a);
  second = describe (b);
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
      "the keys are in different groups: %s, and %s; make them all with the "
      "same 'qgzp keygen --group'",
      first, second);

  return FALSE;
}

static gboolean
refuse_proof (const gchar *key, GError **error)
{
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
      "mode=paper has no proof of the sender; leave out %s, or use sealed mode",
      key);

  return FALSE;
}

static guint
uses_of_mode (gboolean sealed)
{
  return sealed ? QGZP_CRYPTO_SEAL : QGZP_CRYPTO_HASH;
}

static gboolean
check_counts_to_send (const QgzpKeyring *keyring, GError **error)
{
  if (keyring->n_peers == 0) {
    g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_NO_KEY,
        "no public key to encrypt to; set public-key to the recipient's .pub "
        "file, which 'qgzp keygen NAME' makes");
    return FALSE;
  }
  if (keyring->n_peers > QGZP_MAX_RECIPIENTS) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
        "%u recipients are too many; a stream has at most %d", keyring->n_peers,
        QGZP_MAX_RECIPIENTS);
    return FALSE;
  }
  if (keyring->n_private > 1) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
        "found %u private keys, but a sender proves who it is with one; give "
        "it only that key",
        keyring->n_private);
    return FALSE;
  }

  return TRUE;
}

gboolean
qgzp_keyring_can_send (
    const QgzpKeyring *keyring, gboolean sealed, GError **error)
{
  if (!check_counts_to_send (keyring, error) ||
      !qgzp_crypto_require (QGZP_CRYPTO_RANDOM | uses_of_mode (sealed), error))
    return FALSE;
  if (!sealed && keyring->own != NULL)
    return refuse_proof ("the sender's private-key", error);

  for (guint i = 0; i < keyring->n_peers; i++) {
    if ((sealed && !check_named (keyring->peers[i], error)) ||
        !check_same_group (keyring->peers[0], keyring->peers[i], error))
      return FALSE;
  }

  return keyring->own == NULL ||
      check_same_group (keyring->peers[0], keyring->own, error);
}

static const QgzpKey *
find_named (QgzpKey *const *keys, guint n_keys)
{
  for (guint i = 0; i < n_keys; i++) {
    if (keys[i]->group != QGZP_GROUP_UNNAMED)
      return keys[i];
  }

  return NULL;
}

/* A sender's proof is made with a private key in the same, named group. */
static gboolean
check_sender (const QgzpKeyring *keyring, const QgzpKey *sender, GError **error)
{
  for (guint i = 0; i < keyring->n_private; i++) {
    if (qgzp_key_same_group (keyring->private_keys[i], sender))
      return check_named (sender, error);
  }

  return check_same_group (keyring->own, sender, error);
}

gboolean
qgzp_keyring_can_receive (
    const QgzpKeyring *keyring, gboolean sealed, GError **error)
{
  if (keyring->own == NULL) {
    g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_NO_KEY,
        "no private key to decrypt with; name the recipient's .key file in "
        "the private-key property or in QGZP_PRIVATE_KEY, or pass a "
        "QgzpKeySession");
    return FALSE;
  }
  if (!qgzp_crypto_require (uses_of_mode (sealed), error))
    return FALSE;
  if (!sealed)
    return keyring->n_peers == 0 ||
        refuse_proof ("the receiver's public-key", error);
  if (find_named (keyring->private_keys, keyring->n_private) == NULL)
    return check_named (keyring->own, error);

  for (guint i = 0; i < keyring->n_peers; i++) {
    if (!check_sender (keyring, keyring->peers[i], error))
      return FALSE;
  }

  return TRUE;
}

gboolean
qgzp_keyring_check_paper (
    const QgzpKeyring *keyring, gboolean sending, GError **warning)
{
  const QgzpKey *key = sending
      ? find_named (keyring->peers, keyring->n_peers)
      : find_named (keyring->private_keys, keyring->n_private);
  g_autofree gchar *text = NULL;

  if (key == NULL)
    return TRUE;

  text = describe (key);
  g_set_error (warning, QGZP_ERROR, QGZP_ERROR_PAPER_KEY,
      "%s, a group for sealed mode: whoever sees what a mode=paper decoder "
      "puts out for a crafted stream can open any sealed recording made for "
      "that key; give mode=paper a key of its own, from "
      "'qgzp keygen NAME --group p251'",
      text);

  return FALSE;
}
