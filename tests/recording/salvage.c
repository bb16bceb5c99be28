/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Recordings that were cut off or damaged give all that is left of them. */

#include <glib/gstdio.h>
#include <signal.h>
#include <sys/wait.h>

#include "player.h"

#define SIZE_AT_KILL (150 * 1024)
#define POLL_INTERVAL 5000

/* The watched branch lags, so an early error would overtake its frames. */
#define SLOW_SINK "queue ! identity sleep-time=500 ! " PLAYER_SINK
#define BOTH_BRANCHES                                                          \
  "decodebin name=bin bin. ! audio/x-raw ! queue ! fakesink "                  \
  "bin. ! video/x-raw ! " SLOW_SINK

static gboolean
has_grown (const gchar *path)
{
  GStatBuf status;

  return g_stat (path, &status) == 0 && status.st_size >= SIZE_AT_KILL;
}

/* Lets @source run on, at a camera's even pace, in a process that is killed. */
static const gchar *
record_and_kill (const gchar *source)
{
  const gchar *path = media_new_path ();
  g_autoptr (GString) line = g_string_new (NULL);
  g_autoptr (GError) error = NULL;
  g_auto (GStrv) argv = NULL;
  GPid pid;
  gint status;

  g_string_printf (line,
      "gst-launch-1.0 -q %s ! qgzpenc public-key=%s ! filesink "
      "buffer-mode=unbuffered location=%s",
      source, test_public_key ("alice"), path);
  g_string_replace (line, "num-buffers=", "num-buffers=50", 0);
  g_string_replace (line, "x264enc", "identity sleep-time=1000 ! x264enc", 0);
  g_assert_true (g_shell_parse_argv (line->str, NULL, &argv, NULL));
  g_spawn_async (NULL, argv, NULL,
      G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, &pid,
      &error);
  g_assert_no_error (error);
  while (!has_grown (path)) {
    g_assert_cmpint (waitpid (pid, &status, WNOHANG), ==, 0);
    g_usleep (POLL_INTERVAL);
  }
  g_assert_cmpint (kill (pid, SIGKILL), ==, 0);
  g_assert_cmpint (waitpid (pid, &status, 0), ==, pid);
  g_assert_true (WIFSIGNALED (status));
  return path;
}

/* Each whole frame is rendered before the error, unless the decoder holds it.
 * Skipping gives those too. */
static void
test_killed_elementary (void)
{
  const gchar *killed = record_and_kill (MEDIA_H264);
  const gchar *paths[] = { killed, media_truncate (killed, SIZE_AT_KILL - 1) };

  for (guint i = 0; i < 2 * G_N_ELEMENTS (paths); i++) {
    g_autoptr (Player) player = player_new (
        "filesrc location=%s ! %s qgzpdec name=dec ! decodebin ! " SLOW_SINK,
        paths[i / 2], i % 2 == 1 ? "queue !" : "");
    g_autoptr (Player) skipping =
        player_new ("filesrc location=%s ! %s qgzpdec on-error=skip ! "
                    "decodebin ! " SLOW_SINK,
            paths[i / 2], i % 2 == 1 ? "queue !" : "");

    g_assert_cmpstr (test_run_finish (player->run), ==, "cut-short");
    g_assert_cmpuint (player->frames->len, >, MEDIA_FPS);
    g_assert_cmpuint (player->frames->len + MEDIA_HELD_FRAMES, >=,
        test_run_stat (player->run, "dec", "buffers"));

    g_assert_null (test_run_finish (skipping->run));
    g_assert_cmpuint (skipping->frames->len, ==,
        test_run_stat (player->run, "dec", "buffers"));
  }
}

/* As much plays as of a plain file with the same bytes. */
static void
test_killed_container (gconstpointer source)
{
  const gchar *killed = record_and_kill (source);
  const gchar *prefix = media_new_path ();
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s ! qgzpdec ! filesink location=%s", killed, prefix);
  g_autoptr (Player) plain =
      player_new ("filesrc location=%s ! " BOTH_BRANCHES, prefix);
  g_autoptr (Player) sealed =
      player_new ("filesrc location=%s ! " BOTH_BRANCHES, killed);

  g_assert_cmpstr (test_run_finish (run), ==, "cut-short");
  test_run_finish (plain->run);
  g_assert_cmpstr (test_run_finish (sealed->run), ==, "cut-short");
  g_assert_cmpuint (plain->frames->len, >, MEDIA_FPS);
  g_assert_cmpuint (
      sealed->frames->len + MEDIA_HELD_FRAMES, >=, plain->frames->len);
  player_assert_frames (sealed, plain, 0, sealed->frames->len);
}

/* It never got its moov, so nothing plays, but the cause is named. */
static void
test_killed_plain_mp4 (void)
{
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! " BOTH_BRANCHES, record_and_kill (MEDIA_MP4));

  g_assert_nonnull (test_run_finish (player->run));
  g_assert_cmpuint (test_run_count_messages (player->run, "cut-short"), ==, 1);
}

