/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Metas come through sealed, on their own buffer or not at all. */

#include <gst/video/video.h>
#include <string.h>

#include "bench.h"

#define CAPS "video/x-test, width=(int)64, height=(int)48"
#define CAPTION "\xfc\x80\x80 a caption"
#define LABEL "traffic light"
#define DETECTION "detection, confidence=(double)0.5, model=(string)small;"
#define N_FRAMES 60

static void
add_crop (GstBuffer *buffer, guint x, guint width)
{
  GstVideoCropMeta *crop = gst_buffer_add_video_crop_meta (buffer);

  crop->x = x;
  crop->y = 2;
  crop->width = width;
  crop->height = 46;
}

static void
add_reference (GstBuffer *buffer)
{
  g_autoptr (GstCaps) clock =
      gst_caps_from_string ("timestamp/x-ntp, port=123");

  gst_buffer_add_reference_timestamp_meta (
      buffer, clock, buffer->pts, GST_CLOCK_TIME_NONE);
}

static GstBuffer *
add_all (GstBuffer *buffer)
{
  g_autoptr (GDateTime) jam =
      g_date_time_new_from_iso8601 ("2026-03-04T05:06:07.25-03:30", NULL);
  GstVideoRegionOfInterestMeta *region;

  gst_buffer_add_video_time_code_meta_full (buffer, 30000, 1001, jam,
      GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME, 23, 59, 58, 29, 0);
  add_reference (buffer);
  gst_buffer_add_video_caption_meta (buffer, GST_VIDEO_CAPTION_TYPE_CEA708_RAW,
      (const guint8 *) CAPTION, sizeof CAPTION);
  add_crop (buffer, 4, 60);
  region =
      gst_buffer_add_video_region_of_interest_meta (buffer, LABEL, 1, 2, 3, 4);
  region->id = 7;
  region->parent_id = -1;
  gst_video_region_of_interest_meta_add_param (
      region, gst_structure_from_string (DETECTION, NULL));
  gst_buffer_add_video_region_of_interest_meta_id (buffer, 0, 5, 6, 7, 8);
  return buffer;
}

static void
assert_times (GstBuffer *buffer)
{
  const GstVideoTimeCode *code =
      &gst_buffer_get_video_time_code_meta (buffer)->tc;
  const GstReferenceTimestampMeta *stamp =
      gst_buffer_get_reference_timestamp_meta (buffer, NULL);
  g_autofree gchar *text = gst_video_time_code_to_string (code);
  g_autofree gchar *jam =
      g_date_time_format_iso8601 (code->config.latest_daily_jam);
  g_autofree gchar *clock = gst_caps_to_string (stamp->reference);

  g_assert_cmpstr (text, ==, "23:59:58;29");
  g_assert_cmpuint (code->config.fps_n, ==, 30000);
  g_assert_cmpstr (jam, ==, "2026-03-04T05:06:07.250000-03:30");
  g_assert_cmpstr (clock, ==, "timestamp/x-ntp, port=(int)123");
  g_assert_cmpuint (stamp->timestamp, ==, buffer->pts);
  g_assert_cmpuint (stamp->duration, ==, GST_CLOCK_TIME_NONE);
}

static void
assert_picture (GstBuffer *buffer)
{
  const GstVideoCaptionMeta *caption =
      gst_buffer_get_video_caption_meta (buffer);
  const GstVideoCropMeta *crop = gst_buffer_get_video_crop_meta (buffer);
  const GstVideoRegionOfInterestMeta *region =
      gst_buffer_get_video_region_of_interest_meta_id (buffer, 7);
  g_autofree gchar *detection = gst_structure_to_string (region->params->data);

  g_assert_cmpint (
      caption->caption_type, ==, GST_VIDEO_CAPTION_TYPE_CEA708_RAW);
  g_assert_cmpmem (caption->data, caption->size, CAPTION, sizeof CAPTION);
  g_assert_true (
      crop->x == 4 && crop->y == 2 && crop->width == 60 && crop->height == 46);
  g_assert_true (
      region->x == 1 && region->y == 2 && region->w == 3 && region->h == 4);
  g_assert_cmpint (region->parent_id, ==, -1);
  g_assert_cmpstr (g_quark_to_string (region->roi_type), ==, LABEL);
  g_assert_cmpstr (detection, ==, DETECTION);
  g_assert_cmpuint (gst_buffer_get_n_meta (
                        buffer, GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE),
      ==, 2);
}

