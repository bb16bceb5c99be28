/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/session.h"

#include <openssl/crypto.h>

#include "keys/crypto.h"
#include "keys/kdf.h"
#include "keys/residue.h"
#include "keys/traces.h"
#include "wire/format/bytes.h"

#define MAX_WIDTH (QGZP_FIELD_MAX_BITS / 8)
#define MAX_LISTED_KEYS 4

/* How a receiver's keys meet a header. */
typedef struct {
  QgzpKeyring keys; /* a view with the one private key to use */
  guint stanza;
  const QgzpKey *sender; /* NULL if any is accepted */
} Match;

static void
clear_session (gpointer data)
{
  QgzpSession *session = data;

  for (gsize i = 0; i < G_N_ELEMENTS (session->secrets); i++)
    qgzp_mpz_wipe (session->secrets[i]);
  qgzp_seal_free (session->seal);
  qgzp_field_free (session->field);
  g_free (session->bytes);
  OPENSSL_cleanse (session, sizeof *session);
}

QgzpSession *
qgzp_session_ref (QgzpSession *session)
{
  return g_atomic_rc_box_acquire (session);
}

void
qgzp_session_unref (QgzpSession *session)
{
  g_atomic_rc_box_release_full (session, clear_session);
}

static QgzpSession *
new_session (const QgzpHeader *header, const QgzpKey *key)
{
  QgzpSession *session = g_atomic_rc_box_new0 (QgzpSession);

  session->header = *header;
  session->size = qgzp_header_layout (header).size;
  session->bytes = g_malloc (session->size);
  session->field = header->mode == QGZP_MODE_SEALED
      ? qgzp_field_new (header->field)
      : qgzp_field_new_for_prime (key->p);
  for (gsize i = 0; i < G_N_ELEMENTS (session->secrets); i++)
    mpz_init (session->secrets[i]);
  return session;
}

static void
derive_secrets (QgzpSession *session, const guint8 *element)
{
  const gsize key_size = session->field->plain_size + QGZP_REDUCTION_SLACK;
  guint8 hash[QGZP_HASH_SIZE];
  guint8 prk[QGZP_PRK_SIZE];
  guint8 key[MAX_WIDTH + QGZP_REDUCTION_SLACK];
  g_auto (QgzpResidue) k;

  qgzp_sha256 (session->bytes, session->size, hash);
  qgzp_kdf_extract (NULL, 0, "session", element, session->header.width, prk);
  qgzp_kdf_expand (
      prk, "seal", hash, sizeof hash, session->seal_key, QGZP_SECRET_SIZE);
  qgzp_kdf_expand (
      prk, "leaders", hash, sizeof hash, session->leader_key, QGZP_SECRET_SIZE);
  qgzp_kdf_expand (prk, "key", hash, sizeof hash, key, key_size);

  qgzp_residue_reduce (&k, key, key_size, 1, session->field->p);
  qgzp_residue_to_mpz (&k, session->secrets[0]);

  session->seal = qgzp_seal_new (session->seal_key);
  OPENSSL_cleanse (prk, sizeof prk);
  OPENSSL_cleanse (key, sizeof key);
}

/* @numbers holds those of each stanza in turn. */
static void
write_stanzas (
    QgzpSession *session, const QgzpKeyring *keys, const guint8 *numbers)
{
  const QgzpHeaderLayout at = qgzp_header_layout (&session->header);
  const gsize size = at.stanza_size - QGZP_FINGERPRINT_SIZE;
  guint8 *out = session->bytes + at.stanzas;

  for (guint i = 0; i < keys->n_peers; i++) {
    out = qgzp_put_bytes (
        out, keys->peers[i]->fingerprint.bytes, QGZP_FINGERPRINT_SIZE);
    out = qgzp_put_bytes (out, numbers + i * size, size);
  }
}

static void
create_sealed (QgzpSession *session, const QgzpKeyring *keys, guint8 *numbers)
{
  const QgzpHeaderLayout at = qgzp_header_layout (&session->header);
  guint8 element[MAX_WIDTH];
  guint8 hash[QGZP_HASH_SIZE];

  qgzp_keyring_wrap (keys, element, session->bytes + at.gamma, numbers);
  write_stanzas (session, keys, numbers);
  if (keys->own != NULL) {
    memcpy (session->bytes + at.sender, keys->own->fingerprint.bytes,
        QGZP_FINGERPRINT_SIZE);
    qgzp_sha256 (session->bytes, at.proofs, hash);
    for (gsize i = 0; i < keys->n_peers; i++)
      qgzp_keyring_prove (keys, keys->peers[i], element, hash,
          session->bytes + at.proofs + i * QGZP_PROOF_SIZE);
    qgzp_disclose (session->bytes + at.proofs, at.size - at.proofs);
  }
  derive_secrets (session, element);
  OPENSSL_cleanse (element, sizeof element);
}

