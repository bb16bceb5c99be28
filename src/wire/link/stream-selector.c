/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/stream-selector.h"

#include <string.h>

#include "wire/link/replay-window.h"

#define MAX_OTHERS 64
#define N_RETIRED 4096
#define MAX_HELD_SIZE (8 * QGZP_MIB)
#define NEAR_START 16
/* A stream has fallen silent after this long, or after some multiple of its
 * own longest recent pause. A restart, which starts later, waits less. */
#define MIN_SILENCE G_TIME_SPAN_SECOND
#define MIN_SILENCE_FOR_RESTART (MIN_SILENCE / 2)
#define MAX_SILENCE (10 * G_TIME_SPAN_SECOND)
#define PAUSES_TO_SILENCE 3
#define PAUSE_DECAY 256
/* Two streams that run side by side for this long are no restart. */
#define MIN_OVERLAP (2 * G_TIME_SPAN_SECOND)

#define AT_ONCE G_MININT64
#define NEVER G_MAXINT64

/* All that is needed to refuse a stream's replays. */
typedef struct {
  guint8 id[QGZP_STREAM_ID_SIZE];
  gint64 start; /* of its latest session */
  guint64 floor; /* no lower counter is taken */
} Identity;

typedef struct {
  QgzpRecord *record;
  guint64 serial; /* its place among all the records that were held */
  gint64 time;
  gsize size;
} Held;

typedef struct {
  Identity identity;
  gint64 heard_since; /* without a silence */
  gint64 last_heard;
  gint64 longest_pause;
  gboolean ended;
  gboolean was_followed;

  /* Its claim, while another is followed. */
  GQueue held;
  gsize held_size;
  guint64 alone; /* its records since the followed stream's last */
  guint64 against; /* the followed stream's since it began to wait */

  QgzpReplayWindow window;
} Stream;

struct _QgzpStreamSelector {
  QgzpOutbox *outbox;
  QgzpReceiverStats *stats;
  const QgzpStreamSelectorCallbacks *callbacks;
  gpointer data;
  QgzpTrust trust;

  Stream *followed;
  guint64 counted_from; /* losses below this place were not counted */
  guint64 expected;

  GQueue others; /* the most recently heard first */
  gsize held_size;
  guint64 serial;
  /* Streams that were followed, and have left the others. */
  Identity retired[N_RETIRED];
  gsize n_retired;
};

QgzpStreamSelector *
qgzp_stream_selector_new (QgzpOutbox *outbox,
    const QgzpStreamSelectorCallbacks *callbacks, gpointer data)
{
  QgzpStreamSelector *self = g_new0 (QgzpStreamSelector, 1);

  self->outbox = outbox;
  self->stats = &outbox->stats;
  self->callbacks = callbacks;
  self->data = data;
  return self;
}

static QgzpRecord *
take_oldest (QgzpStreamSelector *self, Stream *stream)
{
  g_autofree Held *held = g_queue_pop_head (&stream->held);

  stream->held_size -= held->size;
  self->held_size -= held->size;
  return held->record;
}

static void
drop_until (QgzpStreamSelector *self, Stream *stream, gint64 time)
{
  const Held *oldest;

  while ((oldest = g_queue_peek_head (&stream->held)) != NULL &&
      oldest->time <= time)
    qgzp_record_free (take_oldest (self, stream));
}

void
qgzp_stream_selector_drop_held (QgzpStreamSelector *self)
{
  for (GList *link = self->others.head; link != NULL; link = link->next)
    drop_until (self, link->data, NEVER);
}

void
qgzp_stream_selector_free (QgzpStreamSelector *self)
{
  qgzp_stream_selector_drop_held (self);
  g_queue_clear_full (&self->others, g_free);
  g_free (self->followed);
  g_free (self);
}

gboolean
qgzp_is_near_start (const QgzpContext *context, guint64 counter)
{
  return counter - context->first <= NEAR_START;
}

static gboolean
has_id (const Identity *identity, const QgzpContext *context)
{
  return memcmp (identity->id, context->stream_id, QGZP_STREAM_ID_SIZE) == 0;
}

gboolean
qgzp_stream_selector_is_following (
    const QgzpStreamSelector *self, const QgzpContext *context)
{
  return self->followed != NULL && has_id (&self->followed->identity, context);
}

static void
forget_stalest (QgzpStreamSelector *self)
{
  g_autofree Stream *stream = g_queue_pop_tail (&self->others);

  drop_until (self, stream, NEVER);
  stream->identity.floor = stream->window.next;
  if (stream->was_followed)
    self->retired[self->n_retired++ % N_RETIRED] = stream->identity;
}

static Stream *
new_stream (
    const QgzpStreamSelector *self, const QgzpContext *context, gint64 now)
{
  Stream *stream = g_new0 (Stream, 1);

  memcpy (stream->identity.id, context->stream_id, QGZP_STREAM_ID_SIZE);
  stream->heard_since = stream->last_heard = now;
  for (gsize age = 1; age <= MIN (self->n_retired, N_RETIRED); age++) {
    const Identity *old = &self->retired[(self->n_retired - age) % N_RETIRED];

    if (has_id (old, context)) {
      stream->identity = *old;
      stream->window.next = old->floor;
      stream->was_followed = TRUE;
      stream->against = QGZP_MAX_COUNT;
      break;
    }
  }
  return stream;
}

