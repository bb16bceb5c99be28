/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Hostile caps, tags, segments, times and flags, through qgzpdec to a sink. It
 * runs in paper mode, which differs only below the element. */

#include <gst/app/app.h>

#include "run.h"
#include "script.h"

enum {
  PICK_FILE = 1 << 0,
  PICK_LIVE = 1 << 1,
  PICK_SKIP = 1 << 2,
  PICK_IN_CAPS = 1 << 3,
};

/* More than a pipeline has tasks, with those of the last one still leaving. */
#define POOL_THREADS 16

static void
do_nothing (gpointer task, gpointer data)
{
}

/* LeakSanitizer skips a thread that has the id of an ended one, and takes what
 * it holds for lost. So those that outlive a pipeline all start before ids can
 * come round, and wait among GLib's unused threads. */
static void
start_up (void)
{
  g_thread_pool_set_max_unused_threads (-1);
  g_thread_pool_set_max_idle_time (0);
  gst_init (NULL, NULL);
  g_thread_pool_free (
      g_thread_pool_new (do_nothing, NULL, POOL_THREADS, TRUE, NULL), FALSE,
      TRUE);
}

static GstElement *
make_pipeline (guint64 bits, GstElement *source)
{
  GstElement *pipeline = gst_pipeline_new (NULL);
  GstElement *decoder = gst_element_factory_make ("qgzpdec", NULL);
  GstElement *sink = gst_element_factory_make ("fakesink", NULL);

  g_object_set (decoder, "mode", QGZP_MODE_PAPER, "session",
      test_forge_keys (QGZP_MODE_PAPER), NULL);
  gst_util_set_object_arg (
      G_OBJECT (decoder), "on-error", bits & PICK_SKIP ? "skip" : "stop");
  g_object_set (sink, "async", FALSE, NULL);
  gst_bin_add_many (GST_BIN (pipeline), source, decoder, sink, NULL);
  g_assert_true (gst_element_link_many (source, decoder, sink, NULL));
  return gst_object_ref_sink (pipeline);
}

/* Whether it came to EOS, and not to an error. */
static gboolean
wait_for_end (GstElement *pipeline)
{
  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  g_autoptr (GstMessage) message = gst_bus_timed_pop_filtered (
      bus, TEST_PATIENCE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);

  g_assert_nonnull (message);
  return GST_MESSAGE_TYPE (message) == GST_MESSAGE_EOS;
}

static gboolean
seek (GstElement *pipeline, QgzpCursor *in)
{
  const GstFormat format =
      fuzz_number (in) % 2 ? GST_FORMAT_BYTES : GST_FORMAT_TIME;
  const guint64 flags = fuzz_number (in) &
      (GST_SEEK_FLAG_ACCURATE | GST_SEEK_FLAG_KEY_UNIT |
          GST_SEEK_FLAG_SNAP_BEFORE | GST_SEEK_FLAG_SNAP_AFTER);
  const gint64 start = (gint64) (fuzz_number (in) & QGZP_MAX_COUNT);
  const gint64 size = (gint64) (fuzz_number (in) & QGZP_MAX_COUNT);
  const gdouble rate = (gdouble) (1 + (fuzz_number (in) + 3) % 8) / 4;
  gint64 duration;

  if (gst_element_query_duration (pipeline, format, &duration))
    g_assert_cmpint (duration, >=, -1);
  return gst_element_seek (pipeline, rate, format,
      GST_SEEK_FLAG_FLUSH | (flags & GST_SEEK_FLAG_KEY_UNIT ? flags : 0),
      GST_SEEK_TYPE_SET, start, GST_SEEK_TYPE_SET,
      size > 0 ? start + size : -1);
}

static void
play_file (guint64 bits, const TestForge *forge, QgzpCursor *in)
{
  g_autoptr (GBytes) whole = test_join_frames (forge->frames);
  const QgzpSlice file = test_slice (whole);
  GstElement *source = gst_element_factory_make ("filesrc", NULL);
  g_autoptr (GstElement) pipeline = make_pipeline (bits, source);

  g_object_set (source, "location",
      test_write_file ("input", file.data, file.size), NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  if (wait_for_end (pipeline) && in->left > 0 && seek (pipeline, in))
    wait_for_end (pipeline);
  gst_element_set_state (pipeline, GST_STATE_NULL);
}

static void
give_in_caps (GstAppSrc *source, GBytes *frame)
{
  const QgzpSlice bytes = test_slice (frame);
  g_autofree gchar *text = g_base64_encode (bytes.data, bytes.size);
  g_autoptr (GstCaps) caps = gst_caps_new_simple (
      "application/x-qgzp", "session", G_TYPE_STRING, text, NULL);

  gst_app_src_set_caps (source, caps);
}

static void
play_link (guint64 bits, const TestForge *forge)
{
  GstElement *source = gst_element_factory_make ("appsrc", NULL);
  g_autoptr (GstElement) pipeline = make_pipeline (bits, source);
  GstClockTime arrival = 0;

  g_object_set (source, "is-live", (bits & PICK_LIVE) != 0, "format",
      GST_FORMAT_TIME, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  for (guint i = 0; i < forge->frames->len; i++) {
    GBytes *frame = forge->frames->pdata[i];

    if (g_bytes_get_size (frame) == 0) {
      arrival += GST_SECOND;
    } else if (i == 0 && (bits & PICK_IN_CAPS)) {
      give_in_caps (GST_APP_SRC (source), frame);
    } else {
      GstBuffer *buffer = gst_buffer_new_wrapped_bytes (frame);

      GST_BUFFER_DTS (buffer) = arrival += GST_MSECOND;
      gst_app_src_push_buffer (GST_APP_SRC (source), buffer);
    }
  }
  gst_app_src_end_of_stream (GST_APP_SRC (source));
  wait_for_end (pipeline);
  gst_element_set_state (pipeline, GST_STATE_NULL);
}

void
fuzz_one (QgzpCursor *in)
{
  QgzpCursor picks = fuzz_part (in);
  const guint64 bits = qgzp_get_uint (&picks, 1);
  g_autoptr (TestForge) forge = fuzz_script_run (in, QGZP_MODE_PAPER);

  if (!gst_is_initialized ())
    start_up ();
  if (bits & PICK_FILE)
    play_file (bits, forge, &picks);
  else
    play_link (bits, forge);
}
