/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpdecloop.h"

#include "dec/gstqgzpdecryptor.h"
#include "dec/gstqgzpoutput.h"

/* Buffers that are already waiting are decrypted together, up to this. */
#define MAX_BATCH_BUFFERS 64
#define MAX_BATCH_SIZE QGZP_MIB

/* A file is read a few buffers ahead: enough to share the cipher's work, and
 * little enough that a source's EOS or a new key takes effect soon. */
#define READ_AHEAD 16
#define MIN_READ (64 * QGZP_KIB)
#define MAX_READ (512 * QGZP_KIB)

/* filesink writes what it holds when it stops, or at EOS. If both come at once
 * it drops it, so the application gets this long to stop at an error. */
#define EOS_AFTER_ERROR (100 * G_TIME_SPAN_MILLISECOND)

struct _GstQgzpDecLoop {
  GstQgzpDecSetup setup;
  gchar *caps_header; /* not yet announced */

  /* Made at the first input, when its kind is known. */
  GstQgzpDecryptor decryptor;
  GstQgzpOutput *output;

  guint32 seqnum; /* of the last seek or segment */
  GstClockTime target; /* of that segment, until it is passed on; or 0 */
  GstFlowReturn flow; /* of the last buffer */
  gboolean dropping; /* downstream refused one of this batch */
  gboolean told_to_stop; /* upstream has ended before the end of its file */
  gboolean failed;
  gint64 eos_due; /* or 0 */

  /* A file. */
  guint64 offset;
  gsize last_size; /* of a buffer that went out */
  gboolean stopped;
  GstSegment segment; /* of the last seek */
};

static gboolean
is_file (GstQgzpDec *self)
{
  return gst_qgzp_file_is_active (self->file);
}

static void
tell_upstream (GstQgzpDec *self, GstFlowReturn flow)
{
  GST_OBJECT_LOCK (self);
  self->flow = flow;
  GST_OBJECT_UNLOCK (self);
}

static void
recover (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;

  loop->failed = loop->stopped = loop->dropping = loop->told_to_stop = FALSE;
  loop->eos_due = 0;
  loop->flow = GST_FLOW_OK;
  tell_upstream (self, GST_FLOW_OK);
}

void
gst_qgzp_dec_loop_reset (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop =
      self->loop != NULL ? self->loop : g_new0 (GstQgzpDecLoop, 1);

  g_clear_pointer (&loop->output, gst_qgzp_output_free);
  gst_qgzp_decryptor_clear (&loop->decryptor);
  g_clear_object (&loop->setup.keys);
  g_free (loop->caps_header);
  *loop = (GstQgzpDecLoop){ .seqnum = GST_SEQNUM_INVALID };
  self->loop = loop;

  GST_OBJECT_LOCK (self);
  self->flow = self->told = GST_FLOW_OK;
  self->session_header_changed = TRUE;
  GST_OBJECT_UNLOCK (self);
}

void
gst_qgzp_dec_loop_flush (GstQgzpDec *self)
{
  gst_qgzp_decryptor_flush (&self->loop->decryptor);
  if (self->loop->output != NULL)
    gst_qgzp_output_flush (self->loop->output, NULL);
  recover (self);
}

/* What goes out. */

static gboolean
is_forgiven (GstQgzpDec *self, const GError *error)
{
  return g_error_matches (error, QGZP_ERROR, QGZP_ERROR_CUT_SHORT) &&
      (self->loop->told_to_stop ||
          gst_qgzp_dec_get_settings (self).forgives_cut);
}

/* A downstream that has had enough is not troubled with what follows. After a
 * seek in a file, a fault is met again if it still matters. */
static void
fail (GstQgzpDec *self, const GError *error)
{
  GstQgzpDecLoop *loop = self->loop;

  if (loop->output != NULL)
    gst_qgzp_output_drop (loop->output);
  loop->stopped = TRUE;
  if ((loop->flow == GST_FLOW_EOS && !is_file (self)) ||
      !gst_qgzp_dec_post_error (self, &loop->setup, error,
          is_file (self) ? GST_QGZP_PLAYOUT_NOTHING : GST_QGZP_PLAYOUT_FLUSHED))
    return;
  loop->failed = TRUE;
  loop->eos_due = g_get_monotonic_time () + EOS_AFTER_ERROR;
  tell_upstream (self, GST_FLOW_ERROR);
}

