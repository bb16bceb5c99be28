/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reads anywhere in an upstream that only pushes and takes seeks in bytes, as
 * an HTTP source does. Each jump costs a request, so what came is kept a while.
 */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_QGZP_RANGES_BLOCK ((gsize) 16 * 1024)

typedef struct _GstQgzpRanges GstQgzpRanges;

/* @sinkpad outlives it. */
GstQgzpRanges *gst_qgzp_ranges_new (GstPad *sinkpad);
void gst_qgzp_ranges_free (GstQgzpRanges *self);

/* Starts on the file that upstream is about to push. Fails if upstream is no
 * such source, or if it feeds others too. */
gboolean gst_qgzp_ranges_open (GstQgzpRanges *self);
gint64 gst_qgzp_ranges_get_size (GstQgzpRanges *self);

/* Ends all waits, and forgets the file. */
void gst_qgzp_ranges_close (GstQgzpRanges *self);

/* For upstream's thread, which is held while nothing is wanted. Neither takes
 * the reference. */
GstFlowReturn gst_qgzp_ranges_add (GstQgzpRanges *self, GstBuffer *buffer);
void gst_qgzp_ranges_add_event (GstQgzpRanges *self, GstEvent *event);

/* As gst_pad_pull_range(), for one caller at a time. */
GstFlowReturn gst_qgzp_ranges_read (
    GstQgzpRanges *self, guint64 offset, gsize size, GstBuffer **buffer);

/* While @interrupted, a read that would wait fails. */
void gst_qgzp_ranges_interrupt (GstQgzpRanges *self, gboolean interrupted);

G_END_DECLS
