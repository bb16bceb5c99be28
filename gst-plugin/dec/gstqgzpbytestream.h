/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Output in the bytes format, where a muxer may have gone back to rewrite. With
 * a file's index, bytes go out once, in order and final. Without, the rewrites
 * go on as the muxer sent them, if downstream can seek. */

#pragma once

#include "dec/gstqgzpoutlet.h"
#include "dec/gstqgzpseek.h"

G_BEGIN_DECLS

/* All zero at first, but for what the owner sets. */
typedef struct {
  /* Set by the owner. */
  GstPad *srcpad; /* only to ask whether downstream can seek */
  gboolean live;
  gboolean muxed; /* the sender's own caps are a container's */
  gboolean provisional; /* bytes go out that rewrites may yet replace */

  guint64 position; /* where downstream takes the next byte to be */
  guint64 timed_end; /* of what went out in the time format */
  guint64 header_size; /* of what was put before the bytes of a late start */
  guint64 filled; /* zeros that have gone out in place of holes */
  gboolean after_loss; /* no new bytes have gone out since one */
  gboolean warned;
  GstSegment seek; /* in the undefined format without one */
} GstQgzpByteStream;

void gst_qgzp_byte_stream_seek (
    GstQgzpByteStream *self, const GstQgzpSeek *seek);

/* Notes a buffer that goes out in the time format, as it was first written, and
 * adds any headers that must precede it. */
void gst_qgzp_byte_stream_pass (
    GstQgzpByteStream *self, QgzpItem *item, GstQgzpOutlet *outlet);

/* Zeros that must go out before the buffer @next, where the muxer left room, or
 * NULL. */
QgzpItem *gst_qgzp_byte_stream_fill (
    GstQgzpByteStream *self, const QgzpItem *next);

/* Trims @item to what downstream is to get, and adds what must precede it. */
GstQgzpVerdict gst_qgzp_byte_stream_take (
    GstQgzpByteStream *self, QgzpItem *item, GstQgzpOutlet *outlet);

G_END_DECLS
