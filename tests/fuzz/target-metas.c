/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The content of a metas message. What is accepted must survive a copy of its
 * buffer, and another trip. */

#include "fuzz.h"
#include "gstqgzpmeta.h"

static GBytes *
make_trip (GstPad *pad, GBytes *metas)
{
  g_autoptr (GstBuffer) buffer = gst_buffer_new ();
  g_autoptr (GstBuffer) copy = NULL;

  gst_qgzp_metas_from_wire (pad, buffer, metas);
  copy = gst_buffer_copy (buffer);
  return gst_qgzp_metas_to_wire (pad, copy, TRUE);
}

void
fuzz_one (QgzpCursor *in)
{
  g_autoptr (GBytes) input = g_bytes_new (in->data, in->left);
  g_autoptr (GBytes) first = NULL;
  g_autoptr (GBytes) second = NULL;
  g_autoptr (GstPad) pad = NULL;

  g_setenv ("GST_REGISTRY_DISABLE", "yes", FALSE);
  gst_init (NULL, NULL);
  pad = gst_object_ref_sink (gst_pad_new ("src", GST_PAD_SRC));
  first = make_trip (pad, input);
  second = make_trip (pad, first);
  g_assert_cmpint (first == NULL, ==, second == NULL);
}
