/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Serves a demuxer that pulls a file from qgzpdec, and tells the application
 * what its reads come upon. The caller holds the source pad's stream lock. */

#pragma once

#include "dec/gstqgzpdecstate.h"

G_BEGIN_DECLS

/* Back to before any read. */
void gst_qgzp_dec_pull_reset (GstQgzpDec *self);

/* The source pad's getrange function. */
GstFlowReturn gst_qgzp_dec_get_range (GstPad *pad, GstObject *parent,
    guint64 offset, guint length, GstBuffer **buffer);

G_END_DECLS
