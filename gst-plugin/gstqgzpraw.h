/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Raw audio and video whose layout is in a meta, which the wire does not
 * carry: they travel in the layout that their caps imply. */

#pragma once

#include <gst/audio/audio.h>
#include <gst/video/video.h>

G_BEGIN_DECLS

typedef struct {
  gboolean is_video;
  gboolean is_planar_audio;
  GstVideoInfo video;
  GstAudioInfo audio;
} GstQgzpRaw;

/* @caps may be NULL, or of any type. */
void gst_qgzp_raw_set_caps (GstQgzpRaw *raw, const GstCaps *caps);

/* Returns a reference to @buffer or, if its layout differs, a repacked copy
 * without its timestamps and flags. NULL if it cannot be read. */
GstBuffer *gst_qgzp_raw_pack (const GstQgzpRaw *raw, GstBuffer *buffer);

/* Adds the meta that planar audio must have. */
void gst_qgzp_raw_describe (const GstQgzpRaw *raw, GstBuffer *buffer);

G_END_DECLS
