/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Recordings on a web server open and seek as they do on disk. */

#include <gio/gio.h>
#include <gst/pbutils/pbutils.h>
#include <signal.h>
#include <sys/wait.h>

#include "player.h"

#define MB (1000 * 1000)
/* 60 MB, in as many sync points. */
#define LARGE                                                                  \
  "videotestsrc num-buffers=300 pattern=ball ! video/x-raw,format=UYVY,"       \
  "width=400,height=250,framerate=5/1"

static guint16 port;

static guint16
find_port (void)
{
  g_autoptr (GInetAddress) loopback =
      g_inet_address_new_loopback (G_SOCKET_FAMILY_IPV4);
  g_autoptr (GSocketAddress) any = g_inet_socket_address_new (loopback, 0);
  g_autoptr (GSocket) socket = g_socket_new (
      G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, NULL);
  g_autoptr (GSocketAddress) bound = NULL;

  g_assert_true (g_socket_bind (socket, any, FALSE, NULL));
  bound = g_socket_get_local_address (socket, NULL);
  return g_inet_socket_address_get_port (G_INET_SOCKET_ADDRESS (bound));
}

/* It serves the test's folder, and under /whole without ranges. It stops by
 * itself, should we crash. */
static GPid
start_server (void)
{
  g_autofree gchar *folder = g_path_get_dirname (test_path ("pid"));
  g_autoptr (GString) text = g_string_new (NULL);
  const gchar *argv[] = { "timeout", "600", "/usr/sbin/nginx", "-c",
    test_path ("nginx.conf"), NULL };
  g_auto (GStrv) env = g_environ_unsetenv (g_get_environ (), "LD_PRELOAD");
  GPid pid;

  port = find_port ();
  g_string_printf (text,
      "daemon off; master_process off; pid DIR/pid; error_log DIR/errors;"
      "events {} http { access_log off; client_body_temp_path DIR; "
      "proxy_temp_path DIR;"
      "fastcgi_temp_path DIR; uwsgi_temp_path DIR; scgi_temp_path DIR;"
      "server { listen 127.0.0.1:%u; location /ranges/ { alias DIR/; }"
      "location /whole/ { alias DIR/; max_ranges 0; } } }",
      port);
  g_string_replace (text, "DIR", folder, 0);
  test_write_file ("nginx.conf", text->str, text->len);
  g_assert_true (g_spawn_async (NULL, (gchar **) argv, env,
      G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD |
          G_SPAWN_STDOUT_TO_DEV_NULL | G_SPAWN_STDERR_TO_DEV_NULL,
      NULL, NULL, &pid, NULL));
  while (!g_file_test (test_path ("pid"), G_FILE_TEST_EXISTS)) {
    g_assert_cmpint (waitpid (pid, NULL, WNOHANG), ==, 0);
    g_usleep (1000);
  }
  return pid;
}

static const gchar *
url_of (const gchar *place, const gchar *path)
{
  g_autofree gchar *name = g_path_get_basename (path);
  g_autofree gchar *url =
      g_strdup_printf ("http://127.0.0.1:%u/%s/%s", port, place, name);

  return g_intern_string (url);
}

static Player *
open_uri (const gchar *player, const gchar *scheme, const gchar *uri)
{
  return player_new ("%s uri=%s%s audio-sink=fakesink video-sink=\"" PLAYER_SINK
                     "\"",
      player, scheme, uri);
}

static void
assert_discovered (const gchar *url, GstClockTime duration)
{
  g_autoptr (GstDiscoverer) discoverer =
      gst_discoverer_new (TEST_PATIENCE, NULL);
  GstDiscovererInfo *info = gst_discoverer_discover_uri (discoverer, url, NULL);

  g_assert_cmpint (
      gst_discoverer_info_get_result (info), ==, GST_DISCOVERER_OK);
  g_assert_true (gst_discoverer_info_get_seekable (info));
  g_assert_cmpint (
      ABS (GST_CLOCK_DIFF (gst_discoverer_info_get_duration (info), duration)),
      <, GST_SECOND / 10);
  gst_discoverer_info_unref (info);
}

