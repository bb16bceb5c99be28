/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Output in the time format. A live stream's times are rewritten; a recording
 * keeps its own, under a segment that says when they play. */

#pragma once

#include "dec/gstqgzpoutlet.h"
#include "dec/gstqgzpseek.h"
#include "dec/gstqgzptimemap.h"

G_BEGIN_DECLS

/* All zero at first, but for what the owner sets. */
typedef struct {
  /* Set by the owner. */
  gboolean live;
  GstClockTime latency;

  GstSegment sent; /* the sender's */
  GstClockTimeDiff shift;
  gboolean is_rtp;
  GstQgzpTimeMap map; /* when live */
  guint64 counter; /* of the latest item that it has seen */

  /* Otherwise the sender's running time @from plays at ours, @to. */
  GstClockTime from;
  GstClockTime to;
  GstClockTime end; /* our running time after the last buffer */
  GstClockTime position; /* the same in the file's time */
  gboolean unanchored; /* the next timed buffer sets @from and @to */
  gboolean aimed; /* a seek wants @from at the time @target */
  GstClockTime target;

  GstSegment seek; /* in the undefined format without one */
  guint64 skip; /* buffers before its key frame */
} GstQgzpTimeline;

/* @shift makes the file's times of @context's index times. */
void gst_qgzp_timeline_set_context (GstQgzpTimeline *self,
    const QgzpContext *context, GstClockTimeDiff shift, gboolean is_rtp);

/* Another stream follows, whose times have nothing to do with this one's. */
void gst_qgzp_timeline_break (GstQgzpTimeline *self);

/* The running time at which all that went out under @outlet's segment ends. */
GstClockTime gst_qgzp_timeline_get_end (
    const GstQgzpTimeline *self, const GstQgzpOutlet *outlet);

/* What @seek finds plays from the running time @base. */
void gst_qgzp_timeline_seek (
    GstQgzpTimeline *self, const GstQgzpSeek *seek, GstClockTime base);

/* A seek that went upstream, as in HLS, wants the time @target. That may lie
 * within the piece that comes. */
void gst_qgzp_timeline_aim (GstQgzpTimeline *self, GstClockTime target);

/* Rewrites @item's times, and adds the segment that they are in. */
GstQgzpVerdict gst_qgzp_timeline_take (
    GstQgzpTimeline *self, QgzpItem *item, GstQgzpOutlet *outlet);

G_END_DECLS
