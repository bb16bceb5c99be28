/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reads anywhere in a file, and what they cost in bytes pulled from upstream.
 */

#include <gst/app/app.h>

#include "player.h"

#define MB (1000 * 1000)
#define N_SEEKS 12
#define N_READS 400

/* Half a second of noise, which makes about 2 MB. */
#define NOISE                                                                  \
  "videotestsrc num-buffers=15 pattern=snow ! "                                \
  "video/x-raw,format=I420,width=320,height=320,framerate=30/1 ! "             \
  "x264enc threads=1 speed-preset=ultrafast pass=quant quantizer=1 ! "         \
  "video/x-h264,stream-format=avc"

/* Repeats the noise into @tail until it has had @size bytes. */
static void
record_noise (gsize size, const gchar *tail)
{
  g_autoptr (TestRun) noise = test_run_new (NOISE " ! fakesink name=sink");
  g_autoptr (TestRun) run = test_run_new (
      "appsrc name=src format=time block=true ! video/x-h264 ! %s", tail);
  GstAppSrc *src = GST_APP_SRC (test_run_get (run, "src"));

  g_assert_cmpstr (test_run_finish (noise), ==, NULL);
  gst_app_src_set_caps (src, gst_sample_get_caps (noise->samples->pdata[0]));
  test_run_play (run);
  for (gsize sent = 0, i = 0; sent < size || i % MEDIA_GOP != 0; i++) {
    GstBuffer *buffer =
        gst_buffer_copy (test_run_buffer (noise, i % MEDIA_GOP));

    buffer->pts = buffer->dts =
        gst_util_uint64_scale (i, GST_SECOND, MEDIA_FPS);
    sent += gst_buffer_get_size (buffer);
    g_assert_cmpint (gst_app_src_push_buffer (src, buffer), ==, GST_FLOW_OK);
  }
  gst_app_src_end_of_stream (src);
  g_assert_cmpstr (test_run_finish (run), ==, NULL);
}

static Recording
record (gsize size, const gchar *muxer)
{
  const Recording recording = { media_new_path (), media_new_path () };
  g_autofree gchar *tail = g_strdup_printf (
      "%s ! tee name=both ! filesink async=false location=%s "
      "both. ! qgzpenc public-key=%s ! filesink async=false location=%s",
      muxer, recording.plain, test_public_key ("alice"), recording.sealed);

  record_noise (size, tail);
  return recording;
}

static Recording
large_mp4 (void)
{
  static Recording recording;

  if (recording.plain == NULL)
    recording = record (100 * MB, "mp4mux");
  return recording;
}

static GstPadProbeReturn
count_pulled (GstPad *pad, GstPadProbeInfo *info, gpointer count)
{
  g_atomic_int_add ((gint *) count, (gint) gst_buffer_get_size (info->data));
  return GST_PAD_PROBE_OK;
}

/* The most that opening the file or any one seek pulls. */
static gint
worst_cost (const gchar *path, const gchar *demuxer)
{
  g_autoptr (Player) player =
      player_new ("filesrc name=src location=%s ! qgzpdec ! %s ! " PLAYER_SINK,
          path, demuxer);
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  gint pulled = 0, worst;

  gst_pad_add_probe (test_run_get (player->run, "src")->srcpads->data,
      GST_PAD_PROBE_TYPE_PULL | GST_PAD_PROBE_TYPE_BUFFER, count_pulled,
      &pulled, NULL);
  player_pause (player);
  worst = g_atomic_int_get (&pulled);
  g_test_message ("%" G_GSIZE_FORMAT " bytes: opening pulls %d",
      media_file_size (path), worst);
  for (guint i = 0; i < N_SEEKS; i++) {
    const GstClockTime time = (GstClockTime) (g_rand_double (rand) *
        (gdouble) player_duration (player));
    Frame frame;

    g_atomic_int_set (&pulled, 0);
    frame = player_seek (
        player, time, GST_SEEK_FLAG_KEY_UNIT | GST_SEEK_FLAG_SNAP_BEFORE);
    g_assert_true (frame.key);
    g_assert_cmpuint (frame.time, ==, time - time % (GST_SECOND / 2));
    worst = MAX (worst, g_atomic_int_get (&pulled));
  }
  gst_element_set_state (player->pipeline, GST_STATE_NULL);
  g_test_message ("at most %d", worst);
  return worst;
}

