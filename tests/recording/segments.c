/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpsink under splitmuxsink, and its segments under splitmuxsrc. */

#include <unistd.h>

#include "player.h"

#define N_SEGMENTS 3
#define SPLIT "splitmuxsink max-size-time=2200000000"

typedef struct {
  const gchar *name;
  const gchar *settings; /* of splitmuxsink */
  gboolean by_factory;
} Case;

static const Case cases[] = {
  { "mp4", "", FALSE },
  { "matroska", "muxer=matroskamux", FALSE },
  { "mp4-async", "async-finalize=true", TRUE },
  { "matroska-async", "async-finalize=true muxer-factory=matroskamux", TRUE },
};

static gchar *
describe_sink (const Case *test)
{
  return g_strdup_printf (test->by_factory
          ? "sink-factory=qgzpsink sink-properties=\"p,public-key=%s\""
          : "sink=\"qgzpsink public-key=%s\"",
      test_public_key ("alice"));
}

/* splitmuxsink can lose its EOS if the input ends as it reaches PLAYING,
 * whatever its sink. So this waits for the last segment instead. */
static const gchar *
record (const Case *test, const gchar *sink)
{
  const gint64 deadline = g_get_monotonic_time () + TEST_PATIENCE / GST_USECOND;
  const gchar *prefix = media_new_path ();
  g_autoptr (TestRun) run =
      test_run_new (MEDIA_H264 " ! h264parse ! " SPLIT " %s %s location=%s-%%u",
          test->settings, sink, prefix);

  test_run_play (run);
  while (test_run_count_messages (run, "splitmuxsink-fragment-closed") <
      N_SEGMENTS) {
    g_assert_cmpint (g_get_monotonic_time (), <, deadline);
    g_usleep (10 * G_TIME_SPAN_MILLISECOND);
  }
  return prefix;
}

static void
assert_whole_and_sealed (const gchar *prefix)
{
  for (guint i = 0; i < N_SEGMENTS; i++) {
    g_autofree gchar *path = g_strdup_printf ("%s-%u", prefix, i);

    media_run ("filesrc location=%s ! queue ! qgzpdec ! filesink location=%s",
        path, media_new_path ());
  }
}

static Player *
open_segments (const gchar *prefix)
{
  return player_new ("splitmuxsrc location=%s-* ! " PLAYER_SINK, prefix);
}

static void
assert_same_timeline (const Player *sealed, const Player *plain)
{
  player_assert_frames (sealed, plain, 0, plain->frames->len);
  for (guint i = 0; i < plain->frames->len; i++)
    g_assert_cmpuint (
        player_frame (sealed, i)->time, ==, player_frame (plain, i)->time);
}

static void
test_segments (gconstpointer data)
{
  g_autofree gchar *sink = describe_sink (data);
  const gchar *prefixes[] = { record (data, sink), record (data, "") };

  assert_whole_and_sealed (prefixes[0]);
  for (GstClockTime start = 0; start < MEDIA_DURATION;
       start += 3 * GST_SECOND) {
    g_autoptr (Player) sealed = open_segments (prefixes[0]);
    g_autoptr (Player) plain = open_segments (prefixes[1]);

    player_pause (sealed);
    player_pause (plain);
    g_assert_cmpuint (player_duration (sealed), ==, player_duration (plain));
    if (start > 0) {
      player_seek (sealed, start, GST_SEEK_FLAG_ACCURATE);
      player_seek (plain, start, GST_SEEK_FLAG_ACCURATE);
    }
    player_play_to (sealed, GST_MESSAGE_EOS);
    player_play_to (plain, GST_MESSAGE_EOS);
    assert_same_timeline (sealed, plain);
    g_assert_cmpfloat_with_epsilon ((gdouble) sealed->frames->len,
        start > 0 ? MEDIA_FRAMES / 2.0 : MEDIA_FRAMES,
        start > 0 ? MEDIA_GOP : 0.5);
  }
}

static void
test_last_segment_cut_off (gconstpointer muxer)
{
  const Case test = { NULL, muxer, FALSE };
  g_autofree gchar *sink = describe_sink (&test);
  const gchar *prefix = record (&test, sink);
  g_autofree gchar *last = g_strdup_printf ("%s-%u", prefix, N_SEGMENTS - 1);
  g_autoptr (Player) player = open_segments (prefix);
  g_autoptr (Player) skipping = NULL;

  g_assert_no_errno (truncate (last, (off_t) media_file_size (last) * 3 / 4));
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, >, MEDIA_FRAMES * 2 / 3);
  g_assert_cmpuint (player->frames->len, <, MEDIA_FRAMES);
  g_assert_cmpuint (test_run_count_messages (player->run, "cut-short"), >, 0);

  g_setenv ("QGZP_ON_ERROR", "skip", TRUE);
  skipping = open_segments (prefix);
  player_play_to (skipping, GST_MESSAGE_EOS);
  player_assert_frames (skipping, player, 0, player->frames->len);
  gst_element_set_state (skipping->pipeline, GST_STATE_NULL);
  g_unsetenv ("QGZP_ON_ERROR");
}

static void
on_element_added (
    GstBin *bin, GstBin *parent, GstElement *element, gpointer data)
{
  g_assert_cmpstr (G_OBJECT_TYPE_NAME (element), !=, "GstQgzpDemux");
}

