/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/session.h"

#include <openssl/crypto.h>

#include "keys/kdf.h"
#include "wire/format/bytes.h"

#define MAX_WIDTH (QGZP_FIELD_MAX_BITS / 8)
/* Extra bytes that make the bias of K's reduction negligible. */
#define KEY_SLACK 16
#define MAX_LISTED_RECIPIENTS 4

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
  /* With room enough, GMP never moves a secret and leaves a copy behind. */
  for (gsize i = 0; i < G_N_ELEMENTS (session->secrets); i++)
    mpz_init2 (session->secrets[i],
        8 * (session->field->cipher_size + (gsize) 2 * KEY_SLACK));
  return session;
}

static void
derive_secrets (QgzpSession *session, const guint8 *element)
{
  const gsize key_size = session->field->plain_size + KEY_SLACK;
  guint8 hash[QGZP_HASH_SIZE];
  guint8 prk[QGZP_PRK_SIZE];
  guint8 key[MAX_WIDTH + KEY_SLACK];
  mpz_t modulus;

  qgzp_sha256 (session->bytes, session->size, hash);
  qgzp_kdf_extract (NULL, 0, "session", element, session->header.width, prk);
  qgzp_kdf_expand (
      prk, "seal", hash, sizeof hash, session->seal_key, QGZP_SECRET_SIZE);
  qgzp_kdf_expand (
      prk, "leaders", hash, sizeof hash, session->leader_key, QGZP_SECRET_SIZE);
  qgzp_kdf_expand (prk, "key", hash, sizeof hash, key, key_size);

  mpz_init (modulus);
  mpz_sub_ui (modulus, session->field->p, 2);
  qgzp_mpz_from_bytes (session->secrets[0], key, key_size);
  mpz_mod (session->secrets[0], session->secrets[0], modulus);
  mpz_add_ui (session->secrets[0], session->secrets[0], 1);
  mpz_clear (modulus);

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
  return session;
}

static gboolean
find_stanza (const QgzpHeader *header, const guint8 *data, const QgzpKey *own,
    guint *index, GError **error)
{
  g_autoptr (GString) listed = g_string_new (NULL);
  g_autofree gchar *mine = NULL;

  for (*index = 0; *index < header->n_recipients; ++*index) {
    const QgzpFingerprint theirs = qgzp_header_recipient (header, data, *index);

    if (qgzp_fingerprint_equal (&own->fingerprint, &theirs))
      return TRUE;
    if (*index < MAX_LISTED_RECIPIENTS) {
      g_autofree gchar *name = qgzp_fingerprint_to_string (&theirs);

      g_string_append_printf (listed, "%s%s", *index > 0 ? ", " : "", name);
    }
  }
  if (header->n_recipients > MAX_LISTED_RECIPIENTS)
    g_string_append_printf (
        listed, " and %u more", header->n_recipients - MAX_LISTED_RECIPIENTS);
  mine = qgzp_fingerprint_to_string (&own->fingerprint);
  return qgzp_fail (error, WRONG_KEY,
      "the stream is encrypted to %s, and the private key is %s", listed->str,
      mine);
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
    guint *index, const QgzpKey **sender, GError **error)
{
  if (!find_stanza (header, data, keys->own, index, error))
    return FALSE;
  if (header->width != keys->own->width ||
      (header->mode == QGZP_MODE_SEALED && header->group != keys->own->group))
    return qgzp_fail (error, DAMAGED, "the header's group is not its key's");
  return find_sender (header, data, keys, sender, error);
}

gboolean
qgzp_session_screen (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  const QgzpKey *sender;
  guint index;

  return screen (header, data, keys, &index, &sender, error);
}

static gboolean
check_proof (const QgzpSession *session, const QgzpKeyring *keys,
    const QgzpKey *sender, gsize index, const guint8 *element, GError **error)
{
  const gsize proofs = qgzp_header_layout (&session->header).proofs;
  g_autofree gchar *name = NULL;
  guint8 hash[QGZP_HASH_SIZE];
  guint8 proof[QGZP_PROOF_SIZE];
  gboolean right;

  qgzp_sha256 (session->bytes, proofs, hash);
  qgzp_keyring_prove (keys, sender, element, hash, proof);
  right = CRYPTO_memcmp (proof, session->bytes + proofs + index * sizeof proof,
              sizeof proof) == 0;
  OPENSSL_cleanse (proof, sizeof proof);
  if (right)
    return TRUE;
  name = qgzp_fingerprint_to_string (&sender->fingerprint);
  return qgzp_fail (error, UNKNOWN_SENDER,
      "the stream claims to be from %s, but its proof is wrong", name);
}

QgzpSession *
qgzp_session_open (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  const QgzpHeaderLayout at = qgzp_header_layout (header);
  g_autoptr (QgzpSession) session = NULL;
  guint8 element[MAX_WIDTH];
  const guint8 *numbers;
  const QgzpKey *sender;
  gboolean valid;
  guint index;

  if (!screen (header, data, keys, &index, &sender, error))
    return NULL;
  session = new_session (header, keys->own);
  memcpy (session->bytes, data, session->size);
  numbers = data + at.stanzas + index * at.stanza_size + QGZP_FINGERPRINT_SIZE;

  if (header->mode == QGZP_MODE_SEALED)
    valid = qgzp_keyring_unwrap (keys, data + at.gamma, numbers, element);
  else
    valid = header->field == session->field->id &&
        qgzp_keyring_unwrap_paper (
            keys, numbers, session->secrets, header->n_leaders + 1);
  if (!valid)
    valid = qgzp_fail (
        error, DAMAGED, "the header holds a number that is not in its group");
  if (valid && sender != NULL)
    valid = check_proof (session, keys, sender, index, element, error);
  if (valid && header->mode == QGZP_MODE_SEALED)
    derive_secrets (session, element);

  OPENSSL_cleanse (element, sizeof element);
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