static void
test_as_on_disk (gconstpointer source)
{
  static const gchar *const names[] = { "playbin", "playbin3" };
  static const GstClockTime times[] = { 4210, 1310, 5210 };
  const gchar *path = media_record (source).sealed;

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (Player) local = open_uri (names[i], "file://", path);
    g_autoptr (Player) remote =
        open_uri (names[i], "", url_of ("ranges", path));

    for (gsize j = 0; j < G_N_ELEMENTS (times); j++) {
      const GstClockTime time = times[j] * GST_MSECOND;

      g_assert_cmpuint (player_seek (remote, time, GST_SEEK_FLAG_ACCURATE).hash,
          ==, player_seek (local, time, GST_SEEK_FLAG_ACCURATE).hash);
    }
    player_play_to (local, GST_MESSAGE_EOS);
    player_play_to (remote, GST_MESSAGE_EOS);
    player_assert_frames (remote, local, 0, local->frames->len);
    if (i == 0)
      assert_discovered (url_of ("ranges", path), player_duration (local));
  }
}

static GstPadProbeReturn
count_bytes (GstPad *pad, GstPadProbeInfo *info, gpointer count)
{
  g_atomic_int_add ((gint *) count, (gint) gst_buffer_get_size (info->data));
  return GST_PAD_PROBE_OK;
}

static void
test_fetches_little (gconstpointer data)
{
  const gchar *const *ends = data;
  const gchar *path = media_new_path ();
  g_autoptr (Player) player = NULL;
  gint fetched = 0;

  media_run (LARGE
      " ! %s ! qgzpenc field=f4 public-key=%s ! filesink location=%s",
      ends[0], test_public_key ("alice"), path);
  player = player_new (
      "souphttpsrc name=src location=%s ! qgzpdec ! %s ! " PLAYER_SINK,
      url_of ("ranges", path), ends[1]);
  gst_pad_add_probe (test_run_get (player->run, "src")->srcpads->data,
      GST_PAD_PROBE_TYPE_BUFFER, count_bytes, &fetched, NULL);

  for (GstClockTime time = 43; time < 60; time += 16)
    g_assert_cmpuint (
        player_seek (player, time * GST_SECOND, GST_SEEK_FLAG_KEY_UNIT).time,
        ==, time * GST_SECOND);
  player_play_to (player, GST_MESSAGE_EOS);
  gst_element_set_state (player->pipeline, GST_STATE_NULL);
  g_test_message ("%d of %" G_GSIZE_FORMAT, fetched, media_file_size (path));
  g_assert_cmpint (fetched, <, 15 * MB);
}

/* A seek would be fatal to the first, and would spoil the second's copy. */
static void
test_no_seeks (void)
{
  const gchar *path = media_new_path (), *copy = media_new_path ();

  media_run (LARGE
      " ! identity eos-after=30 ! qgzpenc field=f4 public-key=%s ! "
      "filesink location=%s",
      test_public_key ("alice"), path);
  media_run (
      "souphttpsrc location=%s ! decodebin ! fakesink", url_of ("whole", path));
  media_run ("souphttpsrc location=%s ! tee name=t ! qgzpdec ! fakesink "
             "async=false t. ! filesink async=false location=%s",
      url_of ("ranges", path), copy);
  media_assert_files_equal (copy, path);
}

int
main (int argc, char **argv)
{
  static const gchar *const bare[] = { "identity", "identity" };
  static const gchar *const quicktime[] = { "qtmux", "qtdemux" };
  GPid server;
  gint status;

  g_setenv ("no_proxy", "127.0.0.1", TRUE);
  g_setenv ("GIO_USE_PROXY_RESOLVER", "dummy", TRUE);
  media_init (&argc, &argv);
  g_test_add_data_func ("/http/h264", MEDIA_H264, test_as_on_disk);
  g_test_add_data_func ("/http/mp4", MEDIA_MP4, test_as_on_disk);
  g_test_add_data_func (
      "/http/fragmented-mp4", MEDIA_FRAGMENTED_MP4, test_as_on_disk);
  g_test_add_data_func ("/http/matroska", MEDIA_MATROSKA, test_as_on_disk);
  g_test_add_data_func ("/http/ts", MEDIA_TS, test_as_on_disk);
  g_test_add_data_func ("/http/cost/bare", bare, test_fetches_little);
  g_test_add_data_func ("/http/cost/quicktime", quicktime, test_fetches_little);
  g_test_add_func ("/http/no-seeks", test_no_seeks);

  server = start_server ();
  status = g_test_run ();
  kill (server, SIGTERM);
  waitpid (server, NULL, 0);
  return status;
}
