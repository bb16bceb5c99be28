/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_TYPE_QGZP_SINK (gst_qgzp_sink_get_type ())
G_DECLARE_FINAL_TYPE (GstQgzpSink, gst_qgzp_sink, GST, QGZP_SINK, GstBin)

GST_ELEMENT_REGISTER_DECLARE (qgzpsink);

G_END_DECLS
