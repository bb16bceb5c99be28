/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/packer.h"

#include "wire/batch.h"
#include "wire/bytes.h"

/* Room for a slab, and for paper mode's padded last block. */
#define SCRATCH_SIZE (QGZP_SLAB_SIZE + QGZP_FIELD_MAX_BITS / 8)
#define MAX_WAITING_FRAMES 1024
/* A datagram with room for this many blocks is not topped up with a partial
 * one, which would cost as much to encrypt as a whole one. */
#define MIN_WHOLE_BLOCKS 4

/* A frame that is yet to be written. */
typedef struct {
  gsize offset; /* in the output block */
  gboolean is_piece;
  QgzpPiece piece;
  guint64 counter;
  QgzpSlice content; /* in the scratch space */
  gsize head_size;
  guint8 head[QGZP_MAX_BODY_HEAD];
} Plan;

/* A message whose records are being planned. */
typedef struct {
  QgzpBodyHead head; /* of the next record */
  guint64 counter; /* of the same */
  gsize room; /* for content in each */
} Message;

struct _QgzpPacker {
  gsize mtu;
  QgzpOutputFunc func;
  gpointer func_data;
  QgzpWorkers *workers;
  QgzpBatch *batch;

  QgzpAnnouncement *announcement;
  QgzpSeal *seals[QGZP_MAX_THREADS]; /* for the shares after the first */
  guint64 counter;
  guint64 offset;
  guint label;
  gboolean join;
  gboolean refused;

  GArray *plans;
  GArray *frames; /* QgzpOutputFrame, one for each plan */
  gsize block_size;
  guint8 *block;
  guint8 *scratch;
  gsize scratch_used;
};

QgzpPacker *
qgzp_packer_new (gsize mtu, guint n_threads, QgzpOutputFunc func, gpointer data)
{
  QgzpPacker *packer = g_new0 (QgzpPacker, 1);

  packer->mtu = mtu;
  packer->func = func;
  packer->func_data = data;
  packer->workers = qgzp_workers_new (n_threads);
  packer->batch = qgzp_batch_new (QGZP_ENCRYPT, packer->workers);
  packer->plans = g_array_new (FALSE, FALSE, sizeof (Plan));
  packer->frames = g_array_new (FALSE, FALSE, sizeof (QgzpOutputFrame));
  packer->scratch = g_malloc (SCRATCH_SIZE);
  return packer;
}

static void
drop_announcement (QgzpPacker *packer)
{
  for (gsize i = 0; i < G_N_ELEMENTS (packer->seals); i++)
    g_clear_pointer (&packer->seals[i], qgzp_seal_free);
  g_clear_pointer (&packer->announcement, qgzp_announcement_unref);
}

void
qgzp_packer_free (QgzpPacker *packer)
{
  drop_announcement (packer);
  qgzp_batch_free (packer->batch);
  qgzp_workers_free (packer->workers);
  g_array_unref (packer->plans);
  g_array_unref (packer->frames);
  g_free (packer->scratch);
  g_free (packer);
}

guint64
qgzp_packer_counter (const QgzpPacker *packer)
{
  return packer->counter;
}

guint64
qgzp_packer_offset (const QgzpPacker *packer)
{
  return packer->offset;
}

void
qgzp_packer_set_label (QgzpPacker *packer, guint label)
{
  packer->label = label;
}

static QgzpSeal *
seal_for_share (QgzpPacker *packer, guint share)
{
  const QgzpSession *session = packer->announcement->session;

  if (share == 0 || session->seal == NULL)
    return session->seal;
  if (packer->seals[share] == NULL)
    packer->seals[share] = qgzp_seal_new (session->seal_key);
  return packer->seals[share];
}

static void
write_frames (gpointer data, guint share, guint n_shares)
{
  QgzpPacker *packer = data;
  QgzpSeal *seal = seal_for_share (packer, share);
  const gsize n = packer->plans->len;

  for (gsize i = n * share / n_shares; i < n * (share + 1) / n_shares; i++) {
    const Plan *plan = &g_array_index (packer->plans, Plan, i);
    guint8 *out = packer->block + plan->offset;

    if (plan->is_piece)
      qgzp_piece_write (out, &plan->piece, packer->announcement->bytes);
    else
      qgzp_record_write (packer->announcement, seal, plan->counter,
          (QgzpSlice){ plan->head, plan->head_size }, plan->content, out);
  }
}

static void
emit (QgzpPacker *packer)
{
  qgzp_batch_run (packer->batch);
  if (packer->plans->len > 0 && !packer->refused) {
    const QgzpOutput output = { g_malloc (packer->block_size),
      packer->block_size, &g_array_index (packer->frames, QgzpOutputFrame, 0),
      packer->frames->len };

    packer->block = output.data;
    qgzp_workers_run (packer->workers,
        qgzp_shares_for (packer->workers, output.size), write_frames, packer);
    packer->refused = !packer->func (&output, packer->func_data);
  }
  g_array_set_size (packer->plans, 0);
  g_array_set_size (packer->frames, 0);
  packer->block_size = 0;
  packer->scratch_used = 0;
}

