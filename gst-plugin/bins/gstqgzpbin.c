/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "bins/gstqgzpbin.h"

#include <gst/pbutils/pbutils.h>

#include "gstqgzpcommon.h"

void
gst_qgzp_bin_add_first (GstBin *bin, GstElement *child)
{
  g_autoptr (GstPad) pad = gst_element_get_static_pad (child, "sink");

  gst_bin_add (bin, child);
  gst_element_add_pad (GST_ELEMENT (bin),
      gst_ghost_pad_new_from_template ("sink", pad,
          gst_element_get_pad_template (GST_ELEMENT (bin), "sink")));
}

void
gst_qgzp_bin_post_missing (GstBin *bin, const gchar *name)
{
  gst_element_post_message (GST_ELEMENT (bin),
      gst_missing_element_message_new (GST_ELEMENT (bin), name));
  GST_ELEMENT_ERROR (bin, CORE, MISSING_PLUGIN,
      ("GStreamer's %s element is not installed", name), (NULL));
}

static gboolean
copy_event (GstPad *pad, GstEvent **event, gpointer ghost)
{
  gst_pad_store_sticky_event (ghost, *event);
  return TRUE;
}

void
gst_qgzp_bin_expose (GstBin *bin, GstPad *pad)
{
  GstPad *ghost = gst_ghost_pad_new (GST_PAD_NAME (pad), pad);

  gst_pad_set_active (ghost, TRUE);
  gst_pad_sticky_events_foreach (pad, copy_event, ghost);
  gst_element_add_pad (GST_ELEMENT (bin), ghost);
}

static void
on_pad_removed (GstElement *bin, GstPad *pad)
{
  g_autoptr (GstPad) ghost = GST_PAD_IS_SRC (pad)
      ? gst_element_get_static_pad (bin, GST_PAD_NAME (pad))
      : NULL;

  if (ghost != NULL)
    gst_element_remove_pad (bin, ghost);
}

void
gst_qgzp_bin_mirror_pads (GstBin *bin, GstElement *child)
{
  g_signal_connect_object (child, "pad-added", G_CALLBACK (gst_qgzp_bin_expose),
      bin, G_CONNECT_SWAPPED);
  g_signal_connect_object (child, "pad-removed", G_CALLBACK (on_pad_removed),
      bin, G_CONNECT_SWAPPED);
  g_signal_connect_object (child, "no-more-pads",
      G_CALLBACK (gst_element_no_more_pads), bin, G_CONNECT_SWAPPED);
}