static void
post_numbered (GstQgzpDec *self, GstMessage *message)
{
  gst_message_set_seqnum (message, self->loop->seqnum);
  gst_element_post_message (GST_ELEMENT (self), message);
}

/* Upstream cannot hear of a flow after its EOS. */
static void
post_unheard_flow (GstQgzpDec *self)
{
  GstFlowReturn flow;

  GST_OBJECT_LOCK (self);
  flow = self->flow != self->told ? self->flow : GST_FLOW_OK;
  GST_OBJECT_UNLOCK (self);
  if (!self->loop->failed &&
      (self->live ? flow == GST_FLOW_NOT_LINKED : flow < GST_FLOW_EOS))
    GST_ELEMENT_FLOW_ERROR (self, flow);
}

static void
push_event (GstQgzpDec *self, GstEvent *event)
{
  const GstEventType type = GST_EVENT_TYPE (event);
  GstFormat format;
  gint64 stop;

  if (self->loop->seqnum != GST_SEQNUM_INVALID &&
      gst_event_is_writable (event) &&
      (type == GST_EVENT_SEGMENT || type == GST_EVENT_SEGMENT_DONE ||
          type == GST_EVENT_EOS))
    gst_event_set_seqnum (event, self->loop->seqnum);
  if (type == GST_EVENT_EOS)
    post_unheard_flow (self);
  if (type == GST_EVENT_SEGMENT_DONE && is_file (self)) {
    gst_event_parse_segment_done (event, &format, &stop);
    post_numbered (
        self, gst_message_new_segment_done (GST_OBJECT (self), format, stop));
  }
  gst_pad_push_event (self->srcpad, event);
}

static GstFlowReturn
post (GstQgzpDec *self, GstMessage *message)
{
  g_autoptr (GstMessage) owned = message;
  g_autoptr (GError) error = NULL;

  if (GST_MESSAGE_TYPE (owned) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (owned, &error, NULL);
    if (is_forgiven (self, error))
      gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
    else
      fail (self, error);
  } else if (GST_MESSAGE_TYPE (owned) == GST_MESSAGE_WARNING) {
    gst_message_parse_warning (owned, &error, NULL);
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  } else {
    gst_qgzp_dec_post_end (self);
    if (!gst_qgzp_dec_get_settings (self).eos_on_end)
      return GST_FLOW_OK;
    if (!is_file (self))
      push_event (self, gst_event_new_eos ());
    return GST_FLOW_EOS;
  }
  return GST_FLOW_OK;
}

static GstFlowReturn
push_buffer (GstQgzpDec *self, GstBuffer *buffer)
{
  GstQgzpDecLoop *loop = self->loop;
  GstFlowReturn flow = loop->flow;

  if (is_file (self)) {
    loop->last_size = MIN (gst_buffer_get_size (buffer), MAX_READ);
    GST_OBJECT_LOCK (self);
    if (!self->seek_due)
      self->seek.segment.position = gst_qgzp_output_get_position (loop->output);
    GST_OBJECT_UNLOCK (self);
  }
  if (loop->dropping)
    gst_buffer_unref (buffer);
  else
    flow = gst_pad_push (self->srcpad, buffer);
  if (flow >= GST_FLOW_OK)
    loop->flow = flow = GST_FLOW_OK;
  return flow;
}

/* Takes @object. */
static GstFlowReturn
emit (GstQgzpDec *self, GstMiniObject *object)
{
  if (GST_IS_BUFFER (object))
    return push_buffer (self, GST_BUFFER (object));
  if (GST_IS_MESSAGE (object))
    return post (self, GST_MESSAGE (object));
  push_event (self, GST_EVENT (object));
  return GST_FLOW_OK;
}

/* What comes in. */

