/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* No datagram passes the MTU, and small packets stay small. */

#include <gst/check/gstharness.h>

#include "link.h"
#include "relay.h"

static gsize
largest (const GPtrArray *buffers)
{
  gsize size = 0;

  for (guint i = 0; i < buffers->len; i++)
    size = MAX (size, gst_buffer_get_size (buffers->pdata[i]));
  return size;
}

/* Every size up to three datagrams, so each limit is passed by one byte. */
static void
check_every_size (QgzpFieldId field, gsize mtu, gsize from, gsize to)
{
  QgzpSenderConfig config = link_defaults;
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);
  g_autoptr (Talker) talker = NULL;
  gsize most = 0;

  config.field = field;
  config.mtu = mtu;
  talker = talker_new ('A', EPOCH, &config, NULL);
  for (gsize size = from; size <= to; size++)
    talker_send (talker, 1, size);
  for (guint i = 0; i < talker->datagrams->len; i++)
    most = MAX (most, g_bytes_get_size (talker_datagram (talker, i)->bytes));
  /* A whole block grows by a byte, so not every size occurs. */
  g_assert_true (most == mtu || most == mtu - 1);
  listener_hear (listener, talker, 0, talker->count, 0);
  g_assert_cmpuint (listener->heard->len, ==, talker->count);
}

static void
test_every_size (void)
{
  check_every_size (QGZP_FIELD_P251, 1400, MIN_PAYLOAD, 4200);
  check_every_size (QGZP_FIELD_P213, 576, MIN_PAYLOAD, 1728);
  check_every_size (QGZP_FIELD_P98, QGZP_MIN_MTU, MIN_PAYLOAD, 384);
  check_every_size (QGZP_FIELD_F4, 1400, MIN_PAYLOAD, 4200);
  check_every_size (QGZP_FIELD_F4, QGZP_MAX_FRAME, 65400, 65508);
}

static void
check_round_trip (const gchar *source, const gchar *recipients)
{
  g_autoptr (TestRun) run = test_run_new (
      "%s ! qgzpenc name=enc public-key=%s mtu=1400 ! capssetter replace=true "
      "join=false caps=application/x-qgzp ! qgzpdec private-key=%s ! "
      "fakesink name=sink",
      source, recipients, test_private_key ("alice"));
  g_autoptr (GPtrArray) plain = relay_watch (run, "enc", "sink");
  g_autoptr (GPtrArray) wire = relay_watch (run, "enc", "src");

  g_assert_null (test_run_finish (run));
  g_assert_cmpuint (largest (wire), <=, 1400);
  g_assert_cmpuint (largest (wire), >, 1000);
  g_assert_cmpuint (run->samples->len, ==, plain->len);
  for (guint i = 0; i < plain->len; i++)
    relay_assert_same (test_run_buffer (run, i), plain->pdata[i]);
}

static void
test_1080p (void)
{
  check_round_trip ("videotestsrc num-buffers=2 ! "
                    "video/x-raw,format=I420,width=1920,height=1080",
      test_public_key ("alice"));
}

static void
test_vorbis (void)
{
  check_round_trip ("audiotestsrc num-buffers=60 ! audioconvert ! vorbisenc",
      test_public_key ("alice"));
}

static void
test_16_recipients (void)
{
  g_autoptr (GString) all = g_string_new (NULL);

  for (guint i = 1; i <= 16; i++) {
    g_autofree gchar *name = g_strdup_printf ("recipient-%u", i);
    g_autoptr (GBytes) pem =
        test_read_file (test_public_key (i < 16 ? name : "alice"));

    g_string_append_len (
        all, g_bytes_get_data (pem, NULL), (gssize) g_bytes_get_size (pem));
  }
  check_round_trip ("videotestsrc num-buffers=3 ! " SMALL_VIDEO,
      test_write_file ("all.pub", all->str, all->len));
}

/* By how much a packet of @size grows, a day into the stream. */
static gsize
growth (GstHarness *harness, gsize size)
{
  GstBuffer *packet = gst_buffer_new_memdup ((guint8[1400]){ 0x80 }, size);
  g_autoptr (GstBuffer) datagram = NULL;

  GST_BUFFER_PTS (packet) = 24 * GST_SECOND * 3600 + size;
  GST_BUFFER_DTS (packet) = GST_BUFFER_PTS (packet) - 40 * GST_MSECOND;
  GST_BUFFER_DURATION (packet) = 20 * GST_MSECOND;
  GST_BUFFER_OFFSET (packet) = G_MAXUINT32;
  datagram = gst_harness_push_and_pull (harness, packet);
  g_assert_cmpuint (gst_harness_buffers_in_queue (harness), ==, 0);
  return gst_buffer_get_size (datagram) - size;
}

static void
test_rtp (void)
{
  GstHarness *harness = gst_harness_new_empty ();
  g_autofree gchar *line =
      g_strdup_printf ("qgzpenc public-key=%s sync-interval=0 in-band=false",
          test_public_key ("alice"));

  gst_harness_add_parse (harness, line);
  gst_harness_set_src_caps_str (harness, "application/x-rtp,media=audio");
  for (gsize size = 12; size <= 1400; size++)
    g_assert_cmpuint (growth (harness, size), <=, 40);
  for (guint i = 0; i < 16384; i++)
    g_assert_cmpuint (growth (harness, 12), <=, 40);
  g_assert_cmpuint (growth (harness, 1400), <=, 40);
  gst_harness_teardown (harness);
}

static void
test_small_audio (void)
{
  g_autoptr (TestRun) run =
      relay_capture ("audiotestsrc num-buffers=10 samplesperbuffer=80 ! "
                     "audio/x-raw,format=U8,rate=8000,channels=1",
          "mtu=1400");

  for (guint i = 2; i < run->samples->len; i++)
    g_assert_cmpuint (gst_buffer_get_size (test_run_buffer (run, i)), <=, 160);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (NULL, NULL);
  g_test_add_func ("/mtu/every-size", test_every_size);
  g_test_add_func ("/mtu/1080p", test_1080p);
  g_test_add_func ("/mtu/vorbis", test_vorbis);
  g_test_add_func ("/mtu/16-recipients", test_16_recipients);
  g_test_add_func ("/overhead/rtp", test_rtp);
  g_test_add_func ("/overhead/small-audio", test_small_audio);
  return g_test_run ();
}