gboolean
qgzp_packer_flush (QgzpPacker *packer)
{
  gboolean taken;

  emit (packer);
  taken = !packer->refused;
  packer->refused = FALSE;
  return taken;
}

void
qgzp_packer_set_announcement (
    QgzpPacker *packer, QgzpAnnouncement *announcement)
{
  emit (packer);
  drop_announcement (packer);
  packer->announcement = qgzp_announcement_ref (announcement);
}

void
qgzp_packer_begin_sync_point (QgzpPacker *packer)
{
  QgzpSession *session = packer->announcement->session;

  packer->join = TRUE;
  if (qgzp_session_is_chained (session))
    qgzp_batch_restart (packer->batch, session, packer->counter);
}

/* Takes scratch space, which lasts until the next call. */
static guint8 *
reserve (QgzpPacker *packer, gsize size)
{
  if (packer->scratch_used + size > SCRATCH_SIZE ||
      packer->plans->len >= MAX_WAITING_FRAMES)
    emit (packer);
  packer->scratch_used += size;
  return packer->scratch + packer->scratch_used - size;
}

static void
add_plan (QgzpPacker *packer, Plan *plan, gsize size)
{
  const QgzpOutputFrame frame = { size, packer->label, packer->join };

  plan->offset = packer->block_size;
  g_array_append_vals (packer->plans, plan, 1);
  g_array_append_val (packer->frames, frame);
  packer->block_size += size;
  packer->offset += size;
  packer->join = FALSE;
}

void
qgzp_packer_add_announcement (QgzpPacker *packer, gsize mtu)
{
  Plan plan = { .is_piece = TRUE,
    .piece = qgzp_announcement_first_piece (packer->announcement, mtu) };

  for (; plan.piece.index < plan.piece.count; plan.piece.index++)
    add_plan (
        packer, &plan, QGZP_PIECE_HEAD_SIZE + qgzp_piece_size (&plan.piece));
}

void
qgzp_packer_repeat_record (QgzpPacker *packer)
{
  const guint last = packer->plans->len - 1;
  Plan plan = g_array_index (packer->plans, Plan, last);

  add_plan (packer, &plan,
      g_array_index (packer->frames, QgzpOutputFrame, last).size);
}

static gsize
head_size (const QgzpPacker *packer, const QgzpBodyHead *head)
{
  guint8 bytes[QGZP_MAX_BODY_HEAD];

  return qgzp_body_head_write (
      head, packer->announcement->context.segment.start, bytes);
}

static gsize
record_size (const QgzpPacker *packer, guint64 counter, gsize body_size)
{
  return qgzp_record_size (
      packer->announcement->session->header.mode, counter, body_size);
}

/* The size of a message that is sent as one record. */
static gsize
single_size (const QgzpPacker *packer, const QgzpBodyHead *head, gsize content)
{
  return record_size (
      packer, packer->counter, head_size (packer, head) + content);
}

/* The content that fits in any record of a message of several. */
static gsize
split_room (const QgzpPacker *packer, QgzpBodyHead head)
{
  head.extra = QGZP_MAX_EXTRA;
  return packer->mtu -
      record_size (
          packer, packer->counter + QGZP_MAX_EXTRA, head_size (packer, &head));
}

/* Takes the message's counters for good, even if it is never finished. */
static Message
begin_message (
    QgzpPacker *packer, const QgzpBodyHead *head, gsize room, gsize n_records)
{
  Message message = { *head, packer->counter, room };

  message.head.extra = (guint32) n_records - 1;
  packer->counter += n_records;
  return message;
}

/* Plans the records that hold @content, or an empty one. */
static void
add_records (QgzpPacker *packer, Message *message, QgzpSlice content)
{
  do {
    Plan plan;

    plan.is_piece = FALSE;
    plan.counter = message->counter++;
    plan.content =
        (QgzpSlice){ content.data, MIN (content.size, message->room) };
    plan.head_size = qgzp_body_head_write (
        &message->head, packer->announcement->context.segment.start, plan.head);
    add_plan (packer, &plan,
        record_size (packer, plan.counter, plan.head_size + plan.content.size));

    message->head.kind = QGZP_KIND_CONTINUATION;
    message->head.index++;
    content.data += plan.content.size;
    content.size -= plan.content.size;
  } while (content.size > 0);
}

/* Cuts up to @limit bytes off the front of @rest. */
static QgzpSlice
take (QgzpSlice *rest, gsize limit)
{
  const QgzpSlice part = { rest->data, MIN (rest->size, limit) };

  if (part.size > 0)
    rest->data += part.size;
  rest->size -= part.size;
  return part;
}

