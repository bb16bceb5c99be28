/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Flushes, seeks, ends, restarts, queries and a downstream that refuses. */

#include <gst/video/video.h>
#include <string.h>

#include "bench.h"
#include "opened.h"

static void
forget (Bench *bench)
{
  g_string_truncate (bench->in, 0);
  g_string_truncate (bench->out, 0);
  g_bytes_unref (bench_take (bench));
}

static void
send_title (Bench *bench)
{
  bench_event (bench,
      gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "a title", NULL)));
}

/* As after a seek, the first buffer is a discontinuity. */
static void
resume (Bench *bench, guint first)
{
  GstBuffer *buffer = bench_frame (bench, first, 10);

  GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  bench_begin (bench, NULL, GST_FORMAT_TIME);
  bench_push (bench, buffer);
  bench_push_frames (bench, first + 1, 3);
}

static void
test_flush (gconstpointer properties)
{
  g_autoptr (Bench) pair = bench_new_pair (properties, "");

  bench_set_caps (pair, TEST_CAPS);
  bench_flush (pair);
  resume (pair, 0);
  bench_assert_same (pair, pair);
  for (guint i = 0; i < 3; i++) {
    bench_event (pair, gst_event_new_flush_start ());
    g_assert_cmpint (gst_harness_push (pair->harness, bench_frame (pair, 0, 1)),
        ==, GST_FLOW_FLUSHING);
    bench_event (pair, gst_event_new_flush_stop (TRUE));
    forget (pair);
    resume (pair, 50 - 20 * i);
    if (i > 0)
      bench_end (pair);
    bench_assert_same (pair, pair);
  }
}

/* filesink empties its file at a flush, and so might a stranger. */
static void
test_output_after_flush_is_whole (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  send_title (encoder);
  bench_push_frames (encoder, 0, 15);
  bench_flush (encoder);
  forget (encoder);
  resume (encoder, 3);
  bench_end (encoder);

  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  bench_assert_message (
      decoder->bus, GST_MESSAGE_WARNING, "late-start", "flush");
  bench_assert_quiet (decoder);
  g_assert_nonnull (strstr (decoder->out->str, "title"));
  g_assert_cmpstr (strstr (decoder->out->str, "buffer"), ==,
      strstr (encoder->in->str, "buffer"));
}

/* Datagrams read as one file, so upstream's offsets move to its end. */
static void
test_rewrite_after_flush (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Opened) opened = opened_new (test_private_key ("alice"), NULL);
  g_autoptr (GBytes) sealed = NULL;
  const QgzpRecord *last;
  GstSegment segment;

  for (guint i = 0; i < 2; i++) {
    bench_flush (encoder);
    bench_begin (encoder, NULL, GST_FORMAT_BYTES);
    bench_push (encoder, bench_frame (encoder, 0, 600));
  }
  gst_segment_init (&segment, GST_FORMAT_BYTES);
  segment.start = 3;
  bench_event (encoder, gst_event_new_segment (&segment));
  bench_push (encoder, bench_frame (encoder, 0, 4));

  sealed = bench_take (encoder);
  opened_add (opened, sealed);
  last = opened->records->pdata[opened->records->len - 1];
  g_assert_cmpuint (last->head.info.position, ==, 603);
}

static void
test_seek (void)
{
  g_autoptr (TestRun) run = test_run_new (
      "videotestsrc ! video/x-raw, width=16, height=16, framerate=10/1 ! "
      "qgzpenc public-key=%s ! queue ! qgzpdec private-key=%s ! "
      "fakesink name=sink sync=false",
      test_public_key ("alice"), test_private_key ("alice"));
  const GstSegment *segment;

  gst_element_set_state (run->pipeline, GST_STATE_PAUSED);
  test_run_wait_for_samples (run, 1);
  g_assert_true (gst_element_seek (run->pipeline, 1, GST_FORMAT_TIME,
      GST_SEEK_FLAG_FLUSH, GST_SEEK_TYPE_SET, 5 * GST_SECOND, GST_SEEK_TYPE_SET,
      6 * GST_SECOND - 1));
  g_assert_null (test_run_finish (run));

  g_assert_cmpuint (run->samples->len, ==, 11);
  for (guint i = 1; i < 11; i++)
    g_assert_cmpuint (
        test_run_buffer (run, i)->pts, ==, (49 + i) * GST_SECOND / 10);
  segment = gst_sample_get_segment (run->samples->pdata[1]);
  g_assert_cmpuint (segment->start, ==, 5 * GST_SECOND);
  g_assert_cmpuint (segment->base, ==, 0);
}

