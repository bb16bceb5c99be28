/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Both elements, in real time over loopback. A busy machine drops and delays
 * datagrams of its own, so these checks allow for that. */

#include "relay.h"

#define LIVE_VIDEO "videotestsrc name=camera is-live=true ! " SMALL_VIDEO
#define N_FRAMES 200

static TestRun *
new_receiver (const gchar *source, const gchar *sink)
{
  return test_run_new ("%s ! qgzpdec name=dec private-key=%s ! %s", source,
      test_private_key ("alice"), sink);
}

static GBytes *
bytes_of (GstBuffer *buffer)
{
  gpointer data;
  gsize size;

  gst_buffer_extract_dup (buffer, 0, G_MAXSIZE, &data, &size);
  return g_bytes_new_take (data, size);
}

/* Marks the frames of which a record was @sent and has not @come. */
static void
find_broken (const GPtrArray *sent, const GPtrArray *come, gboolean *broken)
{
  g_autoptr (GHashTable) arrived = g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);

  for (guint i = 0; i < come->len; i++)
    g_hash_table_add (arrived, bytes_of (come->pdata[i]));
  for (guint i = 0; i < sent->len; i++) {
    GstBuffer *datagram = sent->pdata[i];
    g_autoptr (GBytes) bytes = bytes_of (datagram);

    if (GST_BUFFER_PTS_IS_VALID (datagram) &&
        gst_buffer_memcmp (datagram, 0, "QGZP", 4) != 0 &&
        !g_hash_table_contains (arrived, bytes))
      broken[datagram->pts / (20 * GST_MSECOND)] = TRUE;
  }
}

static void
test_netsim (gconstpointer loss)
{
  g_autoptr (TestRun) receiver =
      new_receiver (UDP_SOURCE, "fakesink name=sink");
  g_autoptr (GPtrArray) come = relay_watch (receiver, "dec", "sink");
  g_autoptr (TestRun) sender = test_run_new (
      "videotestsrc pattern=snow num-buffers=%d ! " SMALL_VIDEO
      " ! identity sleep-time=4000 ! qgzpenc name=enc public-key=%s mtu=1400 "
      "sync-interval=40 ! netsim drop-probability=%s duplicate-probability=0.1 "
      "delay-probability=0.3 min-delay=1 max-delay=15 ! " UDP_SINK
      " sync=false async=false",
      N_FRAMES, test_public_key ("alice"), (const gchar *) loss,
      relay_listen (receiver));
  g_autoptr (GPtrArray) plain = relay_watch (sender, "enc", "sink");
  g_autoptr (GPtrArray) sent = relay_watch (sender, "enc", "src");
  gboolean broken[N_FRAMES] = { 0 };
  guint times[N_FRAMES] = { 0 };

  g_assert_null (test_run_finish (sender));
  test_run_wait_for_samples (receiver, 5);
  gst_element_send_event (receiver->pipeline, gst_event_new_eos ());
  g_assert_null (test_run_finish (receiver));

  find_broken (sent, come, broken);
  for (guint i = 0; i < receiver->samples->len; i++) {
    GstBuffer *frame = test_run_buffer (receiver, i);

    relay_assert_same (frame, plain->pdata[frame->offset]);
    times[frame->offset]++;
    if (i > 0 && frame->offset != test_run_buffer (receiver, i - 1)->offset + 1)
      g_assert_true (GST_BUFFER_IS_DISCONT (frame));
  }
  for (guint i = 0; i < N_FRAMES; i++)
    g_assert_cmpuint (times[i], ==, broken[i] ? 0 : 1);
}

static void
test_bare (void)
{
  g_autoptr (TestRun) receiver =
      new_receiver (UDP_SOURCE, "fakesink name=sink");
  g_autoptr (TestRun) sender =
      test_run_new (LIVE_VIDEO " ! qgzpenc public-key=%s sync-interval=100 ! "
                               "netsim name=link ! " UDP_SINK,
          test_public_key ("alice"), relay_listen (receiver));
  gboolean advised = FALSE;

  test_run_play (sender);
  test_run_wait_for_samples (receiver, 5);
  g_object_set (test_run_get (sender, "link"), "drop-packets", 3, NULL);
  for (guint i = 6; test_run_count_messages (receiver, "loss") == 0; i++) {
    g_assert_cmpuint (i, <, 5000);
    test_run_wait_for_samples (receiver, i);
  }
  test_run_wait_for_samples (
      receiver, (guint) test_run_stat (receiver, "dec", "buffers") + 5);
  gst_element_set_state (receiver->pipeline, GST_STATE_NULL);

  g_assert_false (receiver->ended);
  for (guint i = 0; i < receiver->messages->len; i++) {
    g_autoptr (GError) error = NULL;

    gst_message_parse_warning (receiver->messages->pdata[i], &error, NULL);
    advised |= strstr (error->message, "set mtu") != NULL;
  }
  g_assert_true (advised);
}

