/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpconvert.h"

#include <gst/audio/audio.h>

#include <gst/video/video.h>

#include "gstqgzptext.h"
#include "wire/send/sync-schedule.h"

#define MAX_RUNNING_TIME (G_GUINT64_CONSTANT (1) << 60)
#define MAX_SPEED 0x1p32
#define MAX_PLANES 1024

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

/* Going backwards needs an end to count from. GStreamer takes a segment without
 * one for a programming error. */
static gboolean
has_running_times (const GstSegment *segment)
{
  guint64 end = segment->stop;

  if (end == GST_CLOCK_TIME_NONE && segment->duration != GST_CLOCK_TIME_NONE)
    end = segment->start + segment->duration;
  return segment->rate > 0 ||
      (end != GST_CLOCK_TIME_NONE && end >= segment->offset);
}

/* Keeps its product with a seek's rate from reaching 0 or infinity. */
static gdouble
limit_rate (gdouble rate)
{
  const gdouble speed = CLAMP (ABS (rate), 1 / MAX_SPEED, MAX_SPEED);

  return rate < 0 ? -speed : speed;
}

void
gst_qgzp_segment_from_wire (GstSegment *segment, const QgzpSegment *wire)
{
  gst_segment_init (segment, GST_FORMAT_TIME);
  segment->flags = (GstSegmentFlags) wire->flags;
  segment->rate = limit_rate (wire->rate);
  segment->applied_rate = limit_rate (wire->applied_rate);
  segment->base = wire->base;
  segment->offset = wire->offset;
  segment->start = segment->position = wire->start;
  segment->stop = wire->stop;
  segment->time = wire->time;
  segment->duration = wire->duration;
  if (!has_running_times (segment))
    segment->rate = -segment->rate;
}

GstClockTimeDiff
gst_qgzp_running_time (const GstSegment *segment, GstClockTime time)
{
  guint64 magnitude = time;
  gint sign = 1;

  if (time == GST_CLOCK_TIME_NONE)
    return GST_CLOCK_STIME_NONE;
  if (segment->format == GST_FORMAT_TIME) {
    if (!has_running_times (segment))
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
gst_qgzp_buffer_get_info (GstBuffer *buffer)
{
  const GstAudioClippingMeta *clip =
      gst_buffer_get_audio_clipping_meta (buffer);
  const gboolean in_samples =
      clip != NULL && clip->format == GST_FORMAT_DEFAULT;

  return (QgzpBufferInfo){ buffer->pts, buffer->dts, buffer->duration,
    buffer->offset, buffer->offset_end, QGZP_NONE,
    buffer->mini_object.flags & MEDIA_FLAGS,
    in_samples ? (guint32) MIN (clip->start, G_MAXUINT32) : 0,
    in_samples ? (guint32) MIN (clip->end, G_MAXUINT32) : 0 };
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
  if (info->clip_start > 0 || info->clip_end > 0)
    gst_buffer_add_audio_clipping_meta (
        buffer, GST_FORMAT_DEFAULT, info->clip_start, info->clip_end);
}

/* Each buffer of planar audio gets a meta with an entry for each channel, and
 * GStreamer warns of no rate, or a mask that does not fit them. */
static gboolean
has_sound_planes (const GstStructure *structure)
{
  guint64 mask = 0;
  gint rate = 1;
  gint channels;

  if (g_strcmp0 (gst_structure_get_string (structure, "layout"),
          "non-interleaved") != 0 ||
      !gst_structure_get_int (structure, "channels", &channels))
    return TRUE;
  gst_structure_get (structure, "channel-mask", GST_TYPE_BITMASK, &mask, NULL);
  gst_structure_get_int (structure, "rate", &rate);
  return rate > 0 && channels > 0 && channels <= MAX_PLANES &&
      (mask == 0 || __builtin_popcountll (mask) == channels);
}

/* It also warns of a multiview mode that it does not know. */
static gboolean
has_sound_views (const GstStructure *structure)
{
  const gchar *mode = gst_structure_get_string (structure, "multiview-mode");
  g_autoptr (GEnumClass) modes =
      g_type_class_ref (GST_TYPE_VIDEO_MULTIVIEW_MODE);
  const GEnumValue *value =
      mode != NULL ? g_enum_get_value_by_nick (modes, mode) : NULL;

  return mode == NULL ||
      (value != NULL && value->value != GST_VIDEO_MULTIVIEW_MODE_NONE);
}

GstCaps *
gst_qgzp_caps_from_wire (const gchar *text)
{
  g_autoptr (GstCaps) caps =
      gst_qgzp_text_is_safe (text) ? gst_caps_from_string (text) : NULL;

  if (caps == NULL || !gst_caps_is_fixed (caps) ||
      !has_sound_planes (gst_caps_get_structure (caps, 0)) ||
      !has_sound_views (gst_caps_get_structure (caps, 0)))
    return NULL;
  return g_steal_pointer (&caps);
}

gchar *
gst_qgzp_caps_to_wire (const GstCaps *caps)
{
  g_autoptr (GstCaps) copy = gst_caps_copy (caps);
  const gboolean interlaced = gst_caps_is_fixed (caps) &&
      gst_caps_features_contains (
          gst_caps_get_features (caps, 0), GST_CAPS_FEATURE_FORMAT_INTERLACED);
  g_autoptr (GstCaps) parsed = NULL;
  g_autofree gchar *text = NULL;

  /* Whatever memory the buffers were in, they come out in system memory. */
  gst_caps_set_features_simple (copy,
      interlaced
          ? gst_caps_features_new (GST_CAPS_FEATURE_FORMAT_INTERLACED, NULL)
          : NULL);
  text = gst_caps_to_string (copy);
  parsed = gst_qgzp_caps_from_wire (text);
  return parsed != NULL ? g_steal_pointer (&text) : NULL;
}

/* Tag lists assert that a value has its tag's type, and is not empty. */
static gboolean
suits_tag (const gchar *name, const GValue *value)
{
  if (G_VALUE_TYPE (value) != gst_tag_get_type (name))
    return FALSE;
  if (G_VALUE_HOLDS_STRING (value))
    return g_value_get_string (value) != NULL &&
        *g_value_get_string (value) != '\0';
  return !G_VALUE_HOLDS_BOXED (value) || g_value_get_boxed (value) != NULL;
}

/* A list goes in whole, as adding its values one by one takes cubic time. */
static gboolean
add_field (GQuark field, const GValue *value, gpointer tags)
{
  const gchar *name = g_quark_to_string (field);
  const guint count =
      GST_VALUE_HOLDS_LIST (value) ? gst_value_list_get_size (value) : 0;
  gboolean suits = gst_tag_exists (name) &&
      (count > 0 ? !gst_tag_is_fixed (name) : suits_tag (name, value));

  for (guint i = 0; suits && i < count; i++)
    suits = suits_tag (name, gst_value_list_get_value (value, i));
  if (suits)
    gst_tag_list_add_value (tags, GST_TAG_MERGE_REPLACE, name,
        count == 1 ? gst_value_list_get_value (value, 0) : value);
  return TRUE;
}

GstTagList *
gst_qgzp_tags_from_wire (const gchar *text)
{
  g_autoptr (GstStructure) fields = gst_qgzp_text_is_safe (text)
      ? gst_structure_from_string (text, NULL)
      : NULL;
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
