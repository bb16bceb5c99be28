/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "cipher/cipher.h"

#include "cipher/chain.h"

typedef struct {
  const QgzpField *field;
  guint n_lanes;
  QgzpChain **chains;
} Lanes;

struct _QgzpCipher {
  Lanes *lanes;
};

static Lanes *
lanes_new (
    const QgzpField *field, const mpz_t key, guint n_leaders, guint n_lanes)
{
  Lanes *lanes = g_new (Lanes, 1);
  g_autofree mpz_t *ones = g_new (mpz_t, n_leaders);

  for (guint i = 0; i < n_leaders; i++)
    mpz_init_set_ui (ones[i], 1);

  lanes->field = field;
  lanes->n_lanes = n_lanes;
  lanes->chains = g_new (QgzpChain *, n_lanes);
  for (guint lane = 0; lane < n_lanes; lane++)
    lanes->chains[lane] = qgzp_chain_new (field->p, key, ones, n_leaders);

  for (guint i = 0; i < n_leaders; i++)
    mpz_clear (ones[i]);
  return lanes;
}

static void
lanes_free (Lanes *lanes)
{
  for (guint lane = 0; lane < lanes->n_lanes; lane++)
    qgzp_chain_free (lanes->chains[lane]);
  g_free (lanes->chains);
  g_free (lanes);
}

static void
lanes_seed (Lanes *lanes, guint first, guint count, const guint8 *seeds)
{
  for (guint lane = first; lane < first + count; lane++) {
    QgzpChain *chain = lanes->chains[lane];

    for (guint i = 0; i < chain->n_leaders; i++) {
      qgzp_mpz_from_bytes (chain->leaders[i], seeds, lanes->field->plain_size);
      mpz_add_ui (chain->leaders[i], chain->leaders[i], 1);
      seeds += lanes->field->plain_size;
    }
  }
}

static void
encrypt_block (
    const QgzpField *field, QgzpChain *chain, const guint8 *in, guint8 *out)
{
  mpz_t n;

  mpz_init (n);
  qgzp_mpz_from_bytes (n, in, field->plain_size);
  qgzp_chain_encrypt (chain, n, n);
  mpz_mod (n, n, chain->order);
  qgzp_mpz_to_bytes (n, out, field->cipher_size);
  mpz_clear (n);
}

static void
decrypt_block (
    const QgzpField *field, QgzpChain *chain, const guint8 *in, guint8 *out)
{
  mpz_t n;

  mpz_init (n);
  qgzp_mpz_from_bytes (n, in, field->cipher_size);
  mpz_mod (n, n, chain->order);
  if (mpz_sgn (n) == 0)
    mpz_set (n, chain->order);
  qgzp_chain_decrypt (chain, n, n);
  mpz_fdiv_r_2exp (n, n, 8 * field->plain_size);
  qgzp_mpz_to_bytes (n, out, field->plain_size);
  mpz_clear (n);
}

static void
mask_partial_block (const QgzpField *field, QgzpChain *chain, const guint8 *in,
    guint8 *out, gsize size)
{
  const guint8 zeros[QGZP_FIELD_MAX_BITS / 8] = { 0 };
  guint8 block[QGZP_FIELD_MAX_BITS / 8];

  if (size == 0)
    return;

  encrypt_block (field, chain, zeros, block);
  for (gsize i = 0; i < size; i++)
    out[i] = in[i] ^ block[field->cipher_size - size + i];
}

static void
lanes_encrypt (Lanes *lanes, const guint8 *in, guint8 *out, gsize size)
{
  const QgzpField *field = lanes->field;
  guint lane = 0;

  for (; size >= field->plain_size; size -= field->plain_size) {
    encrypt_block (field, lanes->chains[lane], in, out);
    in += field->plain_size;
    out += field->cipher_size;
    lane = (lane + 1) % lanes->n_lanes;
  }
  mask_partial_block (field, lanes->chains[lane], in, out, size);
}

static void
lanes_decrypt (Lanes *lanes, const guint8 *in, guint8 *out, gsize size)
{
  const QgzpField *field = lanes->field;
  guint lane = 0;

  for (; size >= field->plain_size; size -= field->plain_size) {
    decrypt_block (field, lanes->chains[lane], in, out);
    in += field->cipher_size;
    out += field->plain_size;
    lane = (lane + 1) % lanes->n_lanes;
  }
  mask_partial_block (field, lanes->chains[lane], in, out, size);
}

QgzpCipher *
qgzp_cipher_new (const QgzpField *field, const mpz_t key, guint n_leaders,
    guint n_lanes, QgzpWorkers *workers)
{
  QgzpCipher *cipher = g_new (QgzpCipher, 1);

  cipher->lanes = lanes_new (field, key, n_leaders, n_lanes);
  return cipher;
}

void
qgzp_cipher_free (QgzpCipher *cipher)
{
  if (cipher == NULL)
    return;
  lanes_free (cipher->lanes);
  g_free (cipher);
}

const gchar *
qgzp_cipher_backend_name (const QgzpCipher *cipher)
{
  return "plain";
}

void
qgzp_cipher_seed_lanes (
    QgzpCipher *cipher, guint first, guint count, const guint8 *seeds)
{
  lanes_seed (cipher->lanes, first, count, seeds);
}

void
qgzp_cipher_set_leaders (QgzpCipher *cipher, const mpz_t *leaders)
{
  QgzpChain *chain = cipher->lanes->chains[0];

  for (guint i = 0; i < chain->n_leaders; i++)
    mpz_set (chain->leaders[i], leaders[i]);
}

void
qgzp_cipher_encrypt (QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans)
{
  for (gsize i = 0; i < n_spans; i++)
    lanes_encrypt (cipher->lanes, spans[i].in, spans[i].out, spans[i].size);
}

void
qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets)
{
  const QgzpChain *chain = cipher->lanes->chains[0];

  for (const QgzpPacket *p = packets; p < packets + n_packets; p++) {
    Lanes *lanes = lanes_new (
        cipher->lanes->field, chain->key, chain->n_leaders, p->n_lanes);

    lanes_seed (lanes, 0, p->n_lanes, p->seeds);
    lanes_encrypt (lanes, p->span.in, p->span.out, p->span.size);
    lanes_free (lanes);
  }
}

void
qgzp_cipher_decrypt (QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans)
{
  for (gsize i = 0; i < n_spans; i++)
    lanes_decrypt (cipher->lanes, spans[i].in, spans[i].out, spans[i].size);
}

void
qgzp_cipher_decrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets)
{
  const QgzpChain *chain = cipher->lanes->chains[0];

  for (const QgzpPacket *p = packets; p < packets + n_packets; p++) {
    Lanes *lanes = lanes_new (
        cipher->lanes->field, chain->key, chain->n_leaders, p->n_lanes);

    lanes_seed (lanes, 0, p->n_lanes, p->seeds);
    lanes_decrypt (lanes, p->span.in, p->span.out, p->span.size);
    lanes_free (lanes);
  }
}

guint
qgzp_cipher_default_lanes (QgzpFieldId field)
{
  return field == QGZP_FIELD_F4 ? 1024 : 128;
}

guint
qgzp_cipher_default_packet_lanes (QgzpFieldId field)
{
  return field == QGZP_FIELD_F4 ? 32 : 2;
}
