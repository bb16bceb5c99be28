/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Captured datagrams into qgzpdec through appsrc, with no delay between them.
 */

#include <gst/app/app.h>

#include "relay.h"

#define N_FRAMES 120
#define SOURCE "videotestsrc num-buffers=120 ! " SMALL_VIDEO
#define ALL G_MAXUINT
#define END_COPIES 3

static TestRun *
new_receiver (gboolean live, const gchar *settings, const gchar *downstream)
{
  return test_run_new ("appsrc name=src is-live=%d ! qgzpdec name=dec "
                       "private-key=%s %s ! %s fakesink name=sink",
      live, test_private_key ("alice"), settings, downstream);
}

static guint
first_of_frame (TestRun *capture, guint frame)
{
  guint i = 0;

  while (test_run_buffer (capture, i)->pts < frame * 20 * GST_MSECOND)
    i++;
  return i;
}

static void
assert_frames (TestRun *run, guint first)
{
  g_assert_cmpuint (run->samples->len, ==, N_FRAMES - first);
  for (guint i = 0; i < run->samples->len; i++)
    g_assert_cmpuint (test_run_buffer (run, i)->offset, ==, first + i);
}

static void
test_stats (gconstpointer live)
{
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (live != NULL, "", "");
  const guint hole = first_of_frame (sent, 10) + 1;

  relay_push (run, sent, 0, hole);
  gst_app_src_push_buffer (GST_APP_SRC (test_run_get (run, "src")),
      gst_buffer_new_memdup ("junk", 4));
  relay_push (run, sent, 1, 6);
  relay_push (run, sent, hole + 2, ALL);
  relay_finish (run);

  g_assert_cmpuint (test_run_stat (run, "dec", "buffers"), ==, N_FRAMES - 1);
  g_assert_cmpuint (test_run_stat (run, "dec", "bytes"), ==, 119 * 4800);
  g_assert_cmpuint (test_run_stat (run, "dec", "lost"), ==, 2);
  g_assert_cmpuint (test_run_stat (run, "dec", "duplicate"), ==, 5);
  g_assert_cmpuint (test_run_stat (run, "dec", "rejected"), ==, 1);
  g_assert_cmpuint (test_run_stat (run, "dec", "sessions"), ==, 1);
  g_assert_cmpuint (test_run_count_messages (run, "qgzp-end-of-stream"), ==, 1);
  for (guint i = 1; i < run->samples->len; i++)
    g_assert_cmpint (
        GST_BUFFER_IS_DISCONT (test_run_buffer (run, i)), ==, i == 10);
}

static void
test_join (gconstpointer live)
{
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (live != NULL, "", "");

  relay_push (run, sent, first_of_frame (sent, 20) + 1, ALL);
  relay_finish (run);
  /* Each raw frame is a key frame, and one 5% early will do. */
  assert_frames (run, 48);
  g_assert_cmpuint (test_run_count_messages (run, "late-start"), ==, 1);
}

static void
test_out_of_band (gconstpointer live)
{
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400 in-band=false");
  GstCaps *caps = gst_sample_get_caps (sent->samples->pdata[0]);
  const gchar *header =
      gst_structure_get_string (gst_caps_get_structure (caps, 0), "session");

  for (guint way = 0; way < 3; way++) {
    g_autoptr (TestRun) run = new_receiver (live != NULL, "", "");

    if (way == 1)
      g_object_set (test_run_get (run, "src"), "caps", caps, NULL);
    if (way == 2)
      g_object_set (test_run_get (run, "dec"), "session-header", header, NULL);
    relay_push (run, sent, first_of_frame (sent, 20) + 1, ALL);
    relay_finish (run);
    assert_frames (run, way > 0 ? 21 : N_FRAMES);
    g_assert_cmpint (
        test_run_count_messages (run, "waiting") > 0, ==, way == 0);
  }
}

/* No more input comes, so only the element's timer can switch. */
static void
test_restart (gconstpointer live)
{
  g_autoptr (TestRun) earlier = relay_capture (
      "audiotestsrc num-buffers=10 samplesperbuffer=100", "mtu=1400");
  g_autoptr (TestRun) later = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (live != NULL, "", "");

  relay_push (run, later, 0, later->samples->len - END_COPIES);
  relay_push (run, earlier, 0, ALL);
  test_run_wait_for_samples (run, N_FRAMES + 10);
  relay_push (run, later, 0, later->samples->len - END_COPIES);
  relay_finish (run);

  g_assert_cmpuint (run->samples->len, ==, N_FRAMES + 10);
  g_assert_true (GST_BUFFER_IS_DISCONT (test_run_buffer (run, N_FRAMES)));
  g_assert_true (gst_structure_has_name (
      gst_caps_get_structure (
          gst_sample_get_caps (run->samples->pdata[N_FRAMES]), 0),
      "audio/x-raw"));
}

