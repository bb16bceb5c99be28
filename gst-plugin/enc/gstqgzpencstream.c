/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc's pads: buffers and events into the sender. */

#include <string.h>

#include "gstqgzpconvert.h"
#include "gstqgzpmeta.h"
#include "enc/gstqgzpenc.h"
#include "enc/gstqgzpmemory.h"

#define MAX_INPUTS 128

void
gst_qgzp_enc_request_sync (GstQgzpEnc *self, QgzpSyncRequest request)
{
  GST_OBJECT_LOCK (self);
  self->request = MAX (self->request, request);
  GST_OBJECT_UNLOCK (self);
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
  g_clear_pointer (&self->session_header, g_free);
  GST_OBJECT_UNLOCK (self);
  gst_segment_init (&stream->segment, GST_FORMAT_BYTES);
  stream->last = QGZP_BUFFER_INFO_INIT;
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

/* To go on for recipients who were meant to be removed would be worse than to
 * stop, so keys that cannot be replaced are dropped. */
static gboolean
update_keys (GstQgzpEnc *self, const QgzpNow *now, GError **error)
{
  GstQgzpEncStream *stream = &self->stream;
  const gint64 age = qgzp_sender_session_age (stream->sender, now);
  QgzpSyncRequest request;

  GST_OBJECT_LOCK (self);
  request = self->request;
  if (self->rekey_interval > 0 &&
      age >= self->rekey_interval * G_TIME_SPAN_SECOND)
    request = QGZP_SYNC_REKEY;
  self->request = QGZP_SYNC_WHEN_DUE;
  GST_OBJECT_UNLOCK (self);
  qgzp_sender_request_sync (stream->sender, request);

  if (gst_qgzp_keys_changed (&self->keys, &stream->keys_seen))
    g_clear_object (&stream->keys);
  if (request == QGZP_SYNC_REKEY &&
      !gst_qgzp_keys_reread_public (&self->keys, error)) {
    g_clear_object (&stream->keys);
    return FALSE;
  }
  return stream->keys != NULL || load_keys (self, error);
}

static gboolean
update_context (GstQgzpEncStream *stream, GError **error)
{
  const QgzpSegment segment = gst_qgzp_segment_to_wire (&stream->segment);
  g_autofree gchar *caps =
      stream->caps != NULL ? gst_qgzp_caps_to_wire (stream->caps) : NULL;

  if (!gst_qgzp_memory_check_caps (stream->caps, error))
    return FALSE;
  if (stream->caps != NULL && caps == NULL) {
    g_set_error_literal (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "the caps cannot be written as a string that a decoder could read");
    return FALSE;
  }
  if (!qgzp_sender_set_context (stream->sender,
          stream->segment.format == GST_FORMAT_TIME ? &segment : NULL, caps,
          error))
    return FALSE;
  qgzp_sender_set_compact (
      stream->sender, gst_qgzp_caps_are_rtp (stream->caps));
  stream->context_changed = FALSE;
  return TRUE;
}

/* Tags that are too large are not worth stopping the stream for. */
static void
update_tags (GstQgzpEnc *self, GstTagScope scope)
{
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (GstTagList) tags = g_steal_pointer (&stream->tags[scope]);
  g_autofree gchar *text = gst_tag_list_to_string (tags);
  g_autoptr (GError) error = NULL;

  if (!qgzp_sender_queue_tags (
          stream->sender, scope == GST_TAG_SCOPE_GLOBAL, text, &error)) {
    g_prefix_error (&error, "leaving out ");
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  }
}

/* The stream is still of use without repair, so this only warns. */
static void
update_repair (GstQgzpEnc *self)
{
  GstQgzpEncStream *stream = &self->stream;
  const guint before = stream->repair;
  g_autoptr (GError) cause = NULL;
  g_autoptr (GError) error = NULL;

  GST_OBJECT_LOCK (self);
  stream->repair = self->repair;
  GST_OBJECT_UNLOCK (self);
  if (stream->repair == before ||
      qgzp_sender_set_repair (stream->sender, stream->repair, &cause))
    return;
  g_set_error (&error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
      "repair=%u has no effect, because %s", stream->repair, cause->message);
  gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
}

/* As for filesink, a stream in time begins at byte 0: flacenc and flvmux go
 * back to their headers with a segment in bytes. */
static guint64
first_offset (const GstSegment *segment)
{
  return segment->format == GST_FORMAT_BYTES ? segment->start : 0;
}

/* Gives the sender all that events and the application have left for it. */
static gboolean
begin_sending (GstQgzpEnc *self, const QgzpInput *inputs, const QgzpNow *now,
    GError **error)
{
  GstQgzpEncStream *stream = &self->stream;

  stream->inputs = inputs;
  stream->flow = GST_FLOW_OK;
  if (stream->sender == NULL) {
    stream->config.rtp = gst_qgzp_caps_are_rtp (stream->caps);
    stream->sender = gst_qgzp_enc_new_sender (self);
  }
  if (!update_keys (self, now, error) ||
      (stream->context_changed && !update_context (stream, error)))
    return FALSE;

  update_repair (self);
  if (stream->moved)
    qgzp_sender_move (
        stream->sender, first_offset (&stream->segment), stream->appending);
  stream->moved = stream->appending = FALSE;
  for (gsize i = 0; i < G_N_ELEMENTS (stream->tags); i++) {
    if (stream->tags[i] != NULL)
      update_tags (self, (GstTagScope) i);
  }
  return TRUE;
}

static GstFlowReturn
end_sending (GstQgzpEnc *self, const GError *error)
{
  GstQgzpEncStream *stream = &self->stream;
  const QgzpSenderStats stats = qgzp_sender_get_stats (stream->sender);

  GST_OBJECT_LOCK (self);
  self->stats = stats;
  GST_OBJECT_UNLOCK (self);
  stream->inputs = NULL;
  if (error != NULL) {
    stream->flow = GST_FLOW_ERROR;
    gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
  }
  return stream->flow;
}

/* What keeps an input's bytes valid. */
typedef struct {
  GstBuffer *packed;
  GstMapInfo map;
  GBytes *metas; /* or NULL */
} Held;

static void
release_input (Held *held)
{
  gst_buffer_unmap (held->packed, &held->map);
  gst_buffer_unref (held->packed);
  g_clear_pointer (&held->metas, g_bytes_unref);
}

static gboolean
read_input (GstQgzpEnc *self, GstBuffer *buffer, QgzpInput *input, Held *held,
    GError **error)
{
  GstQgzpEncStream *stream = &self->stream;
  g_autoptr (GstBuffer) packed = gst_qgzp_raw_pack (&stream->raw, buffer);

  if (packed != NULL && stream->raw.is_video &&
      !gst_qgzp_memory_check_size (stream->caps, gst_buffer_get_size (packed),
          stream->raw.video.size, error))
    return FALSE;
  if (packed == NULL || !gst_buffer_map (packed, &held->map, GST_MAP_READ)) {
    g_set_error_literal (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
        "a buffer cannot be mapped for reading: have upstream put it in system "
        "memory");
    return FALSE;
  }
  held->packed = g_steal_pointer (&packed);
  held->metas = gst_qgzp_metas_to_wire (self->sinkpad, buffer,
      stream->config.mode == QGZP_MODE_SEALED &&
          !gst_qgzp_caps_are_rtp (stream->caps));
  *input = (QgzpInput){ .info = gst_qgzp_buffer_get_info (buffer),
    .plain = { held->map.data, held->map.size },
    .running_time =
        gst_qgzp_decode_time (&stream->segment, buffer->dts, buffer->pts) };
  input->entry = gst_qgzp_entry_finder_judge (&stream->entries, input);
  if (held->metas != NULL)
    input->metas.data = g_bytes_get_data (held->metas, &input->metas.size);
  return TRUE;
}

/* The buffers before one that cannot be read still go out. */
static GstFlowReturn
send_buffers (GstQgzpEnc *self, GstBuffer *const *buffers, guint n)
{
  GstQgzpEncStream *stream = &self->stream;
  const QgzpNow now = qgzp_now ();
  g_autoptr (GError) error = NULL;
  g_autoptr (GError) unread = NULL;
  QgzpInput inputs[MAX_INPUTS];
  Held held[MAX_INPUTS];
  guint count = 0;

  while (count < n &&
      read_input (self, buffers[count], &inputs[count], &held[count], &unread))
    count++;
  if (begin_sending (self, inputs, &now, &error) &&
      qgzp_sender_send (stream->sender, inputs, count, &now, &error))
    error = g_steal_pointer (&unread);
  for (guint i = 0; i < count; i++)
    release_input (&held[i]);
  return end_sending (self, error);
}

static GstFlowReturn
gst_qgzp_enc_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  const GstFlowReturn flow =
      send_buffers (GST_QGZP_ENC_CAST (parent), &buffer, 1);

  gst_buffer_unref (buffer);
  return flow;
}