static gboolean
has_metas (GstBuffer *buffer)
{
  gpointer state = NULL;

  return gst_buffer_iterate_meta (buffer, &state) != NULL;
}

static void
test_round_trip (gconstpointer properties)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) bytes = NULL;

  bench_begin (encoder, CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 4; i++) {
    GstBuffer *frame = bench_frame (encoder, i, 300);

    bench_push (encoder, i % 2 == 0 ? add_all (frame) : frame);
  }
  bench_end (encoder);
  bytes = bench_take (encoder);
  g_assert_false (bytes_contain (bytes, "caption", 7));
  g_assert_false (bytes_contain (bytes, LABEL, strlen (LABEL)));

  decoder = bench_decode ("", bytes, 0);
  bench_assert_same (encoder, decoder);
  for (guint i = 0; i < 4; i++) {
    g_autoptr (GstBuffer) buffer = gst_harness_pull (decoder->harness);

    g_assert_cmpint (has_metas (buffer), ==, i % 2 == 0);
    if (i % 2 == 0) {
      assert_times (buffer);
      assert_picture (buffer);
    }
  }
}

/* Two frames in three say which they are. */
static Bench *
encode_stamped (const gchar *properties)
{
  Bench *encoder = bench_new_encoder (properties);

  bench_begin (encoder, CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < N_FRAMES; i++) {
    GstBuffer *frame = bench_frame (encoder, i, i % 4 == 0 ? 2500 : 50);

    if (i % 3 != 0)
      add_reference (frame);
    bench_push (encoder, frame);
  }
  bench_end (encoder);
  return encoder;
}

static guint
count_own_stamp (GstBuffer *buffer)
{
  const GstReferenceTimestampMeta *stamp =
      gst_buffer_get_reference_timestamp_meta (buffer, NULL);

  if (stamp != NULL)
    g_assert_cmpuint (stamp->timestamp, ==, buffer->pts);
  return stamp != NULL;
}

static void
test_loss (gconstpointer properties)
{
  guint n_stamped = 0;

  for (guint32 seed = 0; seed < 10; seed++) {
    g_autoptr (Bench) encoder = encode_stamped (properties);
    g_autoptr (Bench) decoder = bench_new_decoder ("on-error=skip");
    g_autoptr (GRand) rand = g_rand_new_with_seed (seed);
    GstBuffer *buffer;

    bench_begin (decoder, NULL, GST_FORMAT_BYTES);
    for (guint i = 0; (buffer = gst_harness_try_pull (encoder->harness)); i++) {
      if (i > 2 && g_rand_int_range (rand, 0, 6) == 0)
        gst_buffer_unref (buffer);
      else
        bench_push (decoder, buffer);
    }
    bench_end (decoder);
    while ((buffer = gst_harness_try_pull (decoder->harness)) != NULL) {
      n_stamped += count_own_stamp (buffer);
      gst_buffer_unref (buffer);
    }
  }
  g_assert_cmpuint (n_stamped, >, 10);
}

