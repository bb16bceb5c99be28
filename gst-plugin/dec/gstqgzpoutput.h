/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Turns the receiver's items into buffers, events and messages. It takes one
 * caller at a time. */

#pragma once

#include "dec/gstqgzpfile.h"

G_BEGIN_DECLS

typedef struct {
  gboolean live;
  gboolean skip; /* bad caps are a warning, and not an error */
  gboolean needs_caps; /* nothing is linked until there are some */
  GstClockTime latency;
} GstQgzpOutputConfig;

typedef struct _GstQgzpOutput GstQgzpOutput;

/* @srcpad is only asked what downstream can do. Both outlive the output. */
GstQgzpOutput *gst_qgzp_output_new (
    const GstQgzpOutputConfig *config, GstPad *srcpad, GstQgzpFile *file);
void gst_qgzp_output_free (GstQgzpOutput *self);

/* Takes @item. */
void gst_qgzp_output_take (GstQgzpOutput *self, QgzpItem *item);

/* Takes @event, which goes out after all the items. */
void gst_qgzp_output_close (GstQgzpOutput *self, GstEvent *event);

/* Hands over what goes out next, or NULL if that needs more items. A message
 * has no source yet. Returns GST_FLOW_EOS at a seek's stop, or the flow of a
 * read that failed. */
GstFlowReturn gst_qgzp_output_next (
    GstQgzpOutput *self, GstMiniObject **object);

/* Downstream did not get the last buffer. */
void gst_qgzp_output_mark_discont (GstQgzpOutput *self);

/* Drops all that has not gone out. */
void gst_qgzp_output_drop (GstQgzpOutput *self);

/* Also starts afresh under the same caps, from @seek unless that is NULL. */
void gst_qgzp_output_flush (GstQgzpOutput *self, const GstQgzpSeek *seek);

/* As gst_qgzp_timeline_aim(). */
void gst_qgzp_output_aim (GstQgzpOutput *self, GstClockTime target);

/* How far it has come, in the format that a seek would have. */
guint64 gst_qgzp_output_get_position (const GstQgzpOutput *self);

G_END_DECLS
