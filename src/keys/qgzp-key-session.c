/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * QgzpKeySession:
 *
 * Holds the keys of qgzpenc and qgzpdec: at most one private key, which is
 * one's own, and the public keys of the other side. To qgzpenc those are the
 * recipients; to qgzpdec they are the senders that it accepts.
 *
 * An element takes a session by its `session` property, or by a GstContext of
 * type %QGZP_CONTEXT_TYPE. One session can serve several elements, and any
 * thread may call its methods at any time. A call that fails changes nothing.
 *
 * Keys are Diffie-Hellman keys in PEM or DER: PKCS#8 for a private key, and
 * SubjectPublicKeyInfo for a public one.
 */

#include "keys/qgzp-key-session.h"

#include "keys/generate.h"
#include "keys/key-file.h"
#include "keys/keyring.h"

#include <string.h>

G_DEFINE_FINAL_TYPE (QgzpKeySession, qgzp_key_session, G_TYPE_OBJECT)

static void
qgzp_key_session_finalize (GObject *object)
{
  QgzpKeySession *self = QGZP_KEY_SESSION (object);

  qgzp_keyring_unref (self->keyring);
  g_mutex_clear (&self->lock);

  G_OBJECT_CLASS (qgzp_key_session_parent_class)->finalize (object);
}

static void
qgzp_key_session_class_init (QgzpKeySessionClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = qgzp_key_session_finalize;
}

static void
qgzp_key_session_init (QgzpKeySession *self)
{
  g_mutex_init (&self->lock);
  self->keyring = qgzp_keyring_new (NULL, NULL, 0);
}

static void
replace_own (QgzpKeySession *self, QgzpKey *own)
{
  QgzpKeyring *old;

  g_mutex_lock (&self->lock);
  old = self->keyring;
  self->keyring = qgzp_keyring_new (own, old->peers, old->n_peers);
  g_mutex_unlock (&self->lock);

  qgzp_keyring_unref (old);
}

/* @keys may be NULL. With @keep, they follow the present peers. */
static gboolean
replace_peers (
    QgzpKeySession *self, GPtrArray *keys, gboolean keep, GError **error)
{
  g_autoptr (GPtrArray) peers = g_ptr_array_new ();
  QgzpKeyring *old, *keyring;
  gboolean fits;

  g_mutex_lock (&self->lock);
  old = self->keyring;
  for (guint i = 0; keep && i < old->n_peers; i++)
    g_ptr_array_add (peers, old->peers[i]);
  if (keys != NULL)
    g_ptr_array_extend (peers, keys, NULL, NULL);

  keyring = qgzp_keyring_new (old->own, (QgzpKey **) peers->pdata, peers->len);
  fits = keyring->n_peers <= QGZP_MAX_SENDERS;
  if (fits)
    self->keyring = keyring;
  g_mutex_unlock (&self->lock);

  qgzp_keyring_unref (fits ? old : keyring);
  if (!fits)
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
        "too many public keys; a session holds at most %d", QGZP_MAX_SENDERS);

  return fits;
}

static GPtrArray *
parse_bytes (GBytes *bytes, QgzpKeysWanted wanted, const gchar *passphrase,
    GError **error)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);

  return qgzp_keys_parse (data, size, wanted, passphrase, error);
}

/**
 * qgzp_key_session_new:
 *
 * Creates a session with no keys.
 *
 * Returns: (transfer full): the new session
 */
QgzpKeySession *
qgzp_key_session_new (void)
{
  return g_object_new (QGZP_TYPE_KEY_SESSION, NULL);
}

/**
 * qgzp_key_session_new_from_files:
 * @private_key: (type filename) (nullable): the file of one's own private key
 * @passphrase_file: (type filename) (nullable): a file whose first line is the
 *   passphrase of @private_key
 * @public_keys: (type filename) (nullable): a file of one or more public keys
 * @error: return location for an error, which names the file
 *
 * Creates a session from key files. Each is read once, so it may be a pipe.
 *
 * Returns: (transfer full): the new session, or %NULL on error
 */
QgzpKeySession *
qgzp_key_session_new_from_files (const gchar *private_key,
    const gchar *passphrase_file, const gchar *public_keys, GError **error)
{
  g_autoptr (QgzpKeySession) self = qgzp_key_session_new ();

  if (private_key != NULL) {
    g_autoptr (GPtrArray) keys =
        qgzp_keys_load (private_key, QGZP_KEYS_PRIVATE, passphrase_file, error);

    if (keys == NULL)
      return NULL;
    replace_own (self, keys->pdata[0]);
  }

  if (public_keys != NULL) {
    g_autoptr (GPtrArray) keys =
        qgzp_keys_load (public_keys, QGZP_KEYS_PUBLIC, NULL, error);

    if (keys == NULL || !replace_peers (self, keys, FALSE, error))
      return NULL;
  }

  return g_steal_pointer (&self);
}

