/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An encrypted container plays and seeks as the plain one does, however the
 * pipeline is put together. */

#include "player.h"

typedef struct {
  const gchar *name;
  const gchar *source;
  const gchar *demuxer;
  gboolean video;
  gboolean must_pull; /* or its demuxer does not seek reliably in any file */
} Container;

typedef enum {
  DEMUXER,
  QUEUE,
  DECODEBIN,
  DECODEBIN3,
  BEFORE_DECODEBIN,
  PLAYBIN,
  PLAYBIN3,
  N_ROUTES,
} Route;

typedef struct {
  const Container *container;
  Route route;
  gboolean afterwards; /* the finished file was encrypted, without caps */
} Case;

static const Container containers[] = {
  { "mp4", MEDIA_MP4, "qtdemux ! video/x-h264", TRUE, FALSE },
  { "fragmented-mp4", MEDIA_FRAGMENTED_MP4, "qtdemux ! video/x-h264", TRUE,
      TRUE },
  { "robust-mp4", MEDIA_ROBUST_MP4, "qtdemux ! video/x-h264", TRUE, FALSE },
  { "matroska", MEDIA_MATROSKA, "matroskademux ! video/x-h264", TRUE, FALSE },
  { "ts", MEDIA_TS, "tsdemux ! video/x-h264", TRUE, FALSE },
  { "avi", MEDIA_AVI, "avidemux", TRUE, FALSE },
  { "wav", MEDIA_WAV, "wavparse", FALSE, FALSE },
  { "ogg", MEDIA_OGG, "oggdemux ! vorbisdec", FALSE, TRUE },
};

static const gchar *const route_names[N_ROUTES] = { "demuxer", "queue",
  "decodebin", "decodebin3", "before-decodebin", "playbin", "playbin3" };

static Player *
open_file (const Case *test, const gchar *path, gboolean sealed)
{
  const gboolean video = test->container->video;
  const gchar *dec = sealed ? "qgzpdec !" : "";
  const gchar *raw = video ? "video/x-raw" : "audio/x-raw";
  const gchar *name = route_names[test->route];

  switch (test->route) {
    case DEMUXER:
    case QUEUE:
      return player_new ("filesrc location=%s ! %s %s %s ! " PLAYER_SINK, path,
          dec, test->route == QUEUE ? "queue !" : "", test->container->demuxer);
    case BEFORE_DECODEBIN:
      return player_new (
          "filesrc location=%s ! %s decodebin ! %s ! " PLAYER_SINK, path, dec,
          raw);
    case DECODEBIN:
    case DECODEBIN3:
      return player_new (
          "filesrc location=%s ! %s name=bin bin.%s ! %s ! " PLAYER_SINK, path,
          name,
          test->route == DECODEBIN ? ""
              : video              ? "video_0"
                                   : "audio_0",
          raw);
    default:
      return player_new (
          "%s uri=file://%s flags=video+audio+native-video+native-audio "
          "%s-sink=\"" PLAYER_SINK "\" %s-sink=fakesink",
          name, path, video ? "video" : "audio", video ? "audio" : "video");
  }
}

