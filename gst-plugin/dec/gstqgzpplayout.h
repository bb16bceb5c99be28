/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An application stops at an error, so one is posted only after downstream has
 * played what came before the fault, or has shown that it will not. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* The stream time that downstream has played to, or -1. */
gint64 gst_qgzp_playout_get_position (GstPad *srcpad);

typedef enum {
  GST_QGZP_PLAYOUT_DONE, /* every branch has played, or one is stuck */
  GST_QGZP_PLAYOUT_NOTHING, /* nothing downstream is playing, or would say */
  GST_QGZP_PLAYOUT_FLUSHED,
} GstQgzpPlayout;

typedef void (*GstQgzpPlayoutFunc) (GstQgzpPlayout result, gpointer data);

/* Waits in @srcpad's streaming thread, and calls @func once before it returns.
 * A stuck branch keeps that thread, so the call comes from another. If
 * @patient, a refusal counts only once the position has stopped moving. */
void gst_qgzp_playout_wait (
    GstPad *srcpad, gboolean patient, GstQgzpPlayoutFunc func, gpointer data);

G_END_DECLS
