/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpraw.h"

void
gst_qgzp_raw_set_caps (GstQgzpRaw *raw, const GstCaps *caps)
{
  const GstStructure *structure =
      caps != NULL ? gst_caps_get_structure (caps, 0) : NULL;

  raw->is_video = structure != NULL &&
      gst_structure_has_name (structure, "video/x-raw") &&
      gst_video_info_from_caps (&raw->video, caps);
  raw->is_planar_audio = structure != NULL &&
      gst_structure_has_name (structure, "audio/x-raw") &&
      g_strcmp0 (gst_structure_get_string (structure, "layout"),
          "non-interleaved") == 0 &&
      gst_audio_info_from_caps (&raw->audio, caps) && raw->audio.bpf > 0;
}

static gboolean
has_plain_layout (const GstVideoInfo *info, const GstVideoMeta *meta)
{
  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (info); i++) {
    if (meta->offset[i] != info->offset[i] ||
        meta->stride[i] != info->stride[i])
      return FALSE;
  }
  return TRUE;
}

static GstBuffer *
pack_video (const GstVideoInfo *info, GstBuffer *buffer)
{
  /* Zeroed, so that row padding gives no old memory away. */
  g_autoptr (GstBuffer) packed =
      gst_buffer_new_wrapped (g_malloc0 (info->size), info->size);
  GstVideoFrame from, to;
  gboolean copied = FALSE;

  if (!gst_video_frame_map (&from, info, buffer, GST_MAP_READ))
    return NULL;
  if (gst_video_frame_map (&to, info, packed, GST_MAP_WRITE)) {
    copied = gst_video_frame_copy (&to, &from);
    gst_video_frame_unmap (&to);
  }
  gst_video_frame_unmap (&from);
  return copied ? g_steal_pointer (&packed) : NULL;
}

static GstBuffer *
pack_audio (const GstAudioMeta *meta, GstBuffer *buffer)
{
  const gsize channels = (gsize) meta->info.channels;
  const gsize plane = meta->samples * (gsize) GST_AUDIO_INFO_BPS (&meta->info);
  g_autofree guint8 *data = g_malloc (channels * plane);

  if (plane == 0)
    return gst_buffer_new ();
  for (gsize i = 0; i < channels; i++) {
    if (gst_buffer_extract (
            buffer, meta->offsets[i], data + i * plane, plane) != plane)
      return NULL;
  }
  return gst_buffer_new_wrapped (g_steal_pointer (&data), channels * plane);
}

GstBuffer *
gst_qgzp_raw_pack (const GstQgzpRaw *raw, GstBuffer *buffer)
{
  const GstVideoMeta *video =
      raw->is_video ? gst_buffer_get_video_meta (buffer) : NULL;
  const GstAudioMeta *audio =
      raw->is_planar_audio ? gst_buffer_get_audio_meta (buffer) : NULL;

  if (video != NULL && !has_plain_layout (&raw->video, video))
    return pack_video (&raw->video, buffer);
  if (audio != NULL && audio->offsets != NULL)
    return pack_audio (audio, buffer);
  return gst_buffer_ref (buffer);
}

void
gst_qgzp_raw_describe (const GstQgzpRaw *raw, GstBuffer *buffer)
{
  if (raw->is_planar_audio)
    gst_buffer_add_audio_meta (buffer, &raw->audio,
        gst_buffer_get_size (buffer) / (gsize) raw->audio.bpf, NULL);
}
