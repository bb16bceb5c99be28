/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec over an upstream that can be read anywhere: a task that plays the
 * file and seeks in it, or pull mode for a demuxer that would rather read
 * itself. */

#include "gstqgzpdec.h"

#define READ_SIZE (512 * 1024)

gboolean
gst_qgzp_dec_file_is_active (GstQgzpDec *self)
{
  return g_atomic_int_get (&self->file.active);
}

static void
unmap_buffer (gpointer data)
{
  GstMapInfo *map = data;
  GstMemory *memory = map->memory;

  gst_memory_unmap (memory, map);
  gst_memory_unref (memory);
  g_free (map);
}

static GBytes *
read_upstream (guint64 offset, gsize size, gpointer data, GError **error)
{
  GstQgzpDec *self = data;
  g_autoptr (GstBuffer) buffer = NULL;
  g_autoptr (GstMemory) memory = NULL;
  g_autofree GstMapInfo *map = g_new (GstMapInfo, 1);
  const GstFlowReturn flow =
      gst_pad_pull_range (self->sinkpad, offset, (guint) size, &buffer);

  if (flow == GST_FLOW_EOS ||
      (flow == GST_FLOW_OK && gst_buffer_get_size (buffer) == 0))
    return g_bytes_new (NULL, 0);
  if (flow == GST_FLOW_OK)
    memory = gst_buffer_get_all_memory (buffer);
  if (memory != NULL && gst_memory_map (memory, map, GST_MAP_READ)) {
    GstMapInfo *kept = g_steal_pointer (&map);

    gst_memory_ref (memory);
    return g_bytes_new_with_free_func (
        kept->data, kept->size, unmap_buffer, kept);
  }
  self->file.flow = flow == GST_FLOW_OK ? GST_FLOW_ERROR : flow;
  g_set_error_literal (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
      gst_flow_get_name (self->file.flow));
  return NULL;
}

static void
publish_summary (GstQgzpDec *self, const QgzpSummary *summary)
{
  const gboolean timed = summary != NULL &&
      summary->announcement->context.format == QGZP_FORMAT_TIME;
  GstQgzpDecFileInfo info = { GST_FORMAT_UNDEFINED, -1, FALSE };

  if (summary != NULL) {
    info.format = timed ? GST_FORMAT_TIME : GST_FORMAT_BYTES;
    info.duration =
        MAX ((gint64) (timed ? summary->end_time : summary->length), -1);
    info.finished = summary->finished;
  }
  GST_OBJECT_LOCK (self);
  self->file_info = info;
  GST_OBJECT_UNLOCK (self);
}

static GstQgzpDecFileInfo
get_info (GstQgzpDec *self)
{
  GstQgzpDecFileInfo info;

  GST_OBJECT_LOCK (self);
  info = self->file_info;
  GST_OBJECT_UNLOCK (self);
  return info;
}

/* Reads the index, once. Whatever is wrong with the key or the file, the task
 * reports it. */
static GstQgzpDecFileInfo
open_file (GstQgzpDec *self)
{
  GstQgzpDecFile *file = &self->file;
  const GstQgzpDecSettings settings = gst_qgzp_dec_get_settings (self);
  const QgzpReceiverConfig config = { .mode = settings.mode,
    .max_age = settings.max_age,
    .n_threads = settings.n_threads };
  g_autoptr (QgzpKeySession) keys = NULL;
  g_autoptr (GError) error = NULL;
  gint64 size;

  if (g_atomic_int_get (&file->opened) || !gst_qgzp_dec_file_is_active (self))
    return get_info (self);
  keys = gst_qgzp_keys_resolve (&self->keys, settings.mode, NULL);
  if (!gst_pad_peer_query_duration (self->sinkpad, GST_FORMAT_BYTES, &size))
    size = -1;

  g_mutex_lock (&file->lock);
  if (!g_atomic_int_get (&file->opened) && gst_qgzp_dec_file_is_active (self)) {
    const QgzpSource source = { read_upstream, self, (guint64) size };

    if (keys != NULL && size > 0)
      file->reader = qgzp_reader_open (&source, &config, keys, &error);
    if (file->reader != NULL)
      publish_summary (self, qgzp_reader_summary (file->reader));
    g_atomic_int_set (&file->opened, error == NULL);
  }
  g_mutex_unlock (&file->lock);
  return get_info (self);
}

