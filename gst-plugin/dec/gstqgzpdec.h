/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include "dec/gstqgzpinbox.h"
#include "gstqgzpkeys.h"
#include "gstqgzpraw.h"
#include "dec/gstqgzptimemap.h"

#include "wire/file/reader.h"

G_BEGIN_DECLS

#define GST_TYPE_QGZP_DEC (gst_qgzp_dec_get_type ())
G_DECLARE_FINAL_TYPE (GstQgzpDec, gst_qgzp_dec, GST, QGZP_DEC, GstElement)

typedef struct {
  QgzpMode mode;
  GstQgzpOnError on_error;
  guint max_age;
  guint latency; /* in milliseconds */
  gboolean eos_on_end;
  guint n_threads;
} GstQgzpDecSettings;

/* Ciphertext on its way to the receiver. */
typedef struct {
  QgzpReceiver *receiver; /* made at the first input, when its kind is known */
  GstQgzpDecSettings settings;
  gboolean live;
  gboolean on_link; /* live, or an application hands in datagrams */
  gboolean may_queue; /* live, in a pipeline that could synchronise */
  gboolean skip;
  guint keys_seen;
  GstSegment segment;
  gchar *caps_header; /* not yet given to the receiver */
  gsize undelivered; /* bytes fed since items were last pushed */
  gboolean failed;
} GstQgzpDecInput;

/* How the sender's times become ours. */
typedef struct {
  GstSegment segment; /* the sender's */
  GstQgzpTimeMap map; /* when live */
  /* Otherwise the sender's running time @from plays at ours, @to. */
  GstClockTime from;
  GstClockTime to;
  GstClockTime end; /* our running time after the last buffer */
  gboolean unanchored; /* the next timed buffer sets @from and @to */
} GstQgzpDecTime;

/* Items on their way downstream. */
typedef struct {
  QgzpAnnouncement *announcement; /* of the last item */
  GstQgzpRaw raw;
  gboolean is_rtp;
  gboolean as_file; /* a container, played in bytes even if sent in time */
  GQueue untyped; /* items held for typefinding */
  gsize untyped_size;
  gboolean typed;
  gboolean bad_caps_reported;

  GstQgzpDecTime time;
  GstSegment segment; /* the last one pushed */
  guint32 seqnum;
  guint64 position; /* where downstream takes the next byte to be */
  guint64 header_size; /* of what was put before the bytes of a late start */
  guint64 filled; /* zeros that have gone out in place of holes */
  gboolean provisional; /* bytes went out that rewrites may yet replace */
  gboolean after_loss; /* no new bytes have gone out since one */
  gboolean rewrites_reported;
  gboolean delivered;
  gboolean discont;

  /* What a seek asked for; in the undefined format without one. */
  GstSegment seek;
  guint64 skip; /* buffers before its key frame */
} GstQgzpDecOutput;

/* The input, when upstream can be read anywhere. */
typedef struct {
  GMutex lock; /* guards the next two, and is never held while pushing */
  QgzpReader *reader; /* NULL if the file has no usable index */
  GstFlowReturn flow; /* of the reader's last failed read */

  /* Atomic. */
  gboolean active; /* we pull */
  gboolean opened; /* the index has been looked for */
  gboolean pulled; /* downstream reads by itself, so the task rests */
  gboolean rewind; /* it did so since the task last began */
  gint waiting_seeks;
  guint32 last_seek; /* its seqnum */

  guint64 offset; /* the task's */
  guint n_seeks;
} GstQgzpDecFile;

/* What the index says. */
typedef struct {
  GstFormat format; /* undefined without one */
  gint64 duration;
  gboolean finished;
} GstQgzpDecFileInfo;

struct _GstQgzpDec {
  GstElement parent;

  GstPad *sinkpad;
  GstPad *srcpad;

  GstQgzpInbox *inbox; /* the sink pad owns it */
  gboolean unsynchronised; /* atomic: no sink waits for the clock */

  /* Guarded by the sink pad's stream lock when we pull, and else by a turn at
   * the inbox, unless they say otherwise. */
  GstQgzpDecInput input;
  GstQgzpDecOutput output;
  GstQgzpDecFile file;

  /* Guarded by the object lock. */
  GstQgzpKeys keys;
  GstQgzpDecSettings settings;
  gchar *session_header;
  gboolean session_header_changed;
  QgzpReceiverStats stats;
  GstQgzpDecFileInfo file_info;
};

GstQgzpDecSettings gst_qgzp_dec_get_settings (GstQgzpDec *self);

