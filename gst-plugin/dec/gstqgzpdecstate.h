/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's fields, and what is the same whether it pushes or is pulled. */

#pragma once

#include "dec/gstqgzpdec.h"
#include "dec/gstqgzpinbox.h"
#include "dec/gstqgzpplayout.h"
#include "dec/gstqgzpprogress.h"
#include "dec/gstqgzpsettings.h"
#include "gstqgzpkeys.h"

G_BEGIN_DECLS

typedef struct _GstQgzpDecLoop GstQgzpDecLoop;

/* The settings and the keys that input is read with. All zero at first. */
typedef struct {
  gboolean configured;
  QgzpReceiverConfig config;
  QgzpKeySession *keys;
  guint keys_seen;
} GstQgzpDecSetup;

/* What is known of a demuxer that pulls. All zero at first. */
typedef struct {
  GstQgzpDecSetup setup;
  GstQgzpProgress progress;
  gboolean warned;
  gboolean failed;
} GstQgzpDecPull;

struct _GstQgzpDec {
  GstElement parent;

  GstPad *sinkpad;
  GstPad *srcpad;

  /* The two ways out, guarded by the source pad's stream lock. */
  GstQgzpDecLoop *loop;
  GstQgzpDecPull pull;

  /* The two sources. */
  GstQgzpInbox *inbox;
  GstQgzpFile *file;
  GstQgzpRanges *ranges; /* the file's, if it is pushed */

  /* Upstream's thread settles these before it hands in the first buffer. */
  gboolean settled;
  gboolean live;
  gboolean on_link; /* live, or an application hands in datagrams */

  GstSegment input_segment; /* upstream's thread alone uses it */
  gint64 plug_due; /* until when the task waits for an autoplugger, or 0 */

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

/* Picks up changed keys, for the file and for @receiver if there is one. The
 * settings are fixed by the first call that succeeds. */
gboolean gst_qgzp_dec_update_setup (GstQgzpDec *self, GstQgzpDecSetup *setup,
    QgzpReceiver *receiver, GError **error);

/* As gst_qgzp_playout_post_error(), with advice where @setup could do better.
 */
gboolean gst_qgzp_dec_post_error (GstQgzpDec *self,
    const GstQgzpDecSetup *setup, const GError *error, GstQgzpPlayout needed);

void gst_qgzp_dec_post_file_warnings (GstQgzpDec *self);

/* The sender has ended its stream. */
void gst_qgzp_dec_post_end (GstQgzpDec *self);

G_END_DECLS
