/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc's pads: buffers and events in, frames out. */

#include "gstqgzpconvert.h"
#include "gstqgzpenc.h"

/* udpsink keeps arrays for a whole list on its stack. */
#define MAX_LIST_LENGTH 64
#define MAX_INPUTS 128

void
gst_qgzp_enc_request_sync (GstQgzpEnc *self, QgzpSyncRequest request)
{
  GST_OBJECT_LOCK (self);
  self->request = MAX (self->request, request);
  GST_OBJECT_UNLOCK (self);
}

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

static GstBuffer *
wrap_frame (GstQgzpEncStream *stream, GBytes *block, guint8 *data,
    const QgzpOutputFrame *frame)
{
  const QgzpBufferInfo *info = &stream->inputs[frame->label].info;
  GstBuffer *buffer = gst_buffer_new_wrapped_full (0, data, frame->size, 0,
      frame->size, g_bytes_ref (block), (GDestroyNotify) g_bytes_unref);

  GST_BUFFER_PTS (buffer) = info->pts;
  GST_BUFFER_DTS (buffer) = info->dts;
  GST_BUFFER_DURATION (buffer) = info->duration;
  GST_BUFFER_OFFSET (buffer) = stream->bytes_out;
  stream->bytes_out += frame->size;
  GST_BUFFER_OFFSET_END (buffer) = stream->bytes_out;
  if (!frame->join)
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

  if (output->n_frames == 1) {
    stream->flow =
        gst_pad_push (self->srcpad, wrap_frame (stream, block, at, frame++));
  }
  while (frame < end && stream->flow == GST_FLOW_OK) {
    const guint room = (guint) MIN (end - frame, MAX_LIST_LENGTH);
    GstBufferList *list = gst_buffer_list_new_sized (room);

    for (guint i = 0; i < room && (i == 0 || !frame->join); i++, frame++) {
      gst_buffer_list_add (list, wrap_frame (stream, block, at, frame));
      at += frame->size;
    }
    stream->flow = gst_pad_push_list (self->srcpad, list);
  }
  return stream->flow == GST_FLOW_OK;
}

static gboolean
load_keys (GstQgzpEnc *self, GError **error)
{
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (QgzpKeySession) keys =
      gst_qgzp_keys_resolve (&self->keys, stream->config.mode, error);

  if (keys == NULL)
    return FALSE;
  g_set_object (&stream->keys, keys);
  if (stream->sender != NULL)
    qgzp_sender_set_keys (stream->sender, keys);
  return TRUE;
}

gboolean
gst_qgzp_enc_start (GstQgzpEnc *self)
{
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (GError) error = NULL;

  GST_OBJECT_LOCK (self);
  stream->config = self->config;
  self->stats = (QgzpSenderStats){ 0 };
  self->request = QGZP_SYNC_WHEN_DUE;
  GST_OBJECT_UNLOCK (self);
  gst_segment_init (&stream->segment, GST_FORMAT_BYTES);
  gst_qgzp_keys_changed (&self->keys, &stream->keys_seen);

  if (stream->config.mtu > 0 && stream->config.mtu < QGZP_MIN_MTU)
    g_set_error (&error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
        "mtu=%" G_GSIZE_FORMAT " is too small: it must be 0, or at least %u",
        stream->config.mtu, QGZP_MIN_MTU);
  if (error != NULL || !load_keys (self, &error)) {
    gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
    return FALSE;
  }
  if (stream->config.mode == QGZP_MODE_PAPER)
    gst_qgzp_post_paper_warning (self);
  return TRUE;
}

void
gst_qgzp_enc_stop (GstQgzpEnc *self)
{
  GstQgzpEncStream *stream = &self->stream;

  g_clear_pointer (&stream->sender, qgzp_sender_free);
  g_clear_object (&stream->keys);
  gst_clear_caps (&stream->caps);
  for (gsize i = 0; i < G_N_ELEMENTS (stream->tags); i++)
    gst_clear_tag_list (&stream->tags[i]);
  *stream = (GstQgzpEncStream){ 0 };
  gst_qgzp_keys_forget (&self->keys);
}

static gboolean
update_keys (GstQgzpEnc *self, GError **error)
{
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (GError) cause = NULL;
  QgzpSyncRequest request;

  GST_OBJECT_LOCK (self);
  request = self->request;
  self->request = QGZP_SYNC_WHEN_DUE;
  GST_OBJECT_UNLOCK (self);
  qgzp_sender_request_sync (stream->sender, request);

  /* To go on for recipients who were meant to be removed would be worse than to
   * stop. */
  if (gst_qgzp_keys_changed (&self->keys, &stream->keys_seen) ||
      stream->keys == NULL) {
    g_clear_object (&stream->keys);
    return load_keys (self, error);
  }
  if (request == QGZP_SYNC_REKEY) {
    gst_qgzp_keys_forget (&self->keys);
    if (!load_keys (self, &cause)) {
      g_prefix_error (&cause, "rekeying for the same recipients as before: ");
      gst_qgzp_post (self, GST_MESSAGE_WARNING, cause);
    }
  }
  return TRUE;
}

