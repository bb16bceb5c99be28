/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Lets upstream's thread and a thread of our own take turns at decrypting.
 *
 * Ours starts when it is first needed: to act at a deadline when no input
 * comes, or to wait for a synchronised sink. If udpsrc did that waiting, it
 * would stamp each datagram as late as the one before was played, and the
 * delay would feed on itself. */

#pragma once

#include <gst/gst.h>

#include "wire/format/format.h"

G_BEGIN_DECLS

typedef struct {
  GstBuffer *buffer;
  GstClockTimeDiff running_time; /* when it came, or GST_CLOCK_STIME_NONE */
  QgzpNow now;
} GstQgzpArrival;

/* These run in the inbox's thread, during its turn. */
typedef struct {
  /* With @more, another call follows at once. */
  GstFlowReturn (*take) (
      const GstQgzpArrival *arrival, gboolean more, gpointer data);
  GstFlowReturn (*expire) (gpointer data);
} GstQgzpInboxCallbacks;

typedef struct _GstQgzpInbox GstQgzpInbox;

GstQgzpInbox *gst_qgzp_inbox_new (
    const GstQgzpInboxCallbacks *callbacks, gpointer data);
void gst_qgzp_inbox_free (GstQgzpInbox *self);

/* Ends the thread, and forgets everything. */
void gst_qgzp_inbox_reset (GstQgzpInbox *self);

/* Queues a reference to @arrival's buffer, once there is room. */
void gst_qgzp_inbox_add (GstQgzpInbox *self, const GstQgzpArrival *arrival);

/* Waits until all that was queued has been taken, and begins the caller's turn.
 * Turns nest. Fails while flushing. */
gboolean gst_qgzp_inbox_enter (GstQgzpInbox *self);
void gst_qgzp_inbox_leave (GstQgzpInbox *self);

/* When to call expire, on the monotonic clock; G_MAXINT64 for never. */
void gst_qgzp_inbox_set_deadline (GstQgzpInbox *self, gint64 deadline);

/* Returns a callback's failure, once; or GST_FLOW_FLUSHING while flushing. */
GstFlowReturn gst_qgzp_inbox_take_flow (GstQgzpInbox *self);

/* Drops what is queued, and wakes whoever waits. */
void gst_qgzp_inbox_set_flushing (GstQgzpInbox *self, gboolean flushing);

G_END_DECLS
