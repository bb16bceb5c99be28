/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An application stops at an error, so one is posted only after downstream has
 * played what came before the fault, or has shown that it will not. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* The stream time that downstream has played to, or -1. */
gint64 gst_qgzp_playout_get_position (GstPad *srcpad);

/* How a wait ends, from the least to the most. */
typedef enum {
  GST_QGZP_PLAYOUT_FLUSHED,
  GST_QGZP_PLAYOUT_NOTHING, /* nothing downstream is playing, or would say */
  GST_QGZP_PLAYOUT_DONE, /* every branch has played, or one is stuck */
} GstQgzpPlayout;

/* Waits in @srcpad's streaming thread, and posts @error from its element if the
 * wait ends in at least @needed. Returns whether it did. */
gboolean gst_qgzp_playout_post_error (
    GstPad *srcpad, const GError *error, GstQgzpPlayout needed);

G_END_DECLS
