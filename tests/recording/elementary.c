/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A stream that was encrypted without a container has a duration, and seeks by
 * time. */

#include "player.h"

#define MS GST_MSECOND
#define N_SEEKERS 3
#define SEEKS_EACH 40

typedef struct {
  const gchar *name;
  const gchar *source;
  const gchar *decoder;
  GstClockTime key_distance; /* at most */
  gboolean video;
} Stream;

static const Stream streams[] = {
  { "h264", MEDIA_H264, "avdec_h264", 500 * MS, TRUE },
  { "opus", MEDIA_OPUS, "opusdec", 20 * MS, FALSE },
  { "vorbis", MEDIA_VORBIS, "vorbisdec", 50 * MS, FALSE },
  { "raw-video", MEDIA_RAW_VIDEO, "identity", 34 * MS, TRUE },
  { "raw-audio", MEDIA_RAW_AUDIO, "audiorate", 20 * MS, FALSE },
};

static Player *
open_stream (const gchar *source, const gchar *decoder)
{
  return player_new ("filesrc location=%s ! qgzpdec ! %s ! " PLAYER_SINK,
      media_record (source).sealed, decoder);
}

static Player *
play_through (const gchar *source, const gchar *decoder)
{
  Player *player = open_stream (source, decoder);

  player_play_to (player, GST_MESSAGE_EOS);
  return player;
}

static GstClockTime
time_of_frame (guint index)
{
  return gst_util_uint64_scale (index, GST_SECOND, MEDIA_FPS);
}

static void
assert_near (GstClockTime actual, GstClockTime expected, GstClockTime margin)
{
  g_assert_cmpuint (actual + margin, >=, expected);
  g_assert_cmpuint (actual, <=, expected + margin);
}

static void
seek_range (Player *player, gdouble rate, GstSeekFlags flags,
    GstClockTime start, GstClockTime stop)
{
  g_assert_true (
      gst_element_seek (player->pipeline, rate, GST_FORMAT_TIME, flags,
          GST_SEEK_TYPE_SET, (gint64) start, GST_SEEK_TYPE_SET, (gint64) stop));
}

static void
test_duration (gconstpointer data)
{
  const Stream *stream = data;
  g_autoptr (Player) player = open_stream (stream->source, stream->decoder);

  player_pause (player);
  assert_near (player_duration (player), MEDIA_DURATION, 20 * MS);
  g_assert_true (player_is_seekable (player));
}

/* Each seek gives the last key frame at or before its time, and all after. */
static void
test_key_unit (gconstpointer data)
{
  const Stream *stream = data;
  g_autoptr (GRand) rand = g_rand_new_with_seed (3);
  g_autoptr (Player) whole = play_through (stream->source, "identity");
  g_autoptr (Player) player = open_stream (stream->source, "identity");

  for (guint i = 0; i < 30; i++) {
    const GstClockTime time = g_rand_int_range (rand, 100, 5900) * MS;
    const Frame frame = player_seek (player, time, GST_SEEK_FLAG_KEY_UNIT);
    guint first = 0;

    for (guint j = 0; j < whole->frames->len; j++) {
      if (player_frame (whole, j)->key && player_frame (whole, j)->time <= time)
        first = j;
    }
    g_assert_true (frame.key);
    g_assert_cmpuint (frame.time, ==, player_frame (whole, first)->time);
    g_assert_cmpuint (frame.running, ==, 0);
    g_assert_cmpuint (time - frame.time, <=, stream->key_distance);
    if (i % 5 == 0) {
      player_play_to (player, GST_MESSAGE_EOS);
      player_assert_frames (player, whole, first, whole->frames->len - first);
    }
  }
}