/* In gstqgzpdecinput.c. */
void gst_qgzp_dec_input_set_pad_functions (GstQgzpDec *self);
void gst_qgzp_dec_input_reset (GstQgzpDec *self);
/* Makes the receiver if there is none. */
gboolean gst_qgzp_dec_input_prepare (GstQgzpDec *self, GstBuffer *first);
GstFlowReturn gst_qgzp_dec_input_take (GstQgzpDec *self, GstBuffer *buffer);
GstFlowReturn gst_qgzp_dec_input_finish (GstQgzpDec *self);

/* In gstqgzpdecoutput.c. */
void gst_qgzp_dec_output_reset (GstQgzpDec *self);
/* Starts afresh after a flush or a seek, under the same caps. */
void gst_qgzp_dec_output_flush (GstQgzpDec *self);
/* Takes @item, or with NULL pushes what is held. */
GstFlowReturn gst_qgzp_dec_output_push (GstQgzpDec *self, QgzpItem *item);
/* Pushes the caps and the segment that @item needs, and then @item. */
GstFlowReturn gst_qgzp_dec_output_push_item (GstQgzpDec *self, QgzpItem *item);
GstFlowReturn gst_qgzp_dec_output_push_buffer (
    GstQgzpDec *self, QgzpItem *item);
void gst_qgzp_dec_output_push_caps (GstQgzpDec *self, GstCaps *caps);
void gst_qgzp_dec_output_push_segment (
    GstQgzpDec *self, const GstSegment *segment);
/* Gives @event the seqnum of the last seek or segment. */
void gst_qgzp_dec_output_push_event (GstQgzpDec *self, GstEvent *event);

/* In gstqgzpdecbytes.c. */
GstFlowReturn gst_qgzp_dec_bytes_push (GstQgzpDec *self, QgzpItem *item);
/* Tells downstream that the next bytes go at @position. */
void gst_qgzp_dec_bytes_move (GstQgzpDec *self, guint64 position);

/* In gstqgzpdectypefind.c. */
gboolean gst_qgzp_dec_is_being_autoplugged (GstQgzpDec *self);
/* @caps may be NULL. */
gboolean gst_qgzp_dec_caps_are_container (const GstCaps *caps);
/* Takes @item. */
GstFlowReturn gst_qgzp_dec_typefind_hold (GstQgzpDec *self, QgzpItem *item);
GstFlowReturn gst_qgzp_dec_typefind_release (GstQgzpDec *self);

/* In gstqgzpdecfail.c. */
GstFlowReturn gst_qgzp_dec_fail (GstQgzpDec *self, const GError *error);

/* In gstqgzpdectime.c. */
void gst_qgzp_dec_time_set_context (
    GstQgzpDec *self, const QgzpContext *context, gboolean new_stream);
/* Rewrites @item's times, and returns the segment that they are in. */
GstSegment gst_qgzp_dec_time_convert (GstQgzpDec *self, QgzpItem *item);

/* In gstqgzpdecfile.c. */
gboolean gst_qgzp_dec_file_is_active (GstQgzpDec *self);
GstQgzpDecFileInfo gst_qgzp_dec_file_open (GstQgzpDec *self);
void gst_qgzp_dec_file_close (GstQgzpDec *self);
GstQgzpDecFileInfo gst_qgzp_dec_file_get_info (GstQgzpDec *self);
/* Handles what it can, and says whether it did. */
gboolean gst_qgzp_dec_file_query (GstQgzpDec *self, GstQuery *query);
GstFlowReturn gst_qgzp_dec_file_get_range (GstPad *pad, GstObject *parent,
    guint64 offset, guint length, GstBuffer **result);
/* Finds where to resume for @seek, and moves it there if the flags ask. */
gboolean gst_qgzp_dec_file_locate (GstQgzpDec *self, GstSegment *seek,
    GstSeekFlags flags, QgzpSeekPoint *point);
/* Makes @item's bytes final. GST_FLOW_NOT_SUPPORTED if that cannot be done. */
GstFlowReturn gst_qgzp_dec_file_apply_rewrites (
    GstQgzpDec *self, QgzpItem *item);

/* In gstqgzpdectask.c. */
void gst_qgzp_dec_task_set_pad_functions (GstQgzpDec *self);
gboolean gst_qgzp_dec_task_start (GstQgzpDec *self);
/* Pushes a stream-start event, unless one has gone out. */
void gst_qgzp_dec_task_begin_stream (GstQgzpDec *self);
gboolean gst_qgzp_dec_task_can_be_pulled (GstQgzpDec *self);

/* In gstqgzpdecseek.c. */
gboolean gst_qgzp_dec_seek (GstQgzpDec *self, GstEvent *event);

GST_ELEMENT_REGISTER_DECLARE (qgzpdec);

G_END_DECLS
