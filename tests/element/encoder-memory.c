/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc and memory that is not the system's. */

#include "bench.h"

#define FRAME ", format=NV12, width=64, height=48, framerate=30/1"
#define FRAME_SIZE (64 * 48 * 3 / 2)
#define SYSTEM "video/x-raw" FRAME
#define GL "video/x-raw(memory:GLMemory)" FRAME
#define DMABUF "video/x-raw(memory:DMABuf)" FRAME
#define NVMM "video/x-raw(memory:NVMM)" FRAME
#define DRM                                                                    \
  "video/x-raw(memory:DMABuf), format=DMA_DRM, width=64, height=48, "          \
  "drm-format=NV12:0x0100000000000002"

static void
test_query (void)
{
  static const gchar *const cases[][2] = {
    { NVMM ";" SYSTEM, SYSTEM },
    { DRM ";" GL ";" SYSTEM, SYSTEM ";" GL },
    { DRM ";" DMABUF, DMABUF },
    { NVMM, NVMM },
    { "video/x-h264; audio/x-opus", "video/x-h264; audio/x-opus" },
    { "video/x-raw(ANY)", "video/x-raw(ANY)" },
    { "ANY", "ANY" },
    { "EMPTY", "EMPTY" },
  };
  g_autoptr (Bench) encoder = bench_new_encoder ("");

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GstCaps) offer = gst_caps_from_string (cases[i][0]);
    g_autoptr (GstCaps) expected = gst_caps_from_string (cases[i][1]);
    g_autoptr (GstCaps) answer =
        gst_pad_peer_query_caps (encoder->harness->srcpad, offer);

    g_assert_true (gst_caps_is_strictly_equal (answer, expected));
  }
}

static void
test_encoder_chooses_as_for_a_file (void)
{
  static const gchar *const source =
      "videotestsrc num-buffers=3 ! video/x-raw,width=64,height=48 ! x264enc "
      "threads=1 ! ";
  g_autoptr (TestRun) plain = test_run_new ("%s fakesink name=sink", source);
  g_autoptr (TestRun) sealed = test_run_new (
      "%s qgzpenc public-key=%s ! qgzpdec private-key=%s ! fakesink name=sink",
      source, test_public_key ("alice"), test_private_key ("alice"));
  g_autoptr (GBytes) expected = NULL;
  g_autoptr (GBytes) actual = NULL;

  g_assert_cmpstr (test_run_finish (plain), ==, NULL);
  g_assert_cmpstr (test_run_finish (sealed), ==, NULL);
  expected = test_run_join (plain);
  actual = test_run_join (sealed);
  g_assert_cmpuint (g_bytes_get_size (expected), >, 0);
  test_assert_bytes_equal (actual, expected);
}

/* As a camera does, it offers its own memory first. */
static void
test_source_of_both_kinds (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GstCaps) offer = gst_caps_from_string (NVMM ";" SYSTEM);
  g_autoptr (GstCaps) chosen =
      gst_caps_fixate (gst_pad_peer_query_caps (pair->harness->srcpad, offer));

  bench_event (pair, gst_event_new_caps (chosen));
  bench_begin (pair, NULL, GST_FORMAT_TIME);
  bench_push (pair, bench_frame (pair, 0, FRAME_SIZE));
  bench_assert_same (pair, pair);
}

static void
test_plain_bytes_pass (void)
{
  static const struct {
    const gchar *caps;
    gsize size;
  } cases[] = { { GL, FRAME_SIZE }, { DMABUF, FRAME_SIZE + 4096 },
    { SYSTEM, 64 }, { "video/x-h264(memory:NVMM)", 64 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Bench) pair = bench_new_pair ("", "");
    g_autoptr (GBytes) out = NULL;

    bench_begin (pair, cases[i].caps, GST_FORMAT_TIME);
    bench_push (pair, bench_frame (pair, 0, cases[i].size));
    out = bench_take (pair);
    g_assert_cmpuint (g_bytes_get_size (out), ==, cases[i].size);
    bench_assert_quiet (pair);
  }
}

static void
test_handles_are_refused (void)
{
  static const struct {
    const gchar *caps;
    gsize size;
  } cases[] = { { NVMM, 64 }, { NVMM, FRAME_SIZE }, { DRM, FRAME_SIZE },
    { DMABUF, FRAME_SIZE - 1 }, { "video/x-raw(memory:Other)" FRAME, 64 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Bench) encoder = bench_new_encoder ("");

    bench_begin (encoder, cases[i].caps, GST_FORMAT_TIME);
    g_assert_cmpint (gst_harness_push (encoder->harness,
                         bench_frame (encoder, 0, cases[i].size)),
        ==, GST_FLOW_ERROR);
    bench_assert_message (
        encoder->bus, GST_MESSAGE_ERROR, "bad-input", "to get system memory");
    g_assert_cmpuint (gst_harness_buffers_received (encoder->harness), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_func ("/memory/query", test_query);
  g_test_add_func ("/memory/both-kinds", test_source_of_both_kinds);
  g_test_add_func ("/memory/plain-bytes", test_plain_bytes_pass);
  g_test_add_func ("/memory/handles", test_handles_are_refused);
  g_test_add_func ("/memory/encoder-chooses-as-for-a-file",
      test_encoder_chooses_as_for_a_file);
  return g_test_run ();
}
