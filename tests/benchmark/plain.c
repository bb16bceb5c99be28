/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "plain.h"

#include "cipher/chain.h"
#include "cipher/cipher.h"

typedef struct {
  QgzpField *field;
  QgzpChain *chain;
  gboolean encrypt;
  mpz_t in;
  mpz_t out;
} Plain;

static GstPadProbeReturn
transform (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Plain *plain = data;
  const QgzpField *field = plain->field;
  const gsize from = plain->encrypt ? field->plain_size : field->cipher_size;
  const gsize to = plain->encrypt ? field->cipher_size : field->plain_size;
  g_autoptr (GstBuffer) buffer = info->data;
  GstMapInfo map;
  gsize blocks;
  guint8 *out;

  if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
    g_error ("a buffer cannot be mapped");
  blocks = (map.size + from - 1) / from;
  out = g_malloc (blocks * to);
  for (gsize i = 0; i < blocks; i++) {
    qgzp_mpz_from_bytes (
        plain->in, map.data + i * from, MIN (from, map.size - i * from));
    if (plain->encrypt)
      qgzp_chain_encrypt (plain->chain, plain->out, plain->in);
    else
      qgzp_chain_decrypt (plain->chain, plain->out, plain->in);
    qgzp_mpz_to_bytes (plain->out, out + i * to, to);
  }
  gst_buffer_unmap (buffer, &map);
  info->data = gst_buffer_new_wrapped (out, blocks * to);
  return GST_PAD_PROBE_OK;
}

static void
free_plain (gpointer data)
{
  Plain *plain = data;

  mpz_clears (plain->in, plain->out, NULL);
  qgzp_chain_free (plain->chain);
  qgzp_field_free (plain->field);
  g_free (plain);
}

void
plain_attach (GstPad *pad, gboolean encrypt)
{
  Plain *plain = g_new (Plain, 1);
  mpz_t secrets[1 + QGZP_MIN_LEADERS];
  gmp_randstate_t random;

  plain->field = qgzp_field_new (QGZP_FIELD_P251);
  plain->encrypt = encrypt;
  mpz_inits (plain->in, plain->out, NULL);

  /* The default seed gives both directions the same secrets. */
  gmp_randinit_default (random);
  for (gsize i = 0; i < G_N_ELEMENTS (secrets); i++) {
    mpz_init (secrets[i]);
    mpz_urandomb (secrets[i], random, 8 * plain->field->plain_size);
  }
  plain->chain = qgzp_chain_new (plain->field->p, secrets[0],
      (const mpz_t *) secrets + 1, QGZP_MIN_LEADERS);
  for (gsize i = 0; i < G_N_ELEMENTS (secrets); i++)
    mpz_clear (secrets[i]);
  gmp_randclear (random);
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_BUFFER, transform, plain, free_plain);
}
