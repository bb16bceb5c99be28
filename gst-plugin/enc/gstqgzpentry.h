/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds where a receiver should start in RTP and MPEG-TS, whose buffers seldom
 * have the right flags: a camera's come from udpsrc, and a muxer's hold several
 * packets each. */

#pragma once

#include <gst/gst.h>

#include "wire/send/sender.h"

G_BEGIN_DECLS

/* All zero at first. */
typedef struct {
  gboolean (*begins_key_frame) (QgzpSlice payload); /* for a known RTP codec */
  gboolean is_rtp;
  gboolean is_mpegts;
  gboolean had_key_frame; /* or other signs of video that has them */
  guint8 after_delta[128]; /* by RTP payload type */

  /* MPEG-TS, counted in video frames. */
  guint since_key;
  guint since_tables;
  guint group; /* between the last two key frames, or 0 */
  guint tables_gap; /* the most between tables, in this group and the last */
  guint last_tables_gap;
  gboolean marked; /* the entry for the next key frame has been given */
} GstQgzpEntryFinder;

void gst_qgzp_entry_finder_set_caps (
    GstQgzpEntryFinder *finder, const GstCaps *caps);

/* For each buffer in turn, which may hold any bytes. */
QgzpEntry gst_qgzp_entry_finder_judge (
    GstQgzpEntryFinder *finder, const QgzpInput *input);

G_END_DECLS
