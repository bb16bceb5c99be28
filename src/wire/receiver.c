/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receiver.h"

#include "wire/assembler.h"
#include "wire/backlog.h"
#include "wire/bytes.h"
#include "wire/directory.h"
#include "wire/framer.h"
#include "wire/reorder.h"
#include "wire/streams.h"

/* A file's damaged stretches are each reported, up to this many. */
#define FILE_WARNINGS 16

struct _QgzpReceiver {
  QgzpReceiverConfig config;
  QgzpOutbox outbox;
  QgzpNow now;
  gint64 stamp;

  /* The stages, in order. Stopping at the first fault needs neither a backlog
   * nor streams nor reordering. */
  QgzpFramer framer;
  QgzpDirectory *directory;
  QgzpBacklog backlog;
  QgzpStreams *streams;
  QgzpReorder *reorder;
  QgzpAssembler *assembler;

  gboolean announced; /* an announcement has been opened */
  gboolean chunk_held; /* the input in hand went to the backlog */
  gboolean following;
  guint8 stream_id[QGZP_STREAM_ID_SIZE]; /* of the stream followed */
  gint64 session_start; /* of its latest session */
  GError *refusal; /* why nothing could be followed yet */
};

static void
fail (QgzpReceiver *self, const GError *cause, guint64 offset)
{
  if (!self->outbox.failed)
    qgzp_assembler_cut (self->assembler);
  qgzp_outbox_report (&self->outbox, QGZP_ITEM_ERROR, cause, offset);
}

/* Something at @offset is of no use. Returns FALSE if that stops us. */
static gboolean
reject (QgzpReceiver *self, const GError *cause, guint64 offset)
{
  self->outbox.stats.rejected++;
  if (!self->config.skip) {
    fail (self, cause, offset);
    return FALSE;
  }
  qgzp_outbox_report (&self->outbox, QGZP_ITEM_WARNING, cause, offset);
  return TRUE;
}

static void
assemble (QgzpRecord *record, gpointer data)
{
  QgzpReceiver *self = data;
  const guint64 offset = record->arrival.offset;
  g_autoptr (GError) error = NULL;

  if (!qgzp_assembler_add (self->assembler, record, &error)) {
    qgzp_assembler_cut (self->assembler);
    reject (self, error, offset);
  }
}

static void
follow (QgzpReceiver *self, const QgzpRecord *record)
{
  memcpy (self->stream_id, record->announcement->context.stream_id,
      QGZP_STREAM_ID_SIZE);
  self->following = TRUE;
  self->session_start = -1;
}

static void
count_session (QgzpReceiver *self, const QgzpRecord *record)
{
  const gint64 start = record->announcement->session->header.start;

  if (start <= self->session_start)
    return;
  if (self->session_start >= 0)
    qgzp_directory_refund (self->directory);
  self->session_start = start;
  self->outbox.stats.sessions++;
}

static gboolean
admit_strictly (QgzpReceiver *self, const QgzpRecord *record)
{
  g_autoptr (GError) error = NULL;

  if (!self->following)
    follow (self, record);
  if (memcmp (self->stream_id, record->announcement->context.stream_id,
          QGZP_STREAM_ID_SIZE) == 0)
    return TRUE;
  g_set_error_literal (&error, QGZP_ERROR, QGZP_ERROR_DAMAGED,
      "another stream begins here; on-error=skip follows it");
  return reject (self, error, record->arrival.offset);
}

static gboolean
admit_among_others (QgzpReceiver *self, const QgzpRecord *record)
{
  const QgzpContext *context = &record->announcement->context;
  QgzpReceiverStats *stats = &self->outbox.stats;

  switch (
      qgzp_streams_admit (self->streams, record, self->now.monotonic, stats)) {
    case QGZP_VERDICT_DUPLICATE:
      /* The sender repeats its end on purpose. */
      stats->duplicate += record->head.kind != QGZP_KIND_END;
      return FALSE;
    case QGZP_VERDICT_REFUSE:
      stats->rejected++;
      return FALSE;
    case QGZP_VERDICT_SWITCH:
      qgzp_reorder_restart (self->reorder,
          qgzp_is_near_start (context, record->counter) ? context->first
                                                        : record->counter);
      if (self->following)
        qgzp_assembler_switch (self->assembler);
      follow (self, record);
      return TRUE;
    default:
      return TRUE;
  }
}

