/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* How qgzpenc announces itself, and what its output looks like from outside. */

#include <glib/gstdio.h>
#include <gst/video/video.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

static gchar *
dup_header (const Bench *encoder)
{
  gchar *header;

  g_object_get (encoder->element, "session-header", &header, NULL);
  return header;
}

static GBytes *
send_all (Bench *encoder)
{
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 25);
  bench_end (encoder);
  return bench_take (encoder);
}

static void
test_outer_caps (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("field=p98 mtu=200");
  g_autoptr (GBytes) sealed = send_all (encoder);
  g_autoptr (GstCaps) caps =
      gst_pad_get_current_caps (encoder->harness->sinkpad);
  const GstStructure *outer = gst_caps_get_structure (caps, 0);
  const GValue *pieces = gst_structure_get_value (outer, "streamheader");
  g_autofree gchar *header = dup_header (encoder);

  g_assert_cmpstr (gst_structure_get_name (outer), ==, "application/x-qgzp");
  g_assert_cmpint (gst_structure_n_fields (outer), ==, 4);
  g_assert_cmpstr (gst_structure_get_string (outer, "mode"), ==, "sealed");
  g_assert_cmpstr (gst_structure_get_string (outer, "field"), ==, "p98");
  g_assert_cmpstr (gst_structure_get_string (outer, "session"), ==, header);
  g_assert_cmpuint (gst_value_array_get_size (pieces), >, 1);
  for (guint i = 0; i < gst_value_array_get_size (pieces); i++) {
    GstBuffer *piece =
        gst_value_get_buffer (gst_value_array_get_value (pieces, i));

    g_assert_true (GST_BUFFER_FLAG_IS_SET (piece, GST_BUFFER_FLAG_HEADER));
    g_assert_cmpuint (gst_buffer_get_size (piece), <=, 200);
  }
}

/* @way names the one caps field or property that has the announcement. */
static void
test_out_of_band (gconstpointer way)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("in-band=false");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  g_autoptr (GBytes) sealed = send_all (encoder);
  g_autoptr (GstCaps) sent =
      gst_pad_get_current_caps (encoder->harness->sinkpad);
  g_autoptr (GstCaps) caps = gst_caps_new_empty_simple ("application/x-qgzp");
  g_autofree gchar *header = dup_header (encoder);

  g_assert_false (bytes_contain (sealed, "QGZP\1", 5));
  if (g_str_equal (way, "session-header"))
    g_object_set (decoder->element, way, header, NULL);
  else
    gst_caps_set_value (caps, way,
        gst_structure_get_value (gst_caps_get_structure (sent, 0), way));
  bench_event (decoder, gst_event_new_caps (caps));
  bench_feed (decoder, sealed, 0);
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
}

static void
test_not_announced (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("in-band=false");
  g_autoptr (GBytes) sealed = send_all (encoder);
  g_autoptr (Bench) decoder = bench_decode ("", sealed, 0);
  g_autoptr (Bench) misled = bench_decode ("session-header=AAAA", sealed, 0);

  bench_assert_message (decoder->bus, GST_MESSAGE_ERROR, "waiting", "");
  g_assert_cmpuint (gst_harness_buffers_received (decoder->harness), ==, 0);
  g_assert_cmpuint (gst_harness_buffers_received (misled->harness), ==, 0);
}

static void
count (guint *calls)
{
  ++*calls;
}

static void
relay (Bench *encoder, Bench *decoder)
{
  g_autoptr (GBytes) sealed = bench_take (encoder);

  g_assert_cmpint (bench_feed (decoder, sealed, 0), ==, GST_FLOW_OK);
}

/* A binding sees each announcement before the first record under it. */
static void
test_property_is_notified (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("in-band=false");
  g_autoptr (Bench) decoder = bench_new_decoder ("");
  guint notified = 0;

  g_object_bind_property (encoder->element, "session-header", decoder->element,
      "session-header", G_BINDING_DEFAULT);
  g_signal_connect_swapped (encoder->element, "notify::session-header",
      G_CALLBACK (count), &notified);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 25);
  relay (encoder, decoder);
  g_assert_cmpuint (notified, ==, 1);

  bench_set_caps (encoder, "video/x-test, kind=second");
  bench_push_frames (encoder, 25, 2);
  relay (encoder, decoder);
  g_signal_emit_by_name (encoder->element, "rekey");
  bench_push_frames (encoder, 27, 2);
  relay (encoder, decoder);
  g_assert_cmpuint (notified, ==, 3);
  g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 2);
  g_assert_cmpuint (bench_stat (decoder, "sessions"), ==, 2);
  bench_assert_same (encoder, decoder);
}