static void
make_stages (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;
  const GstQgzpOutputConfig config = { self->live, loop->setup.config.skip,
    g_atomic_int_get (&self->autoplugged) || !gst_pad_is_linked (self->srcpad),
    gst_qgzp_dec_get_settings (self).latency * GST_MSECOND };

  GST_DEBUG_OBJECT (self, "live: %d, skipping: %d", config.live, config.skip);
  loop->setup.config.lineage = gst_qgzp_file_get_lineage (self->file);
  gst_qgzp_decryptor_start (
      &loop->decryptor, &loop->setup.config, loop->setup.keys, !is_file (self));
  loop->output = gst_qgzp_output_new (&config, self->srcpad, self->file);
}

/* Picks up what the application has changed. Returns FALSE if we have failed.
 */
static gboolean
prepare (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;
  g_autoptr (GError) error = NULL;
  g_autofree gchar *header = NULL;

  if (loop->failed) {
    tell_upstream (self, GST_FLOW_ERROR);
    return FALSE;
  }
  if (!gst_qgzp_dec_update_setup (
          self, &loop->setup, loop->decryptor.receiver, &error)) {
    fail (self, error);
    return FALSE;
  }
  if (loop->output == NULL)
    make_stages (self);
  if (loop->target > 0 && !self->on_link) {
    loop->decryptor.sought = TRUE;
    gst_qgzp_output_aim (loop->output, loop->target);
    loop->target = 0;
  }

  GST_OBJECT_LOCK (self);
  if (self->session_header_changed)
    header = g_strdup (self->session_header);
  self->session_header_changed = FALSE;
  GST_OBJECT_UNLOCK (self);
  gst_qgzp_decryptor_announce (&loop->decryptor, header);
  gst_qgzp_decryptor_announce (&loop->decryptor, loop->caps_header);
  g_clear_pointer (&loop->caps_header, g_free);
  return TRUE;
}

/* Gives the output what the receiver has. */
static void
deliver (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;
  const QgzpReceiverStats stats =
      qgzp_receiver_get_stats (loop->decryptor.receiver);
  QgzpItem *item;

  GST_OBJECT_LOCK (self);
  self->stats = stats;
  GST_OBJECT_UNLOCK (self);
  while ((item = gst_qgzp_decryptor_pop (&loop->decryptor)) != NULL)
    gst_qgzp_output_take (loop->output, item);
  loop->dropping = FALSE;
}

/* Takes the buffer in @arrival, and those that wait behind it. */
static void
take_buffers (GstQgzpDec *self, GstQgzpArrival *arrival)
{
  g_autoptr (GError) error = NULL;
  const gboolean ready = prepare (self);
  gsize size = 0;
  guint n = 0;

  do {
    size += gst_buffer_get_size (GST_BUFFER (arrival->object));
    if (ready)
      gst_qgzp_decryptor_push (&self->loop->decryptor, arrival, &error);
    gst_mini_object_unref (arrival->object);
  } while (error == NULL && ++n < MAX_BATCH_BUFFERS && size < MAX_BATCH_SIZE &&
      gst_qgzp_inbox_pop (self->inbox, TRUE, arrival));

  if (error != NULL)
    fail (self, error);
  else if (ready)
    deliver (self);
}

/* The input has ended, and @event follows all that came of it. Upstream stops
 * early when downstream has had enough, which is no fault. */
static void
finish (GstQgzpDec *self, GstEvent *event)
{
  const QgzpNow now = qgzp_now ();

  if (!prepare (self)) {
    gst_event_unref (event);
    return;
  }
  if (self->loop->flow > GST_FLOW_EOS) {
    qgzp_receiver_finish (self->loop->decryptor.receiver, &now);
    deliver (self);
  }
  gst_qgzp_output_close (self->loop->output, event);
}

/* The sender's segment replaces upstream's, but in HLS that has the target of a
 * seek. */
static void
take_segment (GstQgzpDec *self, GstEvent *event)
{
  const GstSegment *segment;

  gst_event_parse_segment (event, &segment);
  self->loop->seqnum = gst_event_get_seqnum (event);
  self->loop->target = segment->format == GST_FORMAT_TIME ? segment->time : 0;
}