/* Takes @record. */
static void
route (QgzpReceiver *self, QgzpRecord *record)
{
  const QgzpHeader *header = &record->announcement->session->header;

  if (!(self->config.skip ? admit_among_others (self, record)
                          : admit_strictly (self, record))) {
    qgzp_record_free (record);
    return;
  }
  count_session (self, record);
  if (self->config.skip && header->transport == QGZP_TRANSPORT_DATAGRAM)
    qgzp_reorder_add (self->reorder, record, self->now.monotonic);
  else
    assemble (record, self);
}

/* A listener who has just come waits for the sync point. One who was there when
 * the announcement was lost or overtaken catches up. */
static void
replay_backlog (QgzpReceiver *self, const QgzpAnnouncement *announcement)
{
  const QgzpContext *context = &announcement->context;
  g_autoptr (GPtrArray) frames = qgzp_backlog_take (&self->backlog,
      qgzp_digest_tag (announcement->digest), self->now.monotonic);
  g_autoptr (GPtrArray) records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  gboolean wanted =
      frames->len > 0 && qgzp_streams_is_following (self->streams, context);

  for (guint i = 0; i < frames->len; i++) {
    const QgzpHeldFrame *held = frames->pdata[i];
    QgzpRecord *record =
        qgzp_directory_open_record (self->directory, &held->frame, NULL);

    if (record == NULL)
      continue;
    self->outbox.stats.rejected--;
    record->arrival = held->arrival;
    wanted |= qgzp_is_near_start (context, record->counter);
    g_ptr_array_add (records, record);
  }
  if (!wanted)
    return;
  g_ptr_array_set_free_func (records, NULL);
  for (guint i = 0; i < records->len; i++)
    route (self, records->pdata[i]);
}

static QgzpFrameResult
take_piece (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  QgzpAnnouncement *added = NULL;
  g_autoptr (GError) error = NULL;

  if (qgzp_directory_add_piece (
          self->directory, frame, &self->now, &added, &error)) {
    self->announced |= added != NULL;
    if (added != NULL)
      replay_backlog (self, added);
    return QGZP_FRAME_TAKEN;
  }
  if (error == NULL) {
    self->outbox.stats.rejected++;
    return QGZP_FRAME_TAKEN;
  }
  if (!reject (self, error, offset))
    return QGZP_FRAME_STOP;
  if (error->code == QGZP_ERROR_DAMAGED)
    return QGZP_FRAME_BAD;
  g_clear_error (&self->refusal);
  self->refusal = g_steal_pointer (&error);
  return QGZP_FRAME_TAKEN;
}

static QgzpFrameResult
take_record (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  g_autoptr (GError) error = NULL;
  QgzpRecord *record;

  if (!qgzp_directory_knows (self->directory, frame->tag))
    return QGZP_FRAME_TAKEN;
  record = qgzp_directory_open_record (self->directory, frame, &error);
  if (record == NULL)
    return reject (self, error, offset) ? QGZP_FRAME_BAD : QGZP_FRAME_STOP;
  record->arrival = (QgzpArrival){ offset, self->stamp };
  route (self, record);
  return self->outbox.failed ? QGZP_FRAME_STOP : QGZP_FRAME_TAKEN;
}

static QgzpFrameResult
on_frame (const QgzpFrame *frame, guint64 offset, gpointer data)
{
  QgzpReceiver *self = data;

  if (self->outbox.failed)
    return QGZP_FRAME_STOP;
  if (frame->type != QGZP_FRAME_PIECE)
    return take_record (self, frame, offset);
  if (frame->piece.flags & QGZP_PIECE_JOIN)
    qgzp_assembler_allow_join (self->assembler);
  else if (frame->piece.index == 0)
    qgzp_assembler_note_announcement (self->assembler, offset);
  return take_piece (self, frame, offset);
}

/* A server can hand a new client a new announcement and then older records. */
static gboolean
on_expects (const QgzpFrame *frame, gpointer data)
{
  const QgzpReceiver *self = data;

  return frame->type == QGZP_FRAME_PIECE ||
      qgzp_directory_knows (self->directory, frame->tag) ||
      (!self->config.skip && qgzp_assembler_is_joining (self->assembler));
}

/* The framer cannot tell what junk means, as that depends on what came before
 * it. */
