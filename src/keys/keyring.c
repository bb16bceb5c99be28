/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/keyring.h"

static gboolean
contains (
    QgzpKey *const *keys, guint n_keys, const QgzpFingerprint *fingerprint)
{
  for (guint i = 0; i < n_keys; i++) {
    if (qgzp_fingerprint_equal (&keys[i]->fingerprint, fingerprint))
      return TRUE;
  }

  return FALSE;
}

static QgzpKey **
ref_distinct (QgzpKey *const *keys, guint n_keys, guint *n_distinct)
{
  QgzpKey **distinct = g_new0 (QgzpKey *, n_keys);

  *n_distinct = 0;
  for (guint i = 0; i < n_keys; i++) {
    if (!contains (distinct, *n_distinct, &keys[i]->fingerprint))
      distinct[(*n_distinct)++] = qgzp_key_ref (keys[i]);
  }

  return distinct;
}

QgzpKeyring *
qgzp_keyring_new (QgzpKey *const *private_keys, guint n_private,
    QgzpKey *const *peers, guint n_peers)
{
  QgzpKeyring *keyring = g_atomic_rc_box_new0 (QgzpKeyring);

  keyring->private_keys =
      ref_distinct (private_keys, n_private, &keyring->n_private);
  keyring->own = n_private > 0 ? private_keys[0] : NULL;
  keyring->peers = ref_distinct (peers, n_peers, &keyring->n_peers);

  return keyring;
}

QgzpKeyring
qgzp_keyring_select (const QgzpKeyring *keyring, guint index)
{
  QgzpKeyring view = *keyring;

  view.private_keys += index;
  view.n_private = 1;
  view.own = *view.private_keys;

  return view;
}

static void
unref_all (QgzpKey **keys, guint n_keys)
{
  for (guint i = 0; i < n_keys; i++)
    qgzp_key_unref (keys[i]);
  g_free (keys);
}

static void
keyring_clear (gpointer data)
{
  QgzpKeyring *keyring = data;

  unref_all (keyring->private_keys, keyring->n_private);
  unref_all (keyring->peers, keyring->n_peers);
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