static gboolean
update_context (GstQgzpEncStream *stream, GError **error)
{
  const QgzpSegment segment = gst_qgzp_segment_to_wire (&stream->segment);
  g_autofree gchar *caps =
      stream->caps != NULL ? gst_qgzp_caps_to_wire (stream->caps) : NULL;

  if (stream->caps != NULL && caps == NULL) {
    g_set_error_literal (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "the caps cannot be written as a string that a decoder could read");
    return FALSE;
  }
  if (!qgzp_sender_set_context (stream->sender,
          stream->segment.format == GST_FORMAT_TIME ? &segment : NULL, caps,
          error))
    return FALSE;
  stream->context_changed = FALSE;
  return TRUE;
}

/* Tags that are too large are not worth stopping the stream for. */
static void
update_tags (GstQgzpEnc *self, GstTagScope scope)
{
  g_autoptr (GstTagList) tags = g_steal_pointer (&self->stream.tags[scope]);
  g_autofree gchar *text = gst_tag_list_to_string (tags);
  g_autoptr (GError) error = NULL;

  if (!qgzp_sender_queue_tags (
          self->stream.sender, scope == GST_TAG_SCOPE_GLOBAL, text, &error)) {
    g_prefix_error (&error, "leaving out ");
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  }
}

/* Gives the sender all that events and the application have left for it. */
static gboolean
begin_sending (GstQgzpEnc *self, const QgzpInput *inputs, GError **error)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };
  GstQgzpEncStream *stream = &self->stream;

  stream->inputs = inputs;
  stream->flow = GST_FLOW_OK;
  if (stream->sender == NULL) {
    stream->config.rtp = gst_qgzp_caps_are_rtp (stream->caps);
    stream->sender =
        qgzp_sender_new (&stream->config, stream->keys, &callbacks, self);
  }
  if (!update_keys (self, error) ||
      (stream->context_changed && !update_context (stream, error)))
    return FALSE;

  if (stream->moved) {
    qgzp_sender_move (stream->sender, stream->segment.start, stream->appending);
    stream->moved = FALSE;
  }
  stream->appending = FALSE;
  for (gsize i = 0; i < G_N_ELEMENTS (stream->tags); i++) {
    if (stream->tags[i] != NULL)
      update_tags (self, (GstTagScope) i);
  }
  return TRUE;
}

static GstFlowReturn
end_sending (GstQgzpEnc *self, const GError *error)
{
  const QgzpSenderStats stats = qgzp_sender_get_stats (self->stream.sender);

  GST_OBJECT_LOCK (self);
  self->stats = stats;
  GST_OBJECT_UNLOCK (self);
  self->stream.inputs = NULL;
  if (error == NULL)
    return self->stream.flow;
  gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
  return GST_FLOW_ERROR;
}

static GstFlowReturn
send_buffers (GstQgzpEnc *self, GstBuffer *const *buffers, guint n)
{
  const QgzpNow now = qgzp_now ();
  g_autoptr (GError) error = NULL;
  QgzpInput inputs[MAX_INPUTS];
  GstBuffer *packed[MAX_INPUTS];
  GstMapInfo maps[MAX_INPUTS];
  guint mapped = 0;

  for (; mapped < n; mapped++) {
    GstBuffer *buffer = buffers[mapped];

    packed[mapped] = gst_qgzp_raw_pack (&self->stream.raw, buffer);
    if (packed[mapped] == NULL ||
        !gst_buffer_map (packed[mapped], &maps[mapped], GST_MAP_READ)) {
      gst_clear_buffer (&packed[mapped]);
      break;
    }
    inputs[mapped] = (QgzpInput){ gst_qgzp_buffer_get_info (buffer),
      { maps[mapped].data, maps[mapped].size },
      gst_qgzp_decode_time (&self->stream.segment, buffer->dts, buffer->pts) };
  }

  if (begin_sending (self, inputs, &error) &&
      qgzp_sender_send (self->stream.sender, inputs, mapped, &now, &error) &&
      mapped < n)
    g_set_error_literal (&error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
        "a buffer cannot be mapped for reading");

  for (guint i = 0; i < mapped; i++) {
    gst_buffer_unmap (packed[i], &maps[i]);
    gst_buffer_unref (packed[i]);
  }
  return end_sending (self, error);
}

static GstFlowReturn
gst_qgzp_enc_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  const GstFlowReturn flow = send_buffers (GST_QGZP_ENC (parent), &buffer, 1);

  gst_buffer_unref (buffer);
  return flow;
}

static GstFlowReturn
gst_qgzp_enc_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  const guint length = gst_buffer_list_length (list);
  GstFlowReturn flow = GST_FLOW_OK;

  for (guint done = 0; done < length && flow == GST_FLOW_OK;) {
    GstBuffer *buffers[MAX_INPUTS];
    guint n = 0;

    while (n < MAX_INPUTS && done < length)
      buffers[n++] = gst_buffer_list_get (list, done++);
    flow = send_buffers (GST_QGZP_ENC (parent), buffers, n);
  }
  gst_buffer_list_unref (list);
  return flow;
}