static void
test_container (gconstpointer data)
{
  static const struct {
    GstClockTime time;
    GstSeekFlags flags;
  } seeks[] = {
    { 4200 * GST_MSECOND, GST_SEEK_FLAG_KEY_UNIT },
    { 1300 * GST_MSECOND, GST_SEEK_FLAG_ACCURATE },
    { 0, GST_SEEK_FLAG_KEY_UNIT },
    { 5200 * GST_MSECOND, GST_SEEK_FLAG_ACCURATE },
  };
  const Case *test = data;
  const Recording recording = media_record (test->container->source);
  g_autoptr (Player) plain = open_file (test, recording.plain, FALSE);
  g_autoptr (Player) sealed = open_file (test,
      test->afterwards ? media_encrypt (recording.plain) : recording.sealed,
      TRUE);

  player_play_to (plain, GST_MESSAGE_EOS);
  player_play_to (sealed, GST_MESSAGE_EOS);
  g_assert_cmpuint (plain->frames->len, >, 10);
  player_assert_frames (sealed, plain, 0, plain->frames->len);
  if (test->route == QUEUE && test->container->must_pull)
    return;

  g_assert_cmpuint (player_duration (sealed), ==, player_duration (plain));
  g_assert_cmpint (player_is_seekable (sealed), ==, player_is_seekable (plain));

  for (gsize i = 0; i < G_N_ELEMENTS (seeks); i++) {
    const Frame expected = player_seek (plain, seeks[i].time, seeks[i].flags);
    const Frame actual = player_seek (sealed, seeks[i].time, seeks[i].flags);

    g_assert_cmpuint (actual.time, ==, expected.time);
    g_assert_cmpuint (actual.hash, ==, expected.hash);
  }
  player_play_to (plain, GST_MESSAGE_EOS);
  player_play_to (sealed, GST_MESSAGE_EOS);
  player_assert_frames (sealed, plain, 0, plain->frames->len);
}

/* typefind pulls first, and then has the whole file pushed. */
static void
test_pulled_then_pushed (void)
{
  const Recording recording = media_record (MEDIA_MP4);
  const gchar *out = media_new_path ();

  media_run ("filesrc location=%s ! qgzpdec ! typefind ! filesink location=%s",
      recording.sealed, out);
  media_assert_files_equal (out, recording.plain);
}

static void
link_video (GstElement *demuxer, GstPad *pad, GstElement *sink)
{
  if (g_str_has_prefix (GST_PAD_NAME (pad), "video"))
    g_assert_true (
        gst_element_link_pads (demuxer, GST_PAD_NAME (pad), sink, NULL));
}

static void
test_next_file (gconstpointer middle)
{
  static const gchar *const sources[] = { MEDIA_MP4, MEDIA_ROBUST_MP4,
    MEDIA_MP4 };
  g_autoptr (Player) player =
      player_new ("filesrc name=src ! qgzpdec ! %s name=demux " PLAYER_SINK,
          (const gchar *) middle);

  g_signal_connect (test_run_get (player->run, "demux"), "pad-added",
      G_CALLBACK (link_video), player->sink);
  for (gsize i = 0; i < G_N_ELEMENTS (sources); i++) {
    g_object_set (test_run_get (player->run, "src"), "location",
        media_record (sources[i]).sealed, NULL);
    player_play_to (player, GST_MESSAGE_EOS);
    g_assert_cmpuint (player->frames->len, ==, (i + 1) * MEDIA_FRAMES);
    gst_element_set_state (player->pipeline, GST_STATE_READY);
  }
}

static gboolean
fails_on_plain_files (const Container *container, Route route)
{
  /* GStreamer 1.22's playbin3 can stall on audio alone. */
  if (route == PLAYBIN3)
    return !container->video;
  /* GStreamer 1.26's decodebin3 can select the audio of a TS and not its video.
   */
  return route == DECODEBIN3 && GST_CHECK_VERSION (1, 26, 0) &&
      g_str_equal (container->name, "ts");
}

static void
add_test (Case test)
{
  g_autofree gchar *path =
      g_strdup_printf ("/containers/%s/%s/%s", test.container->name,
          test.afterwards ? "encrypted" : "recorded", route_names[test.route]);

  g_test_add_data_func_full (
      path, g_memdup2 (&test, sizeof test), test_container, g_free);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (containers); i++) {
    for (Route route = 0; route < N_ROUTES; route++) {
      if (fails_on_plain_files (&containers[i], route))
        continue;
      add_test ((Case){ &containers[i], route, FALSE });
      add_test ((Case){ &containers[i], route, TRUE });
    }
  }
  g_test_add_func ("/containers/pulled-then-pushed", test_pulled_then_pushed);
  g_test_add_data_func (
      "/containers/next-file/pulled", "qtdemux", test_next_file);
  g_test_add_data_func (
      "/containers/next-file/pushed", "queue ! qtdemux", test_next_file);
  return g_test_run ();
}
