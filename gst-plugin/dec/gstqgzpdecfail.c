/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An application stops at an error, so qgzpdec posts one only after downstream
 * has played what came before the fault. */

#include <gst/audio/audio.h>
#include <gst/base/base.h>
#include <gst/video/video.h>

#include "dec/gstqgzpdec.h"

/* How many seconds that may take. */
#define DRAIN_PLAYING 30
#define DRAIN_PREROLLING 5
/* How many milliseconds the application has to stop, before EOS follows. */
#define STOPPING_MS 1000

typedef struct {
  GstQgzpDec *self;
  GError *error;
  gint posted;
  guint seconds;
} Failure;

static void
clear_failure (gpointer data)
{
  Failure *failure = data;

  gst_object_unref (failure->self);
  g_error_free (failure->error);
}

static void
release_failure (gpointer failure)
{
  g_atomic_rc_box_release_full (failure, clear_failure);
}

static void
post_failure (Failure *failure)
{
  if (g_atomic_int_compare_and_exchange (&failure->posted, FALSE, TRUE))
    gst_qgzp_post (failure->self, GST_MESSAGE_ERROR, failure->error);
}

static gboolean
is_prerolling (GstQgzpDec *self)
{
  GstObject *object = gst_object_ref (self);
  GstObject *parent;
  gboolean prerolling;

  while ((parent = gst_object_get_parent (object)) != NULL) {
    gst_object_unref (object);
    object = parent;
  }
  GST_OBJECT_LOCK (object);
  prerolling = GST_STATE_RETURN (object) == GST_STATE_CHANGE_ASYNC;
  GST_OBJECT_UNLOCK (object);
  gst_object_unref (object);
  return prerolling;
}

/* Downstream may never drain, if it still waits for data to preroll with. Time
 * spent paused does not count. */
static gboolean
on_drain_tick (GstClock *clock, GstClockTime time, GstClockID id, gpointer data)
{
  Failure *failure = data;
  const gboolean prerolling = is_prerolling (failure->self);
  gboolean playing;

  GST_OBJECT_LOCK (failure->self);
  playing = GST_STATE (failure->self) == GST_STATE_PLAYING;
  GST_OBJECT_UNLOCK (failure->self);
  if ((playing || prerolling) &&
      ++failure->seconds >= (playing ? DRAIN_PLAYING : DRAIN_PREROLLING))
    post_failure (failure);
  return TRUE;
}

static GstPadProbeReturn
drop_segment_done (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT_DONE
      ? GST_PAD_PROBE_DROP
      : GST_PAD_PROBE_OK;
}

/* Parsers and decoders give up what they hold at the end of a segment. That
 * event must go no further, as a multiqueue takes nothing after it. EOS would
 * do too, but the application could then miss the error. */
static void
release_held_frames (GstPad *sinkpad)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (sinkpad);
  g_autoptr (GstPad) srcpad = NULL;
  gulong probe;

  if (!GST_IS_BASE_PARSE (element) && !GST_IS_VIDEO_DECODER (element) &&
      !GST_IS_AUDIO_DECODER (element))
    return;
  srcpad = gst_element_get_static_pad (element, "src");
  probe = gst_pad_add_probe (srcpad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      drop_segment_done, NULL, NULL);
  gst_pad_send_event (
      sinkpad, gst_event_new_segment_done (GST_FORMAT_TIME, -1));
  gst_pad_remove_probe (srcpad, probe);
}

/* A query takes only one branch at a demuxer or a tee, so each is asked. */
static gboolean
drain_branch (GstPad *pad, gpointer data)
{
  g_autoptr (GstQuery) query = gst_query_new_drain ();
  g_autoptr (GstPad) peer = gst_pad_get_peer (pad);

  if (peer != NULL) {
    release_held_frames (peer);
    gst_pad_query (peer, query);
    gst_pad_forward (peer, drain_branch, NULL);
  }
  return FALSE;
}

static void
drain (GstQgzpDec *self, Failure *failure)
{
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  GstClockID ticks = gst_clock_new_periodic_id (
      clock, gst_clock_get_time (clock) + GST_SECOND, GST_SECOND);

  gst_clock_id_wait_async (
      ticks, on_drain_tick, g_atomic_rc_box_acquire (failure), release_failure);
  drain_branch (self->srcpad, NULL);
  gst_clock_id_unschedule (ticks);
  gst_clock_id_unref (ticks);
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

/* filesink writes what it holds when it stops, or at EOS. If both come at once,
 * it drops it. */
static void
await_stop (GstQgzpDec *self)
{
  g_autoptr (GstObject) parent = gst_element_get_parent (self);

  for (guint i = 0;
       parent != NULL && i < STOPPING_MS && !is_flushing (self->srcpad); i++)
    g_usleep (G_TIME_SPAN_MILLISECOND);
}

GstFlowReturn
gst_qgzp_dec_fail (GstQgzpDec *self, const GError *error)
{
  Failure *failure = g_atomic_rc_box_new0 (Failure);
  const guint n_seeks = self->file.n_seeks;
  gboolean flushing;

  failure->self = gst_object_ref (self);
  failure->error = g_error_copy (error);
  if (self->output.segment.format != GST_FORMAT_UNDEFINED)
    drain (self, failure);

  /* After a seek in a file, the fault is met again if it still matters. */
  flushing = gst_qgzp_dec_file_is_active (self) &&
      (is_flushing (self->srcpad) || self->file.n_seeks != n_seeks);
  if (!flushing) {
    post_failure (failure);
    self->input.failed = TRUE;
    if (self->output.delivered)
      await_stop (self);
  }
  release_failure (failure);
  return flushing ? GST_FLOW_FLUSHING : GST_FLOW_ERROR;
}
