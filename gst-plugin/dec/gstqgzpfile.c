/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpfile.h"

#include "gstqgzpconvert.h"

#define AUDIO_LEAD_IN (250 * GST_MSECOND)
#define NO_INFO ((GstQgzpFileInfo){ .duration = -1 })

struct _GstQgzpFile {
  GstPad *pad;
  GstQgzpRanges *ranges;
  gboolean active; /* atomic */

  GMutex lock; /* held while reading */
  QgzpKeySession *keys; /* that the index was sought with; read atomically */
  QgzpReader *reader; /* NULL if the file has no usable index */
  QgzpLineage *lineage;
  guint n_warned;
  GstFlowReturn flow; /* of the reader's last failed read */

  GMutex info_lock;
  GstQgzpFileInfo info;
};

GstQgzpFile *
gst_qgzp_file_new (GstPad *sinkpad, GstQgzpRanges *ranges)
{
  GstQgzpFile *self = g_new0 (GstQgzpFile, 1);

  self->pad = sinkpad;
  self->ranges = ranges;
  self->info = NO_INFO;
  g_mutex_init (&self->lock);
  g_mutex_init (&self->info_lock);
  return self;
}

void
gst_qgzp_file_free (GstQgzpFile *self)
{
  gst_qgzp_file_set_active (self, FALSE);
  g_mutex_clear (&self->info_lock);
  g_mutex_clear (&self->lock);
  g_free (self);
}

static void
set_info (GstQgzpFile *self, GstQgzpFileInfo info)
{
  g_mutex_lock (&self->info_lock);
  self->info = info;
  g_mutex_unlock (&self->info_lock);
}

GstQgzpFileInfo
gst_qgzp_file_get_info (GstQgzpFile *self)
{
  GstQgzpFileInfo info;

  g_mutex_lock (&self->info_lock);
  info = self->info;
  g_mutex_unlock (&self->info_lock);
  return info;
}

gboolean
gst_qgzp_file_info_answer (const GstQgzpFileInfo *info, GstQuery *query)
{
  GstFormat format;

  if (GST_QUERY_TYPE (query) == GST_QUERY_DURATION) {
    gst_query_parse_duration (query, &format, NULL);
    if (format == info->format)
      gst_query_set_duration (query, format, info->duration);
    return format == info->format && info->duration >= 0;
  }

  /* A demuxer answers for itself only if we do not. If oggdemux cannot pull but
   * may seek, it goes to the end before anything plays, and meets the cut, or
   * loses the headers of a video in the flush. */
  gst_query_parse_seeking (query, &format, NULL, NULL, NULL);
  if (format == info->format && info->container != GST_QGZP_CONTAINER_OGG)
    gst_query_set_seeking (query, format, TRUE, 0, info->duration);
  else if (format == GST_FORMAT_BYTES)
    gst_query_set_seeking (query, format, FALSE, -1, -1);
  return format == info->format || format == GST_FORMAT_BYTES;
}

GError *
gst_qgzp_file_get_cut (GstQgzpFile *self)
{
  const GstQgzpFileInfo info = gst_qgzp_file_get_info (self);

  return info.format != GST_FORMAT_BYTES || info.finished
      ? NULL
      : g_error_new_literal (QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
            "cut short: the file does not close with an end record");
}

static void
set_keys (GstQgzpFile *self, QgzpKeySession *keys)
{
  QgzpKeySession *old = self->keys;

  g_atomic_pointer_set (&self->keys, keys != NULL ? g_object_ref (keys) : NULL);
  g_clear_object (&old);
}

void
gst_qgzp_file_set_active (GstQgzpFile *self, gboolean active)
{
  g_mutex_lock (&self->lock);
  g_atomic_int_set (&self->active, active);
  g_clear_pointer (&self->reader, qgzp_reader_free);
  g_clear_pointer (&self->lineage, qgzp_lineage_unref);
  self->lineage = active ? qgzp_lineage_new () : NULL;
  self->n_warned = 0;
  set_keys (self, NULL);
  set_info (self, NO_INFO);
  g_mutex_unlock (&self->lock);
}

gboolean
gst_qgzp_file_is_active (GstQgzpFile *self)
{
  return g_atomic_int_get (&self->active);
}

QgzpLineage *
gst_qgzp_file_get_lineage (GstQgzpFile *self)
{
  return self->lineage;
}

GError *
gst_qgzp_file_pop_warning (GstQgzpFile *self)
{
  const GPtrArray *warnings = NULL;
  GError *warning = NULL;

  g_mutex_lock (&self->lock);
  if (self->reader != NULL)
    warnings = qgzp_reader_summary (self->reader)->warnings;
  if (warnings != NULL && self->n_warned < warnings->len)
    warning = g_error_copy (warnings->pdata[self->n_warned++]);
  g_mutex_unlock (&self->lock);
  return warning;
}

static gboolean
is_pulling (const GstQgzpFile *self)
{
  return GST_PAD_MODE (self->pad) == GST_PAD_MODE_PULL;
}

