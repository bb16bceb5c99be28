/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Feeds the wire layer's receiver with GStreamer's buffers and caps, whichever
 * source they come from. It takes one caller at a time. */

#pragma once

#include "dec/gstqgzpinbox.h"
#include "wire/receive/receiver.h"

G_BEGIN_DECLS

/* All zero until it is started. */
typedef struct {
  QgzpReceiver *receiver;
  gboolean on_link;
  gboolean may_become_link;
  gboolean warned_of_size;
  QgzpItem *warning;
  gboolean sought; /* set by the owner: a late start is what was asked for */
  gboolean ended; /* the last item was the sender's end */
  guint64 origin; /* where in the output this upstream stream begins */
  guint64 length; /* of the output */

  /* A stream that takes over has been held back, so it counts as coming then.
   */
  gint64 hold;
  GstClockTimeDiff clock_offset; /* from monotonic to running time */
  GstClockTimeDiff earliest;
  guint8 stream_id[QGZP_STREAM_ID_SIZE];
} GstQgzpDecryptor;

/* With @pushed input that skips, any datagram shows that it is a link. */
void gst_qgzp_decryptor_start (GstQgzpDecryptor *self,
    const QgzpReceiverConfig *config, QgzpKeySession *keys, gboolean pushed);
void gst_qgzp_decryptor_clear (GstQgzpDecryptor *self);

/* Takes an announcement given out of band. @base64 may be NULL. */
void gst_qgzp_decryptor_announce (GstQgzpDecryptor *self, const gchar *base64);

/* Takes a buffer in, without its reference. Fails if it cannot be read. */
gboolean gst_qgzp_decryptor_push (
    GstQgzpDecryptor *self, const GstQgzpArrival *arrival, GError **error);

QgzpItem *gst_qgzp_decryptor_pop (GstQgzpDecryptor *self);

/* Upstream has flushed. */
void gst_qgzp_decryptor_flush (GstQgzpDecryptor *self);

/* Upstream has begun a stream. After an end or a failure, that is another
 * recording, whose bytes go after these. Anywhere else it is a next piece. */
void gst_qgzp_decryptor_begin_stream (GstQgzpDecryptor *self, gboolean failed);

gboolean gst_qgzp_buffer_is_datagram (GstBuffer *buffer);

/* The announcement in @caps, in base64, or NULL. */
gchar *gst_qgzp_caps_dup_announcement (const GstCaps *caps);

G_END_DECLS