/* As when a source goes back, without a flush, to before where it began. */
static void
test_bytes_before_the_first (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GBytes) expected = g_bytes_new_static ("abcabc", 6);
  g_autoptr (GBytes) plain = NULL;
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_BYTES);
  for (segment.start = 1000; segment.start > 0; segment.start -= 500) {
    bench_event (pair, gst_event_new_segment (&segment));
    bench_push (pair, gst_buffer_new_memdup ("abc", 3));
  }
  plain = bench_take (pair);
  test_assert_bytes_equal (plain, expected);
}

static void
test_bytes_do_not_pass_upstream (void)
{
  Bench *benches[] = { bench_new_encoder (""), bench_new_decoder ("") };

  for (gsize i = 0; i < G_N_ELEMENTS (benches); i++) {
    g_assert_false (gst_harness_push_upstream_event (benches[i]->harness,
        gst_event_new_seek (1, GST_FORMAT_BYTES, GST_SEEK_FLAG_FLUSH,
            GST_SEEK_TYPE_SET, 5, GST_SEEK_TYPE_NONE, 0)));
    bench_free (benches[i]);
  }
}

static void
test_only_eos (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;

  bench_end (encoder);
  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  bench_assert_quiet (decoder);
  g_assert_null (strstr (decoder->out->str, "buffer"));
  g_assert_true (g_str_has_suffix (decoder->out->str, "eos\n"));
}

static void
test_stream_after_eos (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");

  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  send_title (pair);
  bench_push_frames (pair, 0, 3);
  bench_end (pair);
  bench_assert_same (pair, pair);
  g_assert_cmpint (gst_harness_push (pair->harness, bench_frame (pair, 3, 1)),
      ==, GST_FLOW_EOS);

  forget (pair);
  bench_event (pair, gst_event_new_stream_start ("second"));
  bench_begin (pair, "video/x-test, kind=second", GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 3);
  bench_end (pair);
  bench_assert_quiet (pair);
  g_assert_nonnull (strstr (pair->out->str, "second"));
  g_assert_null (strstr (pair->out->str, "title"));
  g_assert_cmpuint (gst_harness_buffers_in_queue (pair->harness), ==, 3);
  g_assert_true (g_str_has_suffix (pair->out->str, "eos\n"));
}

/* Each of concat's inputs begins at byte 0, and none may overwrite another. */
static void
test_concatenated_files (void)
{
  g_autoptr (TestRun) run = test_run_new (
      "concat name=c ! qgzpenc public-key=%s ! qgzpdec private-key=%s ! "
      "filesink location=%s filesrc location=%s ! c. filesrc location=%s ! c.",
      test_public_key ("alice"), test_private_key ("alice"), test_path ("both"),
      test_write_file ("one", "first ", 6), test_write_file ("two", "2nd", 3));
  g_autoptr (GBytes) expected = g_bytes_new_static ("first 2nd", 9);
  g_autoptr (GBytes) both = NULL;

  g_assert_null (test_run_finish (run));
  both = test_read_file (test_path ("both"));
  test_assert_bytes_equal (both, expected);
}

