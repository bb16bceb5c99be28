/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/record-cipher.h"

#include <openssl/crypto.h>

#include "wire/format/bytes.h"
#include "wire/format/key-stream.h"

/* Seeds are made in groups of about these sizes. */
#define LANE_SEEDS_SIZE (64 * QGZP_KIB)
#define PACKET_SEEDS_SIZE (2 * QGZP_MIB)
#define CHACHA_BLOCK_SIZE 64
/* Less ChaCha20 than this is not worth waking a thread for. */
#define MIN_SHARE_SIZE (96 * QGZP_KIB)

struct _QgzpRecordCipher {
  QgzpDirection direction;
  QgzpWorkers *workers;

  QgzpSession *session;
  QgzpCipher *cipher;
  QgzpSeeds *streams[QGZP_MAX_THREADS]; /* one for each share */
  guint8 *seeds;
  gsize seeds_capacity;

  GArray *spans;
  guint seeded_lanes; /* lanes are seeded when a block first reaches them */

  GArray *packets;
  GArray *counters; /* of the packets */
  gsize packet_seeds_size;
  QgzpKeyStream key_stream;
};

guint
qgzp_shares_for (const QgzpWorkers *workers, gsize size)
{
  const gsize threads = qgzp_workers_count (workers);

  return (guint) CLAMP (size / MIN_SHARE_SIZE, 1, threads);
}

QgzpRecordCipher *
qgzp_record_cipher_new (QgzpDirection direction, QgzpWorkers *workers)
{
  QgzpRecordCipher *batch = g_new0 (QgzpRecordCipher, 1);

  batch->direction = direction;
  batch->workers = workers;
  batch->spans = g_array_new (FALSE, FALSE, sizeof (QgzpSpan));
  batch->packets = g_array_new (FALSE, FALSE, sizeof (QgzpPacket));
  batch->counters = g_array_new (FALSE, FALSE, sizeof (guint64));
  return batch;
}

static void
wipe_seeds (QgzpRecordCipher *batch)
{
  if (batch->seeds != NULL)
    OPENSSL_cleanse (batch->seeds, batch->seeds_capacity);
  g_clear_pointer (&batch->seeds, g_free);
  batch->seeds_capacity = 0;
}

static void
reserve_seeds (QgzpRecordCipher *batch, gsize size)
{
  if (size <= batch->seeds_capacity)
    return;
  wipe_seeds (batch);
  batch->seeds = g_malloc (size);
  batch->seeds_capacity = size;
}

static void
drop_session (QgzpRecordCipher *batch)
{
  wipe_seeds (batch);
  qgzp_key_stream_clear (&batch->key_stream);
  for (gsize i = 0; i < G_N_ELEMENTS (batch->streams); i++)
    g_clear_pointer (&batch->streams[i], qgzp_seeds_free);
  g_clear_pointer (&batch->cipher, qgzp_cipher_free);
  g_clear_pointer (&batch->session, qgzp_session_unref);
}

void
qgzp_record_cipher_free (QgzpRecordCipher *batch)
{
  drop_session (batch);
  g_array_unref (batch->spans);
  g_array_unref (batch->packets);
  g_array_unref (batch->counters);
  g_free (batch);
}

static void
use_session (QgzpRecordCipher *batch, QgzpSession *session)
{
  if (session == batch->session)
    return;
  qgzp_record_cipher_run (batch);
  drop_session (batch);
  batch->session = qgzp_session_ref (session);
  batch->cipher = qgzp_cipher_new (session->field, session->secrets[0],
      session->header.n_leaders, session->header.n_lanes, batch->workers);
}

static QgzpSeeds *
seed_stream (QgzpRecordCipher *batch, guint share)
{
  if (batch->streams[share] == NULL)
    batch->streams[share] = qgzp_seeds_new (batch->session->leader_key);
  return batch->streams[share];
}

static gsize
lane_seeds_size (const QgzpSession *session)
{
  return session->header.n_leaders * session->field->plain_size;
}

/* In whole blocks, as libcrypto takes a second pass for a partial one. */
static gsize
packet_seeds_size (const QgzpSession *session, const QgzpPacket *packet)
{
  return qgzp_divide_up (
             packet->n_lanes * lane_seeds_size (session), CHACHA_BLOCK_SIZE) *
      CHACHA_BLOCK_SIZE;
}

void
qgzp_record_cipher_restart (
    QgzpRecordCipher *batch, QgzpSession *session, guint64 counter)
{
  qgzp_record_cipher_run (batch);
  use_session (batch, session);
  if (session->header.mode == QGZP_MODE_PAPER) {
    qgzp_cipher_set_leaders (
        batch->cipher, (const mpz_t *) session->secrets + 1);
    batch->seeded_lanes = 1;
  } else {
    qgzp_seeds_start (seed_stream (batch, 0), counter);
    batch->seeded_lanes = 0;
  }
}

