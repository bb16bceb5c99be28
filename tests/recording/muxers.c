/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Muxers record through qgzpenc, and qgzpdec gives the finished container. */

#include <fcntl.h>
#include <glib-unix.h>
#include <unistd.h>

#include "player.h"

typedef struct {
  const gchar *name;
  const gchar *source;
  const gchar *demuxer;
  gboolean rewrites;
} Muxer;

static const Muxer muxers[] = {
  { "mp4", MEDIA_MP4, "qtdemux", TRUE },
  { "fragmented-mp4", MEDIA_FRAGMENTED_MP4, "qtdemux", TRUE },
  { "robust-mp4", MEDIA_ROBUST_MP4, "qtdemux", TRUE },
  { "matroska", MEDIA_MATROSKA, "matroskademux", TRUE },
  { "wav", MEDIA_WAV, "wavparse", TRUE },
  { "avi", MEDIA_AVI, "avidemux", TRUE },
  { "ts", MEDIA_TS, "tsdemux", FALSE },
  { "ogg", MEDIA_OGG, "oggdemux", FALSE },
};

/* These write in time, and turn to bytes only to go back. */
static const Muxer timed_muxers[] = {
  { "flac", MEDIA_RAW_AUDIO " ! flacenc", "flacparse ! flacdec", TRUE },
  { "wavpack", MEDIA_RAW_AUDIO " ! audioconvert ! wavpackenc",
      "wavpackparse ! wavpackdec", TRUE },
  { "flv", MEDIA_H264 " ! flvmux", "flvdemux", TRUE },
};

static void
assert_decrypts (const Muxer *muxer, const gchar *source)
{
  const gchar *out = media_new_path ();
  g_autoptr (TestRun) run =
      test_run_new ("%s ! qgzpdec ! filesink location=%s", source, out);

  g_assert_cmpstr (test_run_finish (run), ==, NULL);
  g_assert_cmpuint (test_run_count_messages (run, "rewrite-dropped"), ==, 0);
  media_assert_files_equal (out, media_record (muxer->source).plain);
}

static void
test_to_file (gconstpointer data)
{
  const Muxer *muxer = data;
  const gchar *sealed = media_record (muxer->source).sealed;
  const gint fd = open (sealed, O_RDONLY);
  g_autofree gchar *pulled = g_strdup_printf ("filesrc location=%s", sealed);
  g_autofree gchar *queued = g_strconcat (pulled, " ! queue", NULL);
  g_autofree gchar *pushed = g_strdup_printf ("fdsrc fd=%d", fd);

  assert_decrypts (muxer, pulled);
  assert_decrypts (muxer, queued);
  assert_decrypts (muxer, pushed);
  close (fd);
}

static void
test_plays (gconstpointer data)
{
  static const gchar *const links[] = { "", "queue !" };
  const Muxer *muxer = data;
  const Recording recording = media_record (muxer->source);
  const gchar *expected = media_new_path ();

  media_run ("filesrc location=%s ! %s ! filesink location=%s", recording.plain,
      muxer->demuxer, expected);
  g_assert_cmpuint (media_file_size (expected), >, 0);
  for (gsize i = 0; i < G_N_ELEMENTS (links); i++) {
    const gchar *out = media_new_path ();
    g_autoptr (TestRun) run = test_run_new (
        "filesrc location=%s ! %s qgzpdec ! %s ! filesink location=%s",
        recording.sealed, links[i], muxer->demuxer, out);

    g_assert_cmpstr (test_run_finish (run), ==, NULL);
    g_assert_cmpuint (test_run_count_messages (run, "rewrite-dropped"), ==, 0);
    media_assert_files_equal (out, expected);
  }
}

static gpointer
read_pipe (gpointer fd)
{
  GByteArray *all = g_byte_array_new ();
  guint8 data[4096];
  gssize size;

  while ((size = read (*(gint *) fd, data, sizeof data)) > 0)
    g_byte_array_append (all, data, (guint) size);
  return g_byte_array_free_to_bytes (all);
}

static GBytes *
decrypt_to_pipe (const Muxer *muxer, const gchar *between, guint n_warnings)
{
  g_autoptr (TestRun) run = NULL;
  GThread *reader;
  GBytes *bytes;
  gint fds[2];

  g_assert_true (g_unix_open_pipe (fds, FD_CLOEXEC, NULL));
  reader = g_thread_new ("reader", read_pipe, &fds[0]);
  run = test_run_new (
      "filesrc location=%s ! %s qgzpdec ! fdsink sync=false fd=%d",
      media_record (muxer->source).sealed, between, fds[1]);
  g_assert_cmpstr (test_run_finish (run), ==, NULL);
  g_assert_cmpuint (
      test_run_count_messages (run, "rewrite-dropped"), ==, n_warnings);
  close (fds[1]);
  bytes = g_thread_join (reader);
  close (fds[0]);
  return bytes;
}