/* The stream goes on once the pad is linked again, and its tags with it. */
static void
test_not_linked (gconstpointer after_decoder)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "name=decoder");
  g_autoptr (GstElement) decoder =
      gst_bin_get_by_name (GST_BIN (pair->element), "decoder");
  g_autoptr (GstPad) src = after_decoder != NULL
      ? gst_pad_get_peer (pair->harness->sinkpad)
      : gst_pad_get_peer (decoder->sinkpads->data);
  g_autoptr (GstPad) sink = gst_pad_get_peer (src);

  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 2);
  g_assert_true (gst_pad_unlink (src, sink));
  send_title (pair);
  for (guint i = 2; i < 4; i++)
    g_assert_cmpint (gst_harness_push (pair->harness, bench_frame (pair, i, 9)),
        ==, GST_FLOW_NOT_LINKED);

  forget (pair);
  g_assert_cmpint (gst_pad_link (src, sink), ==, GST_PAD_LINK_OK);
  bench_push_frames (pair, 4, 3);
  bench_end (pair);
  if (after_decoder == NULL)
    bench_assert_message (pair->bus, GST_MESSAGE_WARNING, "loss", "missing");
  bench_assert_quiet (pair);
  g_assert_cmpuint (gst_harness_buffers_in_queue (pair->harness), ==, 3);
  g_assert_nonnull (strstr (pair->out->str, "title"));
}

static void
test_not_negotiated (void)
{
  Bench *benches[] = { bench_new_encoder (""), bench_new_pair ("", "") };

  for (gsize i = 0; i < G_N_ELEMENTS (benches); i++) {
    g_autoptr (Bench) bench = benches[i];

    gst_harness_set_sink_caps_str (bench->harness, "audio/x-other");
    bench_begin (bench, TEST_CAPS, GST_FORMAT_TIME);
    g_assert_cmpint (
        gst_harness_push (bench->harness, bench_frame (bench, 0, 9)), ==,
        GST_FLOW_NOT_NEGOTIATED);
    g_assert_cmpuint (gst_harness_buffers_received (bench->harness), ==, 0);
  }
}

/* No buffer comes for which upstream could report it. */
static void
test_not_negotiated_at_eos (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (GstMessage) error = NULL;

  gst_harness_set_sink_caps_str (encoder->harness, "audio/x-other");
  bench_end (encoder);
  error = gst_bus_pop_filtered (encoder->bus, GST_MESSAGE_ERROR);
  g_assert_nonnull (error);
}

static void
test_failed_stream_has_no_end (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;
  GstSegment segment;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 2);
  gst_segment_init (&segment, GST_FORMAT_TIME);
  segment.start = 2;
  segment.stop = 1;
  bench_event (encoder, gst_event_new_segment (&segment));
  g_assert_cmpint (
      gst_harness_push (encoder->harness, bench_frame (encoder, 2, 9)), ==,
      GST_FLOW_ERROR);
  bench_begin (encoder, NULL, GST_FORMAT_TIME);
  bench_end (encoder);
  bench_assert_message (encoder->bus, GST_MESSAGE_ERROR, "limit", "segment");
  bench_assert_quiet (encoder);

  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  bench_assert_message (decoder->bus, GST_MESSAGE_ERROR, "cut-short", "");
  g_assert_cmpuint (gst_harness_buffers_received (decoder->harness), ==, 2);
}

static void
restart (Bench *bench, const gchar *first_property, ...)
{
  va_list args;

  gst_element_set_state (bench->element, GST_STATE_READY);
  gst_pad_set_active (bench->harness->srcpad, FALSE);
  va_start (args, first_property);
  g_object_set_valist (G_OBJECT (bench->element), first_property, args);
  va_end (args);
  gst_pad_set_active (bench->harness->srcpad, TRUE);
  gst_harness_play (bench->harness);
  bench_event (bench, gst_event_new_stream_start ("again"));
  bench->has_segment = FALSE;
  forget (bench);
}

/* Nothing is left of the run before, whether it ended, broke off or failed. */
static void
test_reuse_after_ready (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  g_autoptr (GBytes) first = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  send_title (encoder);
  first = bench_take (encoder);
  bench_feed (decoder, first, 0);
  bench_end (decoder);
  bench_assert_message (decoder->bus, GST_MESSAGE_ERROR, "cut-short", "");

  for (guint i = 0; i < 2; i++) {
    const gchar *key = i == 0 ? "bob" : "alice";
    g_autofree gchar *header = NULL;
    g_autoptr (GBytes) sealed = NULL;

    restart (encoder, "public-key", test_public_key (key), "leaders", 4, NULL);
    restart (decoder, "private-key", test_private_key (key), NULL);
    g_object_get (encoder->element, "session-header", &header, NULL);
    g_assert_null (header);
    bench_begin (encoder, i == 0 ? NULL : TEST_CAPS, GST_FORMAT_TIME);
    bench_push_frames (encoder, 0, 2);
    bench_end (encoder);
    sealed = bench_take (encoder);
    bench_feed (decoder, sealed, 0);
    bench_end (decoder);
    bench_assert_same (encoder, decoder);
    g_assert_cmpuint (bench_stat (encoder, "buffers"), ==, 2);
    g_assert_cmpuint (bench_stat (decoder, "buffers"), ==, 2);
  }
}

