/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's pads: which source is used, and who runs the loop. */

#include "dec/gstqgzpdecpads.h"

#include "dec/gstqgzpdecloop.h"
#include "dec/gstqgzpdecpull.h"
#include "dec/gstqgzpdecryptor.h"
#include "dec/gstqgzpplayout.h"
#include "gstqgzpconvert.h"

/* More input than this is never decrypted ahead of what is pushed. */
#define MAX_ARRIVAL QGZP_MIB

#define PLUG_POLL G_TIME_SPAN_MILLISECOND
#define PLUG_PATIENCE (2 * G_TIME_SPAN_SECOND)

/* The task. */

/* decodebin holds the sink pad's lock while it plugs, to keep a puller back. */
static GstPad *
task_pad (GstQgzpDec *self)
{
  return GST_PAD_MODE (self->sinkpad) == GST_PAD_MODE_PULL ? self->sinkpad
                                                           : self->srcpad;
}

static gboolean
is_interrupted (GstQgzpDec *self)
{
  return gst_qgzp_inbox_is_flushing (self->inbox) ||
      g_atomic_int_get (&self->waiting_seeks) > 0;
}

/* parsebin lets a puller go before it listens for the caps on which it plugs
 * the next element. What is pushed until then is lost, and nothing tells us
 * when that is. */
static gboolean
is_ahead_of_plugger (GstQgzpDec *self)
{
  if (self->plug_due != 0 &&
      (g_get_monotonic_time () >= self->plug_due ||
          g_signal_has_handler_pending (self->srcpad,
              g_signal_lookup ("notify", G_TYPE_OBJECT),
              g_quark_from_static_string ("caps"), FALSE)))
    self->plug_due = 0;
  return self->plug_due != 0;
}

/* A file's task pauses under the object lock, so that a seek either is seen or
 * starts it again. */
static void
run_task (gpointer data)
{
  GstQgzpDec *self = data;
  const gboolean early = is_ahead_of_plugger (self);
  gboolean idle = early, paused;
  gint64 deadline;

  GST_PAD_STREAM_LOCK (self->srcpad);
  while (!idle && !is_interrupted (self))
    idle = !gst_qgzp_dec_loop_step (self);
  deadline = early ? g_get_monotonic_time () + PLUG_POLL
                   : gst_qgzp_dec_loop_deadline (self);

  GST_OBJECT_LOCK (self);
  idle &= !self->seek_due;
  paused = is_interrupted (self) ||
      (idle && deadline == G_MAXINT64 && gst_qgzp_file_is_active (self->file));
  if (paused)
    gst_pad_pause_task (task_pad (self));
  GST_OBJECT_UNLOCK (self);

  if (idle && !paused)
    gst_qgzp_inbox_rest (self->inbox, deadline);
  GST_PAD_STREAM_UNLOCK (self->srcpad);
}

static gboolean
start_task (GstQgzpDec *self)
{
  return gst_pad_start_task (task_pad (self), run_task, self, NULL);
}

/* Pushed input. */

/* Has the loop deal with the inbox. Live input is only queued, unless it must
 * be @done: if udpsrc waited for a synchronised sink, it would stamp each
 * datagram as late as the one before was played, and the delay would feed on
 * itself. Other input needs the task only to keep a deadline. */
static gboolean
dispatch (GstQgzpDec *self, gboolean done)
{
  const gboolean has_task =
      gst_pad_get_task_state (self->srcpad) == GST_TASK_STARTED;

  if (!has_task && !self->live) {
    gboolean idle;

    GST_PAD_STREAM_LOCK (self->srcpad);
    while (gst_qgzp_dec_loop_step (self))
      continue;
    idle = gst_qgzp_dec_loop_deadline (self) == G_MAXINT64;
    GST_PAD_STREAM_UNLOCK (self->srcpad);
    if (idle)
      return !gst_qgzp_inbox_is_flushing (self->inbox);
  }
  return (has_task || start_task (self)) &&
      (done || !self->live ? gst_qgzp_inbox_wait_until_done (self->inbox)
                           : gst_qgzp_inbox_wait_for_room (self->inbox));
}

