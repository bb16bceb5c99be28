/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Between a buffer's metas and the content of a metas message. A meta that is
 * dropped is logged, once for each @pad and type. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* The metas of @buffer, which came in on @pad, or NULL if there are none to
 * send. Unless the stream has room for them, @carry is FALSE. */
GBytes *gst_qgzp_metas_to_wire (GstPad *pad, GstBuffer *buffer, gboolean carry);

/* Adds @metas, which may be NULL and which anyone may have made, to @buffer,
 * which is about to go out on @pad. */
void gst_qgzp_metas_from_wire (GstPad *pad, GstBuffer *buffer, GBytes *metas);

G_END_DECLS