static void
assert_flat_cost (Recording small, Recording large, const gchar *demuxer)
{
  const gint base = worst_cost (small.sealed, demuxer);

  g_assert_cmpint (base, >, 0);
  g_assert_cmpint (worst_cost (large.sealed, demuxer), <, base + base / 2);
}

static void
test_mp4_seek_cost (void)
{
  assert_flat_cost (record (10 * MB, "mp4mux"), large_mp4 (), "qtdemux");
}

static void
test_elementary_seek_cost (void)
{
  assert_flat_cost (
      record (10 * MB, "identity"), record (100 * MB, "identity"), "identity");
}

static void
test_mp4_plays (void)
{
  const Recording recording = large_mp4 ();
  g_autoptr (GMappedFile) file =
      g_mapped_file_new (recording.plain, FALSE, NULL);
  g_autoptr (Player) plain = player_new (
      "filesrc location=%s ! qtdemux ! " PLAYER_SINK, recording.plain);

  /* The media comes first, so the moov is at the end. */
  g_assert_cmpuint (g_mapped_file_get_length (file), >=, 100 * MB);
  g_assert_cmpmem (g_mapped_file_get_contents (file) + 44, 4, "mdat", 4);
  player_play_to (plain, GST_MESSAGE_EOS);
  for (guint queued = 0; queued <= 1; queued++) {
    g_autoptr (Player) sealed =
        player_new ("filesrc location=%s ! qgzpdec ! %s qtdemux ! " PLAYER_SINK,
            recording.sealed, queued ? "queue !" : "");

    player_play_to (sealed, GST_MESSAGE_EOS);
    player_assert_frames (sealed, plain, 0, plain->frames->len);
  }
}

/* Starts @run as a demuxer would, and returns the pad to pull with. */
static GstPad *
start_pulling (TestRun *run)
{
  GstPad *pad = gst_object_ref_sink (gst_pad_new ("puller", GST_PAD_SINK));

  g_assert_cmpint (gst_pad_link (test_run_get (run, "dec")->srcpads->data, pad),
      ==, GST_PAD_LINK_OK);
  gst_element_set_state (run->pipeline, GST_STATE_READY);
  g_assert_true (gst_pad_activate_mode (pad, GST_PAD_MODE_PULL, TRUE));
  gst_element_set_state (run->pipeline, GST_STATE_PAUSED);
  return pad;
}

static GstFlowReturn
read_and_compare (GstPad *pad, GBytes *plain, gsize offset, gsize size)
{
  g_autoptr (GstBuffer) buffer = NULL;
  const GstFlowReturn flow =
      gst_pad_pull_range (pad, offset, (guint) size, &buffer);

  if (flow == GST_FLOW_OK) {
    size = MIN (size, g_bytes_get_size (plain) - offset);
    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, size);
    g_assert_cmpint (
        gst_buffer_memcmp (buffer, 0,
            (const guint8 *) g_bytes_get_data (plain, NULL) + offset, size),
        ==, 0);
  }
  return flow;
}

static void
assert_reads (Recording recording, guint n_reads)
{
  g_autoptr (GBytes) plain = test_read_file (recording.plain);
  const gsize length = g_bytes_get_size (plain);
  g_autoptr (GRand) rand = g_rand_new_with_seed (2);
  g_autoptr (TestRun) run =
      test_run_new ("filesrc location=%s ! qgzpdec name=dec", recording.sealed);
  g_autoptr (GstPad) pad = start_pulling (run);

  for (guint i = 0; i < n_reads; i++) {
    const gsize offset = (gsize) g_rand_int_range (rand, 0, (gint32) length);
    const gsize size =
        (gsize) g_rand_int_range (rand, 1, 2 << g_rand_int_range (rand, 0, 19));

    g_assert_cmpint (
        read_and_compare (pad, plain, offset, size), ==, GST_FLOW_OK);
  }
  g_assert_cmpint (read_and_compare (pad, plain, 0, 4096), ==, GST_FLOW_OK);
  g_assert_cmpint (
      read_and_compare (pad, plain, length - 1, 9), ==, GST_FLOW_OK);
  g_assert_cmpint (read_and_compare (pad, plain, length, 1), ==, GST_FLOW_EOS);
  gst_pad_set_active (pad, FALSE);
}