/* Finds or makes the stream that is not followed, and puts it first. */
static Stream *
find_other (QgzpStreamSelector *self, const QgzpContext *context, gint64 now)
{
  for (GList *link = self->others.head; link != NULL; link = link->next) {
    if (has_id (&((const Stream *) link->data)->identity, context)) {
      g_queue_unlink (&self->others, link);
      g_queue_push_head_link (&self->others, link);
      return link->data;
    }
  }
  while (self->others.length >= MAX_OTHERS)
    forget_stalest (self);
  g_queue_push_head (&self->others, new_stream (self, context, now));
  return self->others.head->data;
}

static gint64
silent_at (const Stream *stream, gint64 least)
{
  return stream->last_heard +
      CLAMP (PAUSES_TO_SILENCE * stream->longest_pause, least, MAX_SILENCE);
}

static gboolean
is_newer (const Stream *stream, const Stream *than)
{
  return stream->identity.start > than->identity.start;
}

static gboolean
is_restart (const QgzpStreamSelector *self, const Stream *stream)
{
  return !stream->was_followed && is_newer (stream, self->followed);
}

/* When @stream takes over, if no more records come. One that is older may be a
 * replay, and one that was followed may be stragglers: these must outweigh the
 * followed stream, or outlast it. */
static gint64
turn_of (const QgzpStreamSelector *self, const Stream *stream)
{
  const Stream *followed = self->followed;
  gint64 rival_until;

  if (stream->held.length == 0)
    return NEVER;
  if (followed == NULL || self->trust == QGZP_TRUST_ALL)
    return AT_ONCE;
  if (is_restart (self, stream)) {
    if (stream->alone == 0 && stream->held.length <= stream->against)
      return NEVER;
    return self->trust == QGZP_TRUST_NEWER || followed->ended
        ? AT_ONCE
        : silent_at (followed, MIN_SILENCE_FOR_RESTART);
  }
  /* A replay that got in during an outage does not keep the live one out. */
  if (is_newer (stream, followed) &&
      stream->last_heard - stream->heard_since >= MIN_SILENCE)
    return AT_ONCE;
  rival_until = MAX (stream->heard_since, followed->last_heard);
  return stream->alone > stream->against ||
          stream->last_heard - rival_until >= MIN_SILENCE
      ? silent_at (followed, MIN_SILENCE)
      : NEVER;
}

/* The stream whose turn comes first, and the earliest started of those. */
static Stream *
next_in_turn (const QgzpStreamSelector *self, gint64 *turn)
{
  Stream *next = NULL;

  *turn = NEVER;
  for (const GList *link = self->others.head;
       link != NULL && self->held_size > 0; link = link->next) {
    const gint64 time = turn_of (self, link->data);

    if (time < *turn ||
        (time == *turn && next != NULL && is_newer (next, link->data))) {
      next = link->data;
      *turn = time;
    }
  }
  return next;
}

static void
pass_on (QgzpStreamSelector *self, QgzpRecord *record)
{
  const gboolean source = !qgzp_record_is_repair (record);

  if (record->place >= self->expected) {
    self->stats->lost += record->place - self->expected;
    self->expected = record->place + source;
  } else if (source && record->place >= self->counted_from) {
    self->stats->lost -= self->stats->lost > 0;
  }
  self->callbacks->record (record, self->data);
}

static guint
count_held_after (const Stream *stream, const GList *other)
{
  const guint64 serial = ((const Held *) other->data)->serial;
  guint count = 0;

  for (const GList *link = stream->held.tail;
       link != NULL && ((const Held *) link->data)->serial > serial;
       link = link->prev)
    count++;
  return count;
}

static guint64
first_place (const Stream *stream)
{
  const QgzpRecord *first = ((const Held *) stream->held.head->data)->record;

  for (const GList *link = stream->held.head; link != NULL; link = link->next) {
    const QgzpRecord *record = ((const Held *) link->data)->record;

    if (record->counter < first->counter)
      first = record;
  }
  return !stream->was_followed &&
          qgzp_is_near_start (&first->announcement->context, first->counter)
      ? qgzp_repair_place (&first->announcement->context.repair,
            first->announcement->context.first)
      : first->place;
}

static void
follow (QgzpStreamSelector *self, Stream *stream)
{
  g_queue_remove (&self->others, stream);
  for (GList *link = self->others.head; link != NULL; link = link->next) {
    Stream *other = link->data;

    if (other->held.length > 0) {
      other->alone = count_held_after (other, stream->held.tail);
      other->against += count_held_after (stream, other->held.head);
    }
  }
  if (self->followed != NULL) {
    self->followed->alone = 0;
    self->followed->against = stream->held.length;
    self->followed->heard_since = NEVER;
    g_queue_push_head (&self->others, self->followed);
  }

  self->followed = stream;
  self->counted_from = self->expected = first_place (stream);
  stream->was_followed = TRUE;
  self->callbacks->switched (self->expected, self->data);
  self->stats->rejected -= stream->held.length;
  while (stream->held.length > 0)
    pass_on (self, take_oldest (self, stream));
}

