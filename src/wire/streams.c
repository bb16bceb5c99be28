/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/streams.h"

#include <string.h>

#include "wire/window.h"

#define MAX_STREAMS 16
#define N_RETIRED 4096
#define NEAR_START 16
/* A stream has fallen silent after this long, or after some multiple of its
 * own longest recent pause. */
#define MIN_SILENCE G_TIME_SPAN_SECOND
#define MAX_SILENCE (10 * G_TIME_SPAN_SECOND)
#define PAUSES_TO_SILENCE 3
#define PAUSE_DECAY 256

typedef struct {
  guint8 id[QGZP_STREAM_ID_SIZE];
  gint64 start; /* of its latest session */
  guint64 first; /* of the same */
  guint64 counted_from; /* losses below this counter were not counted */
  gint64 last_heard;
  gint64 longest_pause;
  gboolean ended;
  gboolean was_followed;
  QgzpWindow window;
} Stream;

struct _QgzpStreams {
  gboolean guarded;
  Stream *followed;
  GQueue others; /* the most recently heard first */
  /* The ids of streams that are never followed again. */
  guint8 retired[N_RETIRED][QGZP_STREAM_ID_SIZE];
  gsize n_retired;
};

QgzpStreams *
qgzp_streams_new (gboolean guarded)
{
  QgzpStreams *streams = g_new0 (QgzpStreams, 1);

  streams->guarded = guarded;
  return streams;
}

void
qgzp_streams_free (QgzpStreams *streams)
{
  g_queue_clear_full (&streams->others, g_free);
  g_free (streams->followed);
  g_free (streams);
}

gboolean
qgzp_is_near_start (const QgzpContext *context, guint64 counter)
{
  return counter - context->first <= NEAR_START;
}

static gboolean
has_id (const Stream *stream, const QgzpContext *context)
{
  return memcmp (stream->id, context->stream_id, QGZP_STREAM_ID_SIZE) == 0;
}

gboolean
qgzp_streams_is_following (
    const QgzpStreams *streams, const QgzpContext *context)
{
  return streams->followed != NULL && has_id (streams->followed, context);
}

static gboolean
is_retired (const QgzpStreams *streams, const QgzpContext *context)
{
  for (gsize i = 0; i < MIN (streams->n_retired, N_RETIRED); i++) {
    if (memcmp (streams->retired[i], context->stream_id, QGZP_STREAM_ID_SIZE) ==
        0)
      return TRUE;
  }
  return FALSE;
}

static void
forget (QgzpStreams *streams, GList *link)
{
  Stream *stream = link->data;

  if (stream->was_followed)
    memcpy (streams->retired[streams->n_retired++ % N_RETIRED], stream->id,
        QGZP_STREAM_ID_SIZE);
  g_queue_delete_link (&streams->others, link);
  g_free (stream);
}

static gboolean
is_silent (const Stream *stream, gint64 now)
{
  return now - stream->last_heard >=
      CLAMP (
          PAUSES_TO_SILENCE * stream->longest_pause, MIN_SILENCE, MAX_SILENCE);
}

/* Finds or makes the stream that is not followed, and puts it first. A stream
 * that was displaced can come back only if it never fell silent; else the
 * records that we never saw of it could be replayed later. */
static Stream *
find_other (QgzpStreams *streams, const QgzpContext *context, gint64 now)
{
  Stream *stream;

  for (GList *link = streams->others.head; link != NULL; link = link->next) {
    stream = link->data;
    if (!has_id (stream, context))
      continue;
    if (stream->was_followed && is_silent (stream, now)) {
      forget (streams, link);
      return NULL;
    }
    g_queue_unlink (&streams->others, link);
    g_queue_push_head_link (&streams->others, link);
    return stream;
  }
  if (is_retired (streams, context))
    return NULL;

  while (streams->others.length >= MAX_STREAMS)
    forget (streams, streams->others.tail);
  stream = g_new0 (Stream, 1);
  memcpy (stream->id, context->stream_id, QGZP_STREAM_ID_SIZE);
  stream->last_heard = now;
  g_queue_push_head (&streams->others, stream);
  return stream;
}

static gboolean
may_take_over (const QgzpStreams *streams, const Stream *stream, gint64 now)
{
  const Stream *followed = streams->followed;

  if (followed == NULL || is_silent (followed, now))
    return TRUE;
  if (stream->was_followed)
    return FALSE;
  return !streams->guarded || followed->ended ||
      stream->start > followed->start;
}

static void
follow (QgzpStreams *streams, Stream *stream)
{
  g_queue_remove (&streams->others, stream);
  if (streams->followed != NULL)
    g_queue_push_head (&streams->others, streams->followed);
  streams->followed = stream;
  stream->was_followed = TRUE;
}

/* A recipient who was removed knows the earlier sessions' keys. */
static gboolean
is_superseded (const Stream *stream, const QgzpRecord *record)
{
  return record->announcement->session->header.start < stream->start &&
      record->counter >= stream->first;
}

static void
hear (Stream *stream, const QgzpRecord *record, gint64 now)
{
  const QgzpHeader *header = &record->announcement->session->header;

  if (header->start > stream->start) {
    stream->start = header->start;
    stream->first = header->first;
  }
  if (record->counter + 1 == stream->window.next)
    stream->ended = record->head.kind == QGZP_KIND_END;
  if (now > stream->last_heard)
    stream->longest_pause = MAX (now - stream->last_heard,
        stream->longest_pause - stream->longest_pause / PAUSE_DECAY);
  stream->last_heard = now;
}

QgzpVerdict
qgzp_streams_admit (QgzpStreams *streams, const QgzpRecord *record, gint64 now,
    QgzpReceiverStats *stats)
{
  const QgzpContext *context = &record->announcement->context;
  const guint64 counter = record->counter;
  Stream *stream = qgzp_streams_is_following (streams, context)
      ? streams->followed
      : find_other (streams, context, now);
  guint64 expected;

  if (stream == NULL || is_superseded (stream, record))
    return QGZP_VERDICT_REFUSE;
  expected = stream->window.next;
  if (!qgzp_window_mark (&stream->window, counter))
    return QGZP_VERDICT_DUPLICATE;
  hear (stream, record, now);

  if (stream == streams->followed) {
    if (counter >= expected)
      stats->lost += counter - expected;
    else if (counter >= stream->counted_from)
      stats->lost--;
    return QGZP_VERDICT_FOLLOW;
  }
  if (counter < expected || !may_take_over (streams, stream, now))
    return QGZP_VERDICT_REFUSE;

  follow (streams, stream);
  stream->counted_from = expected == 0 && qgzp_is_near_start (context, counter)
      ? context->first
      : counter;
  stats->lost += counter - stream->counted_from;
  return QGZP_VERDICT_SWITCH;
}