static void
test_to_pipe (gconstpointer data)
{
  const Muxer *muxer = data;
  g_autoptr (GBytes) plain =
      test_read_file (media_record (muxer->source).plain);
  g_autoptr (GBytes) pulled = decrypt_to_pipe (muxer, "", 0);
  g_autoptr (GBytes) pushed =
      decrypt_to_pipe (muxer, "queue !", muxer->rewrites);

  test_assert_bytes_equal (pulled, plain);
  /* With neither end able to seek, all stays in place but the rewrites. */
  g_assert_cmpuint (g_bytes_get_size (pushed), ==, g_bytes_get_size (plain));
  g_assert_cmpint (g_bytes_equal (pushed, plain), ==, !muxer->rewrites);
}

/* Here the muxer hears from qgzpenc alone whether it may seek. If it may not,
 * it leaves out the duration or holds the media until the end. */
static void
test_without_seekable_sink (gconstpointer data)
{
  const Muxer *muxer = data;
  /* There are two runs, and matroskamux's random ids vary in length. */
  const gsize slack = g_str_equal (muxer->source, MEDIA_MATROSKA) ? 8 : 0;
  const gchar *plain = media_record (muxer->source).plain;
  const gchar *out = media_new_path ();
  g_autoptr (TestRun) run =
      test_run_new ("%s ! qgzpenc name=enc public-key=%s ! fakesink name=sink",
          muxer->source, test_public_key ("alice"));
  g_autoptr (GBytes) sealed = NULL;
  g_autoptr (Player) expected = NULL;
  g_autoptr (Player) actual = NULL;

  g_assert_cmpstr (test_run_finish (run), ==, NULL);
  sealed = test_run_join (run);
  media_run ("filesrc location=%s ! qgzpdec ! filesink location=%s",
      test_write_file ("piped.qgzp", g_bytes_get_data (sealed, NULL),
          g_bytes_get_size (sealed)),
      out);
  g_assert_cmpuint (media_file_size (out) + slack, >=, media_file_size (plain));
  g_assert_cmpuint (media_file_size (out), <=, media_file_size (plain) + slack);

  expected = player_new (
      "filesrc location=%s ! %s ! " PLAYER_SINK, plain, muxer->demuxer);
  actual = player_new (
      "filesrc location=%s ! %s ! " PLAYER_SINK, out, muxer->demuxer);
  player_pause (expected);
  player_pause (actual);
  g_assert_cmpuint (player_duration (actual), ==, player_duration (expected));
  g_assert_cmpuint (
      player_duration (actual), >, MEDIA_DURATION - GST_SECOND / 2);
  g_assert_cmpuint (
      player_duration (actual), <, MEDIA_DURATION + GST_SECOND / 2);
}

static GstPadProbeReturn
count_bytes (GstPad *pad, GstPadProbeInfo *info, gpointer total)
{
  *(gsize *) total += gst_buffer_get_size (info->data);
  return GST_PAD_PROBE_DROP;
}

/* Only the first of these holes fits under the limit. */
static void
test_holes_are_limited (void)
{
  const gsize stride = 300 * 1024 * 1024;
  g_autoptr (TestRun) run =
      test_run_new ("qgzpenc name=enc public-key=%s ! qgzpdec name=dec ! "
                    "fakesink async=false",
          test_public_key ("alice"));
  GstPad *pad = test_run_get (run, "enc")->sinkpads->data;
  GstSegment segment;
  gsize total = 0;

  gst_pad_add_probe (test_run_get (run, "dec")->srcpads->data,
      GST_PAD_PROBE_TYPE_BUFFER, count_bytes, &total, NULL);
  test_run_play (run);
  gst_pad_send_event (pad, gst_event_new_stream_start ("holes"));
  gst_segment_init (&segment, GST_FORMAT_BYTES);
  for (guint i = 0; i < 100; i++, segment.start += stride) {
    gst_pad_send_event (pad, gst_event_new_segment (&segment));
    g_assert_cmpint (
        gst_pad_chain (pad, gst_buffer_new_memdup ("x", 1)), ==, GST_FLOW_OK);
  }
  g_assert_cmpuint (total, ==, stride + 99);
  g_assert_cmpuint (test_run_count_messages (run, "rewrite-dropped"), ==, 1);
}

static void
add_test (const Muxer *muxer, const gchar *name, GTestDataFunc func)
{
  g_autofree gchar *path = g_strdup_printf ("/muxers/%s/%s", muxer->name, name);

  g_test_add_data_func (path, muxer, func);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (muxers); i++) {
    add_test (&muxers[i], "to-file", test_to_file);
    add_test (&muxers[i], "to-pipe", test_to_pipe);
    add_test (&muxers[i], "without-seekable-sink", test_without_seekable_sink);
  }
  for (gsize i = 0; i < G_N_ELEMENTS (timed_muxers); i++) {
    add_test (&timed_muxers[i], "to-file", test_to_file);
    add_test (&timed_muxers[i], "plays", test_plays);
  }
  g_test_add_func ("/muxers/holes-are-limited", test_holes_are_limited);
  return g_test_run ();
}