/* Datagrams that an application hands in are from a link, even if it does not
 * call itself live. */
static void
settle (GstQgzpDec *self, GstBuffer *first)
{
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  gboolean live = FALSE;

  if (gst_pad_peer_query (self->sinkpad, query))
    gst_query_parse_latency (query, &live, NULL, NULL);
  self->live = live;
  self->settled = TRUE;
  if (live || first == NULL || self->input_segment.start > 0 ||
      !gst_qgzp_ranges_open (self->ranges)) {
    self->on_link =
        live || (first != NULL && gst_qgzp_buffer_is_datagram (first));
    return;
  }
  gst_qgzp_file_set_active (self->file, TRUE);
  start_task (self);
}

/* Our running time when @buffer came, or GST_CLOCK_STIME_NONE. */
static GstClockTimeDiff
arrival_time (GstQgzpDec *self, const GstBuffer *buffer)
{
  const GstSegment *segment = &self->input_segment;
  GstClockTimeDiff time = GST_CLOCK_STIME_NONE;
  GstClockTime now;

  if (!self->live)
    return time;
  if (segment->format == GST_FORMAT_TIME)
    time = gst_qgzp_decode_time (segment, buffer->dts, buffer->pts);
  if (GST_CLOCK_STIME_IS_VALID (time))
    return time;
  now = gst_element_get_current_running_time (GST_ELEMENT (self));
  return GST_CLOCK_TIME_IS_VALID (now) ? (GstClockTimeDiff) now : time;
}

static GstFlowReturn
add_buffer (GstQgzpDec *self, GstBuffer *buffer, QgzpNow now)
{
  const gsize size = gst_buffer_get_size (buffer);
  GstQgzpArrival arrival = { .now = now };

  if (!self->settled)
    settle (self, buffer);
  if (gst_qgzp_file_is_active (self->file))
    return gst_qgzp_ranges_add (self->ranges, buffer);

  arrival.running_time = arrival_time (self, buffer);
  for (gsize at = 0; at == 0 || at < size; at += MAX_ARRIVAL) {
    arrival.object = GST_MINI_OBJECT (size <= MAX_ARRIVAL
            ? gst_buffer_ref (buffer)
            : gst_buffer_copy_region (buffer, GST_BUFFER_COPY_MEMORY, at,
                  MIN (size - at, MAX_ARRIVAL)));
    gst_qgzp_inbox_add (self->inbox, &arrival);
  }
  return GST_FLOW_OK;
}

static GstFlowReturn
dispatch_buffers (GstQgzpDec *self, GstFlowReturn flow)
{
  if (gst_qgzp_file_is_active (self->file))
    return flow;
  if (!dispatch (self, FALSE))
    return GST_FLOW_FLUSHING;
  GST_OBJECT_LOCK (self);
  flow = self->flow;
  self->told = flow != GST_FLOW_OK || !self->live ? flow : self->told;
  self->flow = GST_FLOW_OK;
  GST_OBJECT_UNLOCK (self);
  return flow;
}

static GstFlowReturn
gst_qgzp_dec_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  const GstFlowReturn flow = add_buffer (self, buffer, qgzp_now ());

  gst_buffer_unref (buffer);
  return dispatch_buffers (self, flow);
}

static GstFlowReturn
gst_qgzp_dec_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  const QgzpNow now = qgzp_now ();
  GstFlowReturn flow = GST_FLOW_OK;

  for (guint i = 0; i < gst_buffer_list_length (list); i++)
    flow = add_buffer (self, gst_buffer_list_get (list, i), now);
  gst_buffer_list_unref (list);
  return dispatch_buffers (self, flow);
}

