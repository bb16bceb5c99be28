/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Who reads a file: qgzpdec's own task, or a demuxer in pull mode. */

#include "dec/gstqgzpdec.h"

#define READ_SIZE (512 * 1024)
#define MAX_PLUGGING_MS 5000

void
gst_qgzp_dec_task_begin_stream (GstQgzpDec *self)
{
  g_autoptr (GstEvent) sent =
      gst_pad_get_sticky_event (self->srcpad, GST_EVENT_STREAM_START, 0);
  g_autofree gchar *id = NULL;
  GstEvent *event;

  if (sent != NULL)
    return;
  id = gst_pad_create_stream_id (self->srcpad, GST_ELEMENT (self), NULL);
  event = gst_event_new_stream_start (id);
  gst_event_set_group_id (event, gst_util_group_id_next ());
  gst_pad_push_event (self->srcpad, event);
}

/* In a recording that was cut off, a demuxer may stop or fail before the cut,
 * where its own index ends. After a seek it may have other reasons to stop. */
static GstFlowReturn
stop_early (GstQgzpDec *self, GstFlowReturn flow)
{
  const GstQgzpDecFileInfo info = gst_qgzp_dec_file_get_info (self);
  g_autoptr (GError) error = NULL;

  if (info.format != GST_FORMAT_BYTES || info.finished || self->input.failed)
    return flow;
  error = g_error_new_literal (QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
      "cut short: the file does not close with an end record");
  if (flow == GST_FLOW_EOS && !self->input.skip &&
      self->output.seek.format == GST_FORMAT_UNDEFINED)
    return gst_qgzp_dec_fail (self, error);
  gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  return flow;
}

static void
end_playback (GstQgzpDec *self, GstFlowReturn flow)
{
  const GstSegment *seek = &self->output.seek;

  if (flow == GST_FLOW_EOS && (seek->flags & GST_SEGMENT_FLAG_SEGMENT)) {
    const gint64 stop = seek->stop != QGZP_NONE
        ? (gint64) seek->stop
        : gst_qgzp_dec_file_get_info (self).duration;
    GstMessage *message =
        gst_message_new_segment_done (GST_OBJECT (self), seek->format, stop);

    gst_message_set_seqnum (message, self->output.seqnum);
    gst_element_post_message (GST_ELEMENT (self), message);
    gst_qgzp_dec_output_push_event (
        self, gst_event_new_segment_done (seek->format, stop));
    return;
  }
  if (flow != GST_FLOW_EOS && !self->input.failed)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  gst_qgzp_dec_output_push_event (self, gst_event_new_eos ());
}

/* decodebin discards the errors of an element until it has unlocked its state,
 * which it does only after our task has started. */
static void
wait_until_plugged (GstQgzpDec *self)
{
  for (guint i = 0; i < MAX_PLUGGING_MS &&
       gst_element_is_locked_state (GST_ELEMENT (self)) &&
       gst_qgzp_dec_is_being_autoplugged (self) &&
       gst_pad_is_active (self->srcpad);
       i++)
    g_usleep (G_TIME_SPAN_MILLISECOND);
}

