/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec over an upstream that can be read anywhere: what the file's index
 * answers, and the reads of a demuxer in pull mode. */

#include "gstqgzpconvert.h"
#include "dec/gstqgzpdec.h"

#define AUDIO_LEAD_IN (250 * GST_MSECOND)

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

/* Some muxers write in the time format, but a demuxer finds its way in their
 * files by bytes. */
static gboolean
is_elementary (const QgzpContext *context)
{
  g_autoptr (GstCaps) caps =
      context->caps != NULL ? gst_qgzp_caps_from_wire (context->caps) : NULL;

  return context->format == QGZP_FORMAT_TIME &&
      !gst_qgzp_dec_caps_are_container (caps);
}

static void
publish_summary (GstQgzpDec *self, const QgzpSummary *summary)
{
  const gboolean timed =
      summary != NULL && is_elementary (&summary->announcement->context);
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

GstQgzpDecFileInfo
gst_qgzp_dec_file_get_info (GstQgzpDec *self)
{
  GstQgzpDecFileInfo info;

  GST_OBJECT_LOCK (self);
  info = self->file_info;
  GST_OBJECT_UNLOCK (self);
  return info;
}

/* Reads the index, once. Whatever is wrong with the key or the file, the task
 * reports it. */
GstQgzpDecFileInfo
gst_qgzp_dec_file_open (GstQgzpDec *self)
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
    return gst_qgzp_dec_file_get_info (self);
  keys = gst_qgzp_keys_resolve (&self->keys, settings.mode, NULL);
  if (keys == NULL)
    return gst_qgzp_dec_file_get_info (self);
  if (!gst_pad_peer_query_duration (self->sinkpad, GST_FORMAT_BYTES, &size))
    size = -1;

  g_mutex_lock (&file->lock);
  if (!g_atomic_int_get (&file->opened) && gst_qgzp_dec_file_is_active (self)) {
    const QgzpSource source = { read_upstream, self, (guint64) size };

    if (size > 0)
      file->reader = qgzp_reader_open (&source, &config, keys, &error);
    if (file->reader != NULL)
      publish_summary (self, qgzp_reader_summary (file->reader));
    g_atomic_int_set (&file->opened, error == NULL);
  }
  g_mutex_unlock (&file->lock);
  return gst_qgzp_dec_file_get_info (self);
}

void
gst_qgzp_dec_file_close (GstQgzpDec *self)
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

static QgzpSnap
snap_of (GstSeekFlags flags)
{
  if (!(flags & GST_SEEK_FLAG_KEY_UNIT) || !(flags & GST_SEEK_FLAG_SNAP_AFTER))
    return QGZP_SNAP_BEFORE;
  return flags & GST_SEEK_FLAG_SNAP_BEFORE ? QGZP_SNAP_NEAREST
                                           : QGZP_SNAP_AFTER;
}

/* Audio packets are all flagged as key frames, but most decoders need a few
 * before their output is right. */
static GstClockTime
lead_in (const QgzpReader *reader)
{
  const gchar *caps = qgzp_reader_summary (reader)->announcement->context.caps;

  return caps != NULL && g_str_has_prefix (caps, "audio/") &&
          !g_str_has_prefix (caps, "audio/x-raw")
      ? AUDIO_LEAD_IN
      : 0;
}

gboolean
gst_qgzp_dec_file_locate (GstQgzpDec *self, GstSegment *seek,
    GstSeekFlags flags, QgzpSeekPoint *point)
{
  const gboolean to_key = (flags & GST_SEEK_FLAG_KEY_UNIT) != 0;
  g_autoptr (GError) error = NULL;
  QgzpReader *reader;
  gboolean found;

  g_mutex_lock (&self->file.lock);
  reader = self->file.reader;
  found = reader != NULL &&
      (seek->format == GST_FORMAT_BYTES
              ? qgzp_reader_find_position (reader, seek->start, point, &error)
              : qgzp_reader_find_time (reader,
                    seek->start -
                        (to_key ? 0 : MIN (seek->start, lead_in (reader))),
                    snap_of (flags), point, &error));
  g_mutex_unlock (&self->file.lock);

  if (error != NULL && error->domain == QGZP_ERROR)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  if (found && to_key && point->time != QGZP_NONE)
    seek->start = seek->position = seek->time = MIN (point->time, seek->stop);
  return found;
}

gboolean
gst_qgzp_dec_file_query (GstQgzpDec *self, GstQuery *query)
{
  GstQgzpDecFileInfo info;
  GstFormat format;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_SCHEDULING:
      if (gst_qgzp_dec_task_can_be_pulled (self)) {
        gst_query_set_scheduling (
            query, GST_SCHEDULING_FLAG_SEEKABLE, 1, -1, 0);
        gst_query_add_scheduling_mode (query, GST_PAD_MODE_PULL);
      }
      gst_query_add_scheduling_mode (query, GST_PAD_MODE_PUSH);
      return TRUE;
    case GST_QUERY_DURATION:
      info = gst_qgzp_dec_file_open (self);
      gst_query_parse_duration (query, &format, NULL);
      if (format != info.format || info.duration < 0)
        return FALSE;
      gst_query_set_duration (query, format, info.duration);
      return TRUE;
    case GST_QUERY_SEEKING:
      info = gst_qgzp_dec_file_open (self);
      gst_query_parse_seeking (query, &format, NULL, NULL, NULL);
      if (format == info.format)
        gst_query_set_seeking (query, format, TRUE, 0, info.duration);
      else if (format == GST_FORMAT_BYTES)
        gst_query_set_seeking (query, format, FALSE, -1, -1);
      else /* A demuxer answers for itself only if we do not. */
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

GstFlowReturn
gst_qgzp_dec_file_get_range (GstPad *pad, GstObject *parent, guint64 offset,
    guint length, GstBuffer **result)
{
  GstQgzpDec *self = GST_QGZP_DEC (parent);
  const GstQgzpDecFileInfo info = gst_qgzp_dec_file_get_info (self);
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
