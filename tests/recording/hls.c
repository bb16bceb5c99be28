/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What hlssink makes of qgzpenc's output plays and seeks in both players. */

#include <gst/base/base.h>
#include <string.h>

#include "player.h"

#define HEAD                                                                   \
  "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:2\n\n#EXTINF:2,\n"

typedef struct {
  const gchar *path;
  const gchar *player;
  const gchar *extension;
  gboolean encrypted;
} Case;

/* @plain gets the same transport stream, in one file. */
static const gchar *
record (const Case *test, const gchar *plain)
{
  const gchar *playlist = media_new_path ();

  media_run (MEDIA_TS
      " ! tee name=t ! queue ! filesink location=%s "
      "t. ! %s%s ! hlssink target-duration=2 "
      "playlist-length=0 location=%s-%%d.%s playlist-location=%s",
      plain, test->encrypted ? "qgzpenc public-key=" : "identity",
      test->encrypted ? test_public_key ("alice") : "", playlist,
      test->extension, playlist);
  return playlist;
}

static void
test_plays_and_seeks (gconstpointer data)
{
  const Case *test = data;
  const gchar *path = media_new_path ();
  g_autoptr (Player) player = player_new (
      "%s uri=file://%s video-sink=\"" PLAYER_SINK "\" audio-sink=fakesink",
      test->player, record (test, path));
  g_autoptr (Player) plain = player_new (
      "filesrc location=%s ! decodebin ! video/x-raw ! " PLAYER_SINK, path);
  guint n;

  player_play_to (plain, GST_MESSAGE_EOS);
  player_pause (player);
  g_assert_cmpfloat_with_epsilon (
      (gdouble) player_duration (player), MEDIA_DURATION, 250 * GST_MSECOND);
  player_play_to (player, GST_MESSAGE_EOS);
  player_assert_frames (player, plain, 0, MEDIA_FRAMES);

  player_seek (player, 3 * GST_SECOND, GST_SEEK_FLAG_ACCURATE);
  player_play_to (player, GST_MESSAGE_EOS);
  n = player->frames->len;
  g_assert_cmpuint (n, >=, MEDIA_FRAMES / 2 - 1);
  g_assert_cmpuint (n, <=, MEDIA_FRAMES / 2 + 8);
  player_assert_frames (player, plain, MEDIA_FRAMES - n, n);
}

static void
test_only_our_playlists_are_marked (void)
{
  static const gchar *const cases[][2] = {
    { HEAD "0.qgzp\n", "application/x-hls, segments=(string)qgzp" },
    { HEAD "a/0.qgzp?token=1.ts\r\n",
        "application/x-hls, segments=(string)qgzp" },
    { HEAD "0.ts\n#EXTINF:2,\n1.ts\n", "application/x-hls" },
    { HEAD "# 0.qgzp\n0.ts?from=a.qgzp\n", "application/x-hls" },
    { HEAD "0.qgzp.ts\n", "application/x-hls" },
  };

  g_unsetenv ("QGZP_PRIVATE_KEY");
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GstCaps) caps = gst_type_find_helper_for_data (
        NULL, (const guint8 *) cases[i][0], strlen (cases[i][0]), NULL);
    g_autofree gchar *text = gst_caps_to_string (caps);

    g_assert_cmpstr (text, ==, cases[i][1]);
  }
  g_setenv ("QGZP_PRIVATE_KEY", test_private_key ("alice"), TRUE);
}

/* As urisourcebin and decodebin choose. */
static void
test_plain_playlists_keep_their_demuxer (void)
{
  g_autoptr (GstElementFactory) ours =
      gst_element_factory_find ("qgzphlsdemux");
  g_autoptr (GstCaps) plain = gst_caps_new_empty_simple ("application/x-hls");

  g_assert_false (gst_element_factory_can_sink_all_caps (ours, plain));
}

int
main (int argc, char **argv)
{
  static const Case cases[] = {
    { "/hls/playbin", "playbin", "ts", TRUE },
    { "/hls/playbin3/qgzp", "playbin3", "qgzp", TRUE },
    { "/hls/playbin3/ts", "playbin3", "ts", TRUE },
    { "/hls/playbin3/plain-ts", "playbin3", "ts", FALSE },
  };

  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++)
    g_test_add_data_func (cases[i].path, &cases[i], test_plays_and_seeks);
  if (GST_CHECK_VERSION (1, 22, 0))
    g_test_add_func ("/hls/marked", test_only_our_playlists_are_marked);
  g_test_add_func ("/hls/plain", test_plain_playlists_keep_their_demuxer);
  return g_test_run ();
}
