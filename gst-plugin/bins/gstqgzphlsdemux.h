/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_TYPE_QGZP_HLS_DEMUX (gst_qgzp_hls_demux_get_type ())
G_DECLARE_FINAL_TYPE (
    GstQgzpHlsDemux, gst_qgzp_hls_demux, GST, QGZP_HLS_DEMUX, GstBin)

GST_ELEMENT_REGISTER_DECLARE (qgzphlsdemux);

/* Finds the playlists that it is for. */
GST_TYPE_FIND_REGISTER_DECLARE (qgzp_playlist);

G_END_DECLS
