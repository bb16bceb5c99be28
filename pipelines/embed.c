/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Encrypts and decrypts an application's own buffers, with keys that never
 * touch the disk. Once qgzp is installed:
 *
 *     cc embed.c -o embed $(pkg-config --cflags --libs qgzp gstreamer-app-1.0)
 */

#include <gst/app/app.h>
#include <qgzp/qgzp.h>
#include <string.h>

/* The sender gets only the public half of the receiver's new key. */
static gboolean
give_keys (GstElement *enc, GstElement *dec, GError **error)
{
  g_autoptr (QgzpKeySession) receiver = qgzp_key_session_new ();
  g_autoptr (QgzpKeySession) sender = qgzp_key_session_new ();
  g_autoptr (GBytes) public_key = NULL;

  if (!qgzp_key_session_generate_private_key (receiver, NULL, error))
    return FALSE;
  public_key = qgzp_key_session_export_public_key (receiver);
  if (!qgzp_key_session_set_public_keys (sender, public_key, error))
    return FALSE;

  g_object_set (enc, "session", sender, NULL);
  g_object_set (dec, "session", receiver, NULL);
  return TRUE;
}

static gboolean
round_trip (GstBin *pipeline, const gchar *text)
{
  g_autoptr (GstElement) src = gst_bin_get_by_name (pipeline, "src");
  g_autoptr (GstElement) sink = gst_bin_get_by_name (pipeline, "sink");
  g_autoptr (GstSample) sample = NULL;
  GstMapInfo map;

  gst_app_src_push_buffer (
      GST_APP_SRC (src), gst_buffer_new_memdup (text, strlen (text)));
  sample = gst_app_sink_try_pull_sample (GST_APP_SINK (sink), 60 * GST_SECOND);
  if (sample == NULL ||
      !gst_buffer_map (gst_sample_get_buffer (sample), &map, GST_MAP_READ))
    return FALSE;
  g_print ("received: %.*s\n", (int) map.size, (const gchar *) map.data);
  gst_buffer_unmap (gst_sample_get_buffer (sample), &map);
  return TRUE;
}

static gboolean
run (GstElement *pipeline, GError **error)
{
  g_autoptr (GstElement) enc = gst_bin_get_by_name (GST_BIN (pipeline), "enc");
  g_autoptr (GstElement) dec = gst_bin_get_by_name (GST_BIN (pipeline), "dec");
  g_autoptr (GstStructure) stats = NULL;
  g_autofree gchar *text = NULL;
  gboolean ok;

  if (!give_keys (enc, dec, error))
    return FALSE;
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  ok = round_trip (GST_BIN (pipeline), "before the rekey");
  g_signal_emit_by_name (enc, "rekey");
  ok = ok && round_trip (GST_BIN (pipeline), "after the rekey");

  g_object_get (dec, "stats", &stats, NULL);
  text = gst_structure_to_string (stats);
  g_print ("%s\n", text);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  return ok;
}

int
main (int argc, char **argv)
{
  g_autoptr (GstElement) pipeline = NULL;
  g_autoptr (GError) error = NULL;

  gst_init (&argc, &argv);
  pipeline = gst_parse_launch ("appsrc name=src ! qgzpenc name=enc ! qgzpdec "
                               "name=dec ! appsink name=sink",
      &error);
  if (error == NULL && run (pipeline, &error))
    return 0;
  g_printerr ("%s\n", error != NULL ? error->message : "nothing came through");
  return 1;
}
