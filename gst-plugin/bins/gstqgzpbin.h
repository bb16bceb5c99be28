/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What the bins have in common. Each has a "sink" template. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* Adds @child, and makes its sink pad that of @bin. */
void gst_qgzp_bin_add_first (GstBin *bin, GstElement *child);

/* Posts the error that the element @name is not installed. */
void gst_qgzp_bin_post_missing (GstBin *bin, const gchar *name);

/* Makes a child's @pad a source pad of @bin, with the same name and caps. */
void gst_qgzp_bin_expose (GstBin *bin, GstPad *pad);

/* From now on, @bin gains and loses source pads as @child does. */
void gst_qgzp_bin_mirror_pads (GstBin *bin, GstElement *child);

G_END_DECLS