static void
test_force_key_unit_passes (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GstEvent) down = NULL;
  g_autoptr (GstEvent) up = NULL;

  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 1);
  bench_event (
      pair, gst_video_event_new_downstream_force_key_unit (0, 0, 0, TRUE, 1));
  down = bench_pull_event (pair, GST_EVENT_CUSTOM_DOWNSTREAM);
  g_assert_true (gst_video_event_is_force_key_unit (down));

  g_assert_true (gst_harness_push_upstream_event (
      pair->harness, gst_video_event_new_upstream_force_key_unit (0, TRUE, 1)));
  while (gst_harness_upstream_events_in_queue (pair->harness) > 0) {
    gst_clear_event (&up);
    up = gst_harness_pull_upstream_event (pair->harness);
  }
  g_assert_true (gst_video_event_is_force_key_unit (up));
}

/* A pool or a video meta from beyond the seal would not fit what is sent. */
static void
test_allocation_is_not_proxied (void)
{
  Bench *benches[] = { bench_new ("identity"), bench_new_encoder (""),
    bench_new_decoder ("") };
  g_autoptr (GstCaps) caps = gst_caps_from_string ("application/x-qgzp");

  for (gsize i = 0; i < G_N_ELEMENTS (benches); i++) {
    g_autoptr (Bench) bench = benches[i];
    g_autoptr (GstQuery) query = gst_query_new_allocation (caps, TRUE);

    gst_harness_add_propose_allocation_meta (
        bench->harness, GST_VIDEO_META_API_TYPE, NULL);
    bench_begin (bench, "application/x-qgzp", GST_FORMAT_TIME);
    if (i == 0)
      bench_push_frames (bench, 0, 1);
    gst_pad_peer_query (bench->harness->srcpad, query);
    g_assert_cmpuint (gst_query_get_n_allocation_metas (query), ==, i == 0);
  }
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_data_func ("/flow/flush/stream", "", test_flush);
  g_test_add_data_func ("/flow/flush/datagrams", "mtu=200", test_flush);
  g_test_add_data_func ("/flow/flush/by-caps", "in-band=false", test_flush);
  g_test_add_func ("/flow/flush/whole", test_output_after_flush_is_whole);
  g_test_add_func ("/flow/flush/rewrite", test_rewrite_after_flush);
  g_test_add_func ("/flow/seek/time", test_seek);
  g_test_add_func ("/flow/seek/bytes", test_bytes_do_not_pass_upstream);
  g_test_add_func ("/flow/seek/before-start", test_bytes_before_the_first);
  g_test_add_func ("/flow/eos/alone", test_only_eos);
  g_test_add_func ("/flow/eos/next-stream", test_stream_after_eos);
  g_test_add_func ("/flow/eos/after-failure", test_failed_stream_has_no_end);
  g_test_add_func ("/flow/concat", test_concatenated_files);
  g_test_add_data_func ("/flow/not-linked/encoder", NULL, test_not_linked);
  g_test_add_data_func ("/flow/not-linked/decoder", "", test_not_linked);
  g_test_add_func ("/flow/not-negotiated/buffer", test_not_negotiated);
  g_test_add_func ("/flow/not-negotiated/eos", test_not_negotiated_at_eos);
  g_test_add_func ("/flow/reuse", test_reuse_after_ready);
  g_test_add_func ("/flow/force-key-unit", test_force_key_unit_passes);
  g_test_add_func ("/flow/allocation", test_allocation_is_not_proxied);
  return g_test_run ();
}
