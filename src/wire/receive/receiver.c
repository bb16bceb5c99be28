/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/receiver.h"

#include "wire/format/bytes.h"
#include "wire/link/link.h"
#include "wire/receive/diagnosis.h"
#include "wire/receive/framer.h"
#include "wire/receive/runs.h"
#include "wire/receive/sequence.h"

/* A relay's dump has no arrival times, so its frames are the clock. */
#define DUMP_TICK (4 * G_TIME_SPAN_MILLISECOND)
#define DUMP_HOLD (250 * DUMP_TICK)

struct _QgzpReceiver {
  QgzpReceiverConfig config;
  QgzpOutbox outbox;
  QgzpNow now;
  gint64 stamp;
  gboolean impatient;
  gboolean in_dump;

  /* The stages, in order. Stopping at the first fault passes the link by. */
  QgzpFramer framer;
  QgzpAnnouncementCache *cache;
  QgzpLink *link;
  QgzpRuns runs;
  QgzpSequence *sequence;

  QgzpHistory history;
  QgzpBurst burst;
  gboolean chunk_held; /* the input in hand was kept as an early record */
  gboolean ended; /* the stream before the followed one had */
  gint64 session_start; /* of the followed stream's latest session */
};

static void
fail (QgzpReceiver *self, const GError *cause, guint64 offset)
{
  if (!self->outbox.failed)
    qgzp_sequence_cut (self->sequence);
  qgzp_outbox_report (&self->outbox, QGZP_ITEM_ERROR, cause, offset);
}

static void
fail_as_deferred (QgzpReceiver *self)
{
  g_autoptr (GError) fault = qgzp_runs_take_fault (&self->runs);

  fail (self, fault, self->runs.faulty.start);
}

/* Something at @offset is of no use. Returns FALSE if that stops us. */
static gboolean
reject (QgzpReceiver *self, const GError *cause, guint64 offset)
{
  self->outbox.stats.rejected++;
  if (self->config.skip)
    qgzp_outbox_report (&self->outbox, QGZP_ITEM_WARNING, cause, offset);
  else if (self->runs.fault == NULL)
    fail (self, cause, offset);
  return !self->outbox.failed;
}

/* The same for bytes that a crash may have left. */
static gboolean
stumble (QgzpReceiver *self, const GError *cause, guint64 offset, gsize size)
{
  if (self->config.live || self->impatient ||
      !qgzp_runs_may_survive (&self->runs, cause))
    return reject (self, cause, offset);
  self->outbox.stats.rejected++;
  qgzp_runs_defer (&self->runs, cause, (QgzpRange){ offset, offset + size });
  if (!self->config.skip)
    qgzp_sequence_cut (self->sequence);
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
  self->history.unannounced &= qgzp_sequence_is_joining (self->sequence);
}

static void
on_switched (gpointer data)
{
  QgzpReceiver *self = data;

  self->ended = qgzp_sequence_has_ended (self->sequence);
  if (self->history.following)
    qgzp_sequence_switch (self->sequence);
  self->history.following = TRUE;
  self->session_start = -1;
  self->burst = (QgzpBurst){ 0 };
  self->outbox.overflow_at = 0;
}

