/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's sink side: ciphertext and events into the receiver. */

#include "gstqgzpconvert.h"
#include "gstqgzpdec.h"

/* More input than this is never decrypted ahead of what is pushed. */
#define MAX_STEP QGZP_MIB

void
gst_qgzp_dec_input_reset (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;

  if (input->timer != NULL) {
    gst_clock_id_unschedule (input->timer);
    gst_clock_id_unref (input->timer);
  }
  g_clear_pointer (&input->receiver, qgzp_receiver_free);
  g_free (input->caps_header);
  *input = (GstQgzpDecInput){ .timer_flow = GST_FLOW_OK };
  gst_segment_init (&input->segment, GST_FORMAT_BYTES);
}

static gboolean
upstream_is_live (GstQgzpDec *self)
{
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  gboolean live = FALSE;

  if (gst_pad_peer_query (self->sinkpad, query))
    gst_query_parse_latency (query, &live, NULL, NULL);
  return live;
}

static gboolean
is_datagram (GstBuffer *buffer)
{
  gboolean datagram;
  GstMapInfo map;

  if (buffer == NULL || !gst_buffer_map (buffer, &map, GST_MAP_READ))
    return FALSE;
  datagram = qgzp_frame_is_datagram (map.data, map.size);
  gst_buffer_unmap (buffer, &map);
  return datagram;
}

/* Datagrams that an application hands in are from a link, even if it does not
 * call itself live. */
static void
make_receiver (GstQgzpDec *self, QgzpKeySession *keys, GstBuffer *first)
{
  GstQgzpDecInput *input = &self->input;
  const GstQgzpDecSettings *settings = &input->settings;
  const gboolean pushed = !gst_qgzp_dec_file_is_active (self);
  QgzpReceiverConfig config = { .mode = settings->mode,
    .max_age = settings->max_age,
    .hold = settings->latency * G_TIME_SPAN_MILLISECOND / 2,
    .n_threads = settings->n_threads };

  input->live = pushed && upstream_is_live (self);
  config.live = input->live || (pushed && is_datagram (first));
  config.skip = input->skip = settings->on_error == GST_QGZP_ON_ERROR_SKIP ||
      (settings->on_error == GST_QGZP_ON_ERROR_AUTO && config.live);
  GST_DEBUG_OBJECT (self, "live: %d, skipping: %d", input->live, config.skip);
  input->receiver = qgzp_receiver_new (&config, keys);
}

static void
announce (GstQgzpDec *self, gchar *base64)
{
  const QgzpNow now = qgzp_now ();
  g_autofree gchar *text = base64;
  g_autofree guint8 *data = NULL;
  gsize size;

  if (text == NULL || text[0] == '\0')
    return;
  data = g_base64_decode (text, &size);
  qgzp_receiver_announce (self->input.receiver, data, size, &now);
}

gboolean
gst_qgzp_dec_input_prepare (GstQgzpDec *self, GstBuffer *first)
{
  GstQgzpDecInput *input = &self->input;
  gchar *header = NULL;

  if (input->failed)
    return FALSE;
  if (input->receiver == NULL)
    input->settings = gst_qgzp_dec_get_settings (self);
  if (gst_qgzp_keys_changed (&self->keys, &input->keys_seen) ||
      input->receiver == NULL) {
    g_autoptr (GError) error = NULL;
    g_autoptr (QgzpKeySession) keys =
        gst_qgzp_keys_resolve (&self->keys, input->settings.mode, &error);

    if (keys == NULL) {
      gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
      input->failed = TRUE;
      return FALSE;
    }
    if (input->receiver == NULL)
      make_receiver (self, keys, first);
    else
      qgzp_receiver_set_keys (input->receiver, keys);
  }

  GST_OBJECT_LOCK (self);
  if (self->session_header_changed)
    header = g_strdup (self->session_header);
  self->session_header_changed = FALSE;
  GST_OBJECT_UNLOCK (self);
  announce (self, header);
  announce (self, g_steal_pointer (&input->caps_header));
  return TRUE;
}

static GstFlowReturn deliver (GstQgzpDec *self);

static void
expire (GstElement *element, gpointer timer)
{
  GstQgzpDec *self = GST_QGZP_DEC (element);
  GstQgzpDecInput *input = &self->input;

  GST_PAD_STREAM_LOCK (self->sinkpad);
  if (input->timer == timer) {
    const QgzpNow now = qgzp_now ();

    g_clear_pointer (&input->timer, gst_clock_id_unref);
    qgzp_receiver_expire (input->receiver, &now);
    input->timer_flow = deliver (self);
  }
  GST_PAD_STREAM_UNLOCK (self->sinkpad);
}