static gboolean
stop_flushing (GstQgzpDec *self, GstEvent *event)
{
  gboolean pushed;

  /* It need not have been preceded by a start. */
  gst_qgzp_inbox_set_flushing (self->inbox, TRUE);
  gst_pad_pause_task (self->srcpad);

  GST_PAD_STREAM_LOCK (self->srcpad);
  gst_qgzp_dec_loop_flush (self);
  pushed = gst_pad_push_event (self->srcpad, event);
  gst_qgzp_inbox_set_flushing (self->inbox, !gst_pad_is_active (self->srcpad));
  GST_PAD_STREAM_UNLOCK (self->srcpad);
  return pushed;
}

static gboolean
gst_qgzp_dec_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  const GstEventType type = GST_EVENT_TYPE (event);
  const GstQgzpArrival arrival = { .object = GST_MINI_OBJECT (event) };

  if (gst_qgzp_file_is_active (self->file)) {
    gst_qgzp_ranges_add_event (self->ranges, event);
    gst_event_unref (event);
    return TRUE;
  }
  if (type == GST_EVENT_FLUSH_STOP)
    return stop_flushing (self, event);
  if (type == GST_EVENT_FLUSH_START)
    gst_qgzp_inbox_set_flushing (self->inbox, TRUE);
  if (!GST_EVENT_IS_SERIALIZED (event))
    return gst_pad_event_default (pad, parent, event);

  if (type == GST_EVENT_SEGMENT)
    gst_event_copy_segment (event, &self->input_segment);
  if (type == GST_EVENT_EOS && !self->settled)
    settle (self, NULL);
  gst_qgzp_inbox_add (self->inbox, &arrival);
  /* A new stream must not hear of the last one's failure. */
  return dispatch (self, type == GST_EVENT_STREAM_START);
}

static gboolean
gst_qgzp_dec_sink_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);

  if (GST_QUERY_TYPE (query) == GST_QUERY_ALLOCATION ||
      gst_qgzp_query_is_in_bytes (query))
    return FALSE;
  if (GST_QUERY_IS_SERIALIZED (query) &&
      (gst_qgzp_file_is_active (self->file) || !dispatch (self, TRUE)))
    return FALSE;
  return gst_pad_query_default (pad, parent, query);
}

/* A file. */

static QgzpReceiverConfig
get_file_config (GstQgzpDec *self)
{
  return gst_qgzp_settings_to_config (
      gst_qgzp_dec_get_settings (self), FALSE, NULL);
}

/* Whatever is wrong with the key, the loop reports it. */
static GstQgzpFileInfo
open_file (GstQgzpDec *self)
{
  const QgzpReceiverConfig config = get_file_config (self);
  g_autoptr (QgzpKeySession) keys = NULL;

  if (gst_qgzp_file_is_active (self->file) &&
      gst_qgzp_file_get_info (self->file).format == GST_FORMAT_UNDEFINED)
    keys = gst_qgzp_keys_resolve (&self->keys, config.mode, NULL);
  if (keys != NULL)
    gst_qgzp_file_open (self->file, &config, keys);
  return gst_qgzp_file_get_info (self->file);
}

static gboolean
activate_pulling (GstQgzpDec *self)
{
  g_autoptr (GstQuery) query = gst_query_new_scheduling ();

  return gst_pad_peer_query (self->sinkpad, query) &&
      gst_query_has_scheduling_mode_with_flags (
          query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE) &&
      gst_pad_activate_mode (self->sinkpad, GST_PAD_MODE_PULL, TRUE);
}

/* A demuxer asks before we have started, so the file may have to be opened for
 * it. It cannot skip damage, and must read up to a cut for that to be reported.
 */
static gboolean
can_be_pulled (GstQgzpDec *self)
{
  const gboolean forgiving = gst_qgzp_dec_get_settings (self).forgives_cut;
  GstQgzpFileInfo info;
  gboolean early;

  if (get_file_config (self).skip && !forgiving)
    return FALSE;
  GST_OBJECT_LOCK (self);
  early = GST_STATE (self) == GST_STATE_READY;
  GST_OBJECT_UNLOCK (self);
  if (early && !g_atomic_int_get (&self->running) &&
      !gst_pad_is_active (self->sinkpad))
    activate_pulling (self);

  info = open_file (self);
  return info.format == GST_FORMAT_BYTES &&
      (info.finished || info.read_to_cut || forgiving);
}