/**
 * qgzp_key_session_generate_private_key:
 * @self: a session
 * @group: (nullable): a group as `qgzp keygen --group` takes it, or %NULL for
 *   "ffdhe3072"
 * @error: return location for an error
 *
 * Replaces the private key with a new one, which exists only in memory.
 *
 * Returns: %TRUE on success, or %FALSE if @group is unknown
 */
gboolean
qgzp_key_session_generate_private_key (
    QgzpKeySession *self, const gchar *group, GError **error)
{
  g_autoptr (QgzpKey) key = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  key = qgzp_key_generate (
      group != NULL ? group : QGZP_DEFAULT_GROUP, NULL, NULL, error);
  if (key == NULL)
    return FALSE;

  replace_own (self, key);

  return TRUE;
}

/**
 * qgzp_key_session_set_private_key:
 * @self: a session
 * @key: (nullable): a private key in PEM or DER, or %NULL for none
 * @passphrase: (nullable): its passphrase
 * @error: return location for an error
 *
 * Replaces the private key. The session keeps neither @key nor @passphrase, so
 * the caller may wipe them afterwards.
 *
 * Returns: %TRUE on success
 */
gboolean
qgzp_key_session_set_private_key (
    QgzpKeySession *self, GBytes *key, const gchar *passphrase, GError **error)
{
  g_autoptr (GPtrArray) keys = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  if (key != NULL) {
    keys = parse_bytes (key, QGZP_KEYS_PRIVATE, passphrase, error);
    if (keys == NULL)
      return FALSE;
  }

  replace_own (self, keys != NULL ? keys->pdata[0] : NULL);

  return TRUE;
}

/**
 * qgzp_key_session_set_public_keys:
 * @self: a session
 * @keys: (nullable): one or more public keys in PEM or DER, one after another,
 *   or %NULL for none
 * @error: return location for an error
 *
 * Replaces all public keys in one step. A playing qgzpenc that uses @self then
 * rekeys, so that a recipient who was removed reads nothing further.
 *
 * Returns: %TRUE on success
 */
gboolean
qgzp_key_session_set_public_keys (
    QgzpKeySession *self, GBytes *keys, GError **error)
{
  g_autoptr (GPtrArray) parsed = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  if (keys != NULL) {
    parsed = parse_bytes (keys, QGZP_KEYS_PUBLIC, NULL, error);
    if (parsed == NULL)
      return FALSE;
  }

  return replace_peers (self, parsed, FALSE, error);
}

/**
 * qgzp_key_session_add_public_keys:
 * @self: a session
 * @keys: one or more public keys in PEM or DER, one after another
 * @error: return location for an error
 *
 * Adds those of @keys that the session does not hold yet, up to 1024 in all. A
 * playing qgzpenc that uses @self then rekeys.
 *
 * Returns: %TRUE on success
 */
gboolean
qgzp_key_session_add_public_keys (
    QgzpKeySession *self, GBytes *keys, GError **error)
{
  g_autoptr (GPtrArray) parsed = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);
  g_return_val_if_fail (keys != NULL, FALSE);

  parsed = parse_bytes (keys, QGZP_KEYS_PUBLIC, NULL, error);

  return parsed != NULL && replace_peers (self, parsed, TRUE, error);
}

/**
 * qgzp_key_session_export_public_key:
 * @self: a session
 *
 * Gets the public half of the private key, to give to the other side.
 *
 * Returns: (transfer full) (nullable): the key in PEM, or %NULL if the session
 *   has no private key
 */
GBytes *
qgzp_key_session_export_public_key (QgzpKeySession *self)
{
  g_autoptr (QgzpKeyring) keyring = NULL;
  gchar *pem;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), NULL);

  keyring = qgzp_key_session_get_keyring (self);
  if (keyring->own == NULL)
    return NULL;

  pem = qgzp_key_to_public_pem (keyring->own);

  return g_bytes_new_take (pem, strlen (pem));
}

/**
 * qgzp_key_session_dup_fingerprint:
 * @self: a session
 *
 * Gets the fingerprint of one's own key, as messages and `qgzp inspect` show
 * it. It is not secret.
 *
 * Returns: (transfer full) (nullable): 16 hexadecimal digits, or %NULL if the
 *   session has no private key
 */
gchar *
qgzp_key_session_dup_fingerprint (QgzpKeySession *self)
{
  g_autoptr (QgzpKeyring) keyring = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), NULL);

  keyring = qgzp_key_session_get_keyring (self);
  if (keyring->own == NULL)
    return NULL;

  return qgzp_fingerprint_to_string (&keyring->own->fingerprint);
}