/* A sink that took the sender's times for its own would wait for hours. */
static void
check_late_joiner_plays (TestRun *receiver)
{
  test_run_play (receiver);
  test_run_wait_for_samples (receiver, 25);
  gst_element_set_state (receiver->pipeline, GST_STATE_NULL);
  g_assert_false (receiver->ended);
  g_assert_cmpuint (test_run_buffer (receiver, 0)->offset, >, 0);
  for (guint i = 1; i < 25; i++)
    g_assert_cmpuint (test_run_buffer (receiver, i)->offset, >,
        test_run_buffer (receiver, i - 1)->offset);
}

/* Plays until some frames are out, five hours into the sender's running time.
 */
static TestRun *
start_old_sender (const gchar *settings, const gchar *sink)
{
  TestRun *sender = test_run_new (LIVE_VIDEO
      " ! qgzpenc public-key=%s sync-interval=200 %s ! %s name=sink sync=false",
      test_public_key ("alice"), settings, sink);

  gst_pad_set_offset (test_run_get (sender, "camera")->srcpads->data,
      (gint64) GST_SECOND * 3600 * 5);
  test_run_play (sender);
  test_run_wait_for_samples (sender, 30);
  g_assert_false (sender->ended);
  return sender;
}

static void
test_udp_hours_later (void)
{
  g_autoptr (TestRun) sender = start_old_sender ("mtu=1400", "multiudpsink");
  g_autoptr (TestRun) receiver =
      new_receiver (UDP_SOURCE, "fakesink name=sink sync=true");

  g_signal_emit_by_name (test_run_get (sender, "sink"), "add", "127.0.0.1",
      relay_listen (receiver));
  check_late_joiner_plays (receiver);
}

static void
test_tcp (void)
{
  g_autoptr (TestRun) sender =
      start_old_sender ("", "tcpserversink host=127.0.0.1 port=0");
  g_autoptr (TestRun) receiver = new_receiver (
      "tcpclientsrc name=src host=127.0.0.1", "fakesink name=sink sync=true");
  gint port;

  g_object_get (test_run_get (sender, "sink"), "current-port", &port, NULL);
  g_object_set (test_run_get (receiver, "src"), "port", port, NULL);
  check_late_joiner_plays (receiver);
}

static gint
free_port (void)
{
  g_autoptr (TestRun) run = test_run_new (UDP_SOURCE " ! fakesink");

  return relay_listen (run);
}

static void
test_srt (gconstpointer settings)
{
  const gint port = free_port ();
  g_autofree gchar *sink = g_strdup_printf (
      "srtsink uri=srt://127.0.0.1:%d?mode=listener localaddress=127.0.0.1 "
      "wait-for-connection=false",
      port);
  g_autofree gchar *source =
      g_strdup_printf ("srtsrc uri=srt://127.0.0.1:%d?mode=caller", port);
  g_autoptr (TestRun) sender = start_old_sender (settings, sink);
  g_autoptr (TestRun) receiver =
      new_receiver (source, "fakesink name=sink sync=true");

  check_late_joiner_plays (receiver);
}

static guint
sequence_number (GstBuffer *packet)
{
  guint8 head[4];

  gst_buffer_extract (packet, 0, head, sizeof head);
  return GST_READ_UINT16_BE (head + 2);
}

