/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Whatever has gone wrong, a flush, a new stream or READY puts it right, and
 * every flow from downstream gets upstream or onto the bus. */

#include "bench.h"

#define N_FRAMES 5

typedef enum {
  DAMAGE,
  CUT,
  JUNK,
  WRONG_KEY,
  NO_KEY,
  N_FAULTS
} Fault;
typedef enum {
  FLUSH,
  NEW_STREAM,
  READY,
  N_CURES
} Cure;

typedef struct {
  gboolean live;
  Fault fault;
  Cure cure;
  GstFlowReturn flow;
} Case;

static const gchar *const causes[] = { "damaged", "cut-short", "not-qgzp",
  "wrong-key", "key-file" };
static const gchar *const cure_names[] = { "flush", "new-stream", "ready" };

static GBytes *
record (const gchar *key)
{
  g_autoptr (Bench) encoder =
      bench_new ("qgzpenc public-key=%s", test_public_key (key));

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, N_FRAMES);
  bench_end (encoder);
  return bench_take (encoder);
}

static GBytes *
spoil (Fault fault)
{
  GByteArray *bytes =
      g_bytes_unref_to_array (record (fault == WRONG_KEY ? "bob" : "alice"));

  if (fault == DAMAGE || fault == JUNK)
    bytes->data[fault == JUNK ? 0 : bytes->len / 2] ^= 1;
  if (fault == CUT)
    g_byte_array_set_size (bytes, bytes->len / 2);
  return g_byte_array_free_to_bytes (bytes);
}

/* Returns once the decoder has dealt with all that it was given. */
static void
drain (Bench *decoder)
{
  g_autoptr (GstQuery) query = gst_query_new_drain ();

  gst_pad_peer_query (decoder->harness->srcpad, query);
}

static void
await_eos (Bench *decoder)
{
  GstEventType type;

  do {
    g_autoptr (GstEvent) event = gst_harness_pull_event (decoder->harness);

    g_assert_nonnull (event);
    type = GST_EVENT_TYPE (event);
  } while (type != GST_EVENT_EOS);
}

static void
apply_cure (Bench *decoder, Cure cure)
{
  if (cure == FLUSH) {
    bench_flush (decoder);
    return;
  }
  if (cure == READY) {
    gst_element_set_state (decoder->element, GST_STATE_READY);
    gst_pad_set_active (decoder->harness->srcpad, FALSE);
    gst_pad_set_active (decoder->harness->srcpad, TRUE);
    gst_harness_play (decoder->harness);
  }
  bench_event (decoder, gst_event_new_stream_start ("again"));
  decoder->has_segment = FALSE;
}

static void
test_recovery (gconstpointer data)
{
  const Case *test = data;
  g_autoptr (Bench) decoder = bench_new_decoder ("on-error=stop");
  g_autoptr (GBytes) bad = spoil (test->fault);
  g_autoptr (GBytes) good = record ("alice");

  gst_harness_set_live (decoder->harness, test->live);
  if (test->fault == NO_KEY)
    g_object_set (decoder->element, "private-key", test_path ("none"), NULL);
  bench_feed (decoder, bad, 0);
  bench_end (decoder);
  await_eos (decoder);
  bench_assert_message (
      decoder->bus, GST_MESSAGE_ERROR, causes[test->fault], "");
  bench_assert_quiet (decoder);
  g_bytes_unref (bench_take (decoder));

  g_object_set (
      decoder->element, "private-key", test_private_key ("alice"), NULL);
  apply_cure (decoder, test->cure);
  g_assert_cmpint (bench_feed (decoder, good, 0), ==, GST_FLOW_OK);
  bench_end (decoder);
  await_eos (decoder);
  bench_assert_quiet (decoder);
  g_assert_cmpuint (
      gst_harness_buffers_in_queue (decoder->harness), ==, N_FRAMES);
}

