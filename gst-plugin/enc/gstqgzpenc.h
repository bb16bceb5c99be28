/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include "enc/gstqgzpentry.h"
#include "gstqgzpkeys.h"
#include "gstqgzpraw.h"

#include "wire/send/sender.h"

G_BEGIN_DECLS

#define GST_TYPE_QGZP_ENC (gst_qgzp_enc_get_type ())
G_DECLARE_FINAL_TYPE (GstQgzpEnc, gst_qgzp_enc, GST, QGZP_ENC, GstElement)
#define GST_QGZP_ENC_CAST(object) ((GstQgzpEnc *) (object))

/* What lasts from READY to READY. Guarded by the sink pad's stream lock. */
typedef struct {
  QgzpSenderConfig config;
  QgzpKeySession *keys;
  guint keys_seen;
  guint repair; /* as last given to the sender */
  QgzpSender *sender; /* made at the first data, when the caps are known */

  GstCaps *caps;
  GstQgzpRaw raw;
  GstQgzpEntryFinder entries;
  GstSegment segment;
  guint32 segment_seqnum;
  GstTagList *tags[2]; /* by scope, until the sender has them */
  gboolean context_changed;
  gboolean moved; /* by a segment */
  gboolean appending; /* that segment begins a new upstream stream */

  GstFormat sent_format; /* of our last segment */
  gboolean segment_due;
  guint64 bytes_out;
  QgzpBufferInfo last; /* the times of the last output under this segment */
  const QgzpInput *inputs; /* of the call that is running */
  GstFlowReturn flow; /* of the same, or else of the last one */
} GstQgzpEncStream;

struct _GstQgzpEnc {
  GstElement parent;

  GstPad *sinkpad;
  GstPad *srcpad;
  GstQgzpEncStream stream;

  /* Guarded by the object lock. */
  GstQgzpKeys keys;
  QgzpSenderConfig config;
  guint rekey_interval;
  guint repair;
  gchar *session_header;
  QgzpSenderStats stats;
  QgzpSyncRequest request;
};

/* Installs the element's properties on any class, with ids below
 * GST_QGZP_ENC_PROP_END. */
#define GST_QGZP_ENC_PROP_END 64
void gst_qgzp_enc_install_properties (GObjectClass *klass);

/* In gstqgzpencstream.c. */
void gst_qgzp_enc_set_pad_functions (GstQgzpEnc *self);
gboolean gst_qgzp_enc_start (GstQgzpEnc *self);
void gst_qgzp_enc_stop (GstQgzpEnc *self);
void gst_qgzp_enc_request_sync (GstQgzpEnc *self, QgzpSyncRequest request);

/* In gstqgzpencoutput.c. Makes a sender whose frames go to the source pad. */
QgzpSender *gst_qgzp_enc_new_sender (GstQgzpEnc *self);

GST_ELEMENT_REGISTER_DECLARE (qgzpenc);

G_END_DECLS