static GstFlowReturn
gst_qgzp_enc_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  const guint length = gst_buffer_list_length (list);
  GstFlowReturn flow = GST_FLOW_OK;

  for (guint done = 0; done < length && flow >= GST_FLOW_OK;) {
    GstBuffer *buffers[MAX_INPUTS];
    guint n = 0;

    while (n < MAX_INPUTS && done < length)
      buffers[n++] = gst_buffer_list_get (list, done++);
    flow = send_buffers (GST_QGZP_ENC_CAST (parent), buffers, n);
  }
  gst_buffer_list_unref (list);
  return flow;
}

/* Sends a gap or, if @gap is NULL, the end. That has the last times, since a
 * sink takes its position from its last buffer. */
static GstFlowReturn
send_event (GstQgzpEnc *self, GstEvent *gap)
{
  const QgzpNow now = qgzp_now ();
  QgzpInput input = { .info = gap != NULL ? QGZP_BUFFER_INFO_INIT
                                          : self->stream.last };
  g_autoptr (GError) error = NULL;

  if (gap != NULL)
    gst_event_parse_gap (gap, &input.info.pts, &input.info.duration);
  input.info.flags = 0;
  if (!begin_sending (self, &input, &now, &error))
    return end_sending (self, error);
  if (gap != NULL)
    qgzp_sender_send_gap (
        self->stream.sender, input.info.pts, input.info.duration, &now, &error);
  else
    qgzp_sender_send_end (self->stream.sender, &now, &error);
  return end_sending (self, error);
}