/* Pushing can block, which the clock's thread must not. */
static gboolean
on_timer (GstClock *clock, GstClockTime time, GstClockID id, gpointer element)
{
  gst_element_call_async (
      element, expire, gst_clock_id_ref (id), gst_clock_id_unref);
  return TRUE;
}

static void
set_timer (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;
  const gint64 deadline = qgzp_receiver_deadline (input->receiver);
  g_autoptr (GstClock) clock = NULL;
  gint64 wait;

  if (deadline == G_MAXINT64 || input->timer != NULL)
    return;
  wait = deadline - g_get_monotonic_time ();
  clock = gst_system_clock_obtain ();
  input->timer = gst_clock_new_single_shot_id (clock,
      gst_clock_get_time (clock) + (GstClockTime) MAX (wait, 0) * GST_USECOND);
  gst_clock_id_wait_async (
      input->timer, on_timer, gst_object_ref (self), gst_object_unref);
}

static GstFlowReturn
deliver (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;
  const QgzpReceiverStats stats = qgzp_receiver_get_stats (input->receiver);
  GstFlowReturn flow = GST_FLOW_OK;
  QgzpItem *item;

  GST_OBJECT_LOCK (self);
  self->stats = stats;
  GST_OBJECT_UNLOCK (self);

  while (flow == GST_FLOW_OK &&
      (item = qgzp_receiver_pop (input->receiver)) != NULL)
    flow = gst_qgzp_dec_output_push (self, item);
  /* Upstream may go on after an error of downstream's, so nothing may pile up.
   */
  if (flow != GST_FLOW_OK && !gst_qgzp_dec_file_is_active (self)) {
    while ((item = qgzp_receiver_pop (input->receiver)) != NULL) {
      if (item->type == QGZP_ITEM_ERROR && flow != GST_FLOW_EOS)
        gst_qgzp_dec_output_push (self, item);
      else
        qgzp_item_free (item);
    }
    self->output.discont = TRUE;
  }
  set_timer (self);
  return flow;
}

/* Our running time when @buffer came, or GST_CLOCK_STIME_NONE. */
static GstClockTimeDiff
arrival_time (GstQgzpDec *self, const GstBuffer *buffer)
{
  const GstSegment *segment = &self->input.segment;
  GstClockTimeDiff time = GST_CLOCK_STIME_NONE;
  GstClockTime now;

  if (!self->input.live)
    return time;
  if (segment->format == GST_FORMAT_TIME)
    time = gst_qgzp_decode_time (segment, buffer->dts, buffer->pts);
  if (GST_CLOCK_STIME_IS_VALID (time))
    return time;
  now = gst_element_get_current_running_time (GST_ELEMENT (self));
  return GST_CLOCK_TIME_IS_VALID (now) ? (GstClockTimeDiff) now : time;
}

/* Adds to @undelivered, and delivers when that has grown large. */
static GstFlowReturn
feed (
    GstQgzpDec *self, GstBuffer *buffer, const QgzpNow *now, gsize *undelivered)
{
  const GstClockTimeDiff arrival = arrival_time (self, buffer);
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow = GST_FLOW_OK;
  GstMapInfo map;

  if (!gst_buffer_map (buffer, &map, GST_MAP_READ)) {
    GST_ELEMENT_ERROR (self, RESOURCE, READ,
        ("a buffer cannot be mapped for reading"), (NULL));
    return GST_FLOW_ERROR;
  }
  for (gsize at = 0;
       at < map.size && flow == GST_FLOW_OK && self->file.n_seeks == n_seeks;) {
    const gsize size = MIN (map.size - at, MAX_STEP);

    qgzp_receiver_push (
        self->input.receiver, map.data + at, size, arrival, now);
    at += size;
    *undelivered += size;
    if (*undelivered >= MAX_STEP) {
      *undelivered = 0;
      flow = deliver (self);
    }
  }
  gst_buffer_unmap (buffer, &map);
  return flow;
}