/* oggdemux looks for the duration at the end, before anything plays. */
static void
test_cut_ogg (gconstpointer link)
{
  const gchar *whole = media_record (MEDIA_OGG).sealed;
  const gchar *cut = media_truncate (whole, media_file_size (whole) * 3 / 4);
  const gchar *prefix = media_new_path ();
  g_autoptr (Player) plain =
      player_new ("filesrc location=%s ! decodebin ! " PLAYER_SINK, prefix);
  g_autoptr (Player) sealed =
      player_new ("filesrc location=%s ! %s decodebin ! " PLAYER_SINK, cut,
          (const gchar *) link);

  media_run (
      "filesrc location=%s ! qgzpdec on-error=skip ! filesink location=%s", cut,
      prefix);
  player_play_to (plain, GST_MESSAGE_EOS);
  g_assert_cmpuint (plain->frames->len, >, 100);
  g_assert_cmpstr (test_run_finish (sealed->run), ==, "cut-short");
  player_assert_frames (sealed, plain, 0, plain->frames->len);
}

static void
test_skip_whole_ogg (void)
{
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! qgzpdec on-error=skip ! "
                  "decodebin ! " PLAYER_SINK,
          media_record (MEDIA_RAW_VIDEO " ! theoraenc ! oggmux").sealed);

  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FRAMES);
  g_assert_false (player_is_seekable (player));
}

static void
test_skip_ogg_duration (void)
{
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! qgzpdec on-error=skip ! "
                  "decodebin ! " PLAYER_SINK,
          media_record (MEDIA_OGG).sealed);

  player_pause (player);
  /* It is the demuxer's guess from the size. */
  g_assert_cmpuint (player_duration (player), <, 2 * MEDIA_DURATION);
}

static void
test_seek_in_cut_file (void)
{
  const gchar *sealed = media_record (MEDIA_RAW_VIDEO).sealed;
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK,
          media_truncate (sealed, media_file_size (sealed) * 3 / 4));
  guint n_frames;

  player_pause (player);
  n_frames = (guint) gst_util_uint64_scale_round (
      player_duration (player), MEDIA_FPS, GST_SECOND);
  g_assert_cmpuint (n_frames, >=, MEDIA_FRAMES * 3 / 4 - 2);
  g_assert_cmpuint (
      player_seek (player, 4 * GST_SECOND, 0).time, ==, 4 * GST_SECOND);
  g_assert_cmpstr (test_run_finish (player->run), ==, "cut-short");
  g_assert_cmpuint (player->frames->len, ==, n_frames - 4 * MEDIA_FPS);
}

static const gchar *
damage_third_second (const gchar *path)
{
  return media_damage (path, media_file_size (path) * 2 / 5, 1000);
}

static void
test_skip_elementary (void)
{
  const gchar *sealed = media_record (MEDIA_RAW_VIDEO).sealed;
  const gchar *damaged = damage_third_second (sealed);
  g_autoptr (Player) whole =
      player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK, sealed);
  g_autoptr (Player) stopping =
      player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK, damaged);
  g_autoptr (Player) skipping = player_new (
      "filesrc location=%s ! qgzpdec on-error=skip ! " PLAYER_SINK, damaged);
  guint good, lost;

  player_play_to (whole, GST_MESSAGE_EOS);
  g_assert_cmpstr (test_run_finish (stopping->run), ==, "damaged");
  good = stopping->frames->len;
  g_assert_cmpuint (good, >=, MEDIA_FRAMES * 2 / 5 - 2);

  player_play_to (skipping, GST_MESSAGE_EOS);
  g_assert_cmpuint (test_run_count_messages (skipping->run, "damaged"), ==, 1);
  lost = MEDIA_FRAMES - skipping->frames->len;
  g_assert_cmpuint (lost, >, 0);
  g_assert_cmpuint (lost, <=, MEDIA_FPS);
  for (guint i = 0; i < skipping->frames->len; i++) {
    const Frame *frame = player_frame (whole, i < good ? i : i + lost);

    g_assert_cmpuint (player_frame (skipping, i)->hash, ==, frame->hash);
    g_assert_cmpuint (player_frame (skipping, i)->time, ==, frame->time);
  }
}

/* The lost stretch becomes one hole of zeros, and the rest stays in place. */
static void
test_skip_to_file (gconstpointer source)
{
  const Recording recording = media_record (source);
  const gchar *damaged = damage_third_second (recording.sealed);
  g_autoptr (GBytes) plain = test_read_file (recording.plain);

  for (guint queued = 0; queued <= 1; queued++) {
    const gchar *out = media_new_path ();
    g_autoptr (GBytes) salvaged = NULL;
    const guint8 *expected, *actual;
    gsize size, start = 0, end;

    media_run (
        "filesrc location=%s ! %s qgzpdec on-error=skip ! filesink location=%s",
        damaged, queued ? "queue !" : "", out);
    salvaged = test_read_file (out);
    actual = g_bytes_get_data (salvaged, &end);
    expected = g_bytes_get_data (plain, &size);
    g_assert_cmpuint (end, ==, size);
    while (start < end && actual[start] == expected[start])
      start++;
    while (end > start && actual[end - 1] == expected[end - 1])
      end--;
    g_assert_cmpuint (end - start, >, 0);
    g_assert_cmpuint (end - start, <, size * 2 / 5);
    while (start < end)
      g_assert_cmpuint (actual[start++], ==, 0);
  }
}