/* Or -1. */
static gint64
size_of (GstQgzpFile *self)
{
  gint64 size;

  if (!is_pulling (self))
    return gst_qgzp_ranges_get_size (self->ranges);
  return gst_pad_peer_query_duration (self->pad, GST_FORMAT_BYTES, &size) ? size
                                                                          : -1;
}

static GstFlowReturn
fetch (GstQgzpFile *self, guint64 offset, gsize size, GstBuffer **buffer)
{
  const GstFlowReturn flow = is_pulling (self)
      ? gst_pad_pull_range (self->pad, offset, (guint) size, buffer)
      : gst_qgzp_ranges_read (self->ranges, offset, size, buffer);

  if (flow != GST_FLOW_EOS || (gint64) offset < size_of (self))
    return flow;
  *buffer = gst_buffer_new ();
  return GST_FLOW_OK;
}

GstFlowReturn
gst_qgzp_file_read_ciphertext (
    GstQgzpFile *self, guint64 offset, gsize size, GstBuffer **buffer)
{
  GstFlowReturn flow;

  g_mutex_lock (&self->lock);
  flow = fetch (
      self, offset, is_pulling (self) ? size : GST_QGZP_RANGES_BLOCK, buffer);
  g_mutex_unlock (&self->lock);
  return flow;
}

static void
unmap_memory (gpointer data)
{
  g_autofree GstMapInfo *map = data;
  g_autoptr (GstMemory) memory = map->memory;

  gst_memory_unmap (memory, map);
}

static GBytes *
read_upstream (guint64 offset, gsize size, gpointer data, GError **error)
{
  GstQgzpFile *self = data;
  g_autoptr (GstBuffer) buffer = NULL;
  const GstFlowReturn flow = fetch (self, offset, size, &buffer);
  GstMapInfo map;

  if (flow == GST_FLOW_OK && gst_buffer_get_size (buffer) == 0)
    return g_bytes_new (NULL, 0);
  if (flow == GST_FLOW_OK &&
      gst_memory_make_mapped (
          gst_buffer_get_all_memory (buffer), &map, GST_MAP_READ) != NULL)
    return g_bytes_new_with_free_func (
        map.data, map.size, unmap_memory, g_memdup2 (&map, sizeof map));

  self->flow = flow == GST_FLOW_OK ? GST_FLOW_ERROR : flow;
  g_set_error_literal (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
      gst_flow_get_name (self->flow));
  return NULL;
}

static GstQgzpContainer
find_container (QgzpReader *reader)
{
  guint8 head[GST_QGZP_TYPEFIND_SIZE] = { 0 };
  const gsize size = MIN (sizeof head, qgzp_reader_summary (reader)->length);
  g_autoptr (GError) error = NULL;

  /* What lies before any damage may be enough. */
  qgzp_reader_read (reader, 0, head, size, &error);
  return gst_qgzp_container_of (head, size);
}

/* Some muxers write in the time format, but a demuxer finds its way in their
 * files by bytes. */
static GstQgzpFileInfo
describe (QgzpReader *reader, gboolean skip)
{
  const QgzpSummary *summary = qgzp_reader_summary (reader);
  const QgzpContext *context = &summary->announcement->context;
  g_autoptr (GstCaps) caps =
      context->caps != NULL ? gst_qgzp_caps_from_wire (context->caps) : NULL;
  GstQgzpFileInfo info = { .format = GST_FORMAT_TIME,
    .duration = MAX ((gint64) summary->end_time, -1),
    .finished = summary->finished };

  if (context->format == QGZP_FORMAT_TIME &&
      !gst_qgzp_caps_are_container (caps))
    return info;
  info.format = GST_FORMAT_BYTES;
  info.duration = (gint64) summary->length;
  if (!info.finished || skip)
    info.container = find_container (reader);
  info.read_to_cut =
      !info.finished && info.container >= GST_QGZP_CONTAINER_MATROSKA;
  return info;
}

void
gst_qgzp_file_open (
    GstQgzpFile *self, const QgzpReceiverConfig *config, QgzpKeySession *keys)
{
  g_autoptr (GError) error = NULL;
  gint64 size;

  if (g_atomic_pointer_get (&self->keys) == keys)
    return;
  size = size_of (self);

  g_mutex_lock (&self->lock);
  if (self->keys != keys && gst_qgzp_file_is_active (self)) {
    const QgzpSource source = { read_upstream, self, (guint64) size };
    QgzpReceiverConfig shared = *config;

    shared.lineage = self->lineage;
    if (self->reader != NULL)
      qgzp_reader_set_keys (self->reader, keys);
    else if (size > 0 &&
        (self->reader = qgzp_reader_open (&source, &shared, keys, &error)))
      set_info (self, describe (self->reader, config->skip));
    set_keys (self, error == NULL ? keys : NULL);
  }
  g_mutex_unlock (&self->lock);
}

/* The flow for the reader's @error, which stays only if it is the file's. */
static GstFlowReturn
flow_of (const GstQgzpFile *self, GError **error, GstFlowReturn if_faulty)
{
  if ((*error)->domain == QGZP_ERROR)
    return if_faulty;
  g_clear_error (error);
  return self->flow;
}

