/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * QgzpKeySession:
 *
 * Holds the keys of qgzpenc and qgzpdec: one's own private keys, and the
 * public keys of the other side. To qgzpenc those are the recipients; to
 * qgzpdec they are the senders that it accepts. qgzpenc takes at most one
 * private key, and qgzpdec uses whichever a stream is encrypted to.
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

typedef enum {
  REPLACE,
  ADD,
} Change;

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
  self->keyring = qgzp_keyring_new (NULL, 0, NULL, 0);
}

/* @added may be NULL. */
static GPtrArray *
join (QgzpKey *const *keys, guint n_keys, GPtrArray *added)
{
  GPtrArray *joined = g_ptr_array_new ();

  for (guint i = 0; i < n_keys; i++)
    g_ptr_array_add (joined, keys[i]);
  if (added != NULL)
    g_ptr_array_extend (joined, added, NULL, NULL);

  return joined;
}

static QgzpKeyring *
change_keyring (
    const QgzpKeyring *old, QgzpKeysWanted kind, Change change, GPtrArray *keys)
{
  const gboolean own = kind == QGZP_KEYS_PRIVATE;
  g_autoptr (GPtrArray) private_keys = join (old->private_keys,
      own && change == REPLACE ? 0 : old->n_private, own ? keys : NULL);
  g_autoptr (GPtrArray) peers = join (old->peers,
      !own && change == REPLACE ? 0 : old->n_peers, own ? NULL : keys);

  return qgzp_keyring_new ((QgzpKey **) private_keys->pdata, private_keys->len,
      (QgzpKey **) peers->pdata, peers->len);
}

/* @kind is private or public, and @keys may be NULL. */
static gboolean
change_keys (QgzpKeySession *self, QgzpKeysWanted kind, Change change,
    GPtrArray *keys, GError **error)
{
  QgzpKeyring *old, *keyring;
  gboolean fits;

  g_mutex_lock (&self->lock);
  old = self->keyring;
  keyring = change_keyring (old, kind, change, keys);
  fits = MAX (keyring->n_private, keyring->n_peers) <= QGZP_MAX_SENDERS;
  if (fits)
    self->keyring = keyring;
  g_mutex_unlock (&self->lock);

  qgzp_keyring_unref (fits ? old : keyring);
  if (!fits)
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
        "too many %s keys; a session holds at most %d",
        kind == QGZP_KEYS_PRIVATE ? "private" : "public", QGZP_MAX_SENDERS);

  return fits;
}

/* @bytes may be NULL, for no keys. */
static gboolean
change_from_bytes (QgzpKeySession *self, QgzpKeysWanted kind, Change change,
    GBytes *bytes, const gchar *passphrase, GError **error)
{
  g_autoptr (GPtrArray) keys = NULL;

  if (bytes != NULL) {
    keys = qgzp_keys_parse (g_bytes_get_data (bytes, NULL),
        g_bytes_get_size (bytes), kind, passphrase, error);
    if (keys == NULL)
      return FALSE;
  }

  return change_keys (self, kind, change, keys, error);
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
 * @private_key: (type filename) (nullable): a file of one or more private keys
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
  const QgzpKeyFiles files = { private_key, passphrase_file, public_keys };

  if (!qgzp_key_session_load (self, &files, qgzp_key_file_read, error))
    return NULL;

  return g_steal_pointer (&self);
}

/**
 * qgzp_key_session_generate_private_key:
 * @self: a session
 * @group: (nullable): a group as `qgzp keygen --group` takes it, or %NULL for
 *   "ffdhe3072"
 * @error: return location for an error
 *
 * Replaces the private keys with one new key, which exists only in memory.
 *
 * Returns: %TRUE on success, or %FALSE if @group is unknown or libcrypto lacks
 *   an algorithm
 */
gboolean
qgzp_key_session_generate_private_key (
    QgzpKeySession *self, const gchar *group, GError **error)
{
  g_autoptr (QgzpKey) key = NULL;
  g_autoptr (GPtrArray) keys = NULL;

  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  key = qgzp_key_generate (
      group != NULL ? group : QGZP_DEFAULT_GROUP, NULL, NULL, error);
  if (key == NULL)
    return FALSE;

  keys = join (&key, 1, NULL);

  return change_keys (self, QGZP_KEYS_PRIVATE, REPLACE, keys, error);
}

/**
 * qgzp_key_session_set_private_key:
 * @self: a session
 * @key: (nullable): one or more private keys in PEM or DER, one after another,
 *   or %NULL for none
 * @passphrase: (nullable): the passphrase of those that have one
 * @error: return location for an error
 *
 * Replaces all private keys. The session keeps neither @key nor @passphrase, so
 * the caller may wipe them afterwards.
 *
 * Returns: %TRUE on success
 */
gboolean
qgzp_key_session_set_private_key (
    QgzpKeySession *self, GBytes *key, const gchar *passphrase, GError **error)
{
  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  return change_from_bytes (
      self, QGZP_KEYS_PRIVATE, REPLACE, key, passphrase, error);
}

/**
 * qgzp_key_session_add_private_keys:
 * @self: a session
 * @keys: one or more private keys in PEM or DER, one after another
 * @passphrase: (nullable): the passphrase of those that have one
 * @error: return location for an error
 *
 * Adds those of @keys that the session does not hold yet, up to 1024 in all.
 * They may be in different groups. The session keeps neither @keys nor
 * @passphrase.
 *
 * Returns: %TRUE on success
 */
gboolean
qgzp_key_session_add_private_keys (
    QgzpKeySession *self, GBytes *keys, const gchar *passphrase, GError **error)
{
  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);
  g_return_val_if_fail (keys != NULL, FALSE);

  return change_from_bytes (
      self, QGZP_KEYS_PRIVATE, ADD, keys, passphrase, error);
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
  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);

  return change_from_bytes (self, QGZP_KEYS_PUBLIC, REPLACE, keys, NULL, error);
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
  g_return_val_if_fail (QGZP_IS_KEY_SESSION (self), FALSE);
  g_return_val_if_fail (keys != NULL, FALSE);

  return change_from_bytes (self, QGZP_KEYS_PUBLIC, ADD, keys, NULL, error);
}

/**
 * qgzp_key_session_export_public_key:
 * @self: a session
 *
 * Gets the public half of the first private key, to give to the other side.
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
 * Gets the fingerprint of the first private key, in the short form that
 * messages show. It is not secret.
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