QgzpSession *
qgzp_session_create (const QgzpHeader *wanted, const QgzpKeyring *keys)
{
  const gboolean sealed = wanted->mode == QGZP_MODE_SEALED;
  const QgzpKey *key = keys->peers[0];
  QgzpHeader header = *wanted;
  g_autofree guint8 *numbers = NULL;
  QgzpSession *session;

  header.group = sealed ? key->group : QGZP_GROUP_UNNAMED;
  header.width = key->width;
  header.n_recipients = keys->n_peers;
  header.proven = keys->own != NULL;
  session = new_session (&header, key);
  session->header.field = session->field->id;
  qgzp_header_write (&session->header, session->bytes);

  numbers = g_malloc (session->size);
  if (sealed) {
    create_sealed (session, keys, numbers);
  } else {
    qgzp_keyring_wrap_paper (
        keys, session->secrets, header.n_leaders + 1, numbers);
    write_stanzas (session, keys, numbers);
  }
  qgzp_wipe_traces (QGZP_SET_UP_STACK_SIZE);
  return session;
}

/* Adds number @index of @count to a list that names only the first few. */
static void
list_key (GString *list, const QgzpFingerprint *key, guint index, guint count)
{
  g_autofree gchar *name = qgzp_fingerprint_to_string (key);

  if (index < MAX_LISTED_KEYS)
    g_string_append_printf (list, "%s%s", index > 0 ? ", " : "", name);
  else
    g_string_append_printf (list, " and %u more", count - index);
}

static gboolean
refuse_keys (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  g_autoptr (GString) theirs = g_string_new (NULL);
  g_autoptr (GString) mine = g_string_new (NULL);

  for (guint i = 0; i < header->n_recipients && i <= MAX_LISTED_KEYS; i++) {
    const QgzpFingerprint recipient = qgzp_header_recipient (header, data, i);

    list_key (theirs, &recipient, i, header->n_recipients);
  }
  for (guint i = 0; i < keys->n_private && i <= MAX_LISTED_KEYS; i++)
    list_key (mine, &keys->private_keys[i]->fingerprint, i, keys->n_private);
  return qgzp_fail (error, WRONG_KEY,
      "the stream is encrypted to %s, and the private %s %s", theirs->str,
      keys->n_private > 1 ? "keys are" : "key is", mine->str);
}

static gboolean
find_stanza (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, Match *match)
{
  for (match->stanza = 0; match->stanza < header->n_recipients;
       match->stanza++) {
    const QgzpFingerprint recipient =
        qgzp_header_recipient (header, data, match->stanza);

    for (guint i = 0; i < keys->n_private; i++) {
      if (qgzp_fingerprint_equal (
              &keys->private_keys[i]->fingerprint, &recipient)) {
        match->keys = qgzp_keyring_select (keys, i);
        return TRUE;
      }
    }
  }
  return FALSE;
}

/* Leaves @sender NULL if any sender is accepted. */
static gboolean
find_sender (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, const QgzpKey **sender, GError **error)
{
  g_autofree gchar *name = NULL;
  QgzpFingerprint claimed;

  *sender = NULL;
  if (keys->n_peers == 0)
    return TRUE;
  if (!header->proven)
    return qgzp_fail (error, UNKNOWN_SENDER,
        "the stream does not prove who sent it; set private-key on qgzpenc");

  claimed = qgzp_header_sender (header, data);
  for (guint i = 0; i < keys->n_peers; i++) {
    if (qgzp_fingerprint_equal (&keys->peers[i]->fingerprint, &claimed) &&
        keys->peers[i]->group == header->group) {
      *sender = keys->peers[i];
      return TRUE;
    }
  }
  name = qgzp_fingerprint_to_string (&claimed);
  return qgzp_fail (error, UNKNOWN_SENDER,
      "the stream claims to be from %s, which is not an accepted public key",
      name);
}

