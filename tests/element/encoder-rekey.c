/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc's rekey-interval. */

#include "bench.h"

static void
test_by_timestamps (gconstpointer properties)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;

  /* The clock will not get so far. */
  g_object_set (encoder->element, "rekey-interval", 1000, NULL);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 35; i++) {
    GstBuffer *buffer = bench_frame (encoder, 1000 * i, 100);

    GST_BUFFER_DURATION (buffer) = 100 * GST_SECOND;
    bench_push (encoder, buffer);
    g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 1 + i / 10);
  }
  g_object_set (encoder->element, "rekey-interval", 0, NULL);
  bench_push_frames (encoder, 100000, 3);
  bench_end (encoder);
  g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 4);

  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  bench_assert_same (encoder, decoder);
}

static void
test_by_clock (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("rekey-interval=1");

  bench_begin (encoder, NULL, GST_FORMAT_BYTES);
  bench_push (encoder, gst_buffer_new_memdup ("a", 1));
  g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 1);
  g_usleep (G_USEC_PER_SEC);
  bench_push (encoder, gst_buffer_new_memdup ("b", 1));
  g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 2);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_data_func ("/rekey-interval/stream", "", test_by_timestamps);
  g_test_add_data_func (
      "/rekey-interval/datagrams", "mtu=1400", test_by_timestamps);
  g_test_add_func ("/rekey-interval/clock", test_by_clock);
  return g_test_run ();
}