static void
test_accurate (gconstpointer data)
{
  static const GstClockTime times[] = { 4300 * MS, 700 * MS, 0, 5900 * MS };
  const Stream *stream = data;
  g_autoptr (Player) player = open_stream (stream->source, stream->decoder);

  for (gsize i = 0; i < G_N_ELEMENTS (times); i++) {
    const Frame frame = player_seek (player, times[i], GST_SEEK_FLAG_ACCURATE);
    gint64 position;

    assert_near (frame.time, times[i], MS);
    g_assert_true (gst_element_query_position (
        player->pipeline, GST_FORMAT_TIME, &position));
    assert_near ((GstClockTime) position, times[i], MS);
  }
  player_play_to (player, GST_MESSAGE_EOS);
}

static GstPadProbeReturn
dawdle (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  if (GST_QUERY_TYPE (info->data) != GST_QUERY_CAPS)
    return GST_PAD_PROBE_OK;
  g_usleep (100 * G_TIME_SPAN_MILLISECOND);
  return GST_PAD_PROBE_REMOVE;
}

static void
slow_down_plugging (GstBin *bin, GstElement *element, gpointer data)
{
  if (g_str_has_prefix (GST_ELEMENT_NAME (element), "qgzpdec"))
    gst_pad_add_probe (element->srcpads->data,
        GST_PAD_PROBE_TYPE_QUERY_UPSTREAM, dawdle, NULL, NULL);
}

/* As on a busy machine, qgzpdec runs long before its pad leads anywhere. */
static void
test_slow_plugger (gconstpointer plugger)
{
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! %s name=plugger ! " PLAYER_SINK,
          media_record (MEDIA_H264).sealed, (const gchar *) plugger);

  g_signal_connect (test_run_get (player->run, "plugger"), "element-added",
      G_CALLBACK (slow_down_plugging), NULL);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
}

static void
test_through_playbin (gconstpointer data)
{
  const Stream *stream = data;
  /* GStreamer 1.22's playbin3 can stall on plain files of audio too. */
  const guint last = stream->video ? 3 : 2;

  for (guint version = 2; version <= last; version++) {
    g_autoptr (Player) player =
        player_new ("playbin%s uri=file://%s video-sink=\"" PLAYER_SINK "\" "
                    "audio-sink=\"" PLAYER_SINK "\"",
            version == 3 ? "3" : "", media_record (stream->source).sealed);
    gint64 position;

    player_pause (player);
    assert_near (player_duration (player), MEDIA_DURATION, 20 * MS);
    seek_range (player, 1, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE,
        4300 * MS, GST_CLOCK_TIME_NONE);
    player_pause (player);
    g_assert_true (gst_element_query_position (
        player->pipeline, GST_FORMAT_TIME, &position));
    assert_near ((GstClockTime) position, 4300 * MS, MS);
    player_play_to (player, GST_MESSAGE_EOS);
  }
}

static void
test_snap (void)
{
  static const struct {
    GstSeekFlags flags;
    guint time;
    guint expected;
  } cases[] = {
    { GST_SEEK_FLAG_SNAP_BEFORE, 2400, 2000 },
    { GST_SEEK_FLAG_SNAP_AFTER, 2100, 2500 },
    { GST_SEEK_FLAG_SNAP_AFTER, 2600, 3000 },
    { GST_SEEK_FLAG_SNAP_AFTER, 2500, 2500 },
    { GST_SEEK_FLAG_SNAP_AFTER, 5800, 5500 },
    { GST_SEEK_FLAG_SNAP_NEAREST, 2100, 2000 },
    { GST_SEEK_FLAG_SNAP_NEAREST, 2400, 2500 },
    { GST_SEEK_FLAG_SNAP_NEAREST, 2900, 3000 },
    { GST_SEEK_FLAG_SNAP_NEAREST, 5900, 5500 },
  };
  g_autoptr (Player) player = open_stream (MEDIA_H264, "avdec_h264");

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++)
    g_assert_cmpuint (player_seek (player, cases[i].time * MS,
                          GST_SEEK_FLAG_KEY_UNIT | cases[i].flags)
                          .time,
        ==, cases[i].expected * MS);
}

