/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Where the output's stages leave what is to go out, and what downstream will
 * have been told by then. */

#pragma once

#include <gst/base/base.h>

G_BEGIN_DECLS

typedef struct {
  GstQueueArray *objects; /* buffers, events, and messages without a source */
  GstCaps *caps;
  GstSegment segment;
} GstQgzpOutlet;

/* What a stage makes of an item. */
typedef enum {
  GST_QGZP_ITEM_GOES,
  GST_QGZP_ITEM_UNWANTED,
  GST_QGZP_ITEM_PAST_STOP,
} GstQgzpVerdict;

/* Takes @object. */
static inline void
gst_qgzp_outlet_add (GstQgzpOutlet *self, gpointer object)
{
  gst_queue_array_push_tail (self->objects, object);
}

static inline void
gst_qgzp_outlet_add_segment (GstQgzpOutlet *self, const GstSegment *segment)
{
  self->segment = *segment;
  gst_qgzp_outlet_add (self, gst_event_new_segment (segment));
}

G_END_DECLS
