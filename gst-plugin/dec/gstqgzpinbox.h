/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The live source: what upstream has pushed, in order, until the loop takes it.
 * Any thread may call it. */

#pragma once

#include <gst/gst.h>

#include "wire/format/format.h"

G_BEGIN_DECLS

typedef struct {
  GstMiniObject *object; /* a buffer or a serialized event */
  GstClockTimeDiff running_time; /* when it came, or GST_CLOCK_STIME_NONE */
  QgzpNow now;
} GstQgzpArrival;

typedef struct _GstQgzpInbox GstQgzpInbox;

GstQgzpInbox *gst_qgzp_inbox_new (void);
void gst_qgzp_inbox_free (GstQgzpInbox *self);

/* Takes @arrival's object. */
void gst_qgzp_inbox_add (GstQgzpInbox *self, const GstQgzpArrival *arrival);

/* These wake the loop, and wait until there is room or until the loop has dealt
 * with all that came. They fail while flushing. */
gboolean gst_qgzp_inbox_wait_for_room (GstQgzpInbox *self);
gboolean gst_qgzp_inbox_wait_until_done (GstQgzpInbox *self);

/* Hands over the first arrival, unless it is an event and @buffers_only. */
gboolean gst_qgzp_inbox_pop (
    GstQgzpInbox *self, gboolean buffers_only, GstQgzpArrival *arrival);

/* The loop has nothing left to do before the monotonic time @deadline. Returns
 * then, or at an arrival or a flush. */
void gst_qgzp_inbox_rest (GstQgzpInbox *self, gint64 deadline);

/* A flush drops all but the sticky events that outlast it, and ends all waits.
 */
void gst_qgzp_inbox_set_flushing (GstQgzpInbox *self, gboolean flushing);
gboolean gst_qgzp_inbox_is_flushing (GstQgzpInbox *self);

void gst_qgzp_inbox_clear (GstQgzpInbox *self);

G_END_DECLS