/* Pushes a frame, and says what came of it: 'J' for a sync point that a client
 * may join at, 's' for any other, and '.' for none. */
static gchar
push_and_see (Bench *encoder, guint index, gboolean key)
{
  const guint64 before = bench_stat (encoder, "sync-points");
  GstBuffer *buffer = bench_frame (encoder, index, 100);
  const GstClockTime pts = buffer->pts;
  guint n_buffers = 0, n_joins = 0;

  if (!key)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  bench_push (encoder, buffer);
  while ((buffer = gst_harness_try_pull (encoder->harness)) != NULL) {
    if (!GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT)) {
      g_assert_cmpuint (n_buffers, ==, 0);
      g_assert_cmpint (gst_buffer_memcmp (buffer, 0, "QGZP", 4), ==, 0);
      n_joins++;
    }
    g_assert_cmpuint (buffer->pts, ==, pts);
    n_buffers++;
    gst_buffer_unref (buffer);
  }
  g_assert_cmpuint (n_buffers, >, 0);
  if (n_joins > 0)
    return 'J';
  return bench_stat (encoder, "sync-points") > before ? 's' : '.';
}

/* In @frames, 'K' is a key frame and '-' any other. A 'v' or a '^' is a frame
 * after a downstream or an upstream force-key-unit. */
static void
check_sync_points (
    const gchar *properties, const gchar *frames, const gchar *expected)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  g_autofree gchar *seen = g_strdup (frames);

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; frames[i] != '\0'; i++) {
    if (frames[i] == 'v')
      bench_event (encoder,
          gst_video_event_new_downstream_force_key_unit (0, 0, 0, FALSE, 0));
    if (frames[i] == '^')
      gst_harness_push_upstream_event (encoder->harness,
          gst_video_event_new_upstream_force_key_unit (0, FALSE, 0));
    seen[i] = push_and_see (encoder, i, strchr ("Kv", frames[i]) != NULL);
  }
  g_assert_cmpstr (seen, ==, expected);
}

static void
test_sync_points (void)
{
  check_sync_points ("sync-interval=400", "K-K-K-K-K", "J...J...J");
  check_sync_points ("sync-interval=400", "K----K----K", "J....J....J");
  check_sync_points ("sync-interval=200", "K------K--", "J...s..J..");
  check_sync_points ("sync-interval=200 mtu=1400", "K------K--", "J...J..J..");
  check_sync_points ("sync-interval=0", "-KKKKKKKKKKKKKKKKKKKKKKK",
      "J.......................");
}

static void
test_force_key_unit (void)
{
  check_sync_points ("sync-interval=0", "K-v-K-^-K-K", "J.J.....J..");
}

static void
test_large_buffer (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("field=f4");
  GstBuffer *buffer;
  guint64 offset = 0;

  bench_begin (encoder, NULL, GST_FORMAT_BYTES);
  bench_push (encoder, bench_frame (encoder, 0, 3000000));
  while ((buffer = gst_harness_try_pull (encoder->harness)) != NULL) {
    g_assert_cmpuint (gst_buffer_get_size (buffer), <=, 65507);
    g_assert_cmpuint (buffer->offset, ==, offset);
    g_assert_cmpint (GST_BUFFER_IS_DISCONT (buffer), ==, offset == 0);
    offset += gst_buffer_get_size (buffer);
    gst_buffer_unref (buffer);
  }
  g_assert_cmpuint (offset, >, 3000000);
  g_assert_cmpuint (bench_stat (encoder, "bytes"), ==, 3000000);
  g_assert_cmpuint (bench_stat (encoder, "records"), ==,
      gst_harness_buffers_received (encoder->harness) - 1);
}