/* Takes in @buffer or, if that is NULL, the buffers of @list. */
static GstFlowReturn
take (GstQgzpDec *self, GstBuffer *buffer, GstBufferList *list)
{
  const guint n = buffer != NULL ? 1 : gst_buffer_list_length (list);
  const QgzpNow now = qgzp_now ();
  GstFlowReturn flow = self->input.timer_flow;
  gsize undelivered = 0;

  self->input.timer_flow = GST_FLOW_OK;
  if (n == 0)
    return flow;
  if (!gst_qgzp_dec_input_prepare (
          self, buffer != NULL ? buffer : gst_buffer_list_get (list, 0)))
    return GST_FLOW_ERROR;
  for (guint i = 0; i < n && flow == GST_FLOW_OK; i++)
    flow = feed (self, buffer != NULL ? buffer : gst_buffer_list_get (list, i),
        &now, &undelivered);
  return flow == GST_FLOW_OK ? deliver (self) : flow;
}

GstFlowReturn
gst_qgzp_dec_input_take (GstQgzpDec *self, GstBuffer *buffer)
{
  g_autoptr (GstBuffer) owned = buffer;

  return take (self, owned, NULL);
}

GstFlowReturn
gst_qgzp_dec_input_finish (GstQgzpDec *self)
{
  const QgzpNow now = qgzp_now ();
  GstFlowReturn flow;

  if (!gst_qgzp_dec_input_prepare (self, NULL))
    return GST_FLOW_ERROR;
  qgzp_receiver_finish (self->input.receiver, &now);
  flow = deliver (self);
  return flow == GST_FLOW_OK ? gst_qgzp_dec_output_push (self, NULL) : flow;
}

static GstFlowReturn
gst_qgzp_dec_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  return gst_qgzp_dec_input_take (GST_QGZP_DEC (parent), buffer);
}

static GstFlowReturn
gst_qgzp_dec_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  g_autoptr (GstBufferList) owned = list;

  return take (GST_QGZP_DEC (parent), NULL, owned);
}

static gchar *
join_stream_header (const GValue *array)
{
  g_autoptr (GByteArray) whole = g_byte_array_new ();

  for (guint i = 0; i < gst_value_array_get_size (array); i++) {
    const GValue *value = gst_value_array_get_value (array, i);
    GstMapInfo map;

    if (GST_VALUE_HOLDS_BUFFER (value) &&
        gst_buffer_map (gst_value_get_buffer (value), &map, GST_MAP_READ)) {
      g_byte_array_append (whole, map.data, (guint) map.size);
      gst_buffer_unmap (gst_value_get_buffer (value), &map);
    }
  }
  return g_base64_encode (whole->data, whole->len);
}

static void
take_caps (GstQgzpDecInput *input, GstEvent *event)
{
  const GstStructure *structure;
  const GValue *array;
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  structure = gst_caps_get_structure (caps, 0);
  array = gst_structure_get_value (structure, "streamheader");
  g_free (input->caps_header);
  input->caps_header =
      g_strdup (gst_structure_get_string (structure, "session"));
  if (input->caps_header == NULL && array != NULL &&
      GST_VALUE_HOLDS_ARRAY (array))
    input->caps_header = join_stream_header (array);
}

static void
flush (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;

  if (input->receiver != NULL)
    qgzp_receiver_flush (input->receiver);
  input->timer_flow = GST_FLOW_OK;
  gst_qgzp_dec_output_flush (self);
}

/* Upstream stops early when downstream has had enough, which is no fault. */
static void
take_eos (GstQgzpDec *self)
{
  GstFlowReturn flow;

  if (gst_pad_get_last_flow_return (self->srcpad) == GST_FLOW_EOS ||
      gst_pad_get_last_flow_return (self->sinkpad) < GST_FLOW_FLUSHING)
    return;
  flow = gst_qgzp_dec_input_finish (self);
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
}

static gboolean
gst_qgzp_dec_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  g_autoptr (GstEvent) owned = event;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      take_caps (&self->input, event);
      return TRUE;
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &self->input.segment);
      self->output.seqnum = gst_event_get_seqnum (event);
      return TRUE;
    case GST_EVENT_GAP:
      return TRUE;
    case GST_EVENT_EOS:
      take_eos (self);
      break;
    case GST_EVENT_FLUSH_STOP:
      flush (self);
      break;
    default:
      break;
  }
  return gst_pad_event_default (pad, parent, g_steal_pointer (&owned));
}

void
gst_qgzp_dec_input_set_pad_functions (GstQgzpDec *self)
{
  gst_pad_set_chain_function (self->sinkpad, gst_qgzp_dec_chain);
  gst_pad_set_chain_list_function (self->sinkpad, gst_qgzp_dec_chain_list);
  gst_pad_set_event_function (self->sinkpad, gst_qgzp_dec_sink_event);
}