/* A stream that failed gets no end, so that it cannot pass for a whole one. And
 * upstream learns nothing from how EOS fares, so a failure is ours to post. */
static void
take_eos (GstQgzpEnc *self)
{
  GstFlowReturn flow;

  if (self->stream.flow <= GST_FLOW_NOT_NEGOTIATED)
    return;
  flow = send_event (self, NULL);
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
}

/* Returns the event without its GstStream, which has the plaintext's caps and
 * tags. */
static GstEvent *
take_stream_start (GstQgzpEncStream *stream, GstEvent *event)
{
  GstStreamFlags flags;
  const gchar *id;
  GstEvent *bare;
  guint group;

  stream->appending = TRUE;
  gst_clear_tag_list (&stream->tags[GST_TAG_SCOPE_STREAM]);
  if (stream->sender != NULL)
    qgzp_sender_queue_tags (stream->sender, FALSE, NULL, NULL);

  gst_event_parse_stream_start (event, &id);
  gst_event_parse_stream_flags (event, &flags);
  bare = gst_event_new_stream_start (id);
  gst_event_set_seqnum (bare, gst_event_get_seqnum (event));
  gst_event_set_stream_flags (bare, flags);
  if (gst_event_parse_group_id (event, &group))
    gst_event_set_group_id (bare, group);
  return bare;
}

static void
take_caps (GstQgzpEncStream *stream, GstEvent *event)
{
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  gst_caps_replace (&stream->caps, caps);
  gst_qgzp_raw_set_caps (&stream->raw, caps);
  gst_qgzp_entry_finder_set_caps (&stream->entries, caps);
  stream->context_changed = TRUE;
}

static void
take_segment (GstQgzpEncStream *stream, GstEvent *event)
{
  const GstFormat before = stream->segment.format;

  gst_event_copy_segment (event, &stream->segment);
  stream->segment_seqnum = gst_event_get_seqnum (event);
  stream->segment_due = TRUE;
  stream->last = QGZP_BUFFER_INFO_INIT;
  stream->moved = TRUE;
  stream->context_changed |=
      before == GST_FORMAT_TIME || stream->segment.format != GST_FORMAT_BYTES;
}

static void
take_tags (GstQgzpEncStream *stream, GstEvent *event)
{
  GstTagList *tags;
  GstTagScope scope;

  gst_event_parse_tag (event, &tags);
  scope = gst_tag_list_get_scope (tags);
  gst_tag_list_replace (&stream->tags[scope], tags);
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
  stream->last = QGZP_BUFFER_INFO_INIT;
  stream->flow = GST_FLOW_OK;
}

/* Events that describe the plaintext go inside the seal, and no further. */
static gboolean
gst_qgzp_enc_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpEnc *self = GST_QGZP_ENC_CAST (parent);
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
    case GST_EVENT_STREAM_COLLECTION:
      return TRUE;
    case GST_EVENT_GAP:
      return send_event (self, event) >= GST_FLOW_OK;
    case GST_EVENT_EOS:
      take_eos (self);
      break;
    case GST_EVENT_STREAM_START:
      return gst_pad_push_event (
          self->srcpad, take_stream_start (&self->stream, event));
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
    gst_qgzp_enc_request_sync (
        GST_QGZP_ENC_CAST (parent), QGZP_SYNC_AT_KEY_FRAME);
  return gst_pad_event_default (pad, parent, event);
}

static gboolean
answer_caps (GstQuery *query)
{
  g_autoptr (GstCaps) caps = NULL;
  GstCaps *filter;

  gst_query_parse_caps (query, &filter);
  caps = gst_qgzp_memory_prefer (filter);
  gst_query_set_caps_result (query, caps);
  return TRUE;
}

static gboolean
gst_qgzp_enc_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstQgzpEnc *self = GST_QGZP_ENC_CAST (parent);
  gboolean seekable;

  if (GST_QUERY_TYPE (query) == GST_QUERY_ALLOCATION)
    return FALSE;
  if (GST_QUERY_TYPE (query) == GST_QUERY_CAPS && pad == self->sinkpad)
    return answer_caps (query);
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
