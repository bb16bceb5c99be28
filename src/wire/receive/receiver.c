/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/receiver.h"

#include "wire/receive/sequence.h"
#include "wire/link/early-records.h"
#include "wire/format/bytes.h"
#include "wire/receive/diagnosis.h"
#include "wire/receive/announcement-cache.h"
#include "wire/receive/framer.h"
#include "wire/link/reorder.h"
#include "wire/link/stream-selector.h"

struct _QgzpReceiver {
  QgzpReceiverConfig config;
  QgzpOutbox outbox;
  QgzpNow now;
  gint64 stamp;

  /* The stages, in order. Stopping at the first fault needs neither early
   * records nor streams nor reordering. */
  QgzpFramer framer;
  QgzpAnnouncementCache *cache;
  QgzpEarlyRecords early;
  QgzpStreamSelector *streams;
  QgzpReorder *reorder;
  QgzpSequence *sequence;

  QgzpHistory history;
  gboolean chunk_held; /* the input in hand was kept as an early record */
  guint8 stream_id[QGZP_STREAM_ID_SIZE]; /* of the one stream, when stopping */
  gint64 session_start; /* of the followed stream's latest session */
};

static void
fail (QgzpReceiver *self, const GError *cause, guint64 offset)
{
  if (!self->outbox.failed)
    qgzp_sequence_cut (self->sequence);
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

  qgzp_history_note_record (&self->history, record);
  if (!qgzp_sequence_add (self->sequence, record, &error)) {
    qgzp_sequence_cut (self->sequence);
    reject (self, error, offset);
  }
}

static void
on_switched (guint64 counter, gpointer data)
{
  QgzpReceiver *self = data;

  qgzp_reorder_restart (self->reorder, counter);
  if (self->history.following)
    qgzp_sequence_switch (self->sequence);
  self->history.following = TRUE;
  self->session_start = -1;
}

static void
on_record (QgzpRecord *record, gpointer data)
{
  const QgzpHeader *header = &record->announcement->session->header;
  QgzpReceiver *self = data;

  qgzp_announcement_cache_keep (self->cache, record->announcement);
  if (header->start > self->session_start) {
    if (self->session_start >= 0)
      qgzp_announcement_cache_refund (self->cache);
    self->session_start = header->start;
    self->outbox.stats.sessions++;
  }
  if (self->config.skip && header->transport == QGZP_TRANSPORT_DATAGRAM)
    qgzp_reorder_add (self->reorder, record, self->now.monotonic);
  else
    assemble (record, self);
}

static const QgzpStreamSelectorCallbacks streams_callbacks = { on_switched,
  on_record };

static void
route_strictly (QgzpReceiver *self, QgzpRecord *record)
{
  const guint8 *id = record->announcement->context.stream_id;
  g_autoptr (GError) error = NULL;

  if (!self->history.following) {
    memcpy (self->stream_id, id, QGZP_STREAM_ID_SIZE);
    on_switched (record->counter, self);
  }
  if (memcmp (self->stream_id, id, QGZP_STREAM_ID_SIZE) == 0) {
    on_record (record, self);
    return;
  }
  g_set_error_literal (&error, QGZP_ERROR, QGZP_ERROR_DAMAGED,
      "another stream begins here; on-error=skip follows it");
  reject (self, error, record->arrival.offset);
  qgzp_record_free (record);
}

static gboolean
is_on_link (const QgzpReceiver *self)
{
  return self->config.live && self->config.skip;
}

/* Takes @record. */
static void
route (QgzpReceiver *self, QgzpRecord *record)
{
  QgzpTrust trust = QGZP_TRUST_ALL;

  if (self->config.live)
    trust = qgzp_announcement_cache_proves_senders (self->cache)
        ? QGZP_TRUST_NEWER
        : QGZP_TRUST_NONE;
  if (self->config.skip)
    qgzp_stream_selector_add (
        self->streams, record, trust, self->now.monotonic);
  else
    route_strictly (self, record);
}

/* A listener who has just come waits for the sync point. One who was there when
 * the announcement was lost or overtaken catches up. */
static void
take_announcement (QgzpReceiver *self, const QgzpAnnouncement *announcement)
{
  const QgzpContext *context = &announcement->context;
  g_autoptr (GPtrArray) records = qgzp_early_records_open (&self->early,
      self->cache, qgzp_digest_tag (announcement->digest), self->now.monotonic);
  gboolean wanted = qgzp_stream_selector_is_following (self->streams, context);

  self->history.announced = TRUE;
  for (guint i = 0; i < records->len; i++)
    wanted |= qgzp_is_near_start (
        context, ((const QgzpRecord *) records->pdata[i])->counter);
  if (!wanted)
    return;
  self->outbox.stats.rejected -= records->len;
  g_ptr_array_set_free_func (records, NULL);
  for (guint i = 0; i < records->len; i++)
    route (self, records->pdata[i]);
}