/* H.264, and then a wider picture from @encoder, into decodebin. */
static TestRun *
decode_restart (const gchar *encoder)
{
  g_autofree gchar *source = g_strconcat (
      "videotestsrc num-buffers=20 ! video/x-raw,format=I420,width=96 ! ",
      encoder, NULL);
  g_autoptr (TestRun) first = relay_capture (
      "videotestsrc num-buffers=20 ! video/x-raw,format=I420,width=64 ! "
      "x264enc tune=zerolatency",
      "mtu=1400");
  g_autoptr (TestRun) second = relay_capture (source, "mtu=1400");
  TestRun *run = new_receiver (TRUE, "", "decodebin !");

  relay_push (run, first, 0, first->samples->len - END_COPIES);
  test_run_wait_for_samples (run, 1);
  relay_push (run, second, 0, ALL);
  gst_app_src_end_of_stream (GST_APP_SRC (test_run_get (run, "src")));
  return run;
}

static void
test_other_size (void)
{
  g_autoptr (TestRun) run = decode_restart ("x264enc tune=zerolatency");
  GstCaps *caps;
  gint width;

  g_assert_null (test_run_finish (run));
  g_assert_cmpuint (run->samples->len, ==, 40);
  caps = gst_sample_get_caps (run->samples->pdata[20]);
  g_assert_true (gst_structure_get_int (
      gst_caps_get_structure (caps, 0), "width", &width));
  g_assert_cmpint (width, ==, 96);
}

/* decodebin cannot change its decoder, and that must not pass in silence. */
static void
test_other_codec (void)
{
  g_autoptr (TestRun) run = decode_restart ("vp8enc deadline=1");

  g_assert_cmpstr (test_run_finish (run), ==, "other");
}

static void
test_junk_first (void)
{
  g_autoptr (TestRun) other = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (FALSE, "on-error=skip", "");

  test_run_play (run);
  gst_app_src_push_buffer (GST_APP_SRC (test_run_get (run, "src")),
      gst_buffer_new_memdup ("junk", 4));
  relay_push (run, sent, 0, 100);
  relay_push (run, other, 0, 20);
  relay_push (run, sent, 100, ALL);
  relay_finish (run);
  assert_frames (run, 0);
}

static void
test_messages (void)
{
  static const gchar *const causes[] = { "waiting", "wrong-key",
    "unknown-sender" };
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");

  for (gsize i = 0; i < G_N_ELEMENTS (causes); i++) {
    g_autoptr (TestRun) run = new_receiver (TRUE, "", "");
    GstElement *dec = test_run_get (run, "dec");
    const gint64 start = g_get_monotonic_time ();
    gint64 allowed;

    if (i == 1)
      g_object_set (dec, "private-key", test_private_key ("bob"), NULL);
    if (i == 2)
      g_object_set (dec, "public-key", test_public_key ("bob"), NULL);
    relay_push (run, sent, i == 0 ? 1 : 0, i == 0 ? 100 : ALL);
    relay_finish (run);
    allowed = 1 + (g_get_monotonic_time () - start) / (5 * G_TIME_SPAN_SECOND);

    g_assert_cmpuint (run->samples->len, ==, 0);
    g_assert_cmpuint (test_run_count_messages (run, causes[i]), >=, 1);
    g_assert_cmpint (run->messages->len, <=, allowed);
  }
}

static void
test_eos_on_end (gconstpointer live)
{
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (live != NULL, "eos-on-end=true", "");
  const guint hole = first_of_frame (sent, N_FRAMES - 2);

  relay_push (run, sent, 0, hole);
  relay_push (run, sent, hole + 1, ALL);
  g_assert_null (test_run_finish (run));
  g_assert_cmpuint (run->samples->len, ==, N_FRAMES - 1);
}

