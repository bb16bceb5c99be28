/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's one loop, which takes input from a source, gives the items to the
 * output, and pushes or posts what that returns, one thing at a time.
 *
 * Whoever runs it holds the source pad's stream lock: a task, or upstream's
 * thread if that is not live. */

#pragma once

#include "dec/gstqgzpdecstate.h"

G_BEGIN_DECLS

/* Back to before any input. The first call makes the loop. */
void gst_qgzp_dec_loop_reset (GstQgzpDec *self);

/* Upstream has flushed. */
void gst_qgzp_dec_loop_flush (GstQgzpDec *self);

/* Does one thing. Returns FALSE if there is none before an arrival, a seek or
 * the deadline. */
gboolean gst_qgzp_dec_loop_step (GstQgzpDec *self);

/* On the monotonic clock; G_MAXINT64 for never. */
gint64 gst_qgzp_dec_loop_deadline (GstQgzpDec *self);

G_END_DECLS
