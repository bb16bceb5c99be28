/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "enc/gstqgzpmemory.h"

#define ADVICE                                                                 \
  "put the platform's converter (such as nvvidconv, vapostproc or "            \
  "gldownload) and video/x-raw before qgzpenc, to get system memory, or "      \
  "encode the video first"

/* From best to worst. */
typedef enum {
  SYSTEM,
  FOREIGN,
  OPAQUE,
} Kind;

static gboolean
is_foreign (const GstCapsFeatures *features)
{
  for (guint i = 0; i < gst_caps_features_get_size (features); i++) {
    const gchar *name = gst_caps_features_get_nth (features, i);

    if (g_str_has_prefix (name, "memory:") &&
        !g_str_equal (name, GST_CAPS_FEATURE_MEMORY_SYSTEM_MEMORY))
      return TRUE;
  }
  return FALSE;
}

/* NVMM maps to a descriptor, and DMA_DRM to a layout that only its driver
 * knows. */
static Kind
kind_of (const GstCaps *caps, guint index)
{
  const GstStructure *structure = gst_caps_get_structure (caps, index);
  const GstCapsFeatures *features = gst_caps_get_features (caps, index);

  if (gst_structure_has_name (structure, "video/x-raw") &&
      (gst_caps_features_contains (features, "memory:NVMM") ||
          !g_strcmp0 (
              gst_structure_get_string (structure, "format"), "DMA_DRM")))
    return OPAQUE;
  return is_foreign (features) ? FOREIGN : SYSTEM;
}

GstCaps *
gst_qgzp_memory_prefer (GstCaps *filter)
{
  GstCaps *sorted;

  if (filter == NULL || gst_caps_is_any (filter))
    return gst_caps_new_any ();
  sorted = gst_caps_new_empty ();
  for (Kind kind = SYSTEM; kind < OPAQUE; kind++) {
    for (guint i = 0; i < gst_caps_get_size (filter); i++) {
      if (kind_of (filter, i) == kind)
        gst_caps_append (sorted, gst_caps_copy_nth (filter, i));
    }
  }
  /* x264enc knows a downstream that takes anything by getting its own caps
   * back, and only then makes a stream that can stand in a file. */
  if (gst_caps_is_empty (sorted) || gst_caps_is_strictly_equal (sorted, filter))
    gst_caps_replace (&sorted, filter);
  return sorted;
}

gboolean
gst_qgzp_memory_check_caps (const GstCaps *caps, GError **error)
{
  if (caps == NULL || kind_of (caps, 0) != OPAQUE)
    return TRUE;
  g_set_error_literal (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
      "raw video in NVMM memory or the DMA_DRM format cannot be read as "
      "pixels: " ADVICE);
  return FALSE;
}

gboolean
gst_qgzp_memory_check_size (
    const GstCaps *caps, gsize size, gsize frame_size, GError **error)
{
  g_autofree gchar *features = NULL;

  if (size >= frame_size || kind_of (caps, 0) == SYSTEM)
    return TRUE;
  features = gst_caps_features_to_string (gst_caps_get_features (caps, 0));
  g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
      "a buffer in %s has %" G_GSIZE_FORMAT " bytes where a frame needs "
      "%" G_GSIZE_FORMAT ", so it does not hold the pixels: " ADVICE,
      features, size, frame_size);
  return FALSE;
}