void
qgzp_packer_add_message (QgzpPacker *packer, guint kind, QgzpSlice content)
{
  const QgzpBodyHead head = { .kind = kind };
  const gsize room = split_room (packer, head);
  Message message = begin_message (
      packer, &head, room, MAX (qgzp_divide_up (content.size, room), 1));

  do {
    const QgzpSlice part = take (&content, room);
    guint8 *copy = reserve (packer, part.size);

    qgzp_put_bytes (copy, part.data, part.size);
    add_records (packer, &message, (QgzpSlice){ copy, part.size });
  } while (content.size > 0);
}

/* Queues the encryption of @plain for the record @counter. */
static QgzpSlice
encrypt (QgzpPacker *packer, guint64 counter, QgzpSlice plain)
{
  QgzpSession *session = packer->announcement->session;
  const gsize block = session->field->plain_size;
  const gsize size = qgzp_session_cipher_size (session, plain.size);
  const gsize to_pad =
      session->header.mode == QGZP_MODE_PAPER ? plain.size % block : 0;
  guint8 *out = reserve (packer, size + (to_pad > 0 ? block : 0));
  const QgzpSpan span = { plain.data, out, plain.size - to_pad };

  if (qgzp_session_is_chained (session))
    qgzp_batch_add_span (packer->batch, span);
  else
    qgzp_batch_add_packet (packer->batch, session, counter, span);

  if (to_pad > 0) {
    guint8 *padded = out + size;

    memcpy (padded, plain.data + span.size, to_pad);
    memset (padded + to_pad, 0, block - to_pad);
    qgzp_batch_add_span (packer->batch,
        (QgzpSpan){ padded, padded - session->field->cipher_size, block });
  }
  return (QgzpSlice){ out, size };
}

/* How much plaintext is encrypted at a time, for records that hold @room. */
static gsize
part_size (const QgzpSession *session, gsize room)
{
  const gsize plain = session->field->plain_size;
  const gsize cipher = session->field->cipher_size;
  const gsize lanes = session->header.n_lanes;

  if (qgzp_session_is_chained (session))
    return QGZP_SLAB_SIZE / (lanes * cipher) * lanes * plain;
  if (room / cipher >= MIN_WHOLE_BLOCKS)
    return room / cipher * plain;
  return room / cipher * plain + MIN (room % cipher, plain - 1);
}

static void
add_split_buffer (QgzpPacker *packer, QgzpBodyHead *head, QgzpSlice plain)
{
  const QgzpSession *session = packer->announcement->session;
  gsize room, part, per_part, in_rest;
  Message message;

  head->size = plain.size;
  room = split_room (packer, *head);
  part = part_size (session, room);
  per_part = qgzp_divide_up (qgzp_session_cipher_size (session, part), room);
  in_rest = qgzp_divide_up (
      qgzp_session_cipher_size (session, plain.size % part), room);
  message = begin_message (
      packer, head, room, plain.size / part * per_part + in_rest);

  while (plain.size > 0 && !packer->refused)
    add_records (packer, &message,
        encrypt (packer, message.counter, take (&plain, part)));
}

/* RTP has a timestamp of its own, so a receiver can do without these. */
static void
shorten_head (
    const QgzpPacker *packer, QgzpBodyHead *head, gsize size, gsize cipher_size)
{
  QgzpBodyHead shorter = *head;
  QgzpBufferInfo *info = &shorter.info;
  guint64 *const fields[] = { &info->offset_end, &info->offset, &info->dts,
    &info->duration, &info->pts };

  for (gsize i = 0; single_size (packer, &shorter, cipher_size) >
       size + QGZP_COMPACT_OVERHEAD;
       i++) {
    if (i == G_N_ELEMENTS (fields))
      return;
    *fields[i] = QGZP_NONE;
  }
  *head = shorter;
}

void
qgzp_packer_add_buffer (QgzpPacker *packer, const QgzpBufferInfo *info,
    QgzpSlice plain, gboolean sync, gboolean compact)
{
  const QgzpSession *session = packer->announcement->session;
  const gsize cipher_size = qgzp_session_cipher_size (session, plain.size);
  QgzpBodyHead head = {
    .kind = QGZP_KIND_BUFFER, .info = *info, .size = QGZP_NONE, .sync = sync
  };

  if (session->header.mode == QGZP_MODE_PAPER)
    head.size = plain.size;
  else if (compact)
    shorten_head (packer, &head, plain.size, cipher_size);

  if (single_size (packer, &head, cipher_size) <= packer->mtu) {
    Message message = begin_message (packer, &head, cipher_size, 1);

    add_records (packer, &message, encrypt (packer, message.counter, plain));
  } else {
    add_split_buffer (packer, &head, plain);
  }
}