static void
close_file (GstQgzpDec *self)
{
  GstQgzpDecFile *file = &self->file;

  g_mutex_lock (&file->lock);
  g_atomic_int_set (&file->active, FALSE);
  g_atomic_int_set (&file->opened, FALSE);
  g_clear_pointer (&file->reader, qgzp_reader_free);
  publish_summary (self, NULL);
  g_mutex_unlock (&file->lock);
}

GstFlowReturn
gst_qgzp_dec_file_apply_rewrites (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecFile *file = &self->file;
  GstFlowReturn flow = GST_FLOW_NOT_SUPPORTED;
  g_autoptr (GError) error = NULL;

  g_mutex_lock (&file->lock);
  /* What was added since the index was read is not in it. */
  if (file->reader != NULL &&
      item->counter <= qgzp_reader_summary (file->reader)->last_counter &&
      (item->size == item->rewritten ||
          qgzp_reader_apply_rewrites (file->reader, item->info.position,
              item->data, item->size, &error)))
    flow = GST_FLOW_OK;
  else if (error != NULL && error->domain != QGZP_ERROR)
    flow = file->flow;
  g_mutex_unlock (&file->lock);
  return flow;
}

static void
push_event (GstQgzpDec *self, GstEvent *event)
{
  if (self->output.seqnum != GST_SEQNUM_INVALID)
    gst_event_set_seqnum (event, self->output.seqnum);
  gst_pad_push_event (self->srcpad, event);
}

static void
push_stream_start (GstQgzpDec *self)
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

static void
end_playback (GstQgzpDec *self, GstFlowReturn flow)
{
  const GstSegment *seek = &self->output.seek;

  if (flow == GST_FLOW_EOS && (seek->flags & GST_SEGMENT_FLAG_SEGMENT)) {
    const gint64 stop = seek->stop != QGZP_NONE ? (gint64) seek->stop
                                                : get_info (self).duration;
    GstMessage *message =
        gst_message_new_segment_done (GST_OBJECT (self), seek->format, stop);

    gst_message_set_seqnum (message, self->output.seqnum);
    gst_element_post_message (GST_ELEMENT (self), message);
    push_event (self, gst_event_new_segment_done (seek->format, stop));
    return;
  }
  if (flow != GST_FLOW_EOS && !self->input.failed)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  push_event (self, gst_event_new_eos ());
}