static void
test_seek (void)
{
  g_autoptr (Bench) encoder = encode_stamped ("");
  g_autoptr (GBytes) bytes = bench_take (encoder);
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s ! qgzpdec private-key=%s ! fakesink name=sink",
      test_write_file (
          "stamped", g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes)),
      test_private_key ("alice"));

  gst_element_set_state (run->pipeline, GST_STATE_PAUSED);
  gst_element_get_state (run->pipeline, NULL, NULL, TEST_PATIENCE);
  g_assert_true (gst_element_seek_simple (
      run->pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 4 * GST_SECOND));
  g_assert_null (test_run_finish (run));
  g_assert_cmpuint (test_run_buffer (run, run->samples->len - 1)->pts, ==,
      (N_FRAMES - 1) * GST_SECOND / 10);
  for (guint i = 0; i < run->samples->len; i++) {
    GstBuffer *buffer = test_run_buffer (run, i);

    g_assert_cmpuint (
        count_own_stamp (buffer), ==, buffer->pts * 10 / GST_SECOND % 3 != 0);
  }
}

static void
count_drops (GstDebugCategory *category, GstDebugLevel level, const gchar *file,
    const gchar *function, gint line, GObject *object, GstDebugMessage *message,
    gpointer count)
{
  if (g_str_has_prefix (gst_debug_message_get (message), "dropping Gst"))
    g_atomic_int_inc ((gint *) count);
}

static void
watch_log (gint *count)
{
  gst_debug_remove_log_function (gst_debug_log_default);
  gst_debug_add_log_function (count_drops, count, NULL);
  gst_debug_set_active (TRUE);
  gst_debug_set_threshold_for_name ("qgzp", GST_LEVEL_WARNING);
}

static void
assert_left_out (const gchar *properties, const gchar *caps)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  gint n_lines = 0;

  watch_log (&n_lines);
  bench_begin (encoder, caps, GST_FORMAT_TIME);
  bench_push (encoder, add_all (bench_frame (encoder, 0, 160)));
  g_bytes_unref (bench_take (encoder));
  for (guint i = 1; i < 4; i++) {
    g_autoptr (GBytes) bytes = NULL;

    bench_push (encoder, add_all (bench_frame (encoder, i, 160)));
    g_assert_cmpuint (gst_harness_buffers_in_queue (encoder->harness), ==, 1);
    bytes = bench_take (encoder);
    if (g_str_has_suffix (caps, "rtp"))
      g_assert_cmpuint (g_bytes_get_size (bytes), <=, 160 + 40);
  }
  gst_debug_remove_log_function (count_drops);
  g_assert_cmpint (n_lines, ==, 5);
}

static void
test_rtp_and_paper_carry_none (void)
{
  assert_left_out ("", "application/x-rtp");
  assert_left_out ("mode=paper", CAPS);
}

static void
test_unfit_metas_are_logged_once (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  gint n_lines = 0;

  watch_log (&n_lines);
  bench_begin (pair, CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 3; i++) {
    GstBuffer *frame = bench_frame (pair, i, 10);
    g_autoptr (GstBuffer) out = NULL;

    gst_buffer_add_video_affine_transformation_meta (frame);
    add_crop (frame, 5, 60);
    add_reference (frame);
    bench_push (pair, frame);
    out = gst_harness_pull (pair->harness);
    g_assert_null (gst_buffer_get_video_crop_meta (out));
    g_assert_cmpuint (count_own_stamp (out), ==, 1);
  }
  gst_debug_remove_log_function (count_drops);
  g_assert_cmpint (n_lines, ==, 2);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_data_func ("/metas/stream", "", test_round_trip);
  g_test_add_data_func ("/metas/datagrams", "mtu=128", test_round_trip);
  g_test_add_data_func ("/metas/loss/stream", "sync-interval=200", test_loss);
  g_test_add_data_func ("/metas/loss/datagrams", "mtu=1400", test_loss);
  g_test_add_data_func ("/metas/loss/repair", "mtu=1400 repair=30", test_loss);
  g_test_add_func ("/metas/seek", test_seek);
  g_test_add_func ("/metas/rtp-and-paper", test_rtp_and_paper_carry_none);
  g_test_add_func ("/metas/logged-once", test_unfit_metas_are_logged_once);
  return g_test_run ();
}
