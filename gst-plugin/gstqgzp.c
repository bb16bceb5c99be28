/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzppackage.h"

#include "bins/gstqgzpdemux.h"
#include "bins/gstqgzphlsdemux.h"
#include "bins/gstqgzpsink.h"
#include "dec/gstqgzpdec.h"
#include "enc/gstqgzpenc.h"

#include "wire/format/frame.h"

static void
find_type (GstTypeFind *find, gpointer data)
{
  const guint8 *head = gst_type_find_peek (find, 0, QGZP_PIECE_HEAD_SIZE);
  QgzpFrame frame;

  if (head == NULL || !qgzp_frame_has_magic (head, QGZP_PIECE_HEAD_SIZE))
    return;
  /* Let qgzpdec say what is wrong with a damaged stream or a newer one. */
  gst_type_find_suggest_empty_simple (find,
      qgzp_frame_probe (head, QGZP_PIECE_HEAD_SIZE, &frame, NULL) ==
              QGZP_PROBE_VALID
          ? GST_TYPE_FIND_MAXIMUM
          : GST_TYPE_FIND_LIKELY,
      GST_QGZP_MEDIA_TYPE);
}

static gboolean
plugin_init (GstPlugin *plugin)
{
  g_autoptr (GstCaps) caps = gst_caps_new_empty_simple (GST_QGZP_MEDIA_TYPE);

  gst_qgzp_common_init ();
  return GST_ELEMENT_REGISTER (qgzpenc, plugin) &&
      GST_ELEMENT_REGISTER (qgzpdec, plugin) &&
      GST_ELEMENT_REGISTER (qgzpsink, plugin) &&
      GST_ELEMENT_REGISTER (qgzpdemux, plugin) &&
      GST_ELEMENT_REGISTER (qgzphlsdemux, plugin) &&
      GST_TYPE_FIND_REGISTER (qgzp_playlist, plugin) &&
      gst_type_find_register (plugin, GST_QGZP_MEDIA_TYPE, GST_RANK_PRIMARY,
          find_type, "qgzp", caps, NULL, NULL);
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, qgzp,
    "Encrypts streams to a public key with a sealed quasigroup cipher",
    plugin_init, QGZP_VERSION, "LGPL", GST_PACKAGE_NAME, GST_PACKAGE_ORIGIN)