/* B-frames before the stop need a frame that lies after it. */
static void
test_stop (void)
{
  g_autoptr (Player) whole = play_through (MEDIA_H264, "avdec_h264");
  g_autoptr (Player) player = open_stream (MEDIA_H264, "avdec_h264");

  for (guint count = 1; count <= MEDIA_GOP + 2; count++) {
    player_pause (player);
    seek_range (player, 1, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE,
        time_of_frame (63), time_of_frame (63 + count));
    player_play_to (player, GST_MESSAGE_EOS);
    player_assert_frames (player, whole, 63, count);
  }
}

/* A loop without flushes, whose running time has no step. */
static void
test_segment_loop (void)
{
  g_autoptr (Player) whole = play_through (MEDIA_H264, "avdec_h264");
  g_autoptr (Player) player = open_stream (MEDIA_H264, "avdec_h264");
  const guint first = 36, count = 21;

  player_pause (player);
  for (guint lap = 0; lap < 3; lap++) {
    seek_range (player, 1,
        (lap == 0 ? GST_SEEK_FLAG_FLUSH : 0) |
            (lap < 2 ? GST_SEEK_FLAG_SEGMENT : 0),
        time_of_frame (first), time_of_frame (first + count));
    player_play_to (
        player, lap < 2 ? GST_MESSAGE_SEGMENT_DONE : GST_MESSAGE_EOS);
  }
  g_assert_cmpuint (player->frames->len, ==, 3 * count);
  for (guint i = 0; i < 3 * count; i++) {
    g_assert_cmpuint (player_frame (player, i)->hash, ==,
        player_frame (whole, first + i % count)->hash);
    assert_near (
        player_frame (player, i)->running, time_of_frame (i), GST_USECOND);
  }
}

static void
test_rate (void)
{
  g_autoptr (Player) player = open_stream (MEDIA_H264, "avdec_h264");

  player_pause (player);
  seek_range (
      player, 2, GST_SEEK_FLAG_FLUSH, 2 * GST_SECOND, GST_CLOCK_TIME_NONE);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, 4 * MEDIA_FPS);
  for (guint i = 0; i < player->frames->len; i++)
    assert_near (
        player_frame (player, i)->running, time_of_frame (i) / 2, GST_USECOND);
}

/* What cannot be done is refused, and playback goes on. */
static void
test_refused (void)
{
  g_autoptr (Player) player = open_stream (MEDIA_H264, "identity");

  player_pause (player);
  g_assert_false (gst_element_seek (player->pipeline, -1, GST_FORMAT_TIME,
      GST_SEEK_FLAG_FLUSH, GST_SEEK_TYPE_SET, 0, GST_SEEK_TYPE_SET,
      GST_SECOND));
  g_assert_false (gst_element_seek_simple (
      player->pipeline, GST_FORMAT_BYTES, GST_SEEK_FLAG_FLUSH, 100));
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
}

static void
test_past_the_end (void)
{
  g_autoptr (Player) player = play_through (MEDIA_H264, "avdec_h264");

  seek_range (
      player, 1, GST_SEEK_FLAG_FLUSH, 2 * MEDIA_DURATION, GST_CLOCK_TIME_NONE);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, <=, 1);
  g_assert_cmpuint (player_seek (player, 0, 0).time, ==, 0);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
}

static gpointer
seek_about (gpointer pipeline)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (5);

  for (guint i = 0; i < SEEKS_EACH; i++)
    g_assert_true (gst_element_seek_simple (pipeline, GST_FORMAT_TIME,
        GST_SEEK_FLAG_FLUSH, g_rand_int_range (rand, 0, 5900) * MS));
  return NULL;
}

static void
test_threads (void)
{
  g_autoptr (Player) whole = play_through (MEDIA_RAW_VIDEO, "queue");
  g_autoptr (Player) player = open_stream (MEDIA_RAW_VIDEO, "queue");
  GThread *threads[N_SEEKERS];

  player_pause (player);
  /* A pipeline takes one seek at a time, so these go straight to the queue. */
  for (guint i = 0; i < N_SEEKERS; i++)
    threads[i] = g_thread_new ("seeker", seek_about,
        GST_PAD_PARENT (GST_PAD_PEER (player->sink->sinkpads->data)));
  for (guint i = 0; i < N_SEEKERS; i++)
    g_thread_join (threads[i]);
  player_seek (player, 5 * GST_SECOND, 0);
  player_play_to (player, GST_MESSAGE_EOS);
  player_assert_frames (player, whole, 5 * MEDIA_FPS, MEDIA_FPS);
}