static GstFlowReturn
play_some (GstQgzpDec *self)
{
  GstQgzpDecFile *file = &self->file;
  GstBuffer *buffer = NULL;
  GstFlowReturn flow;

  if (file->offset == 0) {
    open_file (self);
    push_stream_start (self);
  }
  flow = gst_pad_pull_range (self->sinkpad, file->offset, READ_SIZE, &buffer);
  if (flow == GST_FLOW_OK && gst_buffer_get_size (buffer) > 0) {
    file->offset += gst_buffer_get_size (buffer);
    return gst_qgzp_dec_input_take (self, buffer);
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
  const guint n_seeks = self->file.n_seeks;
  const GstFlowReturn flow = play_some (self);

  /* Downstream may have sought from within a push, in this very thread. */
  if (flow == GST_FLOW_OK || self->file.n_seeks != n_seeks)
    return;
  GST_DEBUG_OBJECT (self, "pausing: %s", gst_flow_get_name (flow));
  gst_pad_pause_task (self->sinkpad);
  if (flow != GST_FLOW_FLUSHING && !g_atomic_int_get (&self->file.pulled))
    end_playback (self, flow);
}

static gboolean
start_task (GstQgzpDec *self)
{
  return gst_pad_start_task (self->sinkpad, play, self, NULL);
}

/* Finds where to resume for @seek, and moves it there if the flags ask. */
static gboolean
locate (GstQgzpDec *self, GstSegment *seek, GstSeekFlags flags,
    QgzpSeekPoint *point)
{
  const gboolean to_key = (flags & GST_SEEK_FLAG_KEY_UNIT) != 0;
  const gboolean after = to_key &&
      (flags & GST_SEEK_FLAG_SNAP_NEAREST) == GST_SEEK_FLAG_SNAP_AFTER;
  g_autoptr (GError) error = NULL;
  QgzpReader *reader;
  gboolean found;

  g_mutex_lock (&self->file.lock);
  reader = self->file.reader;
  found = reader != NULL &&
      (seek->format == GST_FORMAT_BYTES
              ? qgzp_reader_find_position (reader, seek->start, point, &error)
              : qgzp_reader_find_time (
                    reader, seek->start, after, point, &error));
  g_mutex_unlock (&self->file.lock);

  if (error != NULL && error->domain == QGZP_ERROR)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  if (found && to_key && point->time != QGZP_NONE)
    seek->start = seek->position = seek->time = MIN (point->time, seek->stop);
  return found;
}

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

typedef struct {
  gdouble rate;
  GstFormat format;
  GstSeekFlags flags;
  GstSeekType start_type;
  gint64 start;
  GstSeekType stop_type;
  gint64 stop;
} Request;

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
    seek->base = seek->format == GST_FORMAT_TIME ? self->output.time.end : 0;
  self->input.failed = FALSE;
  found = gst_qgzp_dec_input_prepare (self, NULL) &&
      locate (self, seek, flags, &point);
  if (flushing)
    push_flush (self->srcpad, FALSE, seqnum);
  push_stream_start (self);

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
gst_qgzp_dec_file_seek (GstQgzpDec *self, GstEvent *event)
{
  const GstQgzpDecFileInfo info = open_file (self);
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
  /* Each sink sends the application's seek upstream. */
  if ((guint32) g_atomic_int_get (&self->file.last_seek) == seqnum)
    return TRUE;

  if (request.flags & GST_SEEK_FLAG_FLUSH) {
    push_flush (self->srcpad, TRUE, seqnum);
    push_flush (self->sinkpad, TRUE, seqnum);
  }
  gst_pad_pause_task (self->sinkpad);
  GST_PAD_STREAM_LOCK (self->sinkpad);
  done = gst_qgzp_dec_file_is_active (self) &&
      perform_seek (self, &seek, request.flags, seqnum);
  if (done)
    g_atomic_int_set (&self->file.last_seek, seqnum);
  if (gst_qgzp_dec_file_is_active (self))
    start_task (self);
  GST_PAD_STREAM_UNLOCK (self->sinkpad);
  return done;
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
static gboolean
can_be_pulled (GstQgzpDec *self)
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
  info = open_file (self);
  return info.format == GST_FORMAT_BYTES && info.finished;
}

gboolean
gst_qgzp_dec_file_query (GstQgzpDec *self, GstQuery *query)
{
  GstQgzpDecFileInfo info;
  GstFormat format;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_SCHEDULING:
      if (can_be_pulled (self)) {
        gst_query_set_scheduling (
            query, GST_SCHEDULING_FLAG_SEEKABLE, 1, -1, 0);
        gst_query_add_scheduling_mode (query, GST_PAD_MODE_PULL);
      }
      gst_query_add_scheduling_mode (query, GST_PAD_MODE_PUSH);
      return TRUE;
    case GST_QUERY_DURATION:
      info = open_file (self);
      gst_query_parse_duration (query, &format, NULL);
      if (format != info.format || info.duration < 0)
        return FALSE;
      gst_query_set_duration (query, format, info.duration);
      return TRUE;
    case GST_QUERY_SEEKING:
      info = open_file (self);
      gst_query_parse_seeking (query, &format, NULL, NULL, NULL);
      if (format == info.format)
        gst_query_set_seeking (query, format, TRUE, 0, info.duration);
      else if (format == GST_FORMAT_BYTES || gst_qgzp_dec_file_is_active (self))
        gst_query_set_seeking (query, format, FALSE, -1, -1);
      else
        return FALSE;
      return TRUE;
    default:
      return FALSE;
  }
}

