/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/record-writer.h"

#include "wire/format/record-cipher.h"
#include "wire/format/bytes.h"
#include "wire/send/repair-encoder.h"

/* Room for a slab, and for paper mode's padded last block. */
#define SCRATCH_SIZE (QGZP_SLAB_SIZE + QGZP_FIELD_MAX_BITS / 8)
#define MAX_WAITING_FRAMES 1024
#define END_COPIES 3
/* A datagram with room for this many blocks is not topped up with a partial
 * one, which would cost as much to encrypt as a whole one. */
#define MIN_WHOLE_BLOCKS 4

/* A frame that is yet to be written. */
typedef struct {
  gsize offset; /* in the output block */
  QgzpAnnouncement *announcement; /* in a piece only, which refers to it */
  QgzpPiece piece;
  guint64 counter;
  gint64 time;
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

struct _QgzpRecordWriter {
  gsize mtu;
  QgzpOutputFunc func;
  gpointer func_data;
  QgzpWorkers *workers;
  QgzpRecordCipher *batch;

  QgzpAnnouncement *announcement;
  QgzpSeal *seals[QGZP_MAX_THREADS]; /* for the shares after the first */
  guint64 counter;
  guint64 offset;
  guint label;
  gint64 time;
  gboolean join;
  gboolean refused;

  QgzpRepairPlan repair;
  QgzpRepairEncoder *encoder; /* NULL unless the plan has repair records */
  guint64 place;
  guint n_encoded; /* of the plans */

  GArray *plans;
  GArray *frames; /* QgzpOutputFrame, one for each plan */
  gsize block_size;
  guint8 *block;
  guint8 *scratch;
  gsize scratch_used;
};

static void
clear_plan (gpointer plan)
{
  g_clear_pointer (&((Plan *) plan)->announcement, qgzp_announcement_unref);
}

QgzpRecordWriter *
qgzp_record_writer_new (
    gsize mtu, guint n_threads, QgzpOutputFunc func, gpointer data)
{
  QgzpRecordWriter *writer = g_new0 (QgzpRecordWriter, 1);

  writer->mtu = mtu;
  writer->func = func;
  writer->func_data = data;
  writer->workers = qgzp_workers_new (n_threads);
  writer->batch = qgzp_record_cipher_new (QGZP_ENCRYPT, writer->workers);
  writer->plans = g_array_new (FALSE, FALSE, sizeof (Plan));
  g_array_set_clear_func (writer->plans, clear_plan);
  writer->frames = g_array_new (FALSE, FALSE, sizeof (QgzpOutputFrame));
  writer->scratch = g_malloc (SCRATCH_SIZE);
  return writer;
}

static void
drop_announcement (QgzpRecordWriter *writer)
{
  for (gsize i = 0; i < G_N_ELEMENTS (writer->seals); i++)
    g_clear_pointer (&writer->seals[i], qgzp_seal_free);
  g_clear_pointer (&writer->announcement, qgzp_announcement_unref);
}

void
qgzp_record_writer_free (QgzpRecordWriter *writer)
{
  drop_announcement (writer);
  qgzp_record_cipher_free (writer->batch);
  g_clear_pointer (&writer->encoder, qgzp_repair_encoder_free);
  qgzp_workers_free (writer->workers);
  g_array_unref (writer->plans);
  g_array_unref (writer->frames);
  g_free (writer->scratch);
  g_free (writer);
}

guint64
qgzp_record_writer_counter (const QgzpRecordWriter *writer)
{
  return writer->counter;
}

guint64
qgzp_record_writer_offset (const QgzpRecordWriter *writer)
{
  return writer->offset;
}

void
qgzp_record_writer_set_label (QgzpRecordWriter *writer, guint label)
{
  writer->label = label;
}

void
qgzp_record_writer_set_time (QgzpRecordWriter *writer, gint64 time)
{
  writer->time = time;
}

static QgzpSeal *
seal_for_share (QgzpRecordWriter *writer, guint share)
{
  const QgzpSession *session = writer->announcement->session;

  if (share == 0 || session->seal == NULL)
    return session->seal;
  if (writer->seals[share] == NULL)
    writer->seals[share] = qgzp_seal_new (session->seal_key);
  return writer->seals[share];
}

static void
write_frames (gpointer data, guint share, guint n_shares)
{
  QgzpRecordWriter *writer = data;
  QgzpSeal *seal = seal_for_share (writer, share);
  const gsize n = writer->plans->len;

  for (gsize i = n * share / n_shares; i < n * (share + 1) / n_shares; i++) {
    const Plan *plan = &g_array_index (writer->plans, Plan, i);
    guint8 *out = writer->block + plan->offset;

    if (plan->announcement != NULL)
      qgzp_piece_write (out, &plan->piece, plan->announcement->bytes);
    else
      qgzp_record_write (writer->announcement, seal, plan->counter,
          (QgzpSlice){ plan->head, plan->head_size }, plan->content, out);
  }
}

/* Encrypts what is queued, and shows the finished bodies to the encoder. */
static void
run_cipher (QgzpRecordWriter *writer)
{
  qgzp_record_cipher_run (writer->batch);
  for (guint i = writer->n_encoded;
       writer->encoder != NULL && i < writer->plans->len; i++) {
    const Plan *plan = &g_array_index (writer->plans, Plan, i);

    if (plan->announcement == NULL && plan->head[0] != QGZP_KIND_REPAIR)
      qgzp_repair_encoder_add (writer->encoder, writer->announcement->digest,
          (QgzpSlice){ plan->head, plan->head_size }, plan->content,
          plan->time);
  }
  writer->n_encoded = writer->plans->len;
}

static void
emit (QgzpRecordWriter *writer)
{
  run_cipher (writer);
  if (writer->plans->len > 0 && !writer->refused) {
    const QgzpOutput output = { g_malloc (writer->block_size),
      writer->block_size, &g_array_index (writer->frames, QgzpOutputFrame, 0),
      writer->frames->len };

    writer->block = output.data;
    qgzp_workers_run (writer->workers,
        qgzp_shares_for (writer->workers, output.size), write_frames, writer);
    writer->refused = !writer->func (&output, writer->func_data);
  }
  g_array_set_size (writer->plans, 0);
  g_array_set_size (writer->frames, 0);
  writer->n_encoded = 0;
  writer->block_size = 0;
  writer->scratch_used = 0;
}

gboolean
qgzp_record_writer_flush (QgzpRecordWriter *writer)
{
  gboolean taken;

  emit (writer);
  taken = !writer->refused;
  writer->refused = FALSE;
  return taken;
}

void
qgzp_record_writer_set_announcement (
    QgzpRecordWriter *writer, QgzpAnnouncement *announcement)
{
  const QgzpAnnouncement *old = writer->announcement;

  emit (writer);
  /* The cipher has the old session's secrets. */
  if (old != NULL &&
      (announcement == NULL || announcement->session != old->session)) {
    qgzp_record_cipher_free (writer->batch);
    writer->batch = qgzp_record_cipher_new (QGZP_ENCRYPT, writer->workers);
  }
  drop_announcement (writer);
  if (announcement != NULL)
    writer->announcement = qgzp_announcement_ref (announcement);
}

void
qgzp_record_writer_begin_sync_point (QgzpRecordWriter *writer)
{
  QgzpSession *session = writer->announcement->session;

  writer->join = TRUE;
  if (qgzp_session_is_chained (session))
    qgzp_record_cipher_restart (writer->batch, session, writer->counter);
}

/* Takes scratch space, which lasts until the next call. */
static guint8 *
reserve (QgzpRecordWriter *writer, gsize size)
{
  if (writer->scratch_used + size > SCRATCH_SIZE ||
      writer->plans->len >= MAX_WAITING_FRAMES)
    emit (writer);
  writer->scratch_used += size;
  return writer->scratch + writer->scratch_used - size;
}

static void
add_plan (QgzpRecordWriter *writer, Plan *plan, gsize size)
{
  const QgzpOutputFrame frame = { size, writer->label, writer->join };

  plan->offset = writer->block_size;
  g_array_append_vals (writer->plans, plan, 1);
  g_array_append_val (writer->frames, frame);
  writer->block_size += size;
  writer->offset += size;
  writer->join = FALSE;
}

void
qgzp_record_writer_add_announcement (
    QgzpRecordWriter *writer, QgzpAnnouncement *announcement, gsize mtu)
{
  Plan plan = { .piece = qgzp_announcement_first_piece (announcement, mtu) };

  for (; plan.piece.index < plan.piece.count; plan.piece.index++) {
    plan.announcement = qgzp_announcement_ref (announcement);
    add_plan (
        writer, &plan, QGZP_PIECE_HEAD_SIZE + qgzp_piece_size (&plan.piece));
  }
}

static gsize
head_size (const QgzpRecordWriter *writer, const QgzpBodyHead *head)
{
  guint8 bytes[QGZP_MAX_BODY_HEAD];

  return qgzp_body_head_write (
      head, writer->announcement->context.segment.start, bytes);
}

static gsize
record_size (const QgzpRecordWriter *writer, guint64 counter, gsize body_size)
{
  return qgzp_record_size (
      writer->announcement->session->header.mode, counter, body_size);
}

/* The size of a message that is sent as one record. */
static gsize
single_size (
    const QgzpRecordWriter *writer, const QgzpBodyHead *head, gsize content)
{
  return record_size (
      writer, writer->counter, head_size (writer, head) + content);
}

/* The longest body that fits in a frame with a counter up to @ahead of the next
 * one, and in the repair records that cover it. */
static gsize
body_room (const QgzpRecordWriter *writer, guint64 ahead)
{
  if (writer->encoder == NULL)
    return writer->mtu - record_size (writer, writer->counter + ahead, 0);
  return writer->mtu -
      record_size (
          writer, writer->counter + QGZP_REPAIR_REACH, QGZP_REPAIR_OVERHEAD);
}

/* The content that fits in any record of a message of several. */
static gsize
split_room (const QgzpRecordWriter *writer, QgzpBodyHead head)
{
  head.extra = QGZP_MAX_EXTRA;
  return body_room (writer, QGZP_MAX_EXTRA) - head_size (writer, &head);
}

/* Takes the message's counters for good, even if it is never finished. */
static Message
begin_message (QgzpRecordWriter *writer, const QgzpBodyHead *head, gsize room,
    gsize n_records)
{
  Message message = { *head, writer->counter, room };

  message.head.extra = (guint32) n_records - 1;
  writer->counter += n_records;
  if (head->kind != QGZP_KIND_REPAIR)
    writer->place += n_records;
  return message;
}

/* Plans the records that hold @content, or an empty one. */
static void
add_records (QgzpRecordWriter *writer, Message *message, QgzpSlice content)
{
  do {
    Plan plan;

    plan.announcement = NULL;
    plan.time = writer->time;
    plan.counter = message->counter++;
    plan.content =
        (QgzpSlice){ content.data, MIN (content.size, message->room) };
    plan.head_size = qgzp_body_head_write (
        &message->head, writer->announcement->context.segment.start, plan.head);
    add_plan (writer, &plan,
        record_size (writer, plan.counter, plan.head_size + plan.content.size));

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

static void
add_copy (QgzpRecordWriter *writer, Message *message, QgzpSlice content)
{
  guint8 *copy = reserve (writer, content.size);

  qgzp_put_bytes (copy, content.data, content.size);
  add_records (writer, message, (QgzpSlice){ copy, content.size });
}

static void
add_repair (QgzpRecordWriter *writer, guint count)
{
  static const QgzpBodyHead head = { .kind = QGZP_KIND_REPAIR };

  if (count > 0)
    run_cipher (writer);
  for (guint i = 0; i < count && !writer->refused; i++) {
    const QgzpSlice content =
        qgzp_repair_encoder_make (writer->encoder, writer->counter, i, count);
    Message message = begin_message (writer, &head, content.size, 1);

    add_copy (writer, &message, content);
  }
}

/* Fills the counters that the plan leaves before the next message. */
static void
end_message (QgzpRecordWriter *writer)
{
  if (writer->encoder != NULL)
    add_repair (writer,
        (guint) (qgzp_repair_counter (&writer->repair, writer->place) -
            writer->counter));
}

void
qgzp_record_writer_end_plan (QgzpRecordWriter *writer)
{
  if (writer->encoder == NULL)
    return;
  run_cipher (writer);
  add_repair (writer, qgzp_repair_encoder_tail (writer->encoder));
  g_clear_pointer (&writer->encoder, qgzp_repair_encoder_free);
}

QgzpRepairPlan
qgzp_record_writer_begin_plan (QgzpRecordWriter *writer, guint percent)
{
  run_cipher (writer);
  g_clear_pointer (&writer->encoder, qgzp_repair_encoder_free);
  writer->repair = (QgzpRepairPlan){ percent, writer->counter, writer->place };
  if (percent > 0)
    writer->encoder = qgzp_repair_encoder_new (&writer->repair);
  return writer->repair;
}

void
qgzp_record_writer_add_message (
    QgzpRecordWriter *writer, guint kind, QgzpSlice content)
{
  const QgzpBodyHead head = { .kind = kind };
  const gsize room = split_room (writer, head);
  Message message = begin_message (
      writer, &head, room, MAX (qgzp_divide_up (content.size, room), 1));

  do
    add_copy (writer, &message, take (&content, room));
  while (content.size > 0);
  end_message (writer);
}

void
qgzp_record_writer_add_end (QgzpRecordWriter *writer)
{
  static const QgzpBodyHead head = { .kind = QGZP_KIND_END };
  guint8 content[QGZP_MAX_VAR_SIZE];
  const guint8 *end = writer->repair.percent > 0
      ? qgzp_put_var (content, writer->place)
      : content;
  Message message;

  qgzp_record_writer_end_plan (writer);
  message = begin_message (writer, &head, sizeof content, 1);
  for (guint i = 0; i < END_COPIES; i++) {
    Message copy = message;

    add_copy (writer, &copy, (QgzpSlice){ content, (gsize) (end - content) });
  }
}

/* Queues the encryption of @plain for the record @counter. */
static QgzpSlice
encrypt (QgzpRecordWriter *writer, guint64 counter, QgzpSlice plain)
{
  QgzpSession *session = writer->announcement->session;
  const gsize block = session->field->plain_size;
  const gsize size = qgzp_session_cipher_size (session, plain.size);
  const gsize to_pad =
      session->header.mode == QGZP_MODE_PAPER ? plain.size % block : 0;
  guint8 *out = reserve (writer, size + (to_pad > 0 ? block : 0));
  const QgzpSpan span = { plain.data, out, plain.size - to_pad };

  if (qgzp_session_is_chained (session))
    qgzp_record_cipher_add_span (writer->batch, span);
  else
    qgzp_record_cipher_add_packet (writer->batch, session, counter, span);

  if (to_pad > 0) {
    guint8 *padded = out + size;

    memcpy (padded, plain.data + span.size, to_pad);
    memset (padded + to_pad, 0, block - to_pad);
    qgzp_record_cipher_add_span (writer->batch,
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
add_split_buffer (QgzpRecordWriter *writer, QgzpBodyHead *head, QgzpSlice plain)
{
  const QgzpSession *session = writer->announcement->session;
  gsize room, part, per_part, in_rest;
  Message message;

  head->size = plain.size;
  room = split_room (writer, *head);
  part = part_size (session, room);
  per_part = qgzp_divide_up (qgzp_session_cipher_size (session, part), room);
  in_rest = qgzp_divide_up (
      qgzp_session_cipher_size (session, plain.size % part), room);
  message = begin_message (
      writer, head, room, plain.size / part * per_part + in_rest);

  while (plain.size > 0 && !writer->refused)
    add_records (writer, &message,
        encrypt (writer, message.counter, take (&plain, part)));
}

/* RTP has a timestamp of its own, so a receiver can do without these. */
static void
shorten_head (const QgzpRecordWriter *writer, QgzpBodyHead *head, gsize size,
    gsize cipher_size)
{
  QgzpBodyHead shorter = *head;
  QgzpBufferInfo *info = &shorter.info;
  guint64 *const fields[] = { &info->offset_end, &info->offset, &info->dts,
    &info->duration, &info->pts };

  for (gsize i = 0; single_size (writer, &shorter, cipher_size) >
       size + QGZP_COMPACT_OVERHEAD;
       i++) {
    if (i == G_N_ELEMENTS (fields))
      return;
    *fields[i] = QGZP_NONE;
  }
  *head = shorter;
}

void
qgzp_record_writer_add_buffer (QgzpRecordWriter *writer,
    const QgzpBufferInfo *info, QgzpSlice plain, gboolean sync,
    gboolean compact)
{
  const QgzpSession *session = writer->announcement->session;
  const gsize cipher_size = qgzp_session_cipher_size (session, plain.size);
  QgzpBodyHead head = {
    .kind = QGZP_KIND_BUFFER, .info = *info, .size = QGZP_NONE, .sync = sync
  };

  if (session->header.mode == QGZP_MODE_PAPER)
    head.size = plain.size;
  else if (compact)
    shorten_head (writer, &head, plain.size, cipher_size);

  if (head_size (writer, &head) + cipher_size <= body_room (writer, 0)) {
    Message message = begin_message (writer, &head, cipher_size, 1);

    add_records (writer, &message, encrypt (writer, message.counter, plain));
  } else {
    add_split_buffer (writer, &head, plain);
  }
  end_message (writer);
}