/* The second recording follows the first, in time or in bytes. */
static void
test_second_recording (gconstpointer data)
{
  const GstFormat format = data != NULL ? GST_FORMAT_TIME : GST_FORMAT_BYTES;
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  g_autoptr (GBytes) sealed = NULL;
  g_autoptr (GstEvent) last = NULL;
  const GstSegment *segment;
  guint n_segments = 0;

  bench_begin (encoder, TEST_CAPS, format);
  bench_push_frames (encoder, 0, N_FRAMES);
  bench_end (encoder);
  sealed = bench_take (encoder);

  bench_feed (decoder, sealed, 0);
  apply_cure (decoder, NEW_STREAM);
  bench_feed (decoder, sealed, 0);
  bench_assert_quiet (decoder);
  g_assert_cmpuint (
      gst_harness_buffers_in_queue (decoder->harness), ==, 2 * N_FRAMES);

  for (GstEvent *event; (event = bench_pull_event (decoder, GST_EVENT_SEGMENT));
       n_segments++)
    gst_event_take (&last, event);
  gst_event_parse_segment (last, &segment);
  if (format == GST_FORMAT_TIME)
    g_assert_cmpuint (segment->base, ==, N_FRAMES * GST_SECOND / 10);
  else
    g_assert_cmpuint (n_segments, ==, 1);
}

/* GStreamer takes caps after a first segment for a programming error. */
static void
test_caps_after_none (gconstpointer data)
{
  const guint n_before = GPOINTER_TO_UINT (data);
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  g_autoptr (GBytes) second = record ("alice");
  g_autoptr (GBytes) first = NULL;

  bench_begin (encoder, NULL, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, n_before);
  bench_end (encoder);
  first = bench_take (encoder);

  bench_feed (decoder, first, 0);
  apply_cure (decoder, NEW_STREAM);
  bench_feed (decoder, second, 0);
  g_assert_cmpuint (
      gst_harness_buffers_in_queue (decoder->harness), ==, n_before + N_FRAMES);
  g_assert_cmpint (
      gst_pad_has_current_caps (decoder->harness->sinkpad), ==, n_before == 0);
  bench_assert_message (decoder->bus, GST_MESSAGE_WARNING,
      n_before > 0 ? "settings" : NULL, "caps are left out");
}

static GstPadProbeReturn
refuse_once (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  GstFlowReturn *flow = data;

  if (*flow == GST_FLOW_OK)
    return GST_PAD_PROBE_OK;
  gst_buffer_unref (info->data);
  GST_PAD_PROBE_INFO_FLOW_RETURN (info) = *flow;
  *flow = GST_FLOW_OK;
  return GST_PAD_PROBE_HANDLED;
}

/* Live, it comes with the next buffer, and a failure is posted at once. Either
 * way only the refused buffer is lost. */
static void
test_flow (gconstpointer data)
{
  const Case *test = data;
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GstMessage) error = NULL;
  g_autoptr (GstBuffer) next = NULL;
  GstFlowReturn refusal = test->flow, heard;

  gst_harness_set_live (pair->harness, test->live);
  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  gst_pad_add_probe (pair->harness->sinkpad, GST_PAD_PROBE_TYPE_BUFFER,
      refuse_once, &refusal, NULL);
  heard = gst_harness_push (pair->harness, bench_frame (pair, 0, 9));
  drain (pair);
  error = gst_bus_pop_filtered (pair->bus, GST_MESSAGE_ERROR);
  g_assert_cmpint (error != NULL, ==, test->live && test->flow < GST_FLOW_EOS);

  for (guint i = 1; i < 3; i++) {
    const GstFlowReturn flow =
        gst_harness_push (pair->harness, bench_frame (pair, i, 9));

    heard = MIN (heard, flow);
  }
  drain (pair);
  g_assert_cmpint (heard, ==,
      test->live && test->flow == GST_FLOW_FLUSHING
          ? GST_FLOW_OK
          : MIN (test->flow, GST_FLOW_OK));
  g_assert_cmpuint (gst_harness_buffers_in_queue (pair->harness), ==, 2);
  next = gst_harness_pull (pair->harness);
  g_assert_cmpint (GST_BUFFER_IS_DISCONT (next), ==, test->flow < GST_FLOW_OK);
}