static QgzpFrameResult
take_piece (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  QgzpAnnouncement *added = NULL;
  g_autoptr (GError) error = NULL;

  if (qgzp_announcement_cache_add_piece (
          self->cache, frame, &self->now, &added, &error)) {
    if (added != NULL)
      take_announcement (self, added);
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
  g_clear_error (&self->history.refusal);
  self->history.refusal = g_steal_pointer (&error);
  return QGZP_FRAME_TAKEN;
}

static QgzpFrameResult
take_record (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  g_autoptr (GError) error = NULL;
  QgzpRecord *record;

  if (!qgzp_announcement_cache_knows (self->cache, frame->tag))
    return QGZP_FRAME_TAKEN;
  record = qgzp_announcement_cache_open_record (self->cache, frame, &error);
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
  if (offset == 0)
    self->history.began_with_join = (frame->piece.flags & QGZP_PIECE_JOIN) != 0;
  qgzp_sequence_note_piece (self->sequence, &frame->piece, offset);
  return take_piece (self, frame, offset);
}

/* A server can hand a new client a new announcement and then older records. */
static gboolean
on_expects (const QgzpFrame *frame, gpointer data)
{
  const QgzpReceiver *self = data;

  return frame->type == QGZP_FRAME_PIECE ||
      qgzp_announcement_cache_knows (self->cache, frame->tag) ||
      (!self->config.skip && qgzp_sequence_is_joining (self->sequence));
}

static gboolean
on_junk (const GError *cause, guint64 offset, gpointer data)
{
  QgzpReceiver *self = data;
  g_autoptr (GError) error = NULL;

  if (self->chunk_held)
    return TRUE;
  error = qgzp_diagnose_junk (&self->history, cause, offset, is_on_link (self));
  return reject (self, error, offset);
}

static const QgzpFramerCallbacks framer_callbacks = { on_expects, on_frame,
  on_junk };

static void
forget_streams (QgzpReceiver *self)
{
  g_clear_pointer (&self->streams, qgzp_stream_selector_free);
  self->streams =
      qgzp_stream_selector_new (&self->outbox.stats, &streams_callbacks, self);
}

void
qgzp_receiver_set_live (QgzpReceiver *self)
{
  self->config.live = TRUE;
  self->outbox.free_warnings = 0;
  qgzp_sequence_allow_join (self->sequence);
  if (self->config.skip)
    qgzp_announcement_cache_limit_set_ups (self->cache);
}

QgzpReceiver *
qgzp_receiver_new (const QgzpReceiverConfig *config, QgzpKeySession *keys)
{
  const QgzpAnnouncementCacheConfig policy = { config->mode, config->max_age };
  QgzpReceiver *self = g_new0 (QgzpReceiver, 1);

  self->config = *config;
  self->outbox.free_warnings = QGZP_FILE_WARNINGS;
  qgzp_framer_init (&self->framer, config->skip, &framer_callbacks, self);
  self->cache = qgzp_announcement_cache_new (&policy, keys);
  forget_streams (self);
  self->reorder = qgzp_reorder_new (config->hold, assemble, self);
  self->sequence =
      qgzp_sequence_new (&self->outbox, !config->skip, config->n_threads);
  if (config->live)
    qgzp_receiver_set_live (self);
  return self;
}

void
qgzp_receiver_free (QgzpReceiver *self)
{
  qgzp_sequence_free (self->sequence);
  qgzp_reorder_free (self->reorder);
  qgzp_stream_selector_free (self->streams);
  qgzp_early_records_clear (&self->early);
  qgzp_announcement_cache_free (self->cache);
  qgzp_framer_clear (&self->framer);
  qgzp_outbox_clear (&self->outbox);
  g_clear_error (&self->history.refusal);
  g_free (self);
}

void
qgzp_receiver_set_keys (QgzpReceiver *self, QgzpKeySession *keys)
{
  qgzp_announcement_cache_set_keys (self->cache, keys);
}

static void
expire (QgzpReceiver *self, gint64 now)
{
  qgzp_stream_selector_expire (self->streams, now);
  qgzp_reorder_expire (self->reorder, now);
}

/* Returns FALSE if we have stopped. */
static gboolean
begin_call (QgzpReceiver *self, const QgzpNow *now)
{
  g_autoptr (GError) error = NULL;

  self->now = *now;
  self->outbox.now = now->monotonic;
  if (!self->outbox.failed &&
      !qgzp_announcement_cache_refresh (self->cache, &error))
    fail (self, error, self->framer.offset);
  return !self->outbox.failed;
}

void
qgzp_receiver_announce (
    QgzpReceiver *self, const guint8 *data, gsize size, const QgzpNow *now)
{
  QgzpFrame frame;

  qgzp_sequence_allow_join (self->sequence);
  for (gsize at = 0; at < size && begin_call (self, now); at += frame.size) {
    g_autoptr (GError) error = NULL;

    if (qgzp_frame_probe (data + at, size - at, &frame, &error) !=
            QGZP_PROBE_VALID ||
        frame.type != QGZP_FRAME_PIECE || frame.size > size - at) {
      g_autoptr (GError) cause = qgzp_diagnose_header (error);

      reject (self, cause, at);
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
  const QgzpAnnouncement *added;
  const GError *refusal;
  QgzpFrame frame;

  if (size == 0 || data[0] == QGZP_FRAME_PIECE ||
      qgzp_frame_probe (data, size, &frame, NULL) != QGZP_PROBE_VALID ||
      qgzp_announcement_cache_knows (self->cache, frame.tag))
    return FALSE;
  added = qgzp_announcement_cache_demand (self->cache, frame.tag, &self->now);
  if (added != NULL)
    take_announcement (self, added);
  if (added != NULL || frame.type != QGZP_FRAME_DATAGRAM_RECORD ||
      frame.size != size)
    return FALSE;

  refusal = qgzp_announcement_cache_refusal (self->cache, frame.tag);
  if (refusal != NULL) {
    reject (self, refusal, self->framer.offset);
    return TRUE;
  }
  self->outbox.stats.rejected++;
  qgzp_early_records_add (&self->early, &frame,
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
  self->chunk_held = self->config.skip &&
      (self->config.live || self->framer.pending->len == 0) &&
      hold (self, data, size);
  /* Within a frame, it may only look like a datagram. */
  if (self->chunk_held && self->framer.pending->len == 0)
    qgzp_framer_reset (&self->framer, self->framer.offset + size);
  else
    qgzp_framer_push (&self->framer, data, size);
  self->chunk_held = FALSE;
  expire (self, now->monotonic);
}

gint64
qgzp_receiver_deadline (const QgzpReceiver *self)
{
  const gint64 takeover = qgzp_stream_selector_deadline (self->streams);
  const gint64 release = qgzp_reorder_deadline (self->reorder);

  return self->outbox.failed ? G_MAXINT64 : MIN (takeover, release);
}

void
qgzp_receiver_expire (QgzpReceiver *self, const QgzpNow *now)
{
  if (begin_call (self, now))
    expire (self, now->monotonic);
}

void
qgzp_receiver_finish (QgzpReceiver *self, const QgzpNow *now)
{
  g_autoptr (GError) error = NULL;
  gboolean within_frame, tolerated;

  if (!begin_call (self, now))
    return;
  if (self->config.skip) {
    qgzp_framer_drain (&self->framer);
    expire (self, G_MAXINT64);
  }
  qgzp_sequence_cut (self->sequence);
  within_frame = self->framer.pending->len > 0;
  /* Whoever stops listening to a link knows that the stream may go on. */
  if (is_on_link (self) ||
      (self->history.following && !within_frame &&
          qgzp_sequence_has_ended (self->sequence)))
    return;

  error = qgzp_diagnose_ending (
      &self->history, self->framer.offset, within_frame, self->config.skip);
  tolerated = self->config.skip
      ? self->history.following
      : !within_frame && qgzp_history_is_later_file (&self->history);
  qgzp_outbox_report (&self->outbox,
      tolerated ? QGZP_ITEM_WARNING : QGZP_ITEM_ERROR, error,
      self->framer.offset);
}

static void
drop_all (QgzpReceiver *self, guint64 offset)
{
  qgzp_stream_selector_drop_held (self->streams);
  qgzp_reorder_restart (self->reorder, QGZP_NONE);
  qgzp_sequence_cut (self->sequence);
  qgzp_sequence_run (self->sequence);
  qgzp_outbox_clear (&self->outbox);
  qgzp_early_records_clear (&self->early);
  qgzp_framer_reset (&self->framer, offset);
}

void
qgzp_receiver_seek (QgzpReceiver *self, guint64 offset)
{
  drop_all (self, offset);
  forget_streams (self);
  qgzp_sequence_seek (self->sequence);
}

void
qgzp_receiver_flush (QgzpReceiver *self)
{
  drop_all (self, 0);
  /* On a link, what was delivered stays delivered. */
  if (!is_on_link (self)) {
    forget_streams (self);
    self->history.following = FALSE;
  } else if (self->history.following) {
    self->history.resuming = TRUE;
    qgzp_outbox_hush (&self->outbox, QGZP_ERROR_LATE_START);
  }
  qgzp_sequence_free (self->sequence);
  self->sequence = qgzp_sequence_new (
      &self->outbox, !self->config.skip, self->config.n_threads);
  qgzp_sequence_allow_join (self->sequence);
}

QgzpItem *
qgzp_receiver_pop (QgzpReceiver *self)
{
  if (self->outbox.items.length == 0)
    return NULL;
  qgzp_sequence_run (self->sequence);
  qgzp_history_note_item (&self->history, self->outbox.items.head->data);
  return qgzp_outbox_pop (&self->outbox);
}

QgzpReceiverStats
qgzp_receiver_get_stats (const QgzpReceiver *self)
{
  return self->outbox.stats;
}
