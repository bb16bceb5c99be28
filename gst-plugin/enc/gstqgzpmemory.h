/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Which kinds of memory hold the bytes that their caps describe. Only those can
 * be encrypted, since qgzpdec gives them back in system memory. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* Answers a caps query with @filter, which may be NULL: system memory first.
 * What gst_qgzp_memory_check_caps() refuses is left out, unless nothing else is
 * offered, so that the link is made and the refusal can say why. */
GstCaps *gst_qgzp_memory_prefer (GstCaps *filter);

/* @caps are fixed, or NULL. */
gboolean gst_qgzp_memory_check_caps (const GstCaps *caps, GError **error);

/* Refuses a buffer of raw video that is too small to be a frame of
 * @frame_size bytes in other than system memory: it holds a handle. */
gboolean gst_qgzp_memory_check_size (
    const GstCaps *caps, gsize size, gsize frame_size, GError **error);

G_END_DECLS