static void
push_numbered (GstQgzpDec *self, GstEvent *event, guint32 seqnum)
{
  gst_event_set_seqnum (event, seqnum);
  gst_pad_push_event (self->srcpad, event);
}

/* The place is found first, so that a seek that fails disturbs nothing. The
 * last of the seeks that wait starts the task again. */
static gboolean
hand_over (GstQgzpDec *self, GstQgzpSeek *seek)
{
  GstPad *pad = task_pad (self);
  g_autoptr (GError) error = NULL;
  gboolean found, flushing;

  g_atomic_int_inc (&self->waiting_seeks);
  found = gst_qgzp_file_locate (self->file, seek, &error);
  flushing = found && (seek->flags & GST_SEEK_FLAG_FLUSH);
  if (flushing) {
    push_numbered (self, gst_event_new_flush_start (), seek->seqnum);
    GST_PAD_STREAM_LOCK (pad);
    push_numbered (self, gst_event_new_flush_stop (TRUE), seek->seqnum);
  }

  GST_OBJECT_LOCK (self);
  if (found)
    self->seek = *seek;
  self->seek_due |= found;
  g_atomic_int_add (&self->waiting_seeks, -1);
  GST_OBJECT_UNLOCK (self);
  if (!is_interrupted (self))
    start_task (self);
  if (flushing)
    GST_PAD_STREAM_UNLOCK (pad);

  if (error != NULL)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  return found;
}

static GstQgzpSeek
get_last_seek (GstQgzpDec *self, const GstQgzpFileInfo *info)
{
  GstQgzpSeek seek;

  GST_OBJECT_LOCK (self);
  seek = self->seek;
  GST_OBJECT_UNLOCK (self);
  seek.segment.format = info->format;
  seek.segment.duration = (guint64) info->duration;
  return seek;
}

static gboolean
change_rate (GstQgzpDec *self, const GstSegment *segment, GstEvent *event)
{
  GstEvent *change = gst_qgzp_seek_change_rate (segment, event);

  if (change != NULL)
    push_numbered (self, change, gst_event_get_seqnum (event));
  return change != NULL;
}

static gboolean
seek_in_file (GstQgzpDec *self, GstEvent *event)
{
  const GstQgzpFileInfo info = open_file (self);
  GstQgzpSeek seek = get_last_seek (self, &info);
  GstSeekFlags flags;
  GstSeekType start_type;
  gint64 shown;

  gst_event_parse_seek (
      event, NULL, NULL, &flags, &start_type, NULL, NULL, NULL);
  if (info.format == GST_FORMAT_UNDEFINED ||
      GST_PAD_MODE (self->srcpad) != GST_PAD_MODE_PUSH)
    return FALSE;
  if (flags & GST_SEEK_FLAG_INSTANT_RATE_CHANGE)
    return change_rate (self, &seek.segment, event);
  /* Each sink sends the application's seek upstream. A demuxer, though, may
   * need several seeks in bytes for it, all under its number. */
  if (info.format == GST_FORMAT_TIME) {
    if (seek.seqnum == gst_event_get_seqnum (event))
      return TRUE;
    if ((flags & GST_SEEK_FLAG_FLUSH) && start_type == GST_SEEK_TYPE_NONE &&
        (shown = gst_qgzp_playout_get_position (self->srcpad)) >= 0)
      seek.segment.position = (guint64) shown;
  }
  return gst_qgzp_seek_apply (&seek, event) && hand_over (self, &seek);
}

/* Latency. RTP mostly goes on to a jitter buffer, whose allowance serves us
 * too, so there we add only what the pipeline turns out to lack. */

static gboolean
carries_rtp (GstQgzpDec *self)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (self->srcpad);

  return gst_qgzp_caps_are_rtp (caps);
}