static gboolean
upstream_has_more (GstQgzpDec *self)
{
  gint64 position, size;

  return gst_pad_peer_query_position (
             self->sinkpad, GST_FORMAT_BYTES, &position) &&
      gst_pad_peer_query_duration (self->sinkpad, GST_FORMAT_BYTES, &size) &&
      position > 0 && position < size;
}

static void
take_event (GstQgzpDec *self, GstEvent *event)
{
  GstQgzpDecLoop *loop = self->loop;
  g_autoptr (GstEvent) owned = event;
  GstCaps *caps;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      gst_event_parse_caps (event, &caps);
      g_free (loop->caps_header);
      loop->caps_header = gst_qgzp_caps_dup_announcement (caps);
      return;
    case GST_EVENT_SEGMENT:
      take_segment (self, event);
      return;
    case GST_EVENT_GAP:
      return;
    case GST_EVENT_EOS:
      loop->told_to_stop = upstream_has_more (self);
      finish (self, g_steal_pointer (&owned));
      return;
    case GST_EVENT_STREAM_START:
      gst_qgzp_decryptor_begin_stream (&loop->decryptor, loop->stopped);
      recover (self);
      break;
    default:
      break;
  }
  gst_pad_push_event (self->srcpad, g_steal_pointer (&owned));
}

static gboolean
take_arrival (GstQgzpDec *self)
{
  GstQgzpArrival arrival;

  if (!gst_qgzp_inbox_pop (self->inbox, FALSE, &arrival))
    return FALSE;
  if (GST_IS_BUFFER (arrival.object))
    take_buffers (self, &arrival);
  else
    take_event (self, GST_EVENT (arrival.object));
  return TRUE;
}

/* Input is read on whatever downstream says, so that the chains stay in step.
 * Live, no next buffer may come for which upstream could report a failure. */
static void
take_refusal (GstQgzpDec *self, GstFlowReturn flow)
{
  GstQgzpDecLoop *loop = self->loop;

  if (self->live && flow < GST_FLOW_EOS && flow != loop->flow)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  if (!self->live || flow != GST_FLOW_FLUSHING)
    tell_upstream (self, flow);
  loop->flow = flow;
  loop->dropping = flow != GST_FLOW_NOT_LINKED;
  gst_qgzp_output_mark_discont (loop->output);
}

/* A file. */

static GstEvent *
new_closing_event (GstQgzpDec *self)
{
  const GstSegment *segment = &self->loop->segment;

  if (!(segment->flags & GST_SEGMENT_FLAG_SEGMENT))
    return gst_event_new_eos ();
  return gst_event_new_segment_done (segment->format,
      (gint64) (segment->stop != QGZP_NONE ? segment->stop
                                           : segment->duration));
}

/* In a recording that was cut off, a demuxer may stop or fail before the cut,
 * where its own index ends. After a seek it may have other reasons to stop. */
static void
stop_file (GstQgzpDec *self, GstFlowReturn flow)
{
  GstQgzpDecLoop *loop = self->loop;
  g_autoptr (GError) cut = gst_qgzp_file_get_cut (self->file);

  loop->stopped = TRUE;
  gst_qgzp_output_drop (loop->output);
  if (flow == GST_FLOW_FLUSHING)
    return;
  if (cut != NULL && flow == GST_FLOW_EOS && !loop->setup.config.skip &&
      !is_forgiven (self, cut) &&
      loop->segment.format == GST_FORMAT_UNDEFINED) {
    fail (self, cut);
    return;
  }
  if (cut != NULL && (flow == GST_FLOW_EOS || flow == GST_FLOW_ERROR))
    gst_qgzp_post (self, GST_MESSAGE_WARNING, cut);
  if (flow != GST_FLOW_EOS)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  gst_qgzp_output_close (loop->output,
      flow == GST_FLOW_EOS ? new_closing_event (self) : gst_event_new_eos ());
}

