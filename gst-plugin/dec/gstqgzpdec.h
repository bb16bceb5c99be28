/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_TYPE_QGZP_DEC (gst_qgzp_dec_get_type ())
G_DECLARE_FINAL_TYPE (GstQgzpDec, gst_qgzp_dec, GST, QGZP_DEC, GstElement)
#define GST_QGZP_DEC_CAST(object) ((GstQgzpDec *) (object))

/* Makes a missing end only a warning, as the last segment of a recording needs:
 * its error would keep all the others from playing. */
void gst_qgzp_dec_forgive_cut (GstQgzpDec *self);

GST_ELEMENT_REGISTER_DECLARE (qgzpdec);

G_END_DECLS