static gboolean
query_latency (GstQgzpDec *self, GstQuery *query)
{
  const gboolean rtp = carries_rtp (self);
  GstClockTime min;
  gboolean live;

  if (!gst_pad_peer_query (self->sinkpad, query))
    return FALSE;
  gst_query_parse_latency (query, &live, &min, NULL);
  GST_OBJECT_LOCK (self);
  self->upstream_latency = min;
  min += rtp ? self->rtp_latency : self->settings.latency * GST_MSECOND;
  GST_OBJECT_UNLOCK (self);
  /* Live input waits in a queue that is limited in bytes, not in time. */
  if (live)
    gst_query_set_latency (query, TRUE, min, GST_CLOCK_TIME_NONE);
  return TRUE;
}

/* A pipeline has latency only if a sink waits for the clock. */
static void
top_up_latency (GstQgzpDec *self, GstEvent *event)
{
  GstClockTime total, wanted, more;

  gst_event_parse_latency (event, &total);
  if (total == 0 || !carries_rtp (self))
    return;
  GST_OBJECT_LOCK (self);
  wanted = self->settings.latency * GST_MSECOND;
  total -= MIN (total, self->upstream_latency);
  more = wanted - MIN (wanted, MAX (total, self->rtp_latency));
  self->rtp_latency += more;
  GST_OBJECT_UNLOCK (self);
  if (more > 0)
    gst_element_post_message (
        GST_ELEMENT (self), gst_message_new_latency (GST_OBJECT (self)));
}

static gboolean
gst_qgzp_dec_src_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  const GstEventType type = GST_EVENT_TYPE (event);
  g_autoptr (GstEvent) owned = event;

  if (type == GST_EVENT_SEEK && gst_qgzp_file_is_active (self->file))
    return seek_in_file (self, event);
  /* A demuxer that pulls flushes only to end its read. */
  if ((type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP) &&
      gst_qgzp_file_is_active (self->file) && task_pad (self) == pad) {
    gst_qgzp_ranges_interrupt (self->ranges, type == GST_EVENT_FLUSH_START);
    return TRUE;
  }
  if (type == GST_EVENT_LATENCY)
    top_up_latency (self, event);
  return !gst_qgzp_event_is_byte_seek (event) &&
      gst_pad_event_default (pad, parent, g_steal_pointer (&owned));
}

static gboolean
gst_qgzp_dec_src_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  GstQgzpFileInfo info;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_LATENCY:
      return query_latency (self, query);
    case GST_QUERY_SCHEDULING:
      if (can_be_pulled (self)) {
        gst_query_set_scheduling (
            query, GST_SCHEDULING_FLAG_SEEKABLE, 1, -1, 0);
        gst_query_add_scheduling_mode (query, GST_PAD_MODE_PULL);
      }
      gst_query_add_scheduling_mode (query, GST_PAD_MODE_PUSH);
      return TRUE;
    case GST_QUERY_DURATION:
    case GST_QUERY_SEEKING:
      /* Whoever asks may be the thread that a read over HTTP waits for. */
      info = task_pad (self) == pad ? gst_qgzp_file_get_info (self->file)
                                    : open_file (self);
      /* A puller would not read the cut if it knew where the file ends. */
      if (GST_PAD_MODE (pad) == GST_PAD_MODE_PULL)
        info.duration += info.read_to_cut;
      if (gst_qgzp_file_info_answer (&info, query))
        return TRUE;
      break;
    default:
      break;
  }
  return !gst_qgzp_query_is_in_bytes (query) &&
      gst_pad_query_default (pad, parent, query);
}

/* Activation. */

static void
rewind_input (GstQgzpDec *self)
{
  GST_PAD_STREAM_LOCK (self->srcpad);
  gst_qgzp_dec_loop_reset (self);
  gst_qgzp_dec_pull_reset (self);
  GST_OBJECT_LOCK (self);
  self->seek = (GstQgzpSeek){ .seqnum = GST_SEQNUM_INVALID };
  gst_segment_init (&self->seek.segment, GST_FORMAT_UNDEFINED);
  self->seek_due = FALSE;
  GST_OBJECT_UNLOCK (self);
  GST_PAD_STREAM_UNLOCK (self->srcpad);
}

