/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc's source side: the sender's frames as caps, segments and buffers. */

#include "enc/gstqgzpenc.h"

/* udpsink keeps arrays for a whole list on its stack. */
#define MAX_LIST_LENGTH 64

/* Makes the caps, and the base64 of their stream header. */
static GstCaps *
make_caps (const QgzpAnnouncement *announcement, gsize mtu, gchar **base64)
{
  const QgzpHeader *header = &announcement->session->header;
  g_autoptr (GPtrArray) pieces =
      qgzp_announcement_join_pieces (announcement, mtu);
  g_autoptr (GByteArray) whole = g_byte_array_new ();
  g_auto (GValue) array = G_VALUE_INIT;
  GstCaps *caps;

  gst_value_array_init (&array, pieces->len);
  for (guint i = 0; i < pieces->len; i++) {
    GstBuffer *buffer = gst_buffer_new_wrapped_bytes (pieces->pdata[i]);
    GValue value = G_VALUE_INIT;

    g_byte_array_append (whole, g_bytes_get_data (pieces->pdata[i], NULL),
        (guint) g_bytes_get_size (pieces->pdata[i]));
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_HEADER);
    g_value_take_boxed (g_value_init (&value, GST_TYPE_BUFFER), buffer);
    gst_value_array_append_and_take_value (&array, &value);
  }
  *base64 = g_base64_encode (whole->data, whole->len);
  caps = gst_caps_new_simple (GST_QGZP_MEDIA_TYPE, "mode", G_TYPE_STRING,
      qgzp_mode_name (header->mode), "field", G_TYPE_STRING,
      qgzp_field_id_name (header->field), "session", G_TYPE_STRING, *base64,
      NULL);
  gst_caps_set_value (caps, "streamheader", &array);
  return caps;
}

/* A sink obeys a segment in bytes by seeking, so a muxer's never goes on. */
static void
push_segment (GstQgzpEnc *self)
{
  GstQgzpEncStream *stream = &self->stream;
  GstSegment segment = stream->segment;
  GstEvent *event;

  if (segment.format != GST_FORMAT_TIME) {
    if (stream->sent_format == GST_FORMAT_BYTES)
      return;
    gst_segment_init (&segment, GST_FORMAT_BYTES);
    segment.start = segment.position = segment.time = stream->bytes_out;
  } else if (!stream->segment_due) {
    return;
  }
  event = gst_event_new_segment (&segment);
  if (stream->segment_seqnum != GST_SEQNUM_INVALID)
    gst_event_set_seqnum (event, stream->segment_seqnum);
  stream->sent_format = segment.format;
  stream->segment_due = FALSE;
  gst_pad_push_event (self->srcpad, event);
}

static void
on_announce (const QgzpAnnouncement *announcement, gsize mtu, gpointer data)
{
  GstQgzpEnc *self = data;
  gchar *base64;
  g_autoptr (GstCaps) caps = make_caps (announcement, mtu, &base64);

  GST_DEBUG_OBJECT (self, "announcing from record %" G_GUINT64_FORMAT,
      announcement->context.first);
  GST_OBJECT_LOCK (self);
  g_free (self->session_header);
  self->session_header = base64;
  GST_OBJECT_UNLOCK (self);
  g_object_notify (G_OBJECT (self), "session-header");

  gst_pad_push_event (self->srcpad, gst_event_new_caps (caps));
  push_segment (self);
}

/* Sinks cut files and let clients join where DELTA_UNIT is missing. A piece of
 * a stream must play by itself, so there it takes a key frame too. */
static gboolean
is_delta_unit (const GstQgzpEncStream *stream, const QgzpOutputFrame *frame)
{
  const guint32 flags = stream->inputs[frame->label].info.flags;
  const gboolean datagrams = stream->config.mtu > 0 || stream->config.rtp;

  return !frame->join || (!datagrams && (flags & GST_BUFFER_FLAG_DELTA_UNIT));
}

static GstBuffer *
wrap_frame (GstQgzpEncStream *stream, GBytes *block, guint8 *data,
    const QgzpOutputFrame *frame)
{
  const QgzpBufferInfo *info = &stream->inputs[frame->label].info;
  GstBuffer *buffer = gst_buffer_new_wrapped_full (0, data, frame->size, 0,
      frame->size, g_bytes_ref (block), (GDestroyNotify) g_bytes_unref);

  stream->last = *info;
  GST_BUFFER_PTS (buffer) = info->pts;
  GST_BUFFER_DTS (buffer) = info->dts;
  GST_BUFFER_DURATION (buffer) = info->duration;
  GST_BUFFER_OFFSET (buffer) = stream->bytes_out;
  stream->bytes_out += frame->size;
  GST_BUFFER_OFFSET_END (buffer) = stream->bytes_out;
  if (GST_BUFFER_OFFSET (buffer) == 0)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  else if (is_delta_unit (stream, frame))
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  return buffer;
}

/* Some sinks look only at a list's first buffer, so a sync point begins one. */
static gboolean
on_output (const QgzpOutput *output, gpointer data)
{
  GstQgzpEnc *self = data;
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (GBytes) block = g_bytes_new_take (output->data, output->size);
  const QgzpOutputFrame *frame = output->frames;
  const QgzpOutputFrame *end = frame + output->n_frames;
  guint8 *at = output->data;

  /* A segment that was announced before comes back without an announcement. */
  push_segment (self);
  if (output->n_frames == 1) {
    stream->flow =
        gst_pad_push (self->srcpad, wrap_frame (stream, block, at, frame++));
  }
  while (frame < end && stream->flow >= GST_FLOW_OK) {
    const guint room = (guint) MIN (end - frame, MAX_LIST_LENGTH);
    GstBufferList *list = gst_buffer_list_new_sized (room);

    for (guint i = 0; i < room && (i == 0 || !frame->join); i++, frame++) {
      gst_buffer_list_add (list, wrap_frame (stream, block, at, frame));
      at += frame->size;
    }
    stream->flow = gst_pad_push_list (self->srcpad, list);
  }
  return stream->flow >= GST_FLOW_OK;
}

QgzpSender *
gst_qgzp_enc_new_sender (GstQgzpEnc *self)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };

  return qgzp_sender_new (
      &self->stream.config, self->stream.keys, &callbacks, self);
}
