/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's one loop, which takes input from a source, gives the items to the
 * output, and pushes or posts what that returns, one thing at a time.
 *
 * Whoever runs it holds the source pad's stream lock: a task, upstream's thread
 * if that is not live, or a demuxer that pulls. */

#pragma once

#include "dec/gstqgzpdec.h"
#include "dec/gstqgzpdecryptor.h"
#include "dec/gstqgzpoutput.h"
#include "dec/gstqgzpsettings.h"
#include "gstqgzpkeys.h"

G_BEGIN_DECLS

typedef struct _GstQgzpDecLoop GstQgzpDecLoop;

struct _GstQgzpDec {
  GstElement parent;

  GstPad *sinkpad;
  GstPad *srcpad;
  GstQgzpDecLoop *loop;

  /* The two sources. */
  GstQgzpInbox *inbox;
  GstQgzpFile *file;
  GstQgzpRanges *ranges; /* the file's, if it is pushed */

  /* Upstream's thread settles these before it hands in the first buffer. */
  gboolean settled;
  gboolean live;
  gboolean on_link; /* live, or an application hands in datagrams */

  GstSegment input_segment; /* upstream's thread alone uses it */

  /* Atomic. */
  gboolean running; /* from READY to READY */
  gboolean autoplugged;
  gint waiting_seeks;

  /* Guarded by the object lock. */
  GstQgzpKeys keys;
  GstQgzpSettings settings;
  gchar *session_header;
  gboolean session_header_changed;
  QgzpReceiverStats stats;
  GstClockTime upstream_latency;
  GstClockTime rtp_latency; /* what we add for RTP */
  GstFlowReturn flow; /* that upstream has yet to hear of */
  GstFlowReturn told; /* what it heard last */
  GstQgzpSeek seek; /* the last, at the position that the output has reached */
  gboolean seek_due;
};

GstQgzpSettings gst_qgzp_dec_get_settings (GstQgzpDec *self);

/* Back to before any input. The first call makes the loop. */
void gst_qgzp_dec_loop_reset (GstQgzpDec *self);

/* Upstream has flushed. */
void gst_qgzp_dec_loop_flush (GstQgzpDec *self);

/* Does one thing. Returns FALSE if there is none before an arrival, a seek or
 * the deadline. */
gboolean gst_qgzp_dec_loop_step (GstQgzpDec *self);

/* On the monotonic clock; G_MAXINT64 for never. */
gint64 gst_qgzp_dec_loop_deadline (GstQgzpDec *self);

/* Serves a demuxer that pulls. */
GstFlowReturn gst_qgzp_dec_loop_read (
    GstQgzpDec *self, guint64 offset, guint length, GstBuffer **buffer);

G_END_DECLS