static gboolean
screen (const QgzpHeader *header, const guint8 *data, const QgzpKeyring *keys,
    Match *match, GError **error)
{
  const QgzpKey *own;

  if (!find_stanza (header, data, keys, match)) {
    refuse_keys (header, data, keys, error);
    return FALSE;
  }
  own = match->keys.own;
  if (header->width != own->width ||
      (header->mode == QGZP_MODE_SEALED && header->group != own->group))
    return qgzp_fail (error, DAMAGED, "the header's group is not its key's");
  return find_sender (header, data, keys, &match->sender, error);
}

gboolean
qgzp_session_screen (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  Match match;

  return screen (header, data, keys, &match, error);
}

static gboolean
check_proof (const QgzpSession *session, const Match *match,
    const guint8 *element, GError **error)
{
  const gsize proofs = qgzp_header_layout (&session->header).proofs;
  g_autofree gchar *name = NULL;
  guint8 hash[QGZP_HASH_SIZE];
  guint8 proof[QGZP_PROOF_SIZE];
  gboolean right;

  qgzp_sha256 (session->bytes, proofs, hash);
  qgzp_keyring_prove (&match->keys, match->sender, element, hash, proof);
  right = CRYPTO_memcmp (proof,
              session->bytes + proofs + match->stanza * sizeof proof,
              sizeof proof) == 0;
  OPENSSL_cleanse (proof, sizeof proof);
  qgzp_disclose (&right, sizeof right);
  if (right)
    return TRUE;
  name = qgzp_fingerprint_to_string (&match->sender->fingerprint);
  return qgzp_fail (error, UNKNOWN_SENDER,
      "the stream claims to be from %s, but its proof is wrong", name);
}

static gboolean
refuse_numbers (GError **error)
{
  return qgzp_fail (
      error, DAMAGED, "the header holds a number that is not in its group");
}

static const guint8 *
stanza_numbers (const QgzpSession *session, const Match *match)
{
  const QgzpHeaderLayout at = qgzp_header_layout (&session->header);

  return session->bytes + at.stanzas + match->stanza * at.stanza_size +
      QGZP_FINGERPRINT_SIZE;
}

static gboolean
open_sealed (QgzpSession *session, const Match *match, GError **error)
{
  const guint8 *gamma =
      session->bytes + qgzp_header_layout (&session->header).gamma;
  guint8 element[MAX_WIDTH];
  gboolean valid;

  if (!qgzp_crypto_require (QGZP_CRYPTO_SEAL, error))
    return FALSE;
  if (!qgzp_keyring_unwrap (
          &match->keys, gamma, stanza_numbers (session, match), element))
    return refuse_numbers (error);

  valid = match->sender == NULL || check_proof (session, match, element, error);
  if (valid)
    derive_secrets (session, element);
  OPENSSL_cleanse (element, sizeof element);
  return valid;
}

static gboolean
open_paper (QgzpSession *session, const Match *match, GError **error)
{
  return (session->header.field == session->field->id &&
             qgzp_keyring_unwrap_paper (&match->keys,
                 stanza_numbers (session, match), session->secrets,
                 session->header.n_leaders + 1)) ||
      refuse_numbers (error);
}

QgzpSession *
qgzp_session_open (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  g_autoptr (QgzpSession) session = NULL;
  gboolean valid;
  Match match;

  if (!screen (header, data, keys, &match, error))
    return NULL;
  session = new_session (header, match.keys.own);
  memcpy (session->bytes, data, session->size);
  valid = header->mode == QGZP_MODE_SEALED
      ? open_sealed (session, &match, error)
      : open_paper (session, &match, error);
  qgzp_wipe_traces (QGZP_SET_UP_STACK_SIZE);
  return valid ? g_steal_pointer (&session) : NULL;
}

gsize
qgzp_session_cipher_size (const QgzpSession *session, gsize size)
{
  const QgzpField *field = session->field;

  if (session->header.mode == QGZP_MODE_PAPER)
    return qgzp_divide_up (size, field->plain_size) * field->cipher_size;
  return qgzp_cipher_size (field, size);
}

gboolean
qgzp_session_plain_size (
    const QgzpSession *session, gsize cipher_size, gsize *size)
{
  const QgzpField *field = session->field;
  const gsize partial = cipher_size % field->cipher_size;

  *size = cipher_size / field->cipher_size * field->plain_size + partial;
  return partial < field->plain_size;
}