static gboolean
gst_qgzp_dec_sink_activate (GstPad *pad, GstObject *parent)
{
  return activate_pulling (GST_QGZP_DEC_CAST (parent)) ||
      gst_pad_activate_mode (pad, GST_PAD_MODE_PUSH, TRUE);
}

/* All that is known of the input lasts as long as the sink pad is active. */
static gboolean
gst_qgzp_dec_sink_activate_mode (
    GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  const gboolean pull = mode == GST_PAD_MODE_PULL;
  const gboolean pushing = GST_PAD_MODE (self->srcpad) == GST_PAD_MODE_PUSH;

  gst_qgzp_inbox_set_flushing (self->inbox, TRUE);
  gst_qgzp_ranges_close (self->ranges);
  gst_pad_stop_task (self->sinkpad);
  GST_PAD_STREAM_LOCK (pad);
  gst_pad_stop_task (self->srcpad);
  gst_qgzp_inbox_clear (self->inbox);
  rewind_input (self);
  gst_qgzp_file_set_active (self->file, active && pull);
  self->settled = self->live = self->on_link = FALSE;
  self->plug_due = active && pull && g_atomic_int_get (&self->autoplugged) &&
          !gst_pad_is_linked (self->srcpad)
      ? g_get_monotonic_time () + PLUG_PATIENCE
      : 0;
  gst_segment_init (&self->input_segment, GST_FORMAT_BYTES);
  GST_PAD_STREAM_UNLOCK (pad);
  if (!active)
    return TRUE;

  GST_OBJECT_LOCK (self);
  self->stats = (QgzpReceiverStats){ 0 };
  self->rtp_latency = 0;
  GST_OBJECT_UNLOCK (self);
  gst_qgzp_inbox_set_flushing (self->inbox, !pushing);
  return !pull || !pushing || start_task (self);
}

/* The task plays a file while downstream does not pull it, whichever pad is
 * activated first. A demuxer can switch from within the push of our caps. */
static gboolean
gst_qgzp_dec_src_activate_mode (
    GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);

  gst_qgzp_ranges_interrupt (self->ranges, !active);
  if (mode == GST_PAD_MODE_PULL && active)
    return can_be_pulled (self);
  if (mode == GST_PAD_MODE_PULL)
    return g_atomic_int_get (&self->running) ||
        gst_pad_set_active (self->sinkpad, FALSE);

  if (active && gst_qgzp_file_is_active (self->file))
    rewind_input (self);
  gst_qgzp_inbox_set_flushing (self->inbox, !active);
  return !active || !gst_qgzp_file_is_active (self->file) || start_task (self);
}

void
gst_qgzp_dec_set_pad_functions (GstQgzpDec *self)
{
  gst_pad_set_activate_function (self->sinkpad, gst_qgzp_dec_sink_activate);
  gst_pad_set_activatemode_function (
      self->sinkpad, gst_qgzp_dec_sink_activate_mode);
  gst_pad_set_chain_function (self->sinkpad, gst_qgzp_dec_chain);
  gst_pad_set_chain_list_function (self->sinkpad, gst_qgzp_dec_chain_list);
  gst_pad_set_event_function (self->sinkpad, gst_qgzp_dec_sink_event);
  gst_pad_set_query_function (self->sinkpad, gst_qgzp_dec_sink_query);

  gst_pad_set_activatemode_function (
      self->srcpad, gst_qgzp_dec_src_activate_mode);
  gst_pad_set_getrange_function (self->srcpad, gst_qgzp_dec_get_range);
  gst_pad_set_event_function (self->srcpad, gst_qgzp_dec_src_event);
  gst_pad_set_query_function (self->srcpad, gst_qgzp_dec_src_query);
}
