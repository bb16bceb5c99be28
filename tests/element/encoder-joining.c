/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What qgzpenc does for whoever starts late: sync points at key frames, the
 * tags in force, and few announcements for caps that alternate. */

#include <string.h>

#include "bench.h"

#define GROUP 25
#define N_GROUPS 6
#define N_PICTURES 140
#define VIDEO                                                                  \
  "videotestsrc num-buffers=140 pattern=pinwheel ! "                           \
  "video/x-raw, format=I420, width=64, height=64, framerate=30/1 ! "
#define H264                                                                   \
  VIDEO "x264enc tune=zerolatency key-int-max=25 option-string=scenecut=0"
#define RTP_AUDIO "application/x-rtp, media=audio, encoding-name=OPUS"
#define RTP_VIDEO "application/x-rtp, media=video, encoding-name=H264"

static GPtrArray *
take_frames (Bench *encoder)
{
  GPtrArray *frames =
      g_ptr_array_new_with_free_func ((GDestroyNotify) gst_buffer_unref);
  GstBuffer *buffer;

  while ((buffer = gst_harness_try_pull (encoder->harness)) != NULL)
    g_ptr_array_add (frames, buffer);
  return frames;
}

static gboolean
is_sync_point (GstBuffer *frame)
{
  return !GST_BUFFER_FLAG_IS_SET (frame, GST_BUFFER_FLAG_DELTA_UNIT);
}

static guint
last_sync_point (const GPtrArray *frames)
{
  guint index = frames->len - 1;

  while (!is_sync_point (frames->pdata[index]))
    index--;
  return index;
}

static Bench *
decode_from (const GPtrArray *frames, guint first)
{
  Bench *decoder = bench_new_decoder ("on-error=skip");

  bench_begin (decoder, NULL, GST_FORMAT_BYTES);
  for (guint i = first; i < frames->len; i++)
    bench_push (decoder, gst_buffer_ref (frames->pdata[i]));
  bench_end (decoder);
  return decoder;
}

/* Encrypts what @line makes, without its flags, as if it came from udpsrc. */
static GPtrArray *
encrypt_unflagged (const gchar *line)
{
  g_autoptr (TestRun) run =
      test_run_new ("%s ! fakesink name=sink sync=false", line);
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400 field=f4");

  g_assert_null (test_run_finish (run));
  bench_event (encoder,
      gst_event_new_caps (gst_sample_get_caps (run->samples->pdata[0])));
  bench_event (encoder,
      gst_event_new_segment (gst_sample_get_segment (run->samples->pdata[0])));
  for (guint i = 0; i < run->samples->len; i++) {
    GstBuffer *buffer = gst_buffer_copy (test_run_buffer (run, i));

    GST_BUFFER_FLAG_UNSET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    bench_push (encoder, buffer);
  }
  bench_end (encoder);
  return take_frames (encoder);
}

static guint
count_pictures (const GPtrArray *frames, guint first, const gchar *decoder)
{
  g_autoptr (TestRun) run =
      test_run_new ("appsrc name=in max-bytes=0 ! qgzpdec private-key=%s "
                    "on-error=skip ! %s ! "
                    "fakesink name=sink sync=false",
          test_private_key ("alice"), decoder);
  GstFlowReturn flow;

  test_run_play (run);
  for (guint i = first; i < frames->len; i++)
    g_signal_emit_by_name (
        test_run_get (run, "in"), "push-buffer", frames->pdata[i], &flow);
  g_signal_emit_by_name (test_run_get (run, "in"), "end-of-stream", &flow);
  g_assert_null (test_run_finish (run));
  return run->samples->len;
}

static const struct {
  const gchar *name;
  const gchar *encoder;
  const gchar *decoder;
} carriers[] = {
  { "h264", H264 " ! rtph264pay config-interval=-1 mtu=200",
      "rtph264depay ! avdec_h264" },
  { "h264-aggregated",
      H264 " ! rtph264pay config-interval=-1 aggregate-mode=zero-latency",
      "rtph264depay ! avdec_h264" },
  { "h265",
      VIDEO "x265enc tune=zerolatency speed-preset=ultrafast key-int-max=25 "
            "option-string=scenecut=0:open-gop=0:pools=none ! rtph265pay "
            "config-interval=-1",
      "rtph265depay ! avdec_h265" },
  { "vp8",
      VIDEO "vp8enc deadline=1 keyframe-max-dist=25 ! "
            "rtpvp8pay picture-id-mode=15-bit",
      "rtpvp8depay ! vp8dec" },
  { "vp9",
      VIDEO "vp9enc deadline=1 cpu-used=8 lag-in-frames=0 keyframe-max-dist=25 "
            "! rtpvp9pay",
      "rtpvp9depay ! vp9dec" },
  { "mpegts", H264 " ! mpegtsmux alignment=7",
      "tsdemux ! h264parse ! avdec_h264" },
};