static gboolean
on_junk (const GError *cause, guint64 offset, gpointer data)
{
  QgzpReceiver *self = data;
  const gboolean unknown = cause->code == QGZP_ERROR_WAITING;
  const gboolean foreign = cause->code == QGZP_ERROR_NOT_QGZP;
  const gboolean live = self->config.live && self->config.skip;
  g_autoptr (GError) error = NULL;

  if (self->chunk_held)
    return TRUE;
  if ((unknown || foreign) && !self->following && self->refusal != NULL)
    error = g_error_copy (self->refusal);
  else if (unknown && (live || (offset == 0 && !self->announced)))
    error = g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        live ? "waiting for an announcement"
             : "the input begins without an announcement: it is not a qgzp "
               "stream, or its start is missing, or it needs session-header");
  else if (foreign && live && !self->following)
    error = g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        "waiting for an announcement; what has come is not qgzp, or is from "
        "the middle of a stream");
  else if (unknown || (foreign && (offset > 0 || self->announced)))
    error =
        g_error_new_literal (QGZP_ERROR, QGZP_ERROR_DAMAGED, cause->message);
  else
    error = g_error_copy (cause);
  return reject (self, error, offset);
}

static const QgzpFramerCallbacks framer_callbacks = { on_expects, on_frame,
  on_junk };

QgzpReceiver *
qgzp_receiver_new (const QgzpReceiverConfig *config, QgzpKeySession *keys)
{
  const QgzpDirectoryConfig policy = { config->mode, config->max_age,
    config->live && config->skip };
  QgzpReceiver *self = g_new0 (QgzpReceiver, 1);

  self->config = *config;
  self->outbox.free_warnings = config->live ? 0 : FILE_WARNINGS;
  qgzp_framer_init (&self->framer, config->skip, &framer_callbacks, self);
  self->directory = qgzp_directory_new (&policy, keys);
  self->streams = qgzp_streams_new (config->live);
  self->reorder = qgzp_reorder_new (config->hold, assemble, self);
  self->assembler =
      qgzp_assembler_new (&self->outbox, !config->skip, config->n_threads);
  if (config->live)
    qgzp_assembler_allow_join (self->assembler);
  return self;
}

void
qgzp_receiver_free (QgzpReceiver *self)
{
  qgzp_assembler_free (self->assembler);
  qgzp_reorder_free (self->reorder);
  qgzp_streams_free (self->streams);
  qgzp_backlog_clear (&self->backlog);
  qgzp_directory_free (self->directory);
  qgzp_framer_clear (&self->framer);
  qgzp_outbox_clear (&self->outbox);
  g_clear_error (&self->refusal);
  g_free (self);
}

void
qgzp_receiver_set_keys (QgzpReceiver *self, QgzpKeySession *keys)
{
  qgzp_directory_set_keys (self->directory, keys);
}

/* Returns FALSE if we have stopped. */
static gboolean
begin_call (QgzpReceiver *self, const QgzpNow *now)
{
  g_autoptr (GError) error = NULL;

  self->now = *now;
  self->outbox.now = now->monotonic;
  if (!self->outbox.failed && !qgzp_directory_refresh (self->directory, &error))
    fail (self, error, self->framer.offset);
  return !self->outbox.failed;
}

void
qgzp_receiver_announce (
    QgzpReceiver *self, const guint8 *data, gsize size, const QgzpNow *now)
{
  QgzpFrame frame;

  qgzp_assembler_allow_join (self->assembler);
  for (gsize at = 0; at < size && begin_call (self, now); at += frame.size) {
    g_autoptr (GError) error = NULL;

    if (qgzp_frame_probe (data + at, size - at, &frame, &error) !=
            QGZP_PROBE_VALID ||
        frame.type != QGZP_FRAME_PIECE || frame.size > size - at) {
      if (!g_error_matches (error, QGZP_ERROR, QGZP_ERROR_NEWER_VERSION)) {
        g_clear_error (&error);
        g_set_error_literal (&error, QGZP_ERROR, QGZP_ERROR_NOT_QGZP,
            "the session header given out of band is malformed");
      }
      reject (self, error, at);
      return;
    }
    take_piece (self, &frame, at);
  }
}

/* Keeps a datagram whose announcement may yet come. It counts as rejected until
 * then. */
static gboolean
hold (QgzpReceiver *self, const guint8 *data, gsize size)
{
  const GError *refusal;
  QgzpFrame frame;

  if (size == 0 || data[0] != QGZP_FRAME_DATAGRAM_RECORD ||
      qgzp_frame_probe (data, size, &frame, NULL) != QGZP_PROBE_VALID ||
      frame.size != size || qgzp_directory_knows (self->directory, frame.tag))
    return FALSE;

  refusal = qgzp_directory_refusal (self->directory, frame.tag);
  if (refusal != NULL) {
    reject (self, refusal, self->framer.offset);
    return TRUE;
  }
  self->outbox.stats.rejected++;
  qgzp_backlog_add (&self->backlog, &frame,
      (QgzpArrival){ self->framer.offset, self->stamp }, self->now.monotonic);
  qgzp_outbox_warn (
      &self->outbox, QGZP_ERROR_WAITING, "waiting for an announcement");
  return TRUE;
}

