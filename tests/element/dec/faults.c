/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A fault in one input harms no other stream, and its error comes whatever the
 * other branches do, but not before what can be played has been. */

#include "player.h"

#define MIXED                                                                  \
  "compositor name=mix sink_1::alpha=0 ! x264enc tune=zerolatency threads=1 "  \
  "key-int-max=300 ! queue ! avdec_h264 max-threads=1 ! " PLAYER_SINK          \
  " " MEDIA_RAW_VIDEO " ! mix.sink_0 filesrc location=%s ! qgzpdec ! "         \
  "mix.sink_1"
/* Far less than the limit for a branch that still moves. */
#define PROMPT (15 * GST_SECOND)

static const gchar *
damaged (void)
{
  const gchar *path = media_record (MEDIA_RAW_VIDEO).sealed;

  return media_damage (path, media_file_size (path) / 10, 1);
}

static GstMessage *
wait_for (const Player *player, GstMessageType types, GstClockTime timeout)
{
  return gst_bus_timed_pop_filtered (
      GST_ELEMENT_BUS (player->pipeline), timeout, types);
}

static void
test_mixer (void)
{
  g_autoptr (Player) healthy =
      player_new (MIXED, media_record (MEDIA_RAW_VIDEO).sealed);
  g_autoptr (Player) player = player_new (MIXED, damaged ());
  g_autoptr (GstMessage) end = NULL;

  player_play_to (healthy, GST_MESSAGE_EOS);
  test_run_play (player->run);
  end = wait_for (player, GST_MESSAGE_EOS, TEST_PATIENCE);
  g_assert_nonnull (end);
  g_assert_cmpuint (test_run_count_messages (player->run, "damaged"), ==, 1);
  player_assert_frames (player, healthy, 0, MEDIA_FRAMES);
}

static GstPadProbeReturn
block (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_PAD_PROBE_OK;
}

static void
test_stuck (gconstpointer rest)
{
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! qgzpdec ! %s", damaged (), (const gchar *) rest);
  g_autoptr (GstMessage) error = NULL;

  gst_pad_add_probe (test_run_get (player->run, "stuck")->srcpads->data,
      GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER, block, NULL, NULL);
  test_run_play (player->run);
  error = wait_for (player, GST_MESSAGE_ERROR, PROMPT);
  g_assert_nonnull (error);
  g_assert_cmpstr (test_run_finish (player->run), ==, "damaged");
}

/* The whole input fits in the queue, so the fault is met while paused. */
static void
test_pause_does_not_count (void)
{
  g_autoptr (Player) direct =
      player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK, damaged ());
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! qgzpdec ! queue ! " PLAYER_SINK, damaged ());

  g_assert_cmpstr (test_run_finish (direct->run), ==, "damaged");
  player_pause (player);
  g_assert_null (wait_for (player, GST_MESSAGE_ERROR, 3 * GST_SECOND));
  g_assert_cmpstr (test_run_finish (player->run), ==, "damaged");
  player_assert_frames (player, direct, 0, direct->frames->len);
}

/* The filter stands still while the queue plays for two seconds. */
static void
test_long_queue (void)
{
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! qgzpdec name=dec ! identity ! queue "
                  "max-size-time=0 "
                  "! identity sleep-time=130000 ! " PLAYER_SINK,
          damaged ());

  g_assert_cmpstr (test_run_finish (player->run), ==, "damaged");
  g_assert_cmpuint (
      player->frames->len, ==, test_run_stat (player->run, "dec", "buffers"));
}

static void
test_seek_past_the_fault (void)
{
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! qgzpdec ! queue ! " PLAYER_SINK, damaged ());
  g_autoptr (GstMessage) error = NULL;

  player_seek (player, 5 * GST_SECOND, 0);
  player_play_to (player, GST_MESSAGE_EOS);
  player_seek (player, 0, 0);
  test_run_play (player->run);
  error = wait_for (player, GST_MESSAGE_ERROR, TEST_PATIENCE);
  g_assert_nonnull (error);

  g_assert_cmpuint (
      player_seek (player, 4 * GST_SECOND, 0).time, ==, 4 * GST_SECOND);
  gst_bus_set_flushing (GST_ELEMENT_BUS (player->pipeline), TRUE);
  gst_bus_set_flushing (GST_ELEMENT_BUS (player->pipeline), FALSE);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, 2 * MEDIA_FPS);
}

/* Against the same bytes in the clear. */
static void
test_crashed_in_playbin (gconstpointer source)
{
  const gchar *sealed = media_record (source).sealed;
  const gchar *cut = media_truncate (sealed, media_file_size (sealed) * 3 / 4);
  const gchar *plain = media_new_path ();
  Player *players[2];

  media_run (
      "filesrc location=%s ! qgzpdec on-error=skip ! filesink location=%s", cut,
      plain);
  for (gsize i = 0; i < G_N_ELEMENTS (players); i++) {
    players[i] =
        player_new ("playbin uri=file://%s audio-sink=\"fakesink "
                    "sync=true\" video-sink=\"" PLAYER_SINK " sync=true\"",
            i == 0 ? plain : cut);
    player_seek (players[i], 3010 * GST_MSECOND, GST_SEEK_FLAG_ACCURATE);
    test_run_play (players[i]->run);
  }
  test_run_finish (players[0]->run);
  g_assert_cmpstr (test_run_finish (players[1]->run), ==, "cut-short");
  g_assert_cmpuint (players[0]->frames->len, >, MEDIA_GOP);
  g_assert_cmpuint (
      players[1]->frames->len + MEDIA_HELD_FRAMES, >=, players[0]->frames->len);
  player_assert_frames (players[1], players[0], 0, players[1]->frames->len);
  player_free (players[0]);
  player_free (players[1]);
}

static void
test_matroska_from_a_pipe (void)
{
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! queue ! qgzpdec ! matroskademux ! video/x-h264 "
      "! " PLAYER_SINK,
      media_record (MEDIA_MATROSKA).sealed);

  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  g_test_add_func ("/faults/mixer", test_mixer);
  g_test_add_data_func ("/faults/stuck/blocked-branch",
      "tee name=t ! queue name=stuck ! fakesink async=false t. ! queue "
      "! " PLAYER_SINK,
      test_stuck);
  g_test_add_data_func ("/faults/stuck/no-preroll",
      "queue ! " PLAYER_SINK " fakesrc name=stuck ! fakesink", test_stuck);
  g_test_add_data_func ("/faults/stuck/mixer",
      "queue ! compositor name=mix ! " PLAYER_SINK
      " async=false videotestsrc name=stuck ! mix.",
      test_stuck);
  g_test_add_func ("/faults/paused", test_pause_does_not_count);
  g_test_add_func ("/faults/long-queue", test_long_queue);
  g_test_add_func ("/faults/seek", test_seek_past_the_fault);
  g_test_add_data_func (
      "/faults/crashed/matroska", MEDIA_MATROSKA, test_crashed_in_playbin);
  g_test_add_data_func ("/faults/crashed/fragmented-mp4", MEDIA_FRAGMENTED_MP4,
      test_crashed_in_playbin);
  g_test_add_data_func (
      "/faults/crashed/ts", MEDIA_TS, test_crashed_in_playbin);
  g_test_add_func ("/faults/matroska-from-a-pipe", test_matroska_from_a_pipe);
  return g_test_run ();
}
