/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "trial.h"

#include <string.h>

Trial *
trial_new (
    Fixture *fixture, guint n_leaders, guint n_lanes, QgzpWorkers *workers)
{
  Trial *trial = g_new (Trial, 1);

  mpz_init (trial->key);
  do {
    fixture_number (fixture, trial->key);
    mpz_sub_ui (trial->key, trial->key, 1);
  } while (mpz_sgn (trial->key) == 0);

  trial->fixture = fixture;
  trial->n_leaders = n_leaders;
  trial->cipher = qgzp_cipher_new_for_level (
      fixture->field, trial->key, n_leaders, n_lanes, workers, fixture->level);
  trial->reference =
      reference_lanes_new (fixture->field, trial->key, n_leaders, n_lanes);
  trial_seed (trial, 0, n_lanes);
  return trial;
}

void
trial_free (Trial *trial)
{
  qgzp_cipher_free (trial->cipher);
  reference_lanes_free (trial->reference);
  mpz_clear (trial->key);
  g_free (trial);
}

/* Random bytes, but with some blocks all zeros and some all ones. */
static guint8 *
make_blocks (Fixture *fixture, gsize size, gsize block_size)
{
  guint8 *bytes = fixture_bytes (fixture, size);

  for (gsize at = 0; at < size; at += block_size) {
    const guint kind = fixture_pick (fixture, 0, 15);

    if (kind < 2)
      memset (bytes + at, kind == 0 ? 0 : 0xff, MIN (block_size, size - at));
  }
  return bytes;
}

static guint8 *
make_seeds (Trial *trial, guint n_lanes)
{
  const gsize size = trial->fixture->field->plain_size;

  return make_blocks (trial->fixture, size * n_lanes * trial->n_leaders, size);
}

void
trial_seed (Trial *trial, guint first, guint count)
{
  g_autofree guint8 *seeds = make_seeds (trial, count);

  qgzp_cipher_seed_lanes (trial->cipher, first, count, seeds);
  reference_lanes_seed (trial->reference, first, count, seeds);
}

static QgzpSpan
make_span (Trial *trial, gboolean encrypt, gsize size)
{
  const QgzpField *field = trial->fixture->field;
  const gsize encrypted_size = qgzp_cipher_size (field, size);

  return (QgzpSpan){
    .in = encrypt
        ? make_blocks (trial->fixture, size, field->plain_size)
        : make_blocks (trial->fixture, encrypted_size, field->cipher_size),
    .out = g_malloc0 (encrypt ? encrypted_size : size),
    .size = size,
  };
}

static void
check_and_free_span (ReferenceLanes *lanes, gboolean encrypt, QgzpSpan span)
{
  const gsize size =
      encrypt ? qgzp_cipher_size (lanes->field, span.size) : span.size;
  g_autofree guint8 *expected = g_malloc (size);

  if (encrypt)
    reference_lanes_encrypt (lanes, span.in, expected, span.size);
  else
    reference_lanes_decrypt (lanes, span.in, expected, span.size);
  g_assert_cmpmem (span.out, size, expected, size);
  g_free ((gpointer) span.in);
  g_free (span.out);
}

void
trial_spans (Trial *trial, const gsize *sizes, gsize n_spans)
{
  g_autofree QgzpSpan *spans = g_new (QgzpSpan, n_spans);

  for (gint encrypt = TRUE; encrypt >= FALSE; encrypt--) {
    for (gsize i = 0; i < n_spans; i++)
      spans[i] = make_span (trial, encrypt, sizes[i]);

    if (encrypt)
      qgzp_cipher_encrypt (trial->cipher, spans, n_spans);
    else
      qgzp_cipher_decrypt (trial->cipher, spans, n_spans);

    for (gsize i = 0; i < n_spans; i++)
      check_and_free_span (trial->reference, encrypt, spans[i]);
  }
}

void
trial_packets (
    Trial *trial, const gsize *sizes, const guint *n_lanes, gsize n_packets)
{
  g_autofree QgzpPacket *packets = g_new (QgzpPacket, n_packets);

  for (gint encrypt = TRUE; encrypt >= FALSE; encrypt--) {
    for (gsize i = 0; i < n_packets; i++) {
      packets[i].span = make_span (trial, encrypt, sizes[i]);
      packets[i].n_lanes = n_lanes[i];
      packets[i].seeds = make_seeds (trial, n_lanes[i]);
    }

    if (encrypt)
      qgzp_cipher_encrypt_packets (trial->cipher, packets, n_packets);
    else
      qgzp_cipher_decrypt_packets (trial->cipher, packets, n_packets);

    for (gsize i = 0; i < n_packets; i++) {
      g_autoptr (ReferenceLanes) lanes = reference_lanes_new (
          trial->fixture->field, trial->key, trial->n_leaders, n_lanes[i]);

      reference_lanes_seed (lanes, 0, n_lanes[i], packets[i].seeds);
      check_and_free_span (lanes, encrypt, packets[i].span);
      g_free ((gpointer) packets[i].seeds);
    }
  }
}