static void
test_reads (void)
{
  assert_reads (large_mp4 (), N_READS / 4);
  assert_reads (media_record (MEDIA_ROBUST_MP4), N_READS);
  assert_reads (media_record (MEDIA_MATROSKA), N_READS);
  assert_reads (media_record (MEDIA_TS), N_READS);
  assert_reads (media_record (MEDIA_WAV), N_READS);
}

/* Only the reads that need a damaged record fail. */
static void
test_reads_around_damage (void)
{
  const Recording recording = media_record (MEDIA_WAV);
  g_autoptr (GBytes) plain = test_read_file (recording.plain);
  const gsize length = g_bytes_get_size (plain);
  g_autoptr (TestRun) run =
      test_run_new ("filesrc location=%s ! qgzpdec name=dec",
          media_damage (
              recording.sealed, media_file_size (recording.sealed) * 2 / 5, 1));
  g_autoptr (GstPad) pad = start_pulling (run);

  g_assert_cmpint (
      read_and_compare (pad, plain, 0, length * 38 / 100), ==, GST_FLOW_OK);
  g_assert_cmpuint (test_run_count_messages (run, "damaged"), ==, 0);
  g_assert_cmpint (
      read_and_compare (pad, plain, 0, length), ==, GST_FLOW_ERROR);
  g_assert_cmpuint (test_run_count_messages (run, "damaged"), ==, 1);
  g_assert_cmpint (read_and_compare (pad, plain, length * 55 / 100, length), ==,
      GST_FLOW_OK);
  gst_pad_set_active (pad, FALSE);
}

static void
test_byte_seeks (void)
{
  const Recording recording = media_record (MEDIA_ROBUST_MP4);
  g_autoptr (GBytes) plain = test_read_file (recording.plain);
  const gint32 length = (gint32) g_bytes_get_size (plain);
  g_autoptr (GRand) rand = g_rand_new_with_seed (4);
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s ! qgzpdec ! appsink name=out sync=false",
      recording.sealed);
  GstAppSink *sink = GST_APP_SINK (test_run_get (run, "out"));

  test_run_play (run);
  gst_element_get_state (run->pipeline, NULL, NULL, TEST_PATIENCE);
  for (guint i = 0; i < 40; i++) {
    gint32 at = g_rand_int_range (rand, 0, length);
    const gint32 stop = g_rand_int_range (rand, at + 1, length + 1);
    GstSample *sample;

    g_assert_true (gst_element_seek (run->pipeline, 1, GST_FORMAT_BYTES,
        GST_SEEK_FLAG_FLUSH, GST_SEEK_TYPE_SET, at, GST_SEEK_TYPE_SET, stop));
    while ((sample = gst_app_sink_pull_sample (sink)) != NULL) {
      GstBuffer *buffer = gst_sample_get_buffer (sample);
      const gsize size = gst_buffer_get_size (buffer);

      g_assert_cmpint (at + (gint32) size, <=, stop);
      g_assert_cmpint (
          gst_buffer_memcmp (buffer, 0,
              (const guint8 *) g_bytes_get_data (plain, NULL) + at, size),
          ==, 0);
      at += (gint32) size;
      gst_sample_unref (sample);
    }
    g_assert_cmpint (at, ==, stop);
  }
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  g_test_add_func ("/random-access/mp4-plays", test_mp4_plays);
  g_test_add_func ("/random-access/mp4-seek-cost", test_mp4_seek_cost);
  g_test_add_func (
      "/random-access/elementary-seek-cost", test_elementary_seek_cost);
  g_test_add_func ("/random-access/reads", test_reads);
  g_test_add_func (
      "/random-access/reads-around-damage", test_reads_around_damage);
  g_test_add_func ("/random-access/byte-seeks", test_byte_seeks);
  return g_test_run ();
}
