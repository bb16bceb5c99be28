/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "relay.h"

#include <gst/app/app.h>

TestRun *
relay_capture (const gchar *source, const gchar *settings)
{
  TestRun *run = test_run_new (
      "%s ! qgzpenc name=enc public-key=%s %s ! fakesink name=sink", source,
      test_public_key ("alice"), settings);

  g_assert_null (test_run_finish (run));
  return run;
}

void
relay_push (TestRun *receiver, TestRun *capture, guint from, guint to)
{
  GstAppSrc *src = GST_APP_SRC (test_run_get (receiver, "src"));

  test_run_play (receiver);
  for (guint i = from; i < MIN (to, capture->samples->len); i++)
    gst_app_src_push_buffer (src,
        gst_buffer_copy_region (test_run_buffer (capture, i),
            GST_BUFFER_COPY_MEMORY, 0, (gsize) -1));
}

void
relay_finish (TestRun *receiver)
{
  gst_app_src_end_of_stream (GST_APP_SRC (test_run_get (receiver, "src")));
  g_assert_cmpstr (test_run_finish (receiver), ==, NULL);
}

gint
relay_listen (TestRun *receiver)
{
  gint port;

  test_run_play (receiver);
  g_object_get (test_run_get (receiver, "src"), "port", &port, NULL);
  g_assert_cmpint (port, >, 0);
  return port;
}

static GstPadProbeReturn
keep (GstPad *pad, GstPadProbeInfo *info, gpointer buffers)
{
  if (info->type & GST_PAD_PROBE_TYPE_BUFFER) {
    g_ptr_array_add (buffers, gst_buffer_copy_deep (info->data));
  } else {
    for (guint i = 0; i < gst_buffer_list_length (info->data); i++)
      g_ptr_array_add (
          buffers, gst_buffer_copy_deep (gst_buffer_list_get (info->data, i)));
  }
  return GST_PAD_PROBE_OK;
}

GPtrArray *
relay_watch (TestRun *run, const gchar *element, const gchar *pad)
{
  g_autoptr (GstPad) watched =
      gst_element_get_static_pad (test_run_get (run, element), pad);
  GPtrArray *buffers =
      g_ptr_array_new_with_free_func ((GDestroyNotify) gst_buffer_unref);

  gst_pad_add_probe (watched,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, keep,
      g_ptr_array_ref (buffers), (GDestroyNotify) g_ptr_array_unref);
  return buffers;
}

void
relay_assert_same (GstBuffer *actual, GstBuffer *expected)
{
  GstMapInfo map;

  g_assert_true (gst_buffer_map (expected, &map, GST_MAP_READ));
  g_assert_cmpuint (gst_buffer_get_size (actual), ==, map.size);
  g_assert_cmpint (gst_buffer_memcmp (actual, 0, map.data, map.size), ==, 0);
  gst_buffer_unmap (expected, &map);
}