/* Leaves @error unset if upstream's flow says it all. */
static GstFlowReturn
read_plaintext (
    GstQgzpDec *self, guint64 offset, const GstMapInfo *map, GError **error)
{
  GstQgzpDecFile *file = &self->file;
  GstFlowReturn flow = GST_FLOW_OK;

  g_mutex_lock (&file->lock);
  if (file->reader == NULL) {
    flow = GST_FLOW_FLUSHING;
  } else if (!qgzp_reader_read (
                 file->reader, offset, map->data, map->size, error)) {
    flow = (*error)->domain == QGZP_ERROR ? GST_FLOW_ERROR : file->flow;
    if ((*error)->domain != QGZP_ERROR)
      g_clear_error (error);
  }
  g_mutex_unlock (&file->lock);
  return flow;
}

static GstFlowReturn
gst_qgzp_dec_get_range (GstPad *pad, GstObject *parent, guint64 offset,
    guint length, GstBuffer **result)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  const GstQgzpDecFileInfo info = get_info (self);
  g_autoptr (GstBuffer) made = NULL;
  g_autoptr (GError) error = NULL;
  GstBuffer *buffer = *result;
  GstFlowReturn flow;
  GstMapInfo map;

  if (info.format != GST_FORMAT_BYTES)
    return GST_FLOW_FLUSHING;
  if (offset >= (guint64) info.duration)
    return GST_FLOW_EOS;
  length = (guint) MIN (length, (guint64) info.duration - offset);
  if (buffer == NULL)
    buffer = made = gst_buffer_new_allocate (NULL, length, NULL);
  else
    gst_buffer_set_size (buffer, length);
  if (buffer == NULL || !gst_buffer_map (buffer, &map, GST_MAP_WRITE))
    return GST_FLOW_ERROR;
  flow = read_plaintext (self, offset, &map, &error);
  gst_buffer_unmap (buffer, &map);
  if (error != NULL)
    gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
  if (flow != GST_FLOW_OK)
    return flow;

  GST_BUFFER_OFFSET (buffer) = offset;
  GST_BUFFER_OFFSET_END (buffer) = offset + length;
  GST_OBJECT_LOCK (self);
  self->stats.buffers++;
  self->stats.bytes += length;
  GST_OBJECT_UNLOCK (self);
  if (made != NULL)
    *result = g_steal_pointer (&made);
  return GST_FLOW_OK;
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
    close_file (self);
    GST_PAD_STREAM_UNLOCK (pad);
    return gst_pad_stop_task (pad);
  }
  self->file.offset = 0;
  g_atomic_int_set (&self->file.active, TRUE);
  return GST_PAD_MODE (self->srcpad) != GST_PAD_MODE_PUSH || start_task (self);
}

static gboolean
gst_qgzp_dec_src_activate_mode (
    GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  const gboolean pull = mode == GST_PAD_MODE_PULL;

  if (!active)
    return TRUE;
  if (pull && !can_be_pulled (self))
    return FALSE;
  g_atomic_int_set (&self->file.pulled, pull);
  if (!gst_qgzp_dec_file_is_active (self))
    return TRUE;
  if (pull) {
    gst_pad_pause_task (self->sinkpad);
    return TRUE;
  }
  return start_task (self);
}

void
gst_qgzp_dec_file_set_pad_functions (GstQgzpDec *self)
{
  gst_pad_set_activate_function (self->sinkpad, gst_qgzp_dec_sink_activate);
  gst_pad_set_activatemode_function (
      self->sinkpad, gst_qgzp_dec_sink_activate_mode);
  gst_pad_set_activatemode_function (
      self->srcpad, gst_qgzp_dec_src_activate_mode);
  gst_pad_set_getrange_function (self->srcpad, gst_qgzp_dec_get_range);
}