void
qgzp_stream_selector_expire (QgzpStreamSelector *self, gint64 now)
{
  Stream *next;
  gint64 turn;

  while ((next = next_in_turn (self, &turn)) != NULL && turn <= now)
    follow (self, next);
}

gint64
qgzp_stream_selector_deadline (const QgzpStreamSelector *self)
{
  gint64 turn;

  next_in_turn (self, &turn);
  return turn;
}

/* A restart that fills all the room by itself has waited long enough. */
static void
make_room (QgzpStreamSelector *self)
{
  Stream *largest = self->others.head->data;

  for (GList *link = self->others.head; link != NULL; link = link->next) {
    if (((const Stream *) link->data)->held_size > largest->held_size)
      largest = link->data;
  }
  if (largest->held_size > MAX_HELD_SIZE / 2 &&
      largest->alone >= largest->held.length && is_restart (self, largest))
    follow (self, largest);
  else
    qgzp_record_free (take_oldest (self, largest));
}

/* The record counts as rejected while it is held. */
static void
hold (QgzpStreamSelector *self, Stream *stream, QgzpRecord *record, gint64 now)
{
  Held *held = g_new (Held, 1);

  *held = (Held){ record, self->serial++, now,
    sizeof *held + sizeof *record + record->content.size };
  g_queue_push_tail (&stream->held, held);
  stream->held_size += held->size;
  self->held_size += held->size;
  self->stats->rejected++;

  qgzp_stream_selector_expire (self, now);
  while (self->held_size > MAX_HELD_SIZE)
    make_room (self);
}

/* The followed stream has gone on, which counts against all the others. */
static void
rebut_others (QgzpStreamSelector *self, gint64 now)
{
  for (GList *link = self->others.head; link != NULL; link = link->next) {
    Stream *other = link->data;

    other->alone = 0;
    other->against++;
    drop_until (self, other, now - MIN_SILENCE);
  }
}

/* @record has the highest counter of @stream so far. */
static void
hear (Stream *stream, const QgzpRecord *record, gint64 now)
{
  if (now >= silent_at (stream, MIN_SILENCE)) {
    stream->heard_since = now;
    if (!stream->was_followed)
      stream->against = 0;
  }
  stream->heard_since = MIN (stream->heard_since, now);
  if (now > stream->last_heard)
    stream->longest_pause = MAX (now - stream->last_heard,
        stream->longest_pause - stream->longest_pause / PAUSE_DECAY);
  stream->last_heard = now;
  stream->ended = record->head.kind == QGZP_KIND_END;
  stream->alone++;
}

/* Marks @record as seen, or counts why it is of no use. */
static gboolean
admit (QgzpStreamSelector *self, Stream *stream, const QgzpRecord *record)
{
  const QgzpHeader *header = &record->announcement->session->header;
  Identity *identity = &stream->identity;

  if (record->counter < identity->floor) {
    self->stats->rejected++;
    return FALSE;
  }
  if (!qgzp_replay_window_mark (&stream->window, record->counter)) {
    /* The sender repeats its end on purpose. */
    self->stats->duplicate += record->head.kind != QGZP_KIND_END;
    return FALSE;
  }
  identity->start = MAX (identity->start, header->start);
  return TRUE;
}

static void
warn_of_overlap (QgzpStreamSelector *self, const Stream *other)
{
  const Stream *followed = self->followed;

  if (followed != NULL &&
      MIN (followed->last_heard, other->last_heard) - MIN_OVERLAP >=
          MAX (followed->heard_since, other->heard_since))
    qgzp_outbox_warn (self->outbox, QGZP_ERROR_SECOND_SENDER,
        "a second stream arrives beside the one that is playing, and is "
        "dropped; give each qgzpenc a port of its own, or mux the streams "
        "before one qgzpenc");
}

void
qgzp_stream_selector_add (
    QgzpStreamSelector *self, QgzpRecord *record, QgzpTrust trust, gint64 now)
{
  const QgzpContext *context = &record->announcement->context;
  const gboolean followed = qgzp_stream_selector_is_following (self, context);
  Stream *stream = followed ? self->followed : find_other (self, context, now);
  const gboolean ahead = record->counter >= stream->window.next;
  g_autoptr (QgzpRecord) owned = record;

  self->trust = trust;
  if (!admit (self, stream, record))
    return;
  if (ahead)
    hear (stream, record, now);
  if (ahead && followed)
    rebut_others (self, now);
  else if (ahead)
    warn_of_overlap (self, stream);

  if (followed)
    pass_on (self, g_steal_pointer (&owned));
  else if (ahead || (stream->held.length > 0 && !stream->was_followed))
    hold (self, stream, g_steal_pointer (&owned), now);
  else
    self->stats->rejected++;
}