static void
test_skip_into_demuxer (gconstpointer source)
{
  const Recording recording = media_record (source);
  g_autoptr (Player) plain = player_new (
      "filesrc location=%s ! decodebin ! video/x-raw ! " PLAYER_SINK,
      recording.plain);
  g_autoptr (Player) salvaged =
      player_new ("filesrc location=%s ! qgzpdec on-error=skip ! decodebin ! "
                  "video/x-raw ! " PLAYER_SINK,
          damage_third_second (recording.sealed));

  player_play_to (plain, GST_MESSAGE_EOS);
  player_play_to (salvaged, GST_MESSAGE_EOS);
  for (guint i = 1; i <= MEDIA_FPS; i++)
    g_assert_cmpuint (player_frame (salvaged, salvaged->frames->len - i)->hash,
        ==, player_frame (plain, MEDIA_FRAMES - i)->hash);
}

/* What comes out is the plaintext less one stretch, with nothing in its place.
 */
static void
test_skip_makes_nothing_up (void)
{
  const Recording recording = media_record (MEDIA_MP4);
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s ! qgzpdec on-error=skip ! fakesink name=sink",
      damage_third_second (recording.sealed));
  g_autoptr (GBytes) plain = test_read_file (recording.plain);
  g_autoptr (GBytes) salvaged = NULL;
  const guint8 *whole, *part;
  gsize whole_size, size, head = 0;

  g_assert_null (test_run_finish (run));
  salvaged = test_run_join (run);
  whole = g_bytes_get_data (plain, &whole_size);
  part = g_bytes_get_data (salvaged, &size);
  g_assert_cmpuint (size, <, whole_size);
  while (head < size && part[head] == whole[head])
    head++;
  g_assert_cmpuint (head, <, size);
  g_assert_cmpmem (part + head, size - head, whole + whole_size - (size - head),
      size - head);
}

/* The node at four seconds divides all that lies before it. */
static void
test_seek_with_damaged_index (void)
{
  const gchar *sealed = media_record (MEDIA_RAW_VIDEO).sealed;
  const gsize size = media_file_size (sealed);
  g_autoptr (Player) player =
      player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK,
          media_damage (sealed, size * 13 / 20, size / 30));

  g_assert_cmpuint (
      player_seek (player, 2 * GST_SECOND, GST_SEEK_FLAG_KEY_UNIT).time, ==,
      2 * GST_SECOND);
  g_assert_cmpuint (
      player_seek (player, 5 * GST_SECOND, GST_SEEK_FLAG_KEY_UNIT).time, ==,
      5 * GST_SECOND);
  player_play_to (player, GST_MESSAGE_EOS);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  g_test_add_func ("/salvage/killed/elementary", test_killed_elementary);
  g_test_add_data_func (
      "/salvage/killed/matroska", MEDIA_MATROSKA, test_killed_container);
  g_test_add_data_func ("/salvage/killed/ts", MEDIA_TS, test_killed_container);
  g_test_add_data_func ("/salvage/killed/fragmented-mp4", MEDIA_FRAGMENTED_MP4,
      test_killed_container);
  g_test_add_data_func (
      "/salvage/killed/robust-mp4", MEDIA_ROBUST_MP4, test_killed_container);
  g_test_add_func ("/salvage/killed/plain-mp4", test_killed_plain_mp4);
  g_test_add_data_func ("/salvage/cut-ogg/plugged", "", test_cut_ogg);
  g_test_add_data_func (
      "/salvage/cut-ogg/queue", "qgzpdec ! queue !", test_cut_ogg);
  g_test_add_func ("/salvage/seek-in-cut-file", test_seek_in_cut_file);
  g_test_add_func (
      "/salvage/seek-with-damaged-index", test_seek_with_damaged_index);
  g_test_add_func ("/salvage/skip/whole-ogg", test_skip_whole_ogg);
  g_test_add_func ("/salvage/skip/ogg-duration", test_skip_ogg_duration);
  g_test_add_func ("/salvage/skip/elementary", test_skip_elementary);
  g_test_add_data_func (
      "/salvage/skip/to-file/mp4", MEDIA_MP4, test_skip_to_file);
  g_test_add_data_func (
      "/salvage/skip/to-file/robust-mp4", MEDIA_ROBUST_MP4, test_skip_to_file);
  g_test_add_data_func (
      "/salvage/skip/to-file/wav", MEDIA_WAV, test_skip_to_file);
  g_test_add_func (
      "/salvage/skip/makes-nothing-up", test_skip_makes_nothing_up);
  g_test_add_data_func (
      "/salvage/skip/demuxer/matroska", MEDIA_MATROSKA, test_skip_into_demuxer);
  g_test_add_data_func (
      "/salvage/skip/demuxer/ts", MEDIA_TS, test_skip_into_demuxer);
  return g_test_run ();
}
