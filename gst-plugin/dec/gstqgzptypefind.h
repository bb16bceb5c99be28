/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What kind of stream comes out, and caps for one whose sender had none. */

#pragma once

#include <gst/gst.h>

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* How many bytes are worth waiting for. */
#define GST_QGZP_TYPEFIND_SIZE (16 * QGZP_KIB)

/* @caps may be NULL. */
gboolean gst_qgzp_caps_are_container (const GstCaps *caps);

/* The containers whose demuxers need care when a file was cut. */
typedef enum {
  GST_QGZP_CONTAINER_OTHER,
  GST_QGZP_CONTAINER_OGG,
  /* These seek well without an index only when they pull, and then read right
   * up to where the file stops. */
  GST_QGZP_CONTAINER_MATROSKA,
  GST_QGZP_CONTAINER_TS,
  GST_QGZP_CONTAINER_FRAGMENTED_MP4,
} GstQgzpContainer;

/* @head is a file's first GST_QGZP_TYPEFIND_SIZE bytes, or all of them. */
GstQgzpContainer gst_qgzp_container_of (const guint8 *head, gsize size);

/* Whether @item begins the cues or the tags that end a Matroska file, with a
 * size that is yet to be rewritten. A demuxer fails on that. */
gboolean gst_qgzp_begins_open_trailer (const QgzpItem *item);

/* Caps for the bytes that @items begin with. Unless they are @needed, NULL is
 * better than a guess. */
GstCaps *gst_qgzp_typefind (const GQueue *items, gboolean needed);

G_END_DECLS