/* Each group has a sync point, from which all of it plays. MPEG-TS needs two
 * key frames to foresee the third. */
static void
test_each_group_can_be_joined (gconstpointer index)
{
  g_autoptr (GPtrArray) frames =
      encrypt_unflagged (carriers[GPOINTER_TO_SIZE (index)].encoder);
  guint group = 0;

  for (guint i = 0; i < frames->len; i++) {
    if (is_sync_point (frames->pdata[i]) && group++ >= 2)
      g_assert_cmpuint (count_pictures (frames, i,
                            carriers[GPOINTER_TO_SIZE (index)].decoder),
          ==, N_PICTURES - (group - 1) * GROUP);
  }
  g_assert_cmpuint (group, ==, N_GROUPS);
}

static guint64
count_sync_points (const gchar *properties, guint group)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 80; i++) {
    GstBuffer *buffer = bench_frame (encoder, i, 10);

    if (i % group != 0)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    bench_push (encoder, buffer);
  }
  return bench_stat (encoder, "sync-points");
}

static void
test_sync_points_follow_groups (void)
{
  g_assert_cmpuint (count_sync_points ("mtu=1400", 8), ==, 10);
  g_assert_cmpuint (count_sync_points ("mtu=1400", 5), ==, 16);
  g_assert_cmpuint (count_sync_points ("mtu=1400", 2), ==, 20);
  g_assert_cmpuint (count_sync_points ("mtu=1400", 1), ==, 8);
  g_assert_cmpuint (count_sync_points ("mtu=1400 sync-interval=0", 8), ==, 1);
  g_assert_cmpuint (count_sync_points ("", 8), ==, 10);
  g_assert_cmpuint (count_sync_points ("", 5), ==, 8);
}

static void
send_tag (Bench *encoder, GstTagScope scope, const gchar *title)
{
  GstTagList *tags = gst_tag_list_new (GST_TAG_TITLE, title, NULL);

  gst_tag_list_set_scope (tags, scope);
  bench_event (encoder, gst_event_new_tag (tags));
}

static void
test_tags_in_force (gconstpointer properties)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  g_autoptr (Bench) whole = NULL;
  g_autoptr (Bench) late = NULL;
  g_autoptr (GPtrArray) frames = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  send_tag (encoder, GST_TAG_SCOPE_GLOBAL, "overall");
  send_tag (encoder, GST_TAG_SCOPE_STREAM, "replaced");
  bench_push_frames (encoder, 0, 5);
  send_tag (encoder, GST_TAG_SCOPE_STREAM, "latest");
  bench_push_frames (encoder, 5, 20);
  bench_end (encoder);
  frames = take_frames (encoder);

  late = decode_from (frames, last_sync_point (frames));
  g_assert_cmpuint (bench_stat (late, "buffers"), ==, 5);
  g_assert_nonnull (strstr (late->out->str, "overall"));
  g_assert_nonnull (strstr (late->out->str, "latest"));
  g_assert_null (strstr (late->out->str, "replaced"));
  whole = decode_from (frames, 0);
  g_assert_null (strstr (strstr (whole->out->str, "latest") + 1, "latest"));
}

static void
test_tags_end_with_their_stream (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (Bench) late = NULL;
  g_autoptr (GPtrArray) frames = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  send_tag (encoder, GST_TAG_SCOPE_STREAM, "earlier");
  bench_push_frames (encoder, 0, 5);
  bench_event (encoder, gst_event_new_stream_start ("next"));
  bench_push_frames (encoder, 5, 10);
  frames = take_frames (encoder);
  late = decode_from (frames, last_sync_point (frames));
  g_assert_cmpuint (bench_stat (late, "buffers"), ==, 5);
  g_assert_null (strstr (late->out->str, "earlier"));
}

static void
test_large_tags_do_not_swamp (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("field=f4");
  g_autofree gchar *title = g_strnfill (50000, 'a');
  g_autoptr (GBytes) sealed = NULL;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  send_tag (encoder, GST_TAG_SCOPE_STREAM, title);
  for (guint i = 0; i < 100; i++)
    bench_push (encoder, bench_frame (encoder, i, 10000));
  sealed = bench_take (encoder);
  g_assert_cmpuint ((g_bytes_get_size (sealed) - 1000000) / 50000, ==, 2);
}

