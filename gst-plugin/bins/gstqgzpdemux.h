/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_TYPE_QGZP_DEMUX (gst_qgzp_demux_get_type ())
G_DECLARE_FINAL_TYPE (GstQgzpDemux, gst_qgzp_demux, GST, QGZP_DEMUX, GstBin)

GST_ELEMENT_REGISTER_DECLARE (qgzpdemux);

G_END_DECLS