static const gchar *
write_recipient (const gchar *name)
{
  g_autoptr (GBytes) key = test_read_file (test_public_key (name));

  return test_write_file (
      "recipients", g_bytes_get_data (key, NULL), g_bytes_get_size (key));
}

/* Pushes a buffer that begins a session, and says whether alice can read it. */
static gboolean
alice_reads_next (Bench *encoder)
{
  g_autoptr (Bench) alice = bench_new_decoder ("");
  g_autoptr (GBytes) sealed = NULL;

  bench_push_frames (encoder, 0, 1);
  sealed = bench_take (encoder);
  if (bench_feed (alice, sealed, 0) != GST_FLOW_OK)
    bench_assert_message (alice->bus, GST_MESSAGE_ERROR, "wrong-key", "");
  return gst_harness_buffers_received (alice->harness) > 0;
}

static void
test_rekey_reads_the_file (void)
{
  g_autoptr (Bench) encoder =
      bench_new ("qgzpenc public-key=%s", write_recipient ("alice"));

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  g_assert_true (alice_reads_next (encoder));
  write_recipient ("bob");
  g_signal_emit_by_name (encoder->element, "rekey");
  g_assert_false (alice_reads_next (encoder));
  g_object_set (
      encoder->element, "public-key", test_public_key ("alice"), NULL);
  g_assert_true (alice_reads_next (encoder));
}

/* The recipients who were to be removed get nothing more. */
static void
test_rekey_to_a_bad_file (void)
{
  g_autoptr (Bench) encoder =
      bench_new ("qgzpenc public-key=%s", write_recipient ("alice"));

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  g_assert_true (alice_reads_next (encoder));
  test_write_file ("recipients", NULL, 0);
  g_signal_emit_by_name (encoder->element, "rekey");
  for (guint i = 0; i < 2; i++) {
    g_assert_cmpint (
        gst_harness_push (encoder->harness, bench_frame (encoder, 1, 9)), ==,
        GST_FLOW_ERROR);
    bench_assert_message (
        encoder->bus, GST_MESSAGE_ERROR, "bad-key", "recipients");
    g_assert_cmpuint (gst_harness_buffers_in_queue (encoder->harness), ==, 0);
  }
  write_recipient ("alice");
  g_assert_true (alice_reads_next (encoder));
}

static void
test_rekey_with_a_pipe (void)
{
  g_autoptr (GBytes) key = test_read_file (test_public_key ("alice"));
  const gsize size = g_bytes_get_size (key);
  g_autoptr (Bench) encoder = NULL;
  int ends[2];

  g_assert_no_errno (pipe (ends));
  g_assert_cmpint (
      write (ends[1], g_bytes_get_data (key, NULL), size), ==, size);
  g_assert_true (g_close (ends[1], NULL));
  encoder = bench_new ("qgzpenc public-key=/dev/fd/%d", ends[0]);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  g_assert_true (alice_reads_next (encoder));
  g_signal_emit_by_name (encoder->element, "rekey");
  g_assert_true (alice_reads_next (encoder));
  g_assert_cmpuint (bench_stat (encoder, "sessions"), ==, 2);
  bench_assert_quiet (encoder);
  g_assert_true (g_close (ends[0], NULL));
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_func ("/announce/outer-caps", test_outer_caps);
  g_test_add_data_func ("/announce/by-caps", "session", test_out_of_band);
  g_test_add_data_func (
      "/announce/by-streamheader", "streamheader", test_out_of_band);
  g_test_add_data_func (
      "/announce/by-property", "session-header", test_out_of_band);
  g_test_add_func ("/announce/not-at-all", test_not_announced);
  g_test_add_func ("/announce/notified", test_property_is_notified);
  g_test_add_func ("/output/sync-points", test_sync_points);
  g_test_add_func ("/output/force-key-unit", test_force_key_unit);
  g_test_add_func ("/output/large-buffer", test_large_buffer);
  g_test_add_func ("/rekey/file", test_rekey_reads_the_file);
  g_test_add_func ("/rekey/bad-file", test_rekey_to_a_bad_file);
  g_test_add_func ("/rekey/pipe", test_rekey_with_a_pipe);
  return g_test_run ();
}