static GstFlowReturn
fill (GstQgzpFile *self, guint64 offset, GstBuffer *buffer, GError **error)
{
  GstFlowReturn flow = GST_FLOW_FLUSHING;
  GstMapInfo map;

  if (buffer == NULL || !gst_buffer_map (buffer, &map, GST_MAP_WRITE))
    return GST_FLOW_ERROR;
  g_mutex_lock (&self->lock);
  if (self->reader != NULL) {
    GstQgzpFileInfo info = gst_qgzp_file_get_info (self);

    flow = qgzp_reader_read (self->reader, offset, map.data, map.size, error)
        ? GST_FLOW_OK
        : flow_of (self, error, GST_FLOW_ERROR);
    info.sessions = qgzp_reader_count_sessions (self->reader);
    set_info (self, info);
  }
  g_mutex_unlock (&self->lock);
  GST_BUFFER_OFFSET (buffer) = offset;
  GST_BUFFER_OFFSET_END (buffer) = offset + map.size;
  gst_buffer_unmap (buffer, &map);
  return flow;
}

GstFlowReturn
gst_qgzp_file_read (GstQgzpFile *self, guint64 offset, guint length,
    GstBuffer **buffer, GError **error)
{
  const GstQgzpFileInfo info = gst_qgzp_file_get_info (self);
  g_autoptr (GstBuffer) made = NULL;
  GstFlowReturn flow;

  if (info.format != GST_FORMAT_BYTES)
    return GST_FLOW_FLUSHING;
  if (offset >= (guint64) info.duration)
    return GST_FLOW_EOS;

  length = (guint) MIN (length, (guint64) info.duration - offset);
  if (*buffer != NULL) {
    gst_buffer_set_size (*buffer, (gssize) length);
    return fill (self, offset, *buffer, error);
  }
  made = gst_buffer_new_allocate (NULL, length, NULL);
  flow = fill (self, offset, made, error);
  if (flow == GST_FLOW_OK)
    *buffer = g_steal_pointer (&made);
  return flow;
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

static gboolean
find (QgzpReader *reader, GstQgzpSeek *seek, GError **error)
{
  GstSegment *segment = &seek->segment;
  const guint64 start = segment->start;
  QgzpSnap snap = QGZP_SNAP_BEFORE;

  if (segment->format == GST_FORMAT_BYTES)
    return qgzp_reader_find_position (reader, start, &seek->point, error);
  if (!(seek->flags & GST_SEEK_FLAG_KEY_UNIT))
    return qgzp_reader_find_time (reader, start - MIN (start, lead_in (reader)),
        snap, &seek->point, error);

  if (seek->flags & GST_SEEK_FLAG_SNAP_AFTER)
    snap = seek->flags & GST_SEEK_FLAG_SNAP_BEFORE ? QGZP_SNAP_NEAREST
                                                   : QGZP_SNAP_AFTER;
  if (!qgzp_reader_find_time (reader, start, snap, &seek->point, error))
    return FALSE;
  if (seek->point.time != QGZP_NONE)
    segment->start = segment->position = segment->time =
        MIN (seek->point.time, segment->stop);
  return TRUE;
}

gboolean
gst_qgzp_file_locate (GstQgzpFile *self, GstQgzpSeek *seek, GError **error)
{
  gboolean found;

  g_mutex_lock (&self->lock);
  found = self->reader != NULL && find (self->reader, seek, error);
  if (*error != NULL)
    flow_of (self, error, GST_FLOW_ERROR);
  g_mutex_unlock (&self->lock);
  return found;
}

/* What was added since the index was read is not in it. */
gboolean
gst_qgzp_file_covers (GstQgzpFile *self, const QgzpItem *item)
{
  gboolean covered;

  g_mutex_lock (&self->lock);
  covered = self->reader != NULL && qgzp_reader_covers (self->reader, item);
  g_mutex_unlock (&self->lock);
  return covered;
}

GstClockTimeDiff
gst_qgzp_file_time_shift (GstQgzpFile *self, const QgzpItem *item)
{
  GstClockTimeDiff shift = 0;

  g_mutex_lock (&self->lock);
  if (self->reader != NULL)
    shift = qgzp_reader_time_shift (self->reader, item);
  g_mutex_unlock (&self->lock);
  return shift;
}

GstFlowReturn
gst_qgzp_file_apply_rewrites (GstQgzpFile *self, QgzpItem *item)
{
  g_autoptr (GError) error = NULL;
  GstFlowReturn flow = GST_FLOW_OK;

  g_mutex_lock (&self->lock);
  if (self->reader != NULL && item->size > item->rewritten &&
      !qgzp_reader_apply_rewrites (
          self->reader, item->info.position, item->data, item->size, &error))
    flow = flow_of (self, &error, GST_FLOW_NOT_SUPPORTED);
  g_mutex_unlock (&self->lock);
  return flow;
}