/* Sends a gap or, if @gap is NULL, the end. */
static GstFlowReturn
send_event (GstQgzpEnc *self, GstEvent *gap)
{
  const QgzpNow now = qgzp_now ();
  QgzpInput input = { .info = QGZP_BUFFER_INFO_INIT };
  g_autoptr (GError) error = NULL;

  if (gap != NULL)
    gst_event_parse_gap (gap, &input.info.pts, &input.info.duration);
  if (!begin_sending (self, &input, &error))
    return end_sending (self, error);
  if (gap != NULL)
    qgzp_sender_send_gap (
        self->stream.sender, input.info.pts, input.info.duration, &now, &error);
  else
    qgzp_sender_send_end (self->stream.sender, &now, &error);
  return end_sending (self, error);
}

static void
take_caps (GstQgzpEncStream *stream, GstEvent *event)
{
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  gst_caps_replace (&stream->caps, caps);
  gst_qgzp_raw_set_caps (&stream->raw, caps);
  stream->context_changed = TRUE;
}

static void
take_segment (GstQgzpEncStream *stream, GstEvent *event)
{
  const GstFormat before = stream->segment.format;

  gst_event_copy_segment (event, &stream->segment);
  stream->segment_seqnum = gst_event_get_seqnum (event);
  stream->segment_due = TRUE;
  stream->moved = stream->segment.format == GST_FORMAT_BYTES;
  stream->appending |= before != GST_FORMAT_BYTES;
  stream->context_changed |= before == GST_FORMAT_TIME || !stream->moved;
}

static void
take_tags (GstQgzpEncStream *stream, GstEvent *event)
{
  GstTagList *tags;

  gst_event_parse_tag (event, &tags);
  gst_tag_list_replace (&stream->tags[gst_tag_list_get_scope (tags)], tags);
}

/* The flush has taken our segment downstream, and may have emptied a file. */
static void
flush (GstQgzpEncStream *stream)
{
  if (stream->sender != NULL)
    qgzp_sender_restart (stream->sender);
  stream->sent_format = GST_FORMAT_UNDEFINED;
  stream->segment_due = TRUE;
  stream->bytes_out = 0;
}

/* Events that describe the plaintext go inside the seal, and no further. */
static gboolean
gst_qgzp_enc_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpEnc *self = GST_QGZP_ENC (parent);
  g_autoptr (GstEvent) owned = event;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      take_caps (&self->stream, event);
      return TRUE;
    case GST_EVENT_SEGMENT:
      take_segment (&self->stream, event);
      return TRUE;
    case GST_EVENT_TAG:
      take_tags (&self->stream, event);
      return TRUE;
    case GST_EVENT_TOC:
      return TRUE;
    case GST_EVENT_GAP:
      return send_event (self, event) == GST_FLOW_OK;
    case GST_EVENT_EOS:
      send_event (self, NULL);
      break;
    case GST_EVENT_STREAM_START:
      self->stream.appending = TRUE;
      break;
    case GST_EVENT_FLUSH_STOP:
      flush (&self->stream);
      break;
    default:
      if (gst_video_event_is_force_key_unit (event))
        gst_qgzp_enc_request_sync (self, QGZP_SYNC_NOW);
      break;
  }
  return gst_pad_event_default (pad, parent, g_steal_pointer (&owned));
}

static gboolean
gst_qgzp_enc_src_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  if (gst_qgzp_event_is_byte_seek (event)) {
    gst_event_unref (event);
    return FALSE;
  }
  if (gst_video_event_is_force_key_unit (event))
    gst_qgzp_enc_request_sync (GST_QGZP_ENC (parent), QGZP_SYNC_AT_KEY_FRAME);
  return gst_pad_event_default (pad, parent, event);
}

static gboolean
gst_qgzp_enc_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstQgzpEnc *self = GST_QGZP_ENC (parent);
  gboolean seekable;

  if (GST_QUERY_TYPE (query) == GST_QUERY_ALLOCATION)
    return FALSE;
  if (!gst_qgzp_query_is_in_bytes (query))
    return gst_pad_query_default (pad, parent, query);
  if (GST_QUERY_TYPE (query) != GST_QUERY_SEEKING)
    return FALSE;

  /* A stream carries a muxer's rewrites, whatever the sink can do. */
  GST_OBJECT_LOCK (self);
  seekable = pad == self->sinkpad && self->config.mtu == 0;
  GST_OBJECT_UNLOCK (self);
  gst_query_set_seeking (query, GST_FORMAT_BYTES, seekable, 0, -1);
  return TRUE;
}

void
gst_qgzp_enc_set_pad_functions (GstQgzpEnc *self)
{
  gst_pad_set_chain_function (self->sinkpad, gst_qgzp_enc_chain);
  gst_pad_set_chain_list_function (self->sinkpad, gst_qgzp_enc_chain_list);
  gst_pad_set_event_function (self->sinkpad, gst_qgzp_enc_sink_event);
  gst_pad_set_query_function (self->sinkpad, gst_qgzp_enc_query);
  gst_pad_set_event_function (self->srcpad, gst_qgzp_enc_src_event);
  gst_pad_set_query_function (self->srcpad, gst_qgzp_enc_query);
}
