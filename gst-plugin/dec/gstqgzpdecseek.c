/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Seeks in a file that qgzpdec's task plays: by time in an elementary stream,
 * and by plaintext offset in any other. */

#include "dec/gstqgzpdec.h"

typedef struct {
  gdouble rate;
  GstFormat format;
  GstSeekFlags flags;
  GstSeekType start_type;
  gint64 start;
  GstSeekType stop_type;
  gint64 stop;
} Request;

static void
resume_at (GstQgzpDec *self, const GstSegment *seek, const QgzpSeekPoint *point)
{
  GstQgzpDecOutput *output = &self->output;

  qgzp_receiver_seek (self->input.receiver, point->offset);
  self->file.offset = point->offset;
  self->file.n_seeks++;
  gst_qgzp_dec_output_flush (self);
  output->seek = *seek;
  output->skip = point->skip;
  output->time.unanchored = seek->format == GST_FORMAT_TIME;
  if (seek->format == GST_FORMAT_BYTES)
    output->position = seek->start;
  if (seek->flags & GST_SEGMENT_FLAG_SEGMENT) {
    GstMessage *message = gst_message_new_segment_start (
        GST_OBJECT (self), seek->format, (gint64) seek->start);

    gst_message_set_seqnum (message, output->seqnum);
    gst_element_post_message (GST_ELEMENT (self), message);
  }
}

static void
push_flush (GstPad *pad, gboolean start, guint32 seqnum)
{
  GstEvent *event =
      start ? gst_event_new_flush_start () : gst_event_new_flush_stop (TRUE);

  gst_event_set_seqnum (event, seqnum);
  gst_pad_push_event (pad, event);
}

static gboolean
apply_request (GstSegment *seek, const Request *request, gint64 duration)
{
  gst_segment_init (seek, request->format);
  seek->duration = (guint64) duration;
  if (request->start_type == GST_SEEK_TYPE_SET &&
      request->stop_type == GST_SEEK_TYPE_SET &&
      (guint64) MAX (request->start, 0) > (guint64) request->stop)
    return FALSE;
  return gst_segment_do_seek (seek, request->rate, request->format,
      request->flags, request->start_type, (guint64) request->start,
      request->stop_type, (guint64) request->stop, NULL);
}

/* Frames past the segment's stop go out only to be decoded from. */
static GstClockTime
running_end (const GstQgzpDecOutput *output)
{
  const GstSegment *segment = &output->segment;

  if (segment->format != GST_FORMAT_TIME)
    return 0;
  return MIN (output->time.end,
      gst_segment_to_running_time (segment, GST_FORMAT_TIME, segment->stop));
}

/* Needs the stream lock, and the task at rest. */
static gboolean
perform_seek (
    GstQgzpDec *self, GstSegment *seek, GstSeekFlags flags, guint32 seqnum)
{
  const gboolean flushing = (flags & GST_SEEK_FLAG_FLUSH) != 0;
  QgzpSeekPoint point;
  gboolean found;

  if (flushing)
    push_flush (self->sinkpad, FALSE, seqnum);
  else
    seek->base = running_end (&self->output);
  self->input.failed = FALSE;
  g_atomic_int_set (&self->file.rewind, FALSE);
  found = gst_qgzp_dec_input_prepare (self, NULL) &&
      gst_qgzp_dec_file_locate (self, seek, flags, &point);
  if (flushing)
    push_flush (self->srcpad, FALSE, seqnum);
  gst_qgzp_dec_task_begin_stream (self);

  self->output.seqnum = seqnum;
  if (found) {
    resume_at (self, seek, &point);
  } else if (flushing) {
    /* Play on from where we were, under a new segment. */
    self->output.segment.format = GST_FORMAT_UNDEFINED;
    self->output.seek.format = GST_FORMAT_UNDEFINED;
    self->output.time.end = 0;
    self->output.time.unanchored = self->output.discont = TRUE;
  }
  return found;
}

gboolean
gst_qgzp_dec_seek (GstQgzpDec *self, GstEvent *event)
{
  const GstQgzpDecFileInfo info = gst_qgzp_dec_file_open (self);
  const guint32 seqnum = gst_event_get_seqnum (event);
  Request request;
  GstSegment seek;
  gboolean done;

  gst_event_parse_seek (event, &request.rate, &request.format, &request.flags,
      &request.start_type, &request.start, &request.stop_type, &request.stop);
  if (info.format == GST_FORMAT_UNDEFINED || request.format != info.format ||
      request.rate <= 0 || request.start_type == GST_SEEK_TYPE_NONE ||
      g_atomic_int_get (&self->file.pulled) ||
      !apply_request (&seek, &request, info.duration))
    return FALSE;
  /* Each sink sends the application's seek upstream. A demuxer, though, may
   * need several seeks in bytes for it, all under its number. */
  if (request.format == GST_FORMAT_TIME &&
      (guint32) g_atomic_int_get (&self->file.last_seek) == seqnum)
    return TRUE;

  g_atomic_int_inc (&self->file.waiting_seeks);
  if (request.flags & GST_SEEK_FLAG_FLUSH) {
    push_flush (self->srcpad, TRUE, seqnum);
    push_flush (self->sinkpad, TRUE, seqnum);
  }
  gst_pad_pause_task (self->sinkpad);
  GST_PAD_STREAM_LOCK (self->sinkpad);
  done = gst_qgzp_dec_file_is_active (self) &&
      perform_seek (self, &seek, request.flags, seqnum);
  g_atomic_int_add (&self->file.waiting_seeks, -1);
  if (done)
    g_atomic_int_set (&self->file.last_seek, seqnum);
  if (gst_qgzp_dec_file_is_active (self))
    gst_qgzp_dec_task_start (self);
  GST_PAD_STREAM_UNLOCK (self->sinkpad);
  return done;
}