static void
test_players_do_not_plug_the_demuxer (void)
{
  static const gchar *const lines[] = {
    "filesrc location=%s ! decodebin ! " PLAYER_SINK,
    "filesrc location=%s ! decodebin3 ! " PLAYER_SINK,
    "playbin uri=file://%s video-sink=\"" PLAYER_SINK "\"",
    "playbin3 uri=file://%s video-sink=\"" PLAYER_SINK "\"",
  };
  const gchar *path = media_record (MEDIA_H264 " ! mp4mux").sealed;

  for (gsize i = 0; i < G_N_ELEMENTS (lines); i++) {
    g_auto (GStrv) parts = g_strsplit (lines[i], "%s", 2);
    g_autoptr (Player) player = player_new ("%s%s%s", parts[0], path, parts[1]);

    g_signal_connect (player->pipeline, "deep-element-added",
        G_CALLBACK (on_element_added), NULL);
    player_play_to (player, GST_MESSAGE_EOS);
    g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
  }
}

static void
test_sink_has_every_property (void)
{
  g_autoptr (GstElement) encryptor = gst_element_factory_make ("qgzpenc", NULL);
  g_autoptr (GstElement) sink = gst_element_factory_make ("qgzpsink", NULL);
  guint n;
  g_autofree GParamSpec **specs =
      g_object_class_list_properties (G_OBJECT_GET_CLASS (encryptor), &n);

  for (guint i = 0; i < n; i++) {
    g_auto (GValue) ours = G_VALUE_INIT;
    g_auto (GValue) theirs = G_VALUE_INIT;

    g_object_get_property (G_OBJECT (sink), specs[i]->name, &ours);
    g_object_get_property (G_OBJECT (encryptor), specs[i]->name, &theirs);
    if (specs[i]->owner_type != GST_TYPE_OBJECT &&
        (specs[i]->flags & G_PARAM_WRITABLE))
      g_assert_cmpint (g_param_values_cmp (specs[i], &ours, &theirs), ==, 0);
  }
}

static void
test_sink_without_a_key_leaves_the_file_alone (void)
{
  const gchar *path = media_new_path ();
  g_autoptr (TestRun) run =
      test_run_new ("fakesrc num-buffers=1 ! qgzpsink location=%s", path);

  g_assert_true (g_file_set_contents (path, "old", -1, NULL));
  g_assert_cmpstr (test_run_finish (run), ==, "no-key");
  g_assert_cmpuint (media_file_size (path), ==, 3);
}

static void
count_call (guint *count)
{
  ++*count;
}

/* What is in the file when a push returns is what kill -9 would leave. */
static void
test_sink_holds_nothing_back (void)
{
  const gchar *path = media_new_path ();
  g_autoptr (TestRun) run =
      test_run_new ("identity name=in ! qgzpsink name=out "
                    "async=false public-key=%s location=%s",
          test_public_key ("alice"), path);
  g_autoptr (GstPad) pad =
      gst_element_get_static_pad (test_run_get (run, "in"), "sink");
  GstSegment segment;
  guint headers = 0;

  g_signal_connect_swapped (test_run_get (run, "out"), "notify::session-header",
      G_CALLBACK (count_call), &headers);
  test_run_play (run);
  gst_segment_init (&segment, GST_FORMAT_BYTES);
  gst_pad_send_event (pad, gst_event_new_stream_start ("s"));
  gst_pad_send_event (pad, gst_event_new_segment (&segment));
  for (guint n = 1; n <= 3; n++) {
    g_autoptr (TestRun) back = test_run_new (
        "filesrc location=%s ! qgzpdec ! fakesink name=sink", path);
    g_autoptr (GBytes) bytes = NULL;

    g_signal_emit_by_name (test_run_get (run, "out"), "rekey");
    g_assert_cmpint (gst_pad_chain (pad, gst_buffer_new_memdup ("12345", 5)),
        ==, GST_FLOW_OK);
    g_assert_cmpstr (test_run_finish (back), ==, "cut-short");
    bytes = test_run_join (back);
    g_assert_cmpuint (g_bytes_get_size (bytes), ==, (gsize) 5 * n);
    g_assert_cmpuint (headers, ==, n);
  }
  g_assert_cmpuint (test_run_stat (run, "out", "sessions"), ==, 3);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strconcat ("/segments/", cases[i].name, NULL);

    g_test_add_data_func (path, &cases[i], test_segments);
  }
  g_test_add_data_func ("/segments/cut-off/matroska", "muxer=matroskamux",
      test_last_segment_cut_off);
  g_test_add_data_func (
      "/segments/cut-off/ts", "muxer=mpegtsmux", test_last_segment_cut_off);
  g_test_add_data_func ("/segments/cut-off/fragmented-mp4",
      "muxer=\"mp4mux fragment-duration=200\"", test_last_segment_cut_off);
  g_test_add_func ("/segments/players-do-not-plug-the-demuxer",
      test_players_do_not_plug_the_demuxer);
  g_test_add_func ("/sink/every-property", test_sink_has_every_property);
  g_test_add_func (
      "/sink/without-a-key", test_sink_without_a_key_leaves_the_file_alone);
  g_test_add_func ("/sink/holds-nothing-back", test_sink_holds_nothing_back);
  return g_test_run ();
}
