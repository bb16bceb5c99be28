/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Between GStreamer's types and the wire's. What comes from the wire is
 * authentic, but anyone with the public key may have made it. */

#pragma once

#include <gst/gst.h>

#include "wire/format/record.h"

G_BEGIN_DECLS

QgzpSegment gst_qgzp_segment_to_wire (const GstSegment *segment);
void gst_qgzp_segment_from_wire (GstSegment *segment, const QgzpSegment *wire);

/* May be negative. GST_CLOCK_STIME_NONE if there is none, or if it is so far
 * from 0 that sums of a few could overflow. */
GstClockTimeDiff gst_qgzp_running_time (
    const GstSegment *segment, GstClockTime time);

/* The running time of @dts or, failing that, of @pts. */
GstClockTimeDiff gst_qgzp_decode_time (
    const GstSegment *segment, GstClockTime dts, GstClockTime pts);

QgzpBufferInfo gst_qgzp_buffer_get_info (GstBuffer *buffer);
void gst_qgzp_buffer_set_info (GstBuffer *buffer, const QgzpBufferInfo *info);

/* These return NULL for what would not survive the trip. */
gchar *gst_qgzp_caps_to_wire (const GstCaps *caps);
GstCaps *gst_qgzp_caps_from_wire (const gchar *text);
GstTagList *gst_qgzp_tags_from_wire (const gchar *text);

gboolean gst_qgzp_caps_are_rtp (const GstCaps *caps);

G_END_DECLS
