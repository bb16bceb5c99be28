/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/keyring.h"

static gboolean
has_peer (const QgzpKeyring *keyring, const QgzpKey *key)
{
  for (guint i = 0; i < keyring->n_peers; i++) {
    if (qgzp_fingerprint_equal (
            &keyring->peers[i]->fingerprint, &key->fingerprint))
      return TRUE;
  }

  return FALSE;
}

QgzpKeyring *
qgzp_keyring_new (QgzpKey *own, QgzpKey *const *peers, guint n_peers)
{
  QgzpKeyring *keyring = g_atomic_rc_box_new0 (QgzpKeyring);

  keyring->own = own != NULL ? qgzp_key_ref (own) : NULL;
  keyring->peers = g_new0 (QgzpKey *, n_peers);
  for (guint i = 0; i < n_peers; i++) {
    if (!has_peer (keyring, peers[i]))
      keyring->peers[keyring->n_peers++] = qgzp_key_ref (peers[i]);
  }

  return keyring;
}

static void
keyring_clear (gpointer data)
{
  QgzpKeyring *keyring = data;

  g_clear_pointer (&keyring->own, qgzp_key_unref);
  for (guint i = 0; i < keyring->n_peers; i++)
    qgzp_key_unref (keyring->peers[i]);
  g_free (keyring->peers);
}

QgzpKeyring *
qgzp_keyring_ref (QgzpKeyring *keyring)
{
  return g_atomic_rc_box_acquire (keyring);
}

void
qgzp_keyring_unref (QgzpKeyring *keyring)
{
  g_atomic_rc_box_release_full (keyring, keyring_clear);
}

QgzpKeyring *
qgzp_key_session_get_keyring (QgzpKeySession *session)
{
  QgzpKeyring *keyring;

  g_mutex_lock (&session->lock);
  keyring = qgzp_keyring_ref (session->keyring);
  g_mutex_unlock (&session->lock);

  return keyring;
}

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

gboolean
qgzp_keyring_can_send (
    const QgzpKeyring *keyring, gboolean sealed, GError **error)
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
  if (!sealed)
    return keyring->n_peers == 0 ||
        refuse_proof ("the receiver's public-key", error);
  if (!check_named (keyring->own, error))
    return FALSE;

  for (guint i = 0; i < keyring->n_peers; i++) {
    if (!check_same_group (keyring->own, keyring->peers[i], error))
      return FALSE;
  }

  return TRUE;
}
