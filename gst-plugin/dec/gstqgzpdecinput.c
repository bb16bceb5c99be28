/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's sink side: ciphertext and events into the receiver. */

#include "gstqgzpconvert.h"
#include "dec/gstqgzpdec.h"

/* More input than this is never decrypted ahead of what is pushed. */
#define MAX_STEP QGZP_MIB

void
gst_qgzp_dec_input_reset (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;

  if (self->inbox != NULL)
    gst_qgzp_inbox_reset (self->inbox);
  g_atomic_int_set (&self->unsynchronised, FALSE);
  g_clear_pointer (&input->receiver, qgzp_receiver_free);
  g_free (input->caps_header);
  *input = (GstQgzpDecInput){ 0 };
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
is_in_pipeline (GstObject *object)
{
  g_autoptr (GstObject) parent = gst_object_get_parent (object);

  while (parent != NULL && !GST_IS_PIPELINE (parent)) {
    g_autoptr (GstObject) child = parent;

    parent = gst_object_get_parent (child);
  }
  return parent != NULL;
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
  input->may_queue = input->live && is_in_pipeline (GST_OBJECT (self));
  config.live = input->on_link = input->live || (pushed && is_datagram (first));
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

static GstFlowReturn
deliver (GstQgzpDec *self)
{
  GstQgzpDecInput *input = &self->input;
  const QgzpReceiverStats stats = qgzp_receiver_get_stats (input->receiver);
  GstFlowReturn flow = GST_FLOW_OK;
  QgzpItem *item;

  input->undelivered = 0;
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
  if (!gst_qgzp_dec_file_is_active (self))
    gst_qgzp_inbox_set_deadline (
        self->inbox, qgzp_receiver_deadline (input->receiver));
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

/* With @more input at hand, it delivers only once much has piled up. */
static GstFlowReturn
feed (GstQgzpDec *self, const GstQgzpArrival *arrival, gboolean more)
{
  GstQgzpDecInput *input = &self->input;
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow = GST_FLOW_OK;
  GstMapInfo map;

  if (!gst_buffer_map (arrival->buffer, &map, GST_MAP_READ)) {
    GST_ELEMENT_ERROR (self, RESOURCE, READ,
        ("a buffer cannot be mapped for reading"), (NULL));
    return GST_FLOW_ERROR;
  }
  /* The first of an application's datagrams may have been junk. */
  if (input->skip && !input->on_link && !gst_qgzp_dec_file_is_active (self) &&
      qgzp_frame_is_datagram (map.data, map.size)) {
    input->on_link = TRUE;
    qgzp_receiver_set_live (input->receiver);
  }
  for (gsize at = 0;
       at < map.size && flow == GST_FLOW_OK && self->file.n_seeks == n_seeks;) {
    const gsize size = MIN (map.size - at, MAX_STEP);

    qgzp_receiver_push (input->receiver, map.data + at, size,
        arrival->running_time, &arrival->now);
    at += size;
    input->undelivered += size;
    if (input->undelivered >= MAX_STEP)
      flow = deliver (self);
  }
  gst_buffer_unmap (arrival->buffer, &map);
  return flow == GST_FLOW_OK && !more ? deliver (self) : flow;
}

static GstFlowReturn
on_take (const GstQgzpArrival *arrival, gboolean more, gpointer self)
{
  return gst_qgzp_dec_input_prepare (self, arrival->buffer)
      ? feed (self, arrival, more)
      : GST_FLOW_ERROR;
}

static GstFlowReturn
on_expire (gpointer data)
{
  GstQgzpDec *self = data;
  const QgzpNow now = qgzp_now ();

  qgzp_receiver_expire (self->input.receiver, &now);
  return deliver (self);
}

GstFlowReturn
gst_qgzp_dec_input_take (GstQgzpDec *self, GstBuffer *buffer)
{
  g_autoptr (GstBuffer) owned = buffer;
  const GstQgzpArrival arrival = { owned, GST_CLOCK_STIME_NONE, qgzp_now () };

  return on_take (&arrival, FALSE, self);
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

/* Takes in @first and the rest of @list, which may be NULL. Only upstream's
 * thread makes the receiver, so it can read what was settled then. */
static GstFlowReturn
receive (GstQgzpDec *self, GstBuffer *first, GstBufferList *list)
{
  const GstQgzpDecInput *input = &self->input;
  const guint n = list != NULL ? gst_buffer_list_length (list) : 1;
  GstQgzpArrival arrival = { .now = qgzp_now () };
  GstFlowReturn flow = gst_qgzp_inbox_take_flow (self->inbox);
  gboolean queued;

  if (flow != GST_FLOW_OK)
    return flow;
  if (input->receiver == NULL && !gst_qgzp_dec_input_prepare (self, first))
    return GST_FLOW_ERROR;
  queued = input->may_queue && !g_atomic_int_get (&self->unsynchronised);
  if (!queued && !gst_qgzp_inbox_enter (self->inbox))
    return GST_FLOW_FLUSHING;
  for (guint i = 0; i < n && flow == GST_FLOW_OK; i++) {
    arrival.buffer = i == 0 ? first : gst_buffer_list_get (list, i);
    arrival.running_time = arrival_time (self, arrival.buffer);
    if (queued)
      gst_qgzp_inbox_add (self->inbox, &arrival);
    else
      flow = on_take (&arrival, i + 1 < n, self);
  }
  if (!queued)
    gst_qgzp_inbox_leave (self->inbox);
  return flow;
}

static GstFlowReturn
gst_qgzp_dec_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  g_autoptr (GstBuffer) owned = buffer;

  return receive (GST_QGZP_DEC (parent), owned, NULL);
}

static GstFlowReturn
gst_qgzp_dec_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  g_autoptr (GstBufferList) owned = list;

  if (gst_buffer_list_length (list) == 0)
    return GST_FLOW_OK;
  return receive (GST_QGZP_DEC (parent), gst_buffer_list_get (list, 0), owned);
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
  gst_qgzp_inbox_take_flow (self->inbox);
  gst_qgzp_dec_output_flush (self);
}

/* Upstream stops early when downstream has had enough, which is no fault. */
static void
take_eos (GstQgzpDec *self)
{
  GstFlowReturn flow = gst_qgzp_inbox_take_flow (self->inbox);

  if (gst_pad_get_last_flow_return (self->srcpad) == GST_FLOW_EOS ||
      gst_pad_get_last_flow_return (self->sinkpad) < GST_FLOW_FLUSHING)
    return;
  if (flow != GST_FLOW_NOT_NEGOTIATED)
    flow = gst_qgzp_dec_input_finish (self);
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
}

static gboolean
take_event (GstQgzpDec *self, GstEvent *event)
{
  g_autoptr (GstEvent) owned = event;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      take_caps (&self->input, event);
      return TRUE;
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &self->input.segment);
      self->output.seqnum = gst_event_get_seqnum (event);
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
  return gst_pad_event_default (
      self->sinkpad, GST_OBJECT (self), g_steal_pointer (&owned));
}

static gboolean
gst_qgzp_dec_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  const GstEventType type = GST_EVENT_TYPE (event);
  gboolean taken;

  if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP)
    gst_qgzp_inbox_set_flushing (self->inbox, type == GST_EVENT_FLUSH_START);
  if (!GST_EVENT_IS_SERIALIZED (event))
    return gst_pad_event_default (pad, parent, event);
  if (type == GST_EVENT_GAP || !gst_qgzp_inbox_enter (self->inbox)) {
    gst_event_unref (event);
    return type == GST_EVENT_GAP;
  }
  taken = take_event (self, event);
  gst_qgzp_inbox_leave (self->inbox);
  return taken;
}

/* A pipeline has latency only if a sink waits for the clock. */
static GstPadProbeReturn
watch_latency (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  GstQgzpDec *self = data;
  GstClockTime latency;

  if (GST_EVENT_TYPE (info->data) == GST_EVENT_LATENCY) {
    gst_event_parse_latency (info->data, &latency);
    g_atomic_int_set (&self->unsynchronised, latency == 0);
  }
  return GST_PAD_PROBE_OK;
}

void
gst_qgzp_dec_input_set_pad_functions (GstQgzpDec *self)
{
  static const GstQgzpInboxCallbacks callbacks = { on_take, on_expire };

  self->inbox = gst_qgzp_inbox_new (&callbacks, self);
  gst_pad_add_probe (self->sinkpad, GST_PAD_PROBE_TYPE_EVENT_UPSTREAM,
      watch_latency, self, NULL);
  gst_pad_set_chain_function_full (self->sinkpad, gst_qgzp_dec_chain,
      self->inbox, (GDestroyNotify) gst_qgzp_inbox_free);
  gst_pad_set_chain_list_function (self->sinkpad, gst_qgzp_dec_chain_list);
  gst_pad_set_event_function (self->sinkpad, gst_qgzp_dec_sink_event);
}