/* A file ends as it does with filesrc alone. */
static void
test_flow_from_file (gconstpointer data)
{
  const Case *test = data;
  g_autoptr (GBytes) sealed = record ("alice");
  const gchar *path = test_write_file (
      "file", g_bytes_get_data (sealed, NULL), g_bytes_get_size (sealed));
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s ! qgzpdec private-key=%s ! identity name=next ! "
      "fakesink name=sink",
      path, test_private_key ("alice"));
  const gboolean fails = test->flow < GST_FLOW_OK && test->flow != GST_FLOW_EOS;
  GstFlowReturn refusal = test->flow;

  gst_pad_add_probe (test_run_get (run, "next")->sinkpads->data,
      GST_PAD_PROBE_TYPE_BUFFER, refuse_once, &refusal, NULL);
  g_assert_cmpstr (test_run_finish (run), ==, fails ? "other" : NULL);
  g_assert_cmpuint (
      run->samples->len, ==, test->flow > GST_FLOW_OK ? N_FRAMES - 1 : 0);
}

/* A serialized query and an event each come after the buffers before them. */
static void
test_live_order (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("mtu=200", "");
  g_autoptr (GstMessage) status = NULL;

  gst_harness_set_live (pair->harness, TRUE);
  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 200);
  drain (pair);
  g_assert_cmpuint (gst_harness_buffers_in_queue (pair->harness), ==, 200);
  bench_push_frames (pair, 200, 200);
  bench_end (pair);
  await_eos (pair);
  g_assert_cmpuint (gst_harness_buffers_in_queue (pair->harness), ==, 400);
  status = gst_bus_pop_filtered (pair->bus, GST_MESSAGE_STREAM_STATUS);
  g_assert_nonnull (status);
}

static void G_GNUC_PRINTF (3, 4)
    add_test (GTestDataFunc func, Case test, const gchar *format, ...)
{
  g_autofree gchar *path = NULL;
  va_list args;

  va_start (args, format);
  path = g_strdup_vprintf (format, args);
  va_end (args);
  g_test_add_data_func_full (
      path, g_memdup2 (&test, sizeof test), func, g_free);
}

int
main (int argc, char **argv)
{
  static const GstFlowReturn flows[] = { GST_FLOW_CUSTOM_SUCCESS,
    GST_FLOW_NOT_LINKED, GST_FLOW_FLUSHING, GST_FLOW_EOS,
    GST_FLOW_NOT_NEGOTIATED, GST_FLOW_ERROR, GST_FLOW_NOT_SUPPORTED,
    GST_FLOW_CUSTOM_ERROR };

  bench_init (&argc, &argv);
  for (gboolean live = FALSE; live <= TRUE; live++) {
    const gchar *kind = live ? "live" : "pushed";

    for (guint i = 0; i < N_FAULTS * N_CURES; i++) {
      const Case test = { live, i / N_CURES, i % N_CURES, GST_FLOW_OK };

      /* On a link, what is not qgzp may be the middle of a stream. */
      if (!live || test.fault != JUNK)
        add_test (test_recovery, test, "/recovery/%s/%s/%s", kind,
            causes[test.fault], cure_names[test.cure]);
    }
    for (gsize i = 0; i < G_N_ELEMENTS (flows); i++) {
      const Case test = { .live = live, .flow = flows[i] };
      const gchar *name = gst_flow_get_name (flows[i]);

      add_test (test_flow, test, "/flow/%s/%s", kind, name);
      if (!live && flows[i] != GST_FLOW_FLUSHING)
        add_test (test_flow_from_file, test, "/flow/file/%s", name);
    }
  }
  g_test_add_data_func ("/second-recording/time", "", test_second_recording);
  g_test_add_data_func ("/second-recording/bytes", NULL, test_second_recording);
  g_test_add_data_func ("/caps-after-none/empty", NULL, test_caps_after_none);
  g_test_add_data_func (
      "/caps-after-none/late", GUINT_TO_POINTER (2), test_caps_after_none);
  g_test_add_func ("/live/order", test_live_order);
  return g_test_run ();
}