static void
test_rtp (void)
{
  g_autoptr (TestRun) receiver = new_receiver (
      UDP_SOURCE, "rtpjitterbuffer ! fakesink name=sink sync=true");
  g_autoptr (GPtrArray) come = relay_watch (receiver, "dec", "sink");
  g_autoptr (GPtrArray) opened = relay_watch (receiver, "dec", "src");
  g_autoptr (TestRun) sender = test_run_new (
      "audiotestsrc is-live=true ! opusenc ! rtpopuspay seqnum-offset=0 ! "
      "qgzpenc name=enc public-key=%s ! " UDP_SINK,
      test_public_key ("alice"), relay_listen (receiver));
  g_autoptr (GPtrArray) plain = relay_watch (sender, "enc", "sink");
  guint at = 0;

  test_run_play (sender);
  test_run_wait_for_samples (receiver, 40);
  gst_element_set_state (sender->pipeline, GST_STATE_NULL);
  gst_element_set_state (receiver->pipeline, GST_STATE_NULL);

  for (guint i = 0; i < 40; i++) {
    GstBuffer *packet = test_run_buffer (receiver, i);

    relay_assert_same (packet, plain->pdata[sequence_number (packet)]);
    /* The jitter buffer is given each packet's time of arrival. */
    while (
        GST_BUFFER_DTS (come->pdata[at]) != GST_BUFFER_DTS (opened->pdata[i]))
      g_assert_cmpuint (++at, <, come->len);
  }
}

/* How much later than its original the buffer @index is played. */
static GstClockTimeDiff
delay_of (const GPtrArray *plain, const GPtrArray *played, guint index)
{
  return GST_CLOCK_DIFF (GST_BUFFER_PTS (plain->pdata[index]),
      GST_BUFFER_PTS (played->pdata[index]));
}

static void
test_mpegts_in_sync (void)
{
  g_autoptr (TestRun) receiver = new_receiver (UDP_SOURCE,
      "tsdemux name=demux ! queue ! video/x-h264 ! fakesink name=sink "
      "sync=true "
      "demux. ! queue ! audio/x-opus ! fakesink name=speaker sync=true");
  g_autoptr (TestRun) sender = test_run_new (
      "videotestsrc num-buffers=100 ! video/x-raw,format=I420,"
      "width=64,height=48,framerate=25/1 ! x264enc name=video tune=zerolatency "
      "! queue ! mpegtsmux name=mux alignment=7 ! qgzpenc public-key=%s "
      "mtu=1400 ! " UDP_SINK " audiotestsrc num-buffers=200 "
      "samplesperbuffer=960 ! opusenc name=audio ! queue ! mux.",
      test_public_key ("alice"), relay_listen (receiver));
  g_autoptr (GPtrArray) filmed = relay_watch (sender, "video", "sink");
  g_autoptr (GPtrArray) spoken = relay_watch (sender, "audio", "src");
  g_autoptr (GPtrArray) seen = relay_watch (receiver, "sink", "sink");
  g_autoptr (GPtrArray) heard = relay_watch (receiver, "speaker", "sink");
  guint in_sync = 0;

  g_object_set (test_run_get (receiver, "dec"), "eos-on-end", TRUE, NULL);
  g_assert_null (test_run_finish (sender));
  g_assert_null (test_run_finish (receiver));
  g_assert_cmpuint (seen->len, ==, filmed->len);
  g_assert_cmpuint (heard->len, ==, spoken->len);
  /* tsdemux shifts both while it settles, and not at the same frame. */
  for (guint i = 0; i < seen->len; i++)
    in_sync += ABS (delay_of (filmed, seen, i) -
                   delay_of (spoken, heard, 2 * i)) < 10 * GST_MSECOND;
  g_test_message ("%u of %u frames are within 10 ms", in_sync, seen->len);
  g_assert_cmpuint (in_sync, >, seen->len / 2);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (NULL, NULL);
  g_test_add_data_func ("/udp/netsim/1-percent", "0.01", test_netsim);
  g_test_add_data_func ("/udp/netsim/10-percent", "0.1", test_netsim);
  g_test_add_data_func ("/udp/netsim/30-percent", "0.3", test_netsim);
  g_test_add_func ("/udp/bare", test_bare);
  g_test_add_func ("/udp/hours-later", test_udp_hours_later);
  g_test_add_func ("/udp/rtp", test_rtp);
  g_test_add_func ("/udp/mpegts-in-sync", test_mpegts_in_sync);
  g_test_add_func ("/tcp/late-client", test_tcp);
  g_test_add_data_func ("/srt/stream", "", test_srt);
  g_test_add_data_func ("/srt/datagrams", "mtu=1316", test_srt);
  return g_test_run ();
}
