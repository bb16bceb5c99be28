/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Keys, messages, stats and failures are alike whoever runs the loop. */

#include <string.h>

#include "player.h"

/* Larger than what is decrypted ahead. */
#define VIDEO                                                                  \
  "videotestsrc num-buffers=180 pattern=ball ! "                               \
  "video/x-raw,format=GRAY8,width=128,height=128,framerate=30/1"
#define FRAME_SIZE (128 * 128)
#define PARSER "rawvideoparse format=gray8 width=128 height=128 framerate=30/1"

typedef struct {
  const gchar *name;
  const gchar *before;
  const gchar *after;
  GstPadMode reading;
  GstPadMode giving;
} Driver;

static const Driver drivers[] = {
  { "upstream", "funnel", "funnel", GST_PAD_MODE_PUSH, GST_PAD_MODE_PUSH },
  { "task", "identity", "funnel", GST_PAD_MODE_PULL, GST_PAD_MODE_PUSH },
  { "demuxer", "identity", "identity", GST_PAD_MODE_PULL, GST_PAD_MODE_PULL },
};

static const gchar *
recording (void)
{
  static const gchar *path;

  if (path == NULL)
    path = media_encrypt (media_record (VIDEO).plain);
  return path;
}

static Player *
open_file (const Driver *driver, const gchar *path)
{
  return player_new (
      "filesrc name=src location=%s ! %s ! qgzpdec name=dec ! %s ! " PARSER
      " ! " PLAYER_SINK,
      path, driver->before, driver->after);
}

static void
test_whole (gconstpointer data)
{
  const Driver *driver = data;
  g_autoptr (Player) player = open_file (driver, recording ());
  const GstElement *dec = test_run_get (player->run, "dec");
  TestRun *run = player->run;

  player_pause (player);
  g_assert_cmpint (GST_PAD_MODE (dec->sinkpads->data), ==, driver->reading);
  g_assert_cmpint (GST_PAD_MODE (dec->srcpads->data), ==, driver->giving);
  g_assert_cmpuint (run->messages->len, ==, 0);

  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
  g_assert_cmpuint (test_run_count_messages (run, "qgzp-end-of-stream"), ==, 1);
  g_assert_cmpuint (run->messages->len, ==, 1);
  g_assert_cmpuint (test_run_stat (run, "dec", "sessions"), ==, 1);
  g_assert_cmpuint (test_run_stat (run, "dec", "buffers"), >, 0);
  g_assert_cmpuint (
      test_run_stat (run, "dec", "bytes"), >=, MEDIA_FRAMES * FRAME_SIZE);
}

static void
assert_change_stops (const Driver *driver, const gchar *property,
    const gchar *path, const gchar *cause)
{
  g_autoptr (Player) player = open_file (driver, recording ());

  player_pause (player);
  g_object_set (test_run_get (player->run, "dec"), property, path, NULL);
  g_assert_cmpstr (test_run_finish (player->run), ==, cause);
  g_assert_cmpuint (player->frames->len, <, MEDIA_FRAMES / 2);
}

static void
test_key_change (gconstpointer driver)
{
  assert_change_stops (
      driver, "private-key", test_private_key ("bob"), "wrong-key");
  assert_change_stops (
      driver, "public-key", test_public_key ("bob"), "unknown-sender");
  assert_change_stops (driver, "private-key", test_path ("none"), "key-file");
}

/* What came before the damage is played first, through a queue too. */
static void
test_damage (gconstpointer data)
{
  const Driver *driver = data;
  const gsize size = media_file_size (recording ());
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! %s ! qgzpdec ! %s ! " PARSER
      " ! queue ! identity sleep-time=1000 ! " PLAYER_SINK,
      media_damage (recording (), size / 2, 1), driver->before, driver->after);

  g_assert_cmpstr (test_run_finish (player->run), ==, "damaged");
  /* The record that is lost holds four frames. */
  g_assert_cmpuint (player->frames->len, >=, MEDIA_FRAMES / 2 - 5);
  g_assert_cmpuint (player->frames->len, <=, MEDIA_FRAMES / 2);
}

/* Nothing of a start that failed is left for the next one. */
static void
test_next_file (gconstpointer driver)
{
  static const gchar *const keys[] = { NULL, "bob" };

  for (gsize i = 0; i < G_N_ELEMENTS (keys); i++) {
    g_autoptr (Player) player = open_file (
        driver, media_encrypt (media_truncate (recording (), FRAME_SIZE)));
    GstElement *dec = test_run_get (player->run, "dec");

    g_object_set (dec, "private-key",
        keys[i] != NULL ? test_private_key (keys[i]) : test_path ("none"),
        NULL);
    test_run_play (player->run);
    test_run_wait_for_samples (player->run, G_MAXUINT);
    gst_element_set_state (player->pipeline, GST_STATE_READY);
    g_assert_false (gst_pad_is_active (dec->sinkpads->data));
    gst_bus_set_flushing (GST_ELEMENT_BUS (player->pipeline), TRUE);
    gst_bus_set_flushing (GST_ELEMENT_BUS (player->pipeline), FALSE);

    g_object_set (dec, "private-key", test_private_key ("alice"), NULL);
    g_object_set (
        test_run_get (player->run, "src"), "location", recording (), NULL);
    player_play_to (player, GST_MESSAGE_EOS);
    g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
  }
}

/* As Ctrl-C under gst-launch-1.0 -e. The file is whole, so that is no error. */
static void
test_told_to_stop (gconstpointer driver)
{
  g_autoptr (Player) player = open_file (driver, recording ());

  g_object_set (player->sink, "sync", TRUE, NULL);
  player_pause (player);
  test_run_play (player->run);
  gst_element_send_event (player->pipeline, gst_event_new_eos ());
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, <, MEDIA_FRAMES);
}

static void
test_variable (gconstpointer driver)
{
  static const gchar *const cases[][2] = { { "skip", NULL },
    { "stop", "cut-short" }, { "", "cut-short" }, { "go-on", "settings" } };
  const gchar *cut =
      media_truncate (recording (), media_file_size (recording ()) / 2);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Player) player = open_file (driver, cut);
    g_autoptr (GError) error = NULL;

    g_setenv ("QGZP_ON_ERROR", cases[i][0], TRUE);
    g_assert_cmpstr (test_run_finish (player->run), ==, cases[i][1]);
    if (cases[i][1] == NULL)
      continue;
    gst_message_parse_error (player->run->messages->pdata[0], &error, NULL);
    g_assert_nonnull (strstr (error->message, "QGZP_ON_ERROR"));
  }
  g_unsetenv ("QGZP_ON_ERROR");
}

static void
add_test (const Driver *driver, const gchar *name, GTestDataFunc func)
{
  g_autofree gchar *path =
      g_strdup_printf ("/drivers/%s/%s", driver->name, name);

  g_test_add_data_func (path, driver, func);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (drivers); i++) {
    add_test (&drivers[i], "whole", test_whole);
    add_test (&drivers[i], "damage", test_damage);
    add_test (&drivers[i], "next-file", test_next_file);
    add_test (&drivers[i], "told-to-stop", test_told_to_stop);
    add_test (&drivers[i], "variable", test_variable);
    add_test (&drivers[i], "key-change", test_key_change);
  }
  return g_test_run ();
}
