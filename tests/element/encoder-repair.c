/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The repair property, and the repaired count. */

#include "bench.h"

#include "wire/format/galois.h"

static void
test_needs_datagrams (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("repair=50");

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  bench_assert_message (
      encoder->bus, GST_MESSAGE_WARNING, "settings", "set mtu");
  bench_assert_quiet (encoder);
}

static void
test_needs_library (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("mtu=1400 repair=50", "");

  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 3);
  if (!qgzp_galois_is_available ())
    bench_assert_message (pair->bus, GST_MESSAGE_WARNING, "settings", "ISA-L");
  bench_assert_same (pair, pair);
}

static void
test_set_while_playing (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 20);
  g_assert_cmpuint (bench_stat (encoder, "records"), ==, 20);
  g_object_set (encoder->element, "repair", 50, NULL);
  bench_push_frames (encoder, 20, 20);
  g_assert_cmpuint (bench_stat (encoder, "records"), ==, 50);
  g_object_set (encoder->element, "repair", 0, NULL);
  bench_push_frames (encoder, 40, 20);
  g_assert_cmpuint (bench_stat (encoder, "records"), ==, 71);
  bench_end (encoder);

  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  bench_assert_same (encoder, decoder);
}

/* As a relay behind a lossy link would write it. */
static void
test_lossy_dump (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=200 repair=50");
  g_autoptr (Bench) decoder = bench_new_decoder ("on-error=skip");
  GstBuffer *frame;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 40);
  bench_end (encoder);
  bench_begin (decoder, NULL, GST_FORMAT_BYTES);
  for (guint i = 0; (frame = gst_harness_try_pull (encoder->harness)); i++) {
    if (i > 20 && i % 7 == 0)
      gst_buffer_unref (frame);
    else
      bench_push (decoder, frame);
  }
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
  g_assert_cmpuint (bench_stat (decoder, "repaired"), >, 10);
  g_assert_cmpuint (bench_stat (decoder, "lost"), ==, 0);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_func ("/repair/needs-datagrams", test_needs_datagrams);
  g_test_add_func ("/repair/needs-library", test_needs_library);
  if (qgzp_galois_is_available ()) {
    g_test_add_func ("/repair/while-playing", test_set_while_playing);
    g_test_add_func ("/repair/lossy-dump", test_lossy_dump);
  }
  return g_test_run ();
}
