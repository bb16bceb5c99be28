/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a live decoder adds to the latency, how long it holds a datagram, and
 * what it warns of. */

#include "bench.h"

#define MS GST_MSECOND
#define RTP_CAPS "application/x-rtp, media=video, clock-rate=90000"

static Bench *
start_pair (const gchar *caps)
{
  Bench *pair = bench_new_pair ("mtu=1400", "latency=100");

  gst_harness_set_live (pair->harness, TRUE);
  gst_harness_set_upstream_latency (pair->harness, 7 * MS);
  bench_begin (pair, caps, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 1);
  gst_buffer_unref (gst_harness_pull (pair->harness));
  return pair;
}

/* What the decoder adds once a pipeline has settled with @downstream after it.
 */
static GstClockTime
settle_latency (Bench *pair, GstClockTime downstream)
{
  g_autoptr (GstMessage) again = NULL;
  GstClockTime latency;

  do {
    gst_clear_message (&again);
    latency = gst_harness_query_latency (pair->harness);
    gst_harness_push_upstream_event (
        pair->harness, gst_event_new_latency (latency + downstream));
  } while ((again = gst_bus_pop_filtered (pair->bus, GST_MESSAGE_LATENCY)));
  return latency - 7 * MS;
}

static void
test_latency (void)
{
  static const struct {
    const gchar *caps;
    guint downstream;
    guint added;
  } cases[] = { { TEST_CAPS, 20, 100 }, { TEST_CAPS, 220, 100 },
    { RTP_CAPS, 220, 0 }, { RTP_CAPS, 70, 30 }, { RTP_CAPS, 20, 80 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Bench) pair = start_pair (cases[i].caps);

    g_assert_cmpuint (settle_latency (pair, cases[i].downstream * MS), ==,
        cases[i].added * MS);
  }
}

/* A timer never fires early, so this holds on a loaded machine too. */
static void
test_hold (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Bench) decoder = bench_new_decoder ("latency=300");
  gint64 start;

  gst_harness_set_live (decoder->harness, TRUE);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_begin (decoder, NULL, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 1);
  while (gst_harness_buffers_in_queue (encoder->harness) > 0)
    bench_push (decoder, gst_harness_pull (encoder->harness));
  gst_buffer_unref (gst_harness_pull (decoder->harness));

  bench_push_frames (encoder, 1, 2);
  gst_buffer_unref (gst_harness_pull (encoder->harness));
  start = g_get_monotonic_time ();
  bench_push (decoder, gst_harness_pull (encoder->harness));
  gst_buffer_unref (gst_harness_pull (decoder->harness));
  g_assert_cmpint (
      g_get_monotonic_time () - start, >=, 300 * G_TIME_SPAN_MILLISECOND);
}

static void
test_discont_after_loss (gconstpointer caps)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Bench) decoder = bench_new_decoder ("latency=0");
  g_autoptr (GstBuffer) after = NULL;

  gst_harness_set_live (decoder->harness, TRUE);
  bench_begin (encoder, caps, GST_FORMAT_TIME);
  bench_begin (decoder, NULL, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  for (guint n; (n = gst_harness_buffers_in_queue (encoder->harness)) > 0;) {
    g_autoptr (GstBuffer) frame = gst_harness_pull (encoder->harness);

    if (n != 2)
      bench_push (decoder, g_steal_pointer (&frame));
  }
  gst_buffer_unref (gst_harness_pull (decoder->harness));
  after = gst_harness_pull (decoder->harness);
  g_assert_cmpint (
      GST_BUFFER_IS_DISCONT (after), ==, g_str_equal (caps, TEST_CAPS));
}

/* Buffers that waited for their announcement are not late for that. */
static void
test_announcement_comes_late (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  g_autoptr (GstBuffer) first = NULL;
  GstBuffer *announcement;

  gst_harness_set_live (decoder->harness, TRUE);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_begin (decoder, NULL, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 5);
  announcement = gst_buffer_make_writable (gst_harness_pull (encoder->harness));
  while (gst_harness_buffers_in_queue (encoder->harness) > 0)
    bench_push (decoder, gst_harness_pull (encoder->harness));
  announcement->pts = GST_SECOND;
  bench_push (decoder, announcement);
  first = gst_harness_pull (decoder->harness);
  g_assert_cmpuint (first->pts, ==, GST_SECOND);
}

static void
test_large_datagrams (gconstpointer data)
{
  const guint mtu = GPOINTER_TO_UINT (data);
  g_autoptr (TestRun) receiver = test_run_new (
      "udpsrc name=src address=127.0.0.1 port=0 ! qgzpdec private-key=%s ! "
      "fakesink name=sink",
      test_private_key ("alice"));
  g_autoptr (TestRun) sender = NULL;
  gint port;

  test_run_play (receiver);
  g_object_get (test_run_get (receiver, "src"), "port", &port, NULL);
  sender = test_run_new ("audiotestsrc num-buffers=3 samplesperbuffer=4000 ! "
                         "qgzpenc public-key=%s mtu=%u ! udpsink "
                         "host=127.0.0.1 port=%d",
      test_public_key ("alice"), mtu, port);
  g_assert_null (test_run_finish (sender));
  test_run_wait_for_samples (receiver, 3);
  g_assert_cmpuint (
      test_run_count_messages (receiver, "settings"), ==, mtu == 0);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_func ("/live/latency", test_latency);
  g_test_add_data_func (
      "/live/discont/frames", TEST_CAPS, test_discont_after_loss);
  g_test_add_data_func ("/live/discont/rtp", RTP_CAPS, test_discont_after_loss);
  g_test_add_func ("/live/late-announcement", test_announcement_comes_late);
  g_test_add_func ("/live/hold", test_hold);
  g_test_add_data_func ("/live/large-datagrams/no-mtu", GUINT_TO_POINTER (0),
      test_large_datagrams);
  g_test_add_data_func ("/live/large-datagrams/jumbo", GUINT_TO_POINTER (9000),
      test_large_datagrams);
  return g_test_run ();
}