/* Each of the two has a segment of its own, too. */
static void
push_bundle (Bench *encoder, guint count)
{
  for (guint i = 0; i < count; i++) {
    GstBuffer *buffer = bench_frame (encoder, i, 100);
    GstSegment segment;

    gst_segment_init (&segment, GST_FORMAT_TIME);
    segment.time = i % 2;
    bench_set_caps (encoder, i % 2 ? RTP_AUDIO : RTP_VIDEO);
    bench_event (encoder, gst_event_new_segment (&segment));
    gst_buffer_replace_all_memory (
        buffer, gst_allocator_alloc (NULL, 20, NULL));
    gst_buffer_memset (buffer, 0, 0, 20);
    gst_buffer_memset (buffer, 12, i % 10 == 0 ? 5 : 1, 1);
    GST_BUFFER_DURATION (buffer) = GST_CLOCK_TIME_NONE;
    bench_push (encoder, buffer);
  }
  bench_end (encoder);
}

static void
test_alternating_caps (gconstpointer properties)
{
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  g_autoptr (Bench) whole = NULL;
  g_autoptr (Bench) late = NULL;
  g_autoptr (GPtrArray) frames = NULL;

  push_bundle (encoder, 100);
  /* Three more, until both are known to come back. */
  g_assert_cmpuint (bench_stat (encoder, "sync-points"), ==, 10 + 3);
  frames = take_frames (encoder);
  whole = decode_from (frames, 0);
  bench_assert_same (encoder, whole);
  late = decode_from (frames, last_sync_point (frames));
  g_assert_cmpuint (bench_stat (late, "buffers"), ==, 10);
  g_assert_cmpuint (bench_stat (late, "rejected"), ==, 0);
}

static void
test_rtpfunnel (void)
{
  g_autoptr (TestRun) run = test_run_new (
      "%s ! rtph264pay ! rtpfunnel name=bundle ! qgzpenc name=enc "
      "public-key=%s "
      "! fakesink name=sink sync=true audiotestsrc is-live=true num-buffers=75 "
      "samplesperbuffer=960 ! audio/x-raw, rate=48000 ! opusenc ! "
      "rtpopuspay pt=97 ! bundle.",
      "videotestsrc is-live=true num-buffers=45 ! video/x-raw, format=I420, "
      "width=64, height=64 ! x264enc tune=zerolatency key-int-max=30",
      test_public_key ("alice"));

  g_assert_null (test_run_finish (run));
  g_assert_cmpuint (test_run_stat (run, "enc", "buffers"), >, 120);
  g_assert_cmpuint (test_run_stat (run, "enc", "sync-points"), <, 20);
}

/* More kinds than the sender keeps only cost their announcements. */
static void
test_many_caps (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("mtu=1400 field=f4", "");

  for (guint i = 0; i < 300; i++) {
    const gint kind = g_rand_int_range (pair->rand, 0, 6) * 2 + (gint) i % 2;
    g_autofree gchar *caps = g_strdup_printf ("video/x-test, kind=%d", kind);

    if (i == 0)
      bench_begin (pair, caps, GST_FORMAT_TIME);
    else
      bench_set_caps (pair, caps);
    bench_push_frames (pair, i, 1);
  }
  bench_assert_same (pair, pair);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (carriers); i++) {
    g_autofree gchar *path = g_strconcat ("/join/", carriers[i].name, NULL);

    g_test_add_data_func (
        path, GSIZE_TO_POINTER (i), test_each_group_can_be_joined);
  }
  g_test_add_func ("/join/groups", test_sync_points_follow_groups);
  g_test_add_data_func ("/tags/stream", "", test_tags_in_force);
  g_test_add_data_func ("/tags/datagrams", "mtu=1400", test_tags_in_force);
  g_test_add_func ("/tags/next-stream", test_tags_end_with_their_stream);
  g_test_add_func ("/tags/large", test_large_tags_do_not_swamp);
  g_test_add_data_func ("/caps/alternating", "", test_alternating_caps);
  g_test_add_data_func (
      "/caps/with-repair", "repair=50", test_alternating_caps);
  g_test_add_func ("/caps/rtpfunnel", test_rtpfunnel);
  g_test_add_func ("/caps/many", test_many_caps);
  return g_test_run ();
}