static void
begin_stream (GstQgzpDec *self)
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
  push_event (self, event);
}

static gboolean
read_file (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;
  GstQgzpArrival arrival = { NULL, GST_CLOCK_STIME_NONE, qgzp_now () };
  g_autoptr (GstBuffer) buffer = NULL;
  GstFlowReturn flow;

  if (loop->stopped)
    return FALSE;
  begin_stream (self);
  if (!prepare (self))
    return TRUE;

  flow = gst_qgzp_file_read_ciphertext (self->file, loop->offset,
      CLAMP (READ_AHEAD * loop->last_size, MIN_READ, MAX_READ), &buffer);
  if (flow != GST_FLOW_OK) {
    stop_file (self, flow);
  } else if (gst_buffer_get_size (buffer) == 0) {
    loop->stopped = TRUE;
    finish (self, new_closing_event (self));
  } else {
    loop->offset += gst_buffer_get_size (buffer);
    arrival.object = GST_MINI_OBJECT (g_steal_pointer (&buffer));
    take_buffers (self, &arrival);
  }
  return TRUE;
}

/* The one place that a seek takes effect. What was under way is forgotten,
 * whatever downstream said to it. */
static gboolean
take_seek (GstQgzpDec *self)
{
  GstQgzpDecLoop *loop = self->loop;
  GstQgzpSeek seek;
  gboolean due;

  GST_OBJECT_LOCK (self);
  due = self->seek_due;
  seek = self->seek;
  self->seek_due = FALSE;
  GST_OBJECT_UNLOCK (self);
  if (!due)
    return FALSE;

  recover (self);
  begin_stream (self);
  if (!prepare (self))
    return TRUE;
  loop->seqnum = seek.seqnum;
  loop->segment = seek.segment;
  loop->offset = seek.point.offset;
  gst_qgzp_dec_post_file_warnings (self);
  qgzp_receiver_resume (
      loop->decryptor.receiver, seek.point.offset, seek.point.origin);
  gst_qgzp_output_flush (loop->output, &seek);
  if (seek.flags & GST_SEEK_FLAG_SEGMENT)
    post_numbered (self,
        gst_message_new_segment_start (GST_OBJECT (self), seek.segment.format,
            (gint64) seek.segment.start));
  return TRUE;
}

/* The loop itself. */

gint64
gst_qgzp_dec_loop_deadline (GstQgzpDec *self)
{
  const GstQgzpDecLoop *loop = self->loop;

  if (loop->eos_due != 0)
    return loop->eos_due;
  return loop->output == NULL || loop->stopped
      ? G_MAXINT64
      : qgzp_receiver_deadline (loop->decryptor.receiver);
}

static gboolean
take_deadline (GstQgzpDec *self)
{
  const gint64 deadline = gst_qgzp_dec_loop_deadline (self);
  QgzpNow now;

  if (deadline == G_MAXINT64 || (now = qgzp_now ()).monotonic < deadline)
    return FALSE;
  if (self->loop->eos_due != 0) {
    self->loop->eos_due = 0;
    push_event (self, gst_event_new_eos ());
  } else {
    qgzp_receiver_expire (self->loop->decryptor.receiver, &now);
    deliver (self);
  }
  return TRUE;
}

gboolean
gst_qgzp_dec_loop_step (GstQgzpDec *self)
{
  GstQgzpOutput *output = self->loop->output;
  const gboolean file = is_file (self);
  GstMiniObject *object = NULL;
  GstFlowReturn flow = GST_FLOW_OK;

  if (file && take_seek (self))
    return TRUE;
  if (output != NULL)
    flow = gst_qgzp_output_next (output, &object);
  if (object != NULL)
    flow = emit (self, object);
  else if (flow == GST_FLOW_OK)
    return (file ? read_file (self) : take_arrival (self)) ||
        take_deadline (self);

  if (flow != GST_FLOW_OK && !file)
    take_refusal (self, flow);
  else if (flow != GST_FLOW_OK && !take_seek (self))
    stop_file (self, flow);
  return TRUE;
}
