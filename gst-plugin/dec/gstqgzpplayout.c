/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpplayout.h"

#include "gstqgzpcommon.h"

#define TICK (20 * G_TIME_SPAN_MILLISECOND)
/* How many ticks the position may stand still. Prerolling loads plugins. */
#define MAX_STILL_PLAYING 50
#define MAX_STILL_PREROLLING 100
/* A live mixer's position moves whatever becomes of our branch. */
#define MAX_TICKS 1500

/* A query stops at the first branch that answers it. No element knows this one,
 * so it queues behind the data in all of them. */
#define QUERY_BARRIER                                                          \
  ((GstQueryType) (GST_QUERY_CUSTOM | GST_QUERY_TYPE_SERIALIZED))

typedef struct {
  GstPad *pad;
  GstElement *element;
  const GError *error;
  GstQgzpPlayout needed;
  gboolean patient; /* a refusal counts only once the position stands still */
  GAsyncQueue *answers; /* gets the query that returned, to wake the watcher */
  gboolean drained; /* atomic */
  gboolean posted;
} Playout;

static GstObject *
pipeline_of (GstPad *pad)
{
  GstObject *top = gst_object_ref (pad);
  GstObject *parent;

  while ((parent = gst_object_get_parent (top)) != NULL) {
    gst_object_unref (top);
    top = parent;
  }
  return top;
}

/* A filter before a queue answers with how far it has come itself, and the
 * pipeline with its furthest sink, which may be another stream's. */
gint64
gst_qgzp_playout_get_position (GstPad *srcpad)
{
  g_autoptr (GstObject) top = pipeline_of (srcpad);
  gint64 ours, shown;

  if (!gst_pad_peer_query_position (srcpad, GST_FORMAT_TIME, &ours))
    return -1;
  return GST_IS_PIPELINE (top) &&
          gst_element_query_position (
              GST_ELEMENT (top), GST_FORMAT_TIME, &shown) &&
          shown >= 0
      ? MIN (ours, shown)
      : ours;
}

/* How long the position may stand still; for ever if the application has
 * paused. At our pads that looks like a pipeline that cannot preroll, so only
 * the pipeline's state tells them apart. */
static guint
allowed_stillness (GstPad *pad)
{
  g_autoptr (GstObject) top = pipeline_of (pad);
  GstState state = GST_STATE_VOID_PENDING;

  GST_OBJECT_LOCK (top);
  if (GST_STATE_RETURN (top) != GST_STATE_CHANGE_ASYNC)
    state = GST_STATE (top);
  GST_OBJECT_UNLOCK (top);

  if (state == GST_STATE_PAUSED)
    return G_MAXUINT;
  return state == GST_STATE_PLAYING ? MAX_STILL_PLAYING : MAX_STILL_PREROLLING;
}

static gint64
position_of (GstPad *pad)
{
  gint64 position = gst_qgzp_playout_get_position (pad);

  return position >= 0 ||
          gst_pad_peer_query_position (pad, GST_FORMAT_BYTES, &position)
      ? position
      : -1;
}

static gboolean
is_flushing (GstPad *pad)
{
  gboolean flushing;

  GST_OBJECT_LOCK (pad);
  flushing = GST_PAD_IS_FLUSHING (pad);
  GST_OBJECT_UNLOCK (pad);
  return flushing;
}

static GstQgzpPlayout
watch (const Playout *self)
{
  gboolean answered = FALSE;
  gint64 position = -1;

  for (guint ticks = 0, still = 0; ticks < MAX_TICKS;) {
    const gint64 before = position;
    guint allowed;

    answered |= g_async_queue_timeout_pop (self->answers, TICK) != NULL;
    if (is_flushing (self->pad))
      return GST_QGZP_PLAYOUT_FLUSHED;
    position = position_of (self->pad);
    if (answered && position < 0)
      return GST_QGZP_PLAYOUT_NOTHING;
    if (answered && g_atomic_int_get (&self->drained))
      break;
    if (answered && !self->patient)
      return GST_QGZP_PLAYOUT_NOTHING;

    allowed = allowed_stillness (self->pad);
    ticks += allowed != G_MAXUINT;
    still = position == before && allowed != G_MAXUINT ? still + 1 : 0;
    if (still >= allowed)
      break;
  }
  return GST_QGZP_PLAYOUT_DONE;
}

/* It has a thread of its own, since a stuck branch keeps the streaming one.
 * decodebin discards the errors of an element until it has unlocked its state,
 * which it does only after starting it. */
static gpointer
run_watcher (gpointer data)
{
  Playout *self = data;

  for (guint ticks = 0; ticks < MAX_STILL_PLAYING &&
       gst_element_is_locked_state (self->element) && !is_flushing (self->pad);
       ticks++)
    g_usleep (TICK);
  self->posted = watch (self) >= self->needed;
  if (self->posted)
    gst_qgzp_post (self->element, GST_MESSAGE_ERROR, self->error);
  return NULL;
}

/* A multiqueue refuses while it buffers. A demuxer that pulls may be in the
 * middle of a seek, though, and must not be kept waiting. */
gboolean
gst_qgzp_playout_post_error (
    GstPad *srcpad, const GError *error, GstQgzpPlayout needed)
{
  g_autoptr (GAsyncQueue) answers = g_async_queue_new ();
  g_autoptr (GstQuery) barrier = gst_query_new_custom (
      QUERY_BARRIER, gst_structure_new_empty ("qgzp-barrier"));
  g_autoptr (GstQuery) drain = gst_query_new_drain ();
  Playout self = { srcpad, GST_PAD_PARENT (srcpad), error, needed,
    GST_PAD_MODE (srcpad) == GST_PAD_MODE_PUSH, answers, FALSE, FALSE };
  GThread *watcher =
      g_thread_try_new ("qgzp-playout", run_watcher, &self, NULL);

  gst_pad_peer_query (srcpad, barrier);
  g_atomic_int_set (&self.drained, gst_pad_peer_query (srcpad, drain));
  g_async_queue_push (answers, drain);
  if (watcher != NULL)
    g_thread_join (watcher);
  else
    run_watcher (&self);
  return self.posted;
}
