/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/receiver.h"

#include "wire/format/bytes.h"
#include "wire/link/link.h"
#include "wire/receive/diagnosis.h"
#include "wire/receive/framer.h"
#include "wire/receive/sequence.h"

struct _QgzpReceiver {
  QgzpReceiverConfig config;
  QgzpOutbox outbox;
  QgzpNow now;
  gint64 stamp;

  /* The stages, in order. Stopping at the first fault passes the link by. */
  QgzpFramer framer;
  QgzpAnnouncementCache *cache;
  QgzpLink *link;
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
on_switched (gpointer data)
{
  QgzpReceiver *self = data;

  if (self->history.following)
    qgzp_sequence_switch (self->sequence);
  self->history.following = TRUE;
  self->session_start = -1;
}

static void
on_chosen (const QgzpRecord *record, gpointer data)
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
}

static const QgzpLinkCallbacks link_callbacks = { on_switched, on_chosen,
  assemble };

static void
route_strictly (QgzpReceiver *self, QgzpRecord *record)
{
  const guint8 *id = record->announcement->context.stream_id;
  g_autoptr (GError) error = NULL;

  if (!self->history.following) {
    memcpy (self->stream_id, id, QGZP_STREAM_ID_SIZE);
    on_switched (self);
  }
  if (memcmp (self->stream_id, id, QGZP_STREAM_ID_SIZE) == 0) {
    on_chosen (record, self);
    assemble (record, self);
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

static void
take_announcement (QgzpReceiver *self, const QgzpAnnouncement *announcement)
{
  self->history.announced = TRUE;
  qgzp_link_announce (self->link, announcement, self->now.monotonic);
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
  if (self->config.skip)
    qgzp_link_add (self->link, record, frame, self->now.monotonic);
  else
    route_strictly (self, record);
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

void
qgzp_receiver_set_live (QgzpReceiver *self)
{
  self->config.live = TRUE;
  self->outbox.free_warnings = 0;
  qgzp_link_set_live (self->link);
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
  self->link = qgzp_link_new (
      config->hold, self->cache, &self->outbox, &link_callbacks, self);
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
  qgzp_link_free (self->link);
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
  qgzp_link_add_early (self->link, &frame,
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
  qgzp_link_expire (self->link, now->monotonic);
}

gint64
qgzp_receiver_deadline (const QgzpReceiver *self)
{
  return self->outbox.failed ? G_MAXINT64 : qgzp_link_deadline (self->link);
}

void
qgzp_receiver_expire (QgzpReceiver *self, const QgzpNow *now)
{
  if (begin_call (self, now))
    qgzp_link_expire (self->link, now->monotonic);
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
    qgzp_link_expire (self->link, G_MAXINT64);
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
  qgzp_link_drop (self->link);
  qgzp_sequence_cut (self->sequence);
  qgzp_sequence_run (self->sequence);
  qgzp_outbox_clear (&self->outbox);
  qgzp_framer_reset (&self->framer, offset);
}

void
qgzp_receiver_seek (QgzpReceiver *self, guint64 offset)
{
  drop_all (self, offset);
  qgzp_link_forget (self->link);
  qgzp_sequence_seek (self->sequence);
}

void
qgzp_receiver_flush (QgzpReceiver *self)
{
  drop_all (self, 0);
  /* On a link, what was delivered stays delivered. */
  if (!is_on_link (self)) {
    qgzp_link_forget (self->link);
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
