/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpconvert.h"

#include "wire/pacer.h"

#define MAX_RUNNING_TIME (G_GUINT64_CONSTANT (1) << 60)
#define MAX_BRACKETS 1024

/* The others describe the object, or its memory, and not the media. */
#define MEDIA_FLAGS                                                            \
  (~(guint32) (GST_MINI_OBJECT_FLAG_LAST - 1) &                                \
      ~(guint32) GST_BUFFER_FLAG_TAG_MEMORY)

G_STATIC_ASSERT (QGZP_NONE == GST_CLOCK_TIME_NONE);
G_STATIC_ASSERT (QGZP_UNTIMED == GST_CLOCK_STIME_NONE);
G_STATIC_ASSERT ((guint) QGZP_FLAG_DISCONT == GST_BUFFER_FLAG_DISCONT);
G_STATIC_ASSERT ((guint) QGZP_FLAG_MARKER == GST_BUFFER_FLAG_MARKER);
G_STATIC_ASSERT ((guint) QGZP_FLAG_DELTA_UNIT == GST_BUFFER_FLAG_DELTA_UNIT);

QgzpSegment
gst_qgzp_segment_to_wire (const GstSegment *segment)
{
  return (QgzpSegment){ segment->flags, segment->rate, segment->applied_rate,
    segment->base, segment->offset, segment->start, segment->stop,
    segment->time, segment->duration };
}

void
gst_qgzp_segment_from_wire (GstSegment *segment, const QgzpSegment *wire)
{
  gst_segment_init (segment, GST_FORMAT_TIME);
  segment->flags = (GstSegmentFlags) wire->flags;
  segment->rate = wire->rate;
  segment->applied_rate = wire->applied_rate;
  segment->base = wire->base;
  segment->offset = wire->offset;
  segment->start = segment->position = wire->start;
  segment->stop = wire->stop;
  segment->time = wire->time;
  segment->duration = wire->duration;
}

GstClockTimeDiff
gst_qgzp_running_time (const GstSegment *segment, GstClockTime time)
{
  const guint64 end = segment->stop != GST_CLOCK_TIME_NONE
      ? segment->stop
      : segment->start + segment->duration;
  guint64 magnitude = time;
  gint sign = 1;

  if (time == GST_CLOCK_TIME_NONE)
    return GST_CLOCK_STIME_NONE;
  if (segment->format == GST_FORMAT_TIME) {
    /* GStreamer takes these for programming errors. */
    if (segment->rate < 0 &&
        ((segment->stop & segment->duration) == GST_CLOCK_TIME_NONE ||
            end == GST_CLOCK_TIME_NONE || end < segment->offset))
      return GST_CLOCK_STIME_NONE;
    sign = gst_segment_to_running_time_full (
        segment, GST_FORMAT_TIME, time, &magnitude);
  }
  if (sign == 0 || magnitude >= MAX_RUNNING_TIME)
    return GST_CLOCK_STIME_NONE;
  return sign * (GstClockTimeDiff) magnitude;
}

GstClockTimeDiff
gst_qgzp_decode_time (
    const GstSegment *segment, GstClockTime dts, GstClockTime pts)
{
  return gst_qgzp_running_time (
      segment, dts != GST_CLOCK_TIME_NONE ? dts : pts);
}

QgzpBufferInfo
gst_qgzp_buffer_get_info (const GstBuffer *buffer)
{
  return (QgzpBufferInfo){ buffer->pts, buffer->dts, buffer->duration,
    buffer->offset, buffer->offset_end, QGZP_NONE,
    buffer->mini_object.flags & MEDIA_FLAGS };
}

void
gst_qgzp_buffer_set_info (GstBuffer *buffer, const QgzpBufferInfo *info)
{
  GST_BUFFER_PTS (buffer) = info->pts;
  GST_BUFFER_DTS (buffer) = info->dts;
  GST_BUFFER_DURATION (buffer) = info->duration;
  GST_BUFFER_OFFSET (buffer) = info->offset;
  GST_BUFFER_OFFSET_END (buffer) = info->offset_end;
  GST_BUFFER_FLAG_SET (buffer, info->flags & MEDIA_FLAGS);
}

/* Whether @at may be part of an octal escape for printable ASCII. */
static gboolean
is_ascii_escape (const gchar *at)
{
  if (at[0] != '\\' || !g_ascii_isdigit (at[1]) || at[1] == '2' || at[1] == '3')
    return FALSE;
  return at[1] != '0' || at[2] < '0' || at[2] > '3';
}

/* GStreamer's parser recurses at each bracket, even in quoted strings, without
 * a limit. Counting everything that could unescape to one bounds its depth. */
static gboolean
is_shallow (const gchar *text)
{
  guint brackets = 0;

  for (const gchar *at = text; *at != '\0' && brackets <= MAX_BRACKETS; at++)
    brackets += *at == '<' || *at == '{' || *at == '[' || is_ascii_escape (at);
  return brackets <= MAX_BRACKETS;
}

GstCaps *
gst_qgzp_caps_from_wire (const gchar *text)
{
  g_autoptr (GstCaps) caps =
      is_shallow (text) ? gst_caps_from_string (text) : NULL;

  if (caps == NULL || !gst_caps_is_fixed (caps))
    return NULL;
  return g_steal_pointer (&caps);
}

gchar *
gst_qgzp_caps_to_wire (const GstCaps *caps)
{
  g_autoptr (GstCaps) copy = gst_caps_copy (caps);
  g_autoptr (GstCaps) parsed = NULL;
  g_autofree gchar *text = NULL;

  /* Whatever memory the buffers were in, they come out in system memory. */
  gst_caps_set_features_simple (copy, NULL);
  text = gst_caps_to_string (copy);
  parsed = gst_qgzp_caps_from_wire (text);
  return parsed != NULL ? g_steal_pointer (&text) : NULL;
}

/* Tag lists assert that their tags are registered and of the right type. */
static void
add_tag (GstTagList *tags, const gchar *name, const GValue *value)
{
  if (!gst_tag_exists (name) || G_VALUE_TYPE (value) != gst_tag_get_type (name))
    return;
  if (G_VALUE_HOLDS_STRING (value) &&
      (g_value_get_string (value) == NULL ||
          *g_value_get_string (value) == '\0'))
    return;
  if (G_VALUE_HOLDS_BOXED (value) && g_value_get_boxed (value) == NULL)
    return;
  gst_tag_list_add_value (tags, GST_TAG_MERGE_APPEND, name, value);
}

static gboolean
add_field (GQuark field, const GValue *value, gpointer tags)
{
  const gchar *name = g_quark_to_string (field);

  if (!GST_VALUE_HOLDS_LIST (value))
    add_tag (tags, name, value);
  else
    for (guint i = 0; i < gst_value_list_get_size (value); i++)
      add_tag (tags, name, gst_value_list_get_value (value, i));
  return TRUE;
}

GstTagList *
gst_qgzp_tags_from_wire (const gchar *text)
{
  g_autoptr (GstStructure) fields =
      is_shallow (text) ? gst_structure_from_string (text, NULL) : NULL;
  GstTagList *tags;

  if (fields == NULL)
    return NULL;
  tags = gst_tag_list_new_empty ();
  gst_structure_foreach (fields, add_field, tags);
  return tags;
}

gboolean
gst_qgzp_caps_are_rtp (const GstCaps *caps)
{
  const GstStructure *structure =
      caps != NULL ? gst_caps_get_structure (caps, 0) : NULL;

  return structure != NULL &&
      (gst_structure_has_name (structure, "application/x-rtp") ||
          gst_structure_has_name (structure, "application/x-rtcp"));
}