/* Key frames lie further apart than sync points, or there are no sync points,
 * or each is a new session. */
static void
test_settings (void)
{
  static const gchar *const settings[][2] = {
    { "sync-interval=100", "" },
    { "sync-interval=0", "" },
    { "sync-interval=2000 field=f4", "" },
    { "mode=paper", "mode=paper" },
  };
  g_autoptr (Player) whole = play_through (MEDIA_H264, "avdec_h264");

  for (gsize i = 0; i < G_N_ELEMENTS (settings); i++) {
    const gchar *key = settings[i][1][0] != '\0' ? "p98" : "alice";
    const gchar *path = media_new_path ();
    g_autoptr (Player) player = NULL;

    media_run (MEDIA_H264 " ! qgzpenc public-key=%s %s ! filesink location=%s",
        test_public_key (key), settings[i][0], path);
    player = player_new ("filesrc location=%s ! qgzpdec private-key=%s %s ! "
                         "avdec_h264 ! " PLAYER_SINK,
        path, test_private_key (key), settings[i][1]);
    g_assert_cmpuint (
        player_seek (player, 4400 * MS, GST_SEEK_FLAG_KEY_UNIT).time, ==,
        4 * GST_SECOND);
    player_play_to (player, GST_MESSAGE_EOS);
    player_assert_frames (player, whole, 4 * MEDIA_FPS, 2 * MEDIA_FPS);
  }
}

static void
test_caps_change (void)
{
  static const gchar source[] =
      "videotestsrc num-buffers=60 ! "
      "video/x-raw,format=GRAY8,width=16,height=16 ! both-sizes. "
      "videotestsrc num-buffers=60 timestamp-offset=2000000000 ! "
      "video/x-raw,format=GRAY8,width=32,height=32 ! "
      "both-sizes. concat name=both-sizes adjust-base=false";
  g_autoptr (Player) player =
      open_stream (source, "videoconvert ! video/x-raw,format=RGBA");

  g_assert_cmpuint (
      player_seek (player, 3 * GST_SECOND, 0).size, ==, 32 * 32 * 4);
  g_assert_cmpuint (player_seek (player, GST_SECOND, 0).size, ==, 16 * 16 * 4);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, 3 * MEDIA_FPS);
}

static void
add_test (const Stream *stream, const gchar *name, GTestDataFunc func)
{
  g_autofree gchar *path =
      g_strdup_printf ("/elementary/%s/%s", stream->name, name);

  g_test_add_data_func (path, stream, func);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (streams); i++) {
    add_test (&streams[i], "duration", test_duration);
    add_test (&streams[i], "key-unit", test_key_unit);
    add_test (&streams[i], "accurate", test_accurate);
    add_test (&streams[i], "playbin", test_through_playbin);
  }
  g_test_add_func ("/elementary/snap", test_snap);
  g_test_add_func ("/elementary/stop", test_stop);
  g_test_add_func ("/elementary/segment-loop", test_segment_loop);
  g_test_add_func ("/elementary/rate", test_rate);
  g_test_add_func ("/elementary/refused", test_refused);
  g_test_add_func ("/elementary/past-the-end", test_past_the_end);
  g_test_add_func ("/elementary/threads", test_threads);
  g_test_add_func ("/elementary/caps-change", test_caps_change);
  g_test_add_func ("/elementary/settings", test_settings);
  g_test_add_data_func (
      "/elementary/slow-plugger/decodebin", "decodebin", test_slow_plugger);
  g_test_add_data_func (
      "/elementary/slow-plugger/parsebin", "parsebin", test_slow_plugger);
  return g_test_run ();
}