static void
seed_lanes (QgzpRecordCipher *batch, gsize needed)
{
  const gsize lane_size = lane_seeds_size (batch->session);

  while (batch->seeded_lanes < needed) {
    const guint count =
        (guint) MIN (needed - batch->seeded_lanes, LANE_SEEDS_SIZE / lane_size);

    reserve_seeds (batch, LANE_SEEDS_SIZE);
    qgzp_seeds_read (seed_stream (batch, 0), batch->seeds, count * lane_size);
    qgzp_cipher_seed_lanes (
        batch->cipher, batch->seeded_lanes, count, batch->seeds);
    batch->seeded_lanes += count;
  }
}

void
qgzp_record_cipher_add_span (QgzpRecordCipher *batch, QgzpSpan span)
{
  const QgzpSession *session = batch->session;
  const gsize blocks = qgzp_divide_up (span.size, session->field->plain_size);

  if (blocks == 0)
    return;
  seed_lanes (batch, MIN (blocks, session->header.n_lanes));
  g_array_append_val (batch->spans, span);
}

static void
queue_packet (QgzpRecordCipher *batch, guint64 counter, QgzpSpan span)
{
  const QgzpSession *session = batch->session;
  const gsize blocks = qgzp_divide_up (span.size, session->field->plain_size);
  const QgzpPacket packet = { span,
    (guint) CLAMP (blocks / 2, 1, session->header.n_lanes), NULL };

  g_array_append_val (batch->packets, packet);
  g_array_append_val (batch->counters, counter);
  batch->packet_seeds_size += packet_seeds_size (session, &packet);
  if (batch->packet_seeds_size >= PACKET_SEEDS_SIZE)
    qgzp_record_cipher_run (batch);
}

/* Does a @span that is shorter than a block at once, if key stream for it has
 * been made, or is now worth making. */
static gboolean
use_key_stream (QgzpRecordCipher *batch, guint64 counter, QgzpSpan span)
{
  QgzpKeyStream *stream = &batch->key_stream;
  guint n;

  if (qgzp_key_stream_apply (stream, counter, span))
    return TRUE;

  n = qgzp_key_stream_advance (stream, batch->session->field, counter,
      qgzp_cipher_brief_batch (batch->cipher));
  if (n == 0)
    return FALSE;
  for (guint64 next = counter; next < counter + n; next++)
    queue_packet (batch, next, qgzp_key_stream_span (stream, next));
  qgzp_record_cipher_run (batch);
  return qgzp_key_stream_apply (stream, counter, span);
}

void
qgzp_record_cipher_add_packet (QgzpRecordCipher *batch, QgzpSession *session,
    guint64 counter, QgzpSpan span)
{
  if (span.size == 0)
    return;
  use_session (batch, session);
  if (span.size >= session->field->plain_size ||
      !use_key_stream (batch, counter, span))
    queue_packet (batch, counter, span);
}

static void
seed_packets (gpointer data, guint share, guint n_shares)
{
  QgzpRecordCipher *batch = data;
  QgzpSeeds *stream = seed_stream (batch, share);
  const gsize n = batch->packets->len;

  for (gsize i = n * share / n_shares; i < n * (share + 1) / n_shares; i++) {
    const QgzpPacket *packet = &g_array_index (batch->packets, QgzpPacket, i);

    qgzp_seeds_start (stream, g_array_index (batch->counters, guint64, i));
    qgzp_seeds_read (stream, batch->seeds + (packet->seeds - batch->seeds),
        packet_seeds_size (batch->session, packet));
  }
}

static void
run_packets (QgzpRecordCipher *batch)
{
  QgzpPacket *packets = &g_array_index (batch->packets, QgzpPacket, 0);
  const guint n = batch->packets->len;
  gsize size = 0;

  reserve_seeds (batch, batch->packet_seeds_size);
  for (guint i = 0; i < n; i++) {
    packets[i].seeds = batch->seeds + size;
    size += packet_seeds_size (batch->session, &packets[i]);
  }
  qgzp_workers_run (batch->workers, qgzp_shares_for (batch->workers, size),
      seed_packets, batch);

  if (batch->direction == QGZP_ENCRYPT)
    qgzp_cipher_encrypt_packets (batch->cipher, packets, n);
  else
    qgzp_cipher_decrypt_packets (batch->cipher, packets, n);
  g_array_set_size (batch->packets, 0);
  g_array_set_size (batch->counters, 0);
  batch->packet_seeds_size = 0;
}

static void
run_spans (QgzpRecordCipher *batch)
{
  const QgzpSpan *spans = &g_array_index (batch->spans, QgzpSpan, 0);

  if (batch->direction == QGZP_ENCRYPT)
    qgzp_cipher_encrypt (batch->cipher, spans, batch->spans->len);
  else
    qgzp_cipher_decrypt (batch->cipher, spans, batch->spans->len);
  g_array_set_size (batch->spans, 0);
}

void
qgzp_record_cipher_run (QgzpRecordCipher *batch)
{
  if (batch->spans->len > 0)
    run_spans (batch);
  if (batch->packets->len > 0)
    run_packets (batch);
}