void
qgzp_receiver_push (QgzpReceiver *self, const guint8 *data, gsize size,
    gint64 stamp, const QgzpNow *now)
{
  if (!begin_call (self, now))
    return;
  self->stamp = stamp;
  /* Each datagram of junk counts, but a file's damaged stretch only once. */
  if (self->config.live)
    self->framer.in_junk = FALSE;
  /* The framer sees it too, in case it only looks like a datagram. */
  self->chunk_held = self->config.skip && hold (self, data, size);
  qgzp_framer_push (&self->framer, data, size);
  self->chunk_held = FALSE;
  qgzp_reorder_expire (self->reorder, now->monotonic);
}

gint64
qgzp_receiver_deadline (const QgzpReceiver *self)
{
  return self->outbox.failed ? G_MAXINT64
                             : qgzp_reorder_deadline (self->reorder);
}

void
qgzp_receiver_expire (QgzpReceiver *self, const QgzpNow *now)
{
  if (begin_call (self, now))
    qgzp_reorder_expire (self->reorder, now->monotonic);
}

/* What is wrong with input that ends here, if anything. */
static GError *
judge_ending (const QgzpReceiver *self)
{
  if (self->following && qgzp_assembler_has_ended (self->assembler) &&
      self->framer.pending->len == 0)
    return NULL;
  if (!self->following && self->refusal != NULL)
    return g_error_copy (self->refusal);
  if (self->framer.offset == 0 && !self->announced)
    return g_error_new_literal (
        QGZP_ERROR, QGZP_ERROR_NOT_QGZP, "the input is empty");
  if (self->config.skip && !self->announced)
    return g_error_new_literal (
        QGZP_ERROR, QGZP_ERROR_NOT_QGZP, "the input has no whole announcement");
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
      self->framer.pending->len > 0 ? "the input ends within a record"
                                    : "the input ends before the end record");
}

void
qgzp_receiver_finish (QgzpReceiver *self, const QgzpNow *now)
{
  g_autoptr (GError) error = NULL;

  if (!begin_call (self, now))
    return;
  if (self->config.skip) {
    qgzp_framer_drain (&self->framer);
    qgzp_reorder_expire (self->reorder, G_MAXINT64);
  }
  qgzp_assembler_cut (self->assembler);
  error = judge_ending (self);
  /* Whoever stops listening to a link knows that the stream may go on. */
  if (error == NULL || (self->config.live && self->config.skip))
    return;
  qgzp_outbox_report (&self->outbox,
      self->config.skip && self->following ? QGZP_ITEM_WARNING
                                           : QGZP_ITEM_ERROR,
      error, self->framer.offset);
}

static void
drop_all (QgzpReceiver *self, guint64 offset)
{
  qgzp_reorder_restart (self->reorder, 0);
  qgzp_assembler_cut (self->assembler);
  qgzp_assembler_run (self->assembler);
  qgzp_outbox_clear (&self->outbox);
  qgzp_backlog_clear (&self->backlog);
  qgzp_framer_reset (&self->framer, offset);
}

static void
forget_counters (QgzpReceiver *self)
{
  qgzp_streams_free (self->streams);
  self->streams = qgzp_streams_new (self->config.live);
}

void
qgzp_receiver_seek (QgzpReceiver *self, guint64 offset)
{
  drop_all (self, offset);
  forget_counters (self);
  qgzp_assembler_seek (self->assembler);
}

void
qgzp_receiver_flush (QgzpReceiver *self)
{
  drop_all (self, 0);
  /* On a link, what was delivered stays delivered. */
  if (!self->config.live || !self->config.skip) {
    forget_counters (self);
    self->following = FALSE;
  }
  qgzp_assembler_free (self->assembler);
  self->assembler = qgzp_assembler_new (
      &self->outbox, !self->config.skip, self->config.n_threads);
  qgzp_assembler_allow_join (self->assembler);
}

QgzpItem *
qgzp_receiver_pop (QgzpReceiver *self)
{
  if (self->outbox.items.length > 0)
    qgzp_assembler_run (self->assembler);
  return qgzp_outbox_pop (&self->outbox);
}

QgzpReceiverStats
qgzp_receiver_get_stats (const QgzpReceiver *self)
{
  return self->outbox.stats;
}