static GstFlowReturn
play_some (GstQgzpDec *self)
{
  GstQgzpDecFile *file = &self->file;
  const guint n_seeks = file->n_seeks;
  GstBuffer *buffer = NULL;
  GstFlowReturn flow;

  if (g_atomic_int_compare_and_exchange (&file->rewind, TRUE, FALSE) &&
      self->input.receiver != NULL) {
    qgzp_receiver_seek (self->input.receiver, 0);
    gst_qgzp_dec_output_reset (self);
    file->offset = 0;
  }
  if (file->offset == 0) {
    wait_until_plugged (self);
    gst_qgzp_dec_file_open (self);
    gst_qgzp_dec_task_begin_stream (self);
  }
  flow = gst_pad_pull_range (self->sinkpad, file->offset, READ_SIZE, &buffer);
  if (flow == GST_FLOW_OK && gst_buffer_get_size (buffer) > 0) {
    file->offset += gst_buffer_get_size (buffer);
    flow = gst_qgzp_dec_input_take (self, buffer);
    if ((flow == GST_FLOW_EOS || flow == GST_FLOW_ERROR) &&
        file->n_seeks == n_seeks)
      return stop_early (self, flow);
    return flow;
  }
  gst_clear_buffer (&buffer);
  if (flow != GST_FLOW_OK && flow != GST_FLOW_EOS)
    return flow;
  flow = gst_qgzp_dec_input_finish (self);
  return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

static void
play (gpointer data)
{
  GstQgzpDec *self = data;
  GstQgzpDecFile *file = &self->file;
  const guint n_seeks = file->n_seeks;
  GstFlowReturn flow;

  /* The last of the seeks that wait starts the task again. */
  if (g_atomic_int_get (&file->waiting_seeks) > 0 ||
      g_atomic_int_get (&file->pulled)) {
    gst_pad_pause_task (self->sinkpad);
    return;
  }
  flow = play_some (self);
  /* Downstream may have sought or changed its mode from within a push, in this
   * very thread. */
  if (flow == GST_FLOW_OK || file->n_seeks != n_seeks ||
      g_atomic_int_get (&file->rewind))
    return;
  GST_DEBUG_OBJECT (self, "pausing: %s", gst_flow_get_name (flow));
  gst_pad_pause_task (self->sinkpad);
  if (flow != GST_FLOW_FLUSHING)
    end_playback (self, flow);
}

gboolean
gst_qgzp_dec_task_start (GstQgzpDec *self)
{
  return gst_pad_start_task (self->sinkpad, play, self, NULL);
}

static gboolean
upstream_can_pull (GstQgzpDec *self)
{
  g_autoptr (GstQuery) query = gst_query_new_scheduling ();

  return gst_pad_peer_query (self->sinkpad, query) &&
      gst_query_has_scheduling_mode_with_flags (
          query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE);
}

/* A demuxer asks before we have started, so we may have to start reading now.
 * It would meet the end of an unfinished file too early or never, and it cannot
 * skip damage. */
gboolean
gst_qgzp_dec_task_can_be_pulled (GstQgzpDec *self)
{
  GstQgzpDecFileInfo info;
  gboolean starting;

  if (gst_qgzp_dec_get_settings (self).on_error == GST_QGZP_ON_ERROR_SKIP)
    return FALSE;
  GST_OBJECT_LOCK (self);
  starting = GST_STATE (self) == GST_STATE_READY;
  GST_OBJECT_UNLOCK (self);
  if (starting && !gst_pad_is_active (self->sinkpad) &&
      upstream_can_pull (self))
    gst_pad_activate_mode (self->sinkpad, GST_PAD_MODE_PULL, TRUE);
  info = gst_qgzp_dec_file_open (self);
  return info.format == GST_FORMAT_BYTES && info.finished;
}

static gboolean
gst_qgzp_dec_sink_activate (GstPad *pad, GstObject *parent)
{
  return (upstream_can_pull (GST_QGZP_DEC (parent)) &&
             gst_pad_activate_mode (pad, GST_PAD_MODE_PULL, TRUE)) ||
      gst_pad_activate_mode (pad, GST_PAD_MODE_PUSH, TRUE);
}

/* The task runs while we pull and downstream does not, whichever pad is
 * activated first. */
static gboolean
gst_qgzp_dec_sink_activate_mode (
    GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);

  if (mode != GST_PAD_MODE_PULL)
    return TRUE;
  if (!active) {
    /* Under the stream lock, so that no seek can start the task again. */
    gst_pad_pause_task (pad);
    GST_PAD_STREAM_LOCK (pad);
    gst_qgzp_dec_file_close (self);
    g_atomic_int_set (&self->file.rewind, FALSE);
    GST_PAD_STREAM_UNLOCK (pad);
    return gst_pad_stop_task (pad);
  }
  self->file.offset = 0;
  g_atomic_int_set (&self->file.last_seek, GST_SEQNUM_INVALID);
  g_atomic_int_set (&self->file.active, TRUE);
  return GST_PAD_MODE (self->srcpad) != GST_PAD_MODE_PUSH ||
      gst_qgzp_dec_task_start (self);
}

static gboolean
gst_qgzp_dec_src_activate_mode (
    GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  const gboolean pull = mode == GST_PAD_MODE_PULL;

  if (!active)
    return TRUE;
  if (pull && !gst_qgzp_dec_task_can_be_pulled (self))
    return FALSE;
  g_atomic_int_set (&self->file.pulled, pull);
  if (!gst_qgzp_dec_file_is_active (self))
    return TRUE;
  if (pull) {
    g_atomic_int_set (&self->file.rewind, TRUE);
    gst_pad_pause_task (self->sinkpad);
    return TRUE;
  }
  return gst_qgzp_dec_task_start (self);
}

void
gst_qgzp_dec_task_set_pad_functions (GstQgzpDec *self)
{
  gst_pad_set_activate_function (self->sinkpad, gst_qgzp_dec_sink_activate);
  gst_pad_set_activatemode_function (
      self->sinkpad, gst_qgzp_dec_sink_activate_mode);
  gst_pad_set_activatemode_function (
      self->srcpad, gst_qgzp_dec_src_activate_mode);
  gst_pad_set_getrange_function (self->srcpad, gst_qgzp_dec_file_get_range);
}