static void
on_chosen (const QgzpRecord *record, gpointer data)
{
  const QgzpHeader *header = &record->announcement->session->header;
  QgzpReceiver *self = data;

  if (!self->config.live || !self->config.skip)
    qgzp_runs_follow (&self->runs, record, self->ended, &self->outbox);
  else if (qgzp_burst_add (&self->burst, record, self->now.monotonic))
    self->outbox.overflow_at = record->place - 1;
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

/* Takes @record. */
static void
route_strictly (QgzpReceiver *self, QgzpRecord *record)
{
  const QgzpRunStep step = qgzp_runs_judge (&self->runs, record);
  const gboolean first = self->runs.ids == NULL;
  g_autoptr (QgzpRecord) owned = record;
  g_autoptr (GError) error = NULL;

  if (step == QGZP_RUN_GOES_ON && self->runs.fault != NULL) {
    fail_as_deferred (self);
  } else if (step == QGZP_RUN_FOREIGN ||
      (step == QGZP_RUN_BEGINS && !first && self->config.live)) {
    g_set_error_literal (&error, QGZP_ERROR, QGZP_ERROR_DAMAGED,
        "another stream breaks in here");
    reject (self, error, record->arrival.offset);
  } else {
    if (!self->history.following || (step == QGZP_RUN_BEGINS && !first))
      on_switched (self);
    on_chosen (record, self);
    assemble (g_steal_pointer (&owned), self);
  }
}

static gboolean
is_on_link (const QgzpReceiver *self)
{
  return self->config.live && self->config.skip;
}

/* Whether the input is a file that can still turn out to be a relay's dump. */
static gboolean
may_be_dump (const QgzpReceiver *self)
{
  return !self->config.live && !self->config.stop && !self->in_dump &&
      !self->history.following && self->runs.fault == NULL;
}

static void
enter_dump (QgzpReceiver *self)
{
  self->in_dump = self->config.skip = TRUE;
  qgzp_link_free (self->link);
  self->link = qgzp_link_new (
      DUMP_HOLD, self->cache, &self->outbox, &link_callbacks, self);
  qgzp_link_set_live (self->link);
  qgzp_announcement_cache_set_on_link (self->cache);
  qgzp_sequence_relax (self->sequence);
  qgzp_outbox_hush (&self->outbox, QGZP_ERROR_WAITING);
}

static void
take_announcement (QgzpReceiver *self, const QgzpAnnouncement *announcement)
{
  self->history.announced = TRUE;
  qgzp_link_announce (
      self->link, announcement, self->stamp, self->now.monotonic);
}

static gboolean
is_refused (const QgzpReceiver *self, const QgzpFrame *frame)
{
  return qgzp_announcement_cache_refusal (self->cache, frame->tag) != NULL;
}

static QgzpFrameResult
take_piece (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  QgzpAnnouncement *added = NULL;
  g_autoptr (GError) error = NULL;

  if (qgzp_announcement_cache_add_piece (self->cache, frame, &added, &error)) {
    if (added != NULL)
      take_announcement (self, added);
    else if (!self->config.skip && self->runs.fault != NULL &&
        self->runs.ids != NULL && frame->tag == self->runs.tag)
      fail_as_deferred (self);
    return QGZP_FRAME_TAKEN;
  }
  if (error == NULL) {
    self->outbox.stats.rejected++;
    return QGZP_FRAME_TAKEN;
  }
  if (!(is_refused (self, frame) ? reject (self, error, offset)
                                 : stumble (self, error, offset, frame->size)))
    return QGZP_FRAME_STOP;
  if (error->code == QGZP_ERROR_DAMAGED)
    return QGZP_FRAME_BAD;
  g_clear_error (&self->history.refusal);
  self->history.refusal = g_steal_pointer (&error);
  return QGZP_FRAME_TAKEN;
}

/* Keeps a record whose announcement may yet come. */
static void
take_early (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  const GError *refusal =
      qgzp_announcement_cache_refusal (self->cache, frame->tag);

  if (refusal != NULL) {
    reject (self, refusal, offset);
    return;
  }
  qgzp_link_add_early (self->link, frame, (QgzpArrival){ offset, self->stamp },
      self->now.monotonic);
  qgzp_outbox_warn (
      &self->outbox, QGZP_ERROR_WAITING, "waiting for an announcement");
}

/* Whether @frame, a record of no known announcement, shows a dump's start. */
static gboolean
begins_dump (const QgzpReceiver *self, const QgzpFrame *frame)
{
  return may_be_dump (self) && !self->history.announced &&
      (frame->type == QGZP_FRAME_DATAGRAM_RECORD || !self->history.had_piece);
}

static QgzpFrameResult
take_unknown (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  if (begins_dump (self, frame)) {
    self->history.unannounced = TRUE;
    enter_dump (self);
  }
  if (self->in_dump || is_refused (self, frame))
    take_early (self, frame, offset);
  return self->outbox.failed ? QGZP_FRAME_STOP : QGZP_FRAME_TAKEN;
}

static QgzpFrameResult
refuse_record (
    QgzpReceiver *self, const GError *cause, guint64 offset, gsize size)
{
  if (cause == NULL)
    self->outbox.stats.rejected++;
  else if (qgzp_announcement_cache_refused_authentic (self->cache))
    reject (self, cause, offset);
  else if (stumble (self, cause, offset, size))
    return QGZP_FRAME_BAD;
  return self->outbox.failed ? QGZP_FRAME_STOP : QGZP_FRAME_TAKEN;
}

static QgzpFrameResult
take_record (QgzpReceiver *self, const QgzpFrame *frame, guint64 offset)
{
  g_autoptr (GError) error = NULL;
  QgzpRecord *record;

  if (!qgzp_announcement_cache_knows (self->cache, frame->tag))
    return take_unknown (self, frame, offset);
  record = qgzp_announcement_cache_open_record (self->cache, frame, &error);
  if (record == NULL)
    return refuse_record (self, error, offset, frame->size);
  record->arrival = (QgzpArrival){ offset, self->stamp };
  if (frame->type == QGZP_FRAME_DATAGRAM_RECORD && record->counter > 0 &&
      may_be_dump (self))
    enter_dump (self);
  if (self->config.skip)
    qgzp_link_add (self->link, record, self->now.monotonic);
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
  if (self->in_dump) {
    self->outbox.now = self->now.monotonic += DUMP_TICK;
    qgzp_link_expire (self->link, self->now.monotonic);
  }
  qgzp_announcement_cache_move (self->cache, offset, &self->now);
  if (frame->type != QGZP_FRAME_PIECE)
    return take_record (self, frame, offset);
  self->history.had_piece = TRUE;
  if (offset == 0)
    self->history.began_with_join = (frame->piece.flags & QGZP_PIECE_JOIN) != 0;
  qgzp_sequence_note_piece (self->sequence, &frame->piece, offset);
  return take_piece (self, frame, offset);
}

static gboolean
on_expects (const QgzpFrame *frame, gpointer data)
{
  const QgzpReceiver *self = data;

  if (frame->type == QGZP_FRAME_PIECE ||
      qgzp_announcement_cache_knows (self->cache, frame->tag))
    return TRUE;
  /* A server can hand a new client a new announcement and then older records.
   */
  return !self->framer.in_junk &&
      (self->in_dump || begins_dump (self, frame) || is_refused (self, frame) ||
          (!self->config.skip && qgzp_sequence_is_joining (self->sequence)));
}

static gboolean
on_junk (const GError *cause, guint64 offset, gpointer data)
{
  QgzpReceiver *self = data;
  g_autoptr (GError) error = NULL;

  if (self->chunk_held)
    return TRUE;
  error = qgzp_diagnose_junk (&self->history, cause, offset, is_on_link (self));
  return stumble (self, error, offset, 0);
}

static const QgzpFramerCallbacks framer_callbacks = { on_expects, on_frame,
  on_junk };

void
qgzp_receiver_set_live (QgzpReceiver *self)
{
  self->config.live = TRUE;
  self->outbox.free_warnings = 0;
  self->framer.lossy = is_on_link (self);
  qgzp_link_set_live (self->link);
  qgzp_sequence_allow_join (self->sequence);
  qgzp_announcement_cache_set_on_link (self->cache);
  if (self->config.skip)
    qgzp_announcement_cache_limit_set_ups (self->cache);
}

void
qgzp_receiver_stop_at_once (QgzpReceiver *self)
{
  self->impatient = TRUE;
}

QgzpReceiver *
qgzp_receiver_new (const QgzpReceiverConfig *config, QgzpKeySession *keys)
{
  const QgzpAnnouncementCacheConfig policy = { config->mode, config->max_age,
    config->lineage != NULL ? qgzp_lineage_ref (config->lineage)
                            : qgzp_lineage_new () };
  QgzpReceiver *self = g_new0 (QgzpReceiver, 1);

  self->config = *config;
  self->config.lineage = policy.lineage;
  self->outbox.free_warnings = QGZP_FILE_WARNINGS;
  qgzp_framer_init (&self->framer, &framer_callbacks, self);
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
  qgzp_runs_clear (&self->runs);
  qgzp_link_free (self->link);
  qgzp_announcement_cache_free (self->cache);
  qgzp_lineage_unref (self->config.lineage);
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

  self->now.real = now->real;
  if (!self->in_dump)
    self->outbox.now = self->now.monotonic = now->monotonic;
  qgzp_announcement_cache_move (self->cache, self->framer.offset, &self->now);
  if (!self->outbox.failed &&
      !qgzp_announcement_cache_refresh (self->cache, &error))
    fail (self, error, self->framer.offset);
  return !self->outbox.failed;
}

void
qgzp_receiver_announce (
    QgzpReceiver *self, const guint8 *data, gsize size, const QgzpNow *now)
{
  const gboolean impatient = self->impatient;
  QgzpFrame frame;

  qgzp_sequence_allow_join (self->sequence);
  self->impatient = TRUE;
  for (gsize at = 0; at < size && begin_call (self, now); at += frame.size) {
    g_autoptr (GError) error = NULL;

    if (qgzp_frame_probe (data + at, size - at, &frame, &error) !=
            QGZP_PROBE_VALID ||
        frame.type != QGZP_FRAME_PIECE || frame.size > size - at) {
      g_autoptr (GError) cause = qgzp_diagnose_header (error);

      reject (self, cause, at);
      break;
    }
    take_piece (self, &frame, at);
  }
  self->impatient = impatient;
}

/* Whether @data is a datagram whose announcement may yet come, and was kept. */
static gboolean
hold (QgzpReceiver *self, const guint8 *data, gsize size)
{
  const QgzpAnnouncement *added;
  QgzpFrame frame;

  if (size == 0 || data[0] == QGZP_FRAME_PIECE ||
      qgzp_frame_probe (data, size, &frame, NULL) != QGZP_PROBE_VALID ||
      qgzp_announcement_cache_knows (self->cache, frame.tag))
    return FALSE;
  added = qgzp_announcement_cache_demand (self->cache, frame.tag);
  if (added != NULL)
    take_announcement (self, added);
  if (added != NULL || frame.type != QGZP_FRAME_DATAGRAM_RECORD ||
      frame.size != size)
    return FALSE;
  take_early (self, &frame, self->framer.offset);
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
  else
    qgzp_runs_note_input (&self->runs, data, size, self->framer.offset);
  self->chunk_held = self->config.skip && !self->in_dump &&
      (self->config.live || self->framer.pending->len == 0) &&
      hold (self, data, size);
  /* Within a frame, it may only look like a datagram. */
  if (self->chunk_held && self->framer.pending->len == 0)
    qgzp_framer_reset (&self->framer, self->framer.offset + size);
  else
    qgzp_framer_push (&self->framer, data, size);
  self->chunk_held = FALSE;
  if (self->config.skip)
    qgzp_link_expire (self->link, self->now.monotonic);
}

gint64
qgzp_receiver_deadline (const QgzpReceiver *self)
{
  return self->outbox.failed || self->in_dump ? G_MAXINT64
                                              : qgzp_link_deadline (self->link);
}

void
qgzp_receiver_expire (QgzpReceiver *self, const QgzpNow *now)
{
  if (begin_call (self, now))
    qgzp_link_expire (self->link, self->now.monotonic);
}

/* Reports an input that stops before its end record, at @offset. */
static void
report_ending (QgzpReceiver *self, guint64 offset, gboolean within_frame)
{
  const QgzpHistory *history = &self->history;
  g_autoptr (GError) error = qgzp_diagnose_ending (
      history, self->framer.offset, within_frame, self->config.skip);
  const gboolean tolerated = self->config.skip
      ? history->following && !history->unannounced
      : !within_frame && qgzp_history_is_later_file (history);

  qgzp_outbox_report (&self->outbox,
      tolerated ? QGZP_ITEM_WARNING : QGZP_ITEM_ERROR, error, offset);
}

void
qgzp_receiver_finish (QgzpReceiver *self, const QgzpNow *now)
{
  const QgzpRuns *runs = &self->runs;
  gboolean ended;

  if (!begin_call (self, now))
    return;
  qgzp_framer_drain (&self->framer);
  qgzp_link_expire (self->link, G_MAXINT64);
  qgzp_sequence_cut (self->sequence);
  /* Whoever stops listening to a link knows that the stream may go on. */
  if (is_on_link (self))
    return;

  ended = self->history.following && !self->history.unannounced &&
      qgzp_sequence_has_ended (self->sequence);
  if (runs->fault != NULL &&
      qgzp_runs_end_in_a_tail (
          runs, self->framer.offset, self->history.following && !ended)) {
    report_ending (self,
        runs->fault->code == QGZP_ERROR_CUT_SHORT ? self->framer.offset
                                                  : runs->faulty.start,
        TRUE);
    return;
  }
  if (runs->fault != NULL) {
    g_autoptr (GError) fault = qgzp_runs_take_fault (&self->runs);

    reject (self, fault, runs->faulty.start);
    self->outbox.stats.rejected--;
  }
  if (!ended)
    report_ending (self, self->framer.offset, FALSE);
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
qgzp_receiver_resume (QgzpReceiver *self, guint64 offset, guint64 origin)
{
  drop_all (self, offset);
  qgzp_runs_restart (&self->runs, TRUE);
  qgzp_link_forget (self->link);
  qgzp_sequence_seek (self->sequence, origin);
}

void
qgzp_receiver_seek (QgzpReceiver *self, guint64 offset)
{
  qgzp_receiver_resume (self, offset, 0);
}

void
qgzp_receiver_flush (QgzpReceiver *self)
{
  drop_all (self, 0);
  qgzp_runs_restart (&self->runs, FALSE);
  /* On a link, what was delivered stays delivered. */
  if (!is_on_link (self)) {
    qgzp_link_forget (self->link);
    qgzp_lineage_forget_places (self->config.lineage);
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

guint64
qgzp_receiver_next_counter (const QgzpReceiver *self)
{
  return self->history.next;
}

QgzpReceiverStats
qgzp_receiver_get_stats (const QgzpReceiver *self)
{
  return self->outbox.stats;
}