static GstPadProbeReturn
rekey (GstPad *pad, GstPadProbeInfo *info, gpointer enc)
{
  const guint64 frame = GST_BUFFER_OFFSET (info->data);

  if (frame == 100)
    g_object_set (enc, "public-key", test_public_key ("bob"), NULL);
  else if (frame % 10 == 5)
    g_signal_emit_by_name (enc, "rekey");
  return GST_PAD_PROBE_OK;
}

static void
test_rekey (void)
{
  g_autoptr (TestRun) sent = test_run_new (SOURCE
      " ! qgzpenc name=enc public-key=%s mtu=1400 ! fakesink name=sink",
      test_public_key ("alice"));
  g_autoptr (TestRun) alice = new_receiver (TRUE, "", "");
  g_autoptr (TestRun) bob = new_receiver (TRUE, "", "");
  GstElement *enc = test_run_get (sent, "enc");

  g_object_set (
      test_run_get (bob, "dec"), "private-key", test_private_key ("bob"), NULL);
  gst_pad_add_probe (
      enc->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER, rekey, enc, NULL);
  g_assert_null (test_run_finish (sent));

  relay_push (alice, sent, 0, ALL);
  relay_finish (alice);
  g_assert_cmpuint (alice->samples->len, ==, 100);
  g_assert_cmpuint (test_run_stat (alice, "dec", "sessions"), ==, 11);
  relay_push (bob, sent, 0, ALL);
  relay_finish (bob);
  assert_frames (bob, 100);
}

/* The sink waits a minute for the first frame, and the source does not. */
static void
test_source_is_not_held_up (void)
{
  g_autoptr (TestRun) sent = relay_capture (SOURCE, "mtu=1400");
  g_autoptr (TestRun) run = new_receiver (TRUE, "latency=60000", "");
  GstAppSrc *src = GST_APP_SRC (test_run_get (run, "src"));
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  GstClockTime latency, most;
  gboolean live;

  g_object_set (
      src, "min-latency", (gint64) 0, "max-latency", (gint64) 0, NULL);
  g_object_set (test_run_get (run, "sink"), "sync", TRUE, NULL);
  relay_push (run, sent, 0, ALL);
  test_run_wait_for_samples (run, 1);
  while (gst_app_src_get_current_level_bytes (src) > 0)
    g_usleep (1000);
  g_assert_cmpuint (test_run_stat (run, "dec", "buffers"), <, N_FRAMES);

  g_assert_true (gst_element_query (test_run_get (run, "dec"), query));
  gst_query_parse_latency (query, &live, &latency, &most);
  g_assert_true (live);
  g_assert_cmpuint (latency, ==, 60 * GST_SECOND);
  g_assert_cmpuint (most, ==, GST_CLOCK_TIME_NONE);

  /* A flush gets through, and what was delivered stays delivered. */
  g_object_set (test_run_get (run, "sink"), "sync", FALSE, NULL);
  gst_element_send_event (GST_ELEMENT (src), gst_event_new_flush_start ());
  gst_element_send_event (GST_ELEMENT (src), gst_event_new_flush_stop (FALSE));
  relay_push (run, sent, 0, ALL);
  relay_finish (run);
  g_assert_cmpuint (test_run_stat (run, "dec", "duplicate"), >, 0);
  g_assert_cmpuint (
      test_run_buffer (run, run->samples->len - 1)->offset, ==, N_FRAMES - 1);
}

static void
add_live_or_not (const gchar *path, GTestDataFunc func)
{
  g_autofree gchar *live = g_strconcat (path, "/live", NULL);
  g_autofree gchar *not_live = g_strconcat (path, "/not-live", NULL);

  g_test_add_data_func (live, "", func);
  g_test_add_data_func (not_live, NULL, func);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (NULL, NULL);
  add_live_or_not ("/stats", test_stats);
  add_live_or_not ("/join", test_join);
  add_live_or_not ("/out-of-band", test_out_of_band);
  add_live_or_not ("/restart/earlier-clock", test_restart);
  add_live_or_not ("/eos-on-end", test_eos_on_end);
  g_test_add_func ("/restart/other-size", test_other_size);
  g_test_add_func ("/restart/other-codec", test_other_codec);
  g_test_add_func ("/junk-first", test_junk_first);
  g_test_add_func ("/messages", test_messages);
  g_test_add_func ("/rekey", test_rekey);
  g_test_add_func ("/source-is-not-held-up", test_source_is_not_held_up);
  return g_test_run ();
}
