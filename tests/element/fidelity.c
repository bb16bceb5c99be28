/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What goes into qgzpenc comes out of qgzpdec, however the ciphertext is cut
 * up between them. */

#include <gst/audio/audio.h>
#include <gst/video/video.h>
#include <string.h>

#include "bench.h"

typedef void (*Script) (Bench *encoder);

static void
send_fields (Bench *encoder)
{
  static const guint64 values[] = { G_MAXUINT64, 0, 1, 40 * GST_MSECOND,
    1000 * 3600 * GST_SECOND, G_MAXUINT64 - 1 };

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 60; i++) {
    GstBuffer *buffer = bench_frame (encoder, 0, 5);
    guint64 *const fields[] = { &buffer->pts, &buffer->dts, &buffer->duration,
      &buffer->offset, &buffer->offset_end };

    for (gsize j = 0; j < G_N_ELEMENTS (fields); j++)
      *fields[j] =
          values[g_rand_int_range (encoder->rand, 0, G_N_ELEMENTS (values))];
    bench_push (encoder, buffer);
  }
}

/* Each flag by itself, the interlace flags among them, and then all. */
static void
send_flags (Bench *encoder)
{
  bench_begin (encoder,
      "video/x-raw, format=GRAY8, width=4, height=2, interlace-mode=mixed",
      GST_FORMAT_TIME);
  for (guint bit = 4; bit <= 32; bit++) {
    GstBuffer *buffer = bench_frame (encoder, 0, 8);

    GST_BUFFER_FLAG_SET (buffer, bit < 32 ? 1U << bit : ~15U);
    bench_push (encoder, buffer);
  }
}

/* With long fields, so that little room is left in a small datagram. */
static void
send_clipping (Bench *encoder)
{
  static const guint64 clips[][2] = { { 312, 0 }, { 0, 1 },
    { G_MAXUINT32, G_MAXUINT32 } };

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (gsize i = 0; i < G_N_ELEMENTS (clips); i++) {
    GstBuffer *buffer = bench_frame (encoder, 0, 600);

    buffer->pts = buffer->duration = G_MAXINT64;
    buffer->offset = buffer->offset_end = G_MAXUINT64 - 1;
    buffer->dts = 0;
    GST_BUFFER_FLAG_SET (buffer, 1U << 31);
    gst_buffer_add_audio_clipping_meta (
        buffer, GST_FORMAT_DEFAULT, clips[i][0], clips[i][1]);
    bench_push (encoder, buffer);
  }
}

static void
send_sizes (Bench *encoder)
{
  static const gsize sizes[] = { 0, 1, 2, 0, 0, 97, 98, 99, 250, 251, 252, 502,
    65507, 0 };

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < G_N_ELEMENTS (sizes); i++)
    bench_push (encoder, bench_frame (encoder, i, sizes[i]));
}

static void
send_lists (Bench *encoder)
{
  static const guint lengths[] = { 0, 1, 3, 300 };
  guint index = 0;

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (gsize i = 0; i < G_N_ELEMENTS (lengths); i++) {
    GstBufferList *list = gst_buffer_list_new ();

    for (guint j = 0; j < lengths[i]; j++, index++) {
      GstBuffer *two_memories = gst_buffer_append (
          bench_frame (encoder, 0, index % 7), bench_frame (encoder, 0, j % 3));

      GST_BUFFER_PTS (two_memories) = index * 10 * GST_MSECOND;
      gst_buffer_list_add (list, two_memories);
    }
    g_assert_cmpint (
        gst_pad_push_list (encoder->harness->srcpad, list), ==, GST_FLOW_OK);
  }
}

static void
send_caps (Bench *encoder)
{
  static const gchar *const caps[] = {
    "audio/x-test, streamheader=(buffer)< 0102, 030405 >",
    "text/x-test, title=(string)\"caf\\303\\251\\ \\\"\\,\\ \\;\", "
    "empty=(string)\"\"",
    "video/x-test, rate=(fraction)30000/1001, gain=(double)0.1, "
    "mask=(bitmask)0x3f, on=(boolean)true, big=(guint64)18446744073709551615",
    "video/x-raw(format:Interlaced), format=GRAY8, width=4, height=2, "
    "interlace-mode=alternate",
    "application/x-qgzp",
    TEST_CAPS,
  };

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < G_N_ELEMENTS (caps); i++) {
    bench_push_frames (encoder, i, 1);
    bench_set_caps (encoder, caps[i]);
  }
  bench_push_frames (encoder, G_N_ELEMENTS (caps), 1);
}

static void
send_no_caps (Bench *encoder)
{
  bench_begin (encoder, NULL, GST_FORMAT_BYTES);
  for (guint i = 0; i < 5; i++) {
    GstBuffer *buffer = bench_frame (encoder, 0, 500 * i);

    GST_BUFFER_PTS (buffer) = GST_BUFFER_DURATION (buffer) = G_MAXUINT64;
    bench_push (encoder, buffer);
  }
}

static void
send_format_change (Bench *encoder)
{
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_BYTES);
  bench_push_frames (encoder, 0, 2);
  bench_begin (encoder, "video/x-test, kind=(string)second", GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 2);
}

static void
send_segments (Bench *encoder)
{
  GstSegment segments[] = {
    { .rate = 1,
        .applied_rate = 1,
        .start = 3600 * GST_SECOND,
        .stop = G_MAXUINT64,
        .duration = G_MAXUINT64 },
    { .flags = GST_SEGMENT_FLAG_TRICKMODE,
        .rate = 2.5,
        .applied_rate = 0.5,
        .base = 7 * GST_SECOND,
        .offset = 11,
        .start = GST_SECOND,
        .stop = 5 * GST_SECOND,
        .time = 13,
        .duration = 9 * GST_SECOND },
    { .flags = GST_SEGMENT_FLAG_SEGMENT,
        .rate = -1,
        .applied_rate = 1,
        .base = 20 * GST_SECOND,
        .stop = 5 * GST_SECOND,
        .duration = G_MAXUINT64 },
  };

  bench_set_caps (encoder, TEST_CAPS);
  for (gsize i = 0; i < G_N_ELEMENTS (segments); i++) {
    segments[i].format = GST_FORMAT_TIME;
    bench_event (encoder, gst_event_new_segment (&segments[i]));
    bench_push_frames (encoder, 10, 2);
  }
}

static void
send_tags (Bench *encoder)
{
  g_autoptr (GstBuffer) picture = bench_frame (encoder, 0, 3000);
  g_autoptr (GstCaps) png = gst_caps_new_empty_simple ("image/png");
  g_autoptr (GstSample) cover = gst_sample_new (picture, png, NULL, NULL);
  g_autoptr (GstDateTime) date = gst_date_time_new_ymd (2004, 3, 30);
  GstTagList *global = gst_tag_list_new (GST_TAG_TITLE,
      "Zo\303\253, \"<live>\"", GST_TAG_ARTIST, "one", GST_TAG_ARTIST, "two",
      GST_TAG_IMAGE, cover, GST_TAG_DATE_TIME, date, NULL);

  gst_tag_list_set_scope (global, GST_TAG_SCOPE_GLOBAL);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_event (encoder, gst_event_new_tag (global));
  for (guint i = 0; i < 3; i++) {
    bench_push_frames (encoder, i, 1);
    bench_event (encoder,
        gst_event_new_tag (gst_tag_list_new (GST_TAG_BITRATE, i + 1, NULL)));
  }
}

static void
send_gaps (Bench *encoder)
{
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_event (encoder, gst_event_new_gap (0, GST_SECOND));
  bench_push_frames (encoder, 10, 1);
  bench_event (encoder, gst_event_new_gap (2 * GST_SECOND, G_MAXUINT64));
  bench_event (encoder, gst_event_new_gap (3 * GST_SECOND, 0));
}

static void
send_no_buffers (Bench *encoder)
{
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
}

static void
check_script (Script script, const gchar *mode, const gchar *more)
{
  static const gsize cuts[] = { 1, 0, G_MAXSIZE };
  const gboolean paper = g_str_equal (mode, "paper");
  const gchar *key = paper ? "p98" : "alice";
  g_autoptr (Bench) encoder = bench_new (
      "qgzpenc public-key=%s mode=%s %s", test_public_key (key), mode, more);
  g_autofree gchar *properties =
      g_strdup_printf ("private-key=%s mode=%s", test_private_key (key), mode);
  g_autoptr (GBytes) sealed = NULL;

  script (encoder);
  bench_end (encoder);
  sealed = bench_take (encoder);
  for (gsize i = 0; i < G_N_ELEMENTS (cuts); i++) {
    const gboolean large = g_bytes_get_size (sealed) > 20000;
    g_autoptr (Bench) decoder =
        bench_decode (properties, sealed, cuts[i] == 1 && large ? 17 : cuts[i]);

    if (paper)
      bench_assert_message (
          decoder->bus, GST_MESSAGE_WARNING, "paper-mode", "");
    bench_assert_same (encoder, decoder);
  }
}

static void
test_script (gconstpointer data)
{
  const Script *script = data;

  check_script (*script, "sealed", "");
  check_script (*script, "sealed", "mtu=128 field=f4");
  check_script (*script, "paper", "");
}

static void
test_rtp_then_other_caps (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  GstBuffer *buffer = bench_frame (pair, 1000000, 100);

  bench_begin (pair, "application/x-rtp", GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 1);
  g_string_truncate (pair->in, 0);
  g_string_truncate (pair->out, 0);

  GST_BUFFER_DTS (buffer) = 1;
  GST_BUFFER_OFFSET (buffer) = GST_BUFFER_OFFSET_END (buffer) = G_MAXINT64;
  bench_set_caps (pair, TEST_CAPS);
  bench_push (pair, buffer);
  bench_assert_same (pair, pair);
}

static void
fill_planes (GstVideoFrame *frame)
{
  for (guint plane = 0; plane < GST_VIDEO_FRAME_N_PLANES (frame); plane++) {
    guint8 *row = GST_VIDEO_FRAME_PLANE_DATA (frame, plane);

    for (gint y = 0; y < GST_VIDEO_FRAME_COMP_HEIGHT (frame, plane); y++) {
      for (gint x = 0; x < GST_VIDEO_FRAME_COMP_WIDTH (frame, plane); x++)
        row[x] = (guint8) (1 + x + 16 * y + 100 * plane);
      row += GST_VIDEO_FRAME_PLANE_STRIDE (frame, plane);
    }
  }
}

static GstBuffer *
new_picture (const GstVideoInfo *layout, guint8 padding)
{
  GstBuffer *buffer = gst_buffer_new_allocate (NULL, layout->size, NULL);
  GstVideoFrame frame;

  gst_buffer_memset (buffer, 0, padding, layout->size);
  gst_buffer_add_video_meta_full (buffer, GST_VIDEO_FRAME_FLAG_NONE,
      GST_VIDEO_INFO_FORMAT (layout), (guint) layout->width,
      (guint) layout->height, GST_VIDEO_INFO_N_PLANES (layout),
      (gsize *) layout->offset, (gint *) layout->stride);
  g_assert_true (gst_video_frame_map (&frame, layout, buffer, GST_MAP_WRITE));
  fill_planes (&frame);
  gst_video_frame_unmap (&frame);
  GST_BUFFER_PTS (buffer) = GST_SECOND;
  GST_BUFFER_FLAG_SET (
      buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED | GST_VIDEO_BUFFER_FLAG_TFF);
  return buffer;
}

/* The picture comes out as if it had gone in with the default layout. */
static void
test_odd_strides (void)
{
  const gchar *text =
      "video/x-raw, format=I420, width=13, height=6, interlace-mode=mixed";
  g_autoptr (GstCaps) caps = gst_caps_from_string (text);
  g_autoptr (Bench) odd = bench_new_pair ("", "");
  g_autoptr (Bench) plain = bench_new ("identity");
  GstVideoInfo info;

  g_assert_true (gst_video_info_from_caps (&info, caps));
  bench_begin (plain, text, GST_FORMAT_TIME);
  bench_push (plain, new_picture (&info, 0));

  for (guint i = 0; i < 3; i++) {
    info.stride[i] = 19 + (gint) i;
    info.offset[i] = 3 + 200 * (2 - i);
  }
  info.size = 600;
  bench_begin (odd, text, GST_FORMAT_TIME);
  bench_push (odd, new_picture (&info, 0xee));
  bench_assert_same (plain, odd);
}

static void
test_planar_audio (void)
{
  const gchar *text = "audio/x-raw, format=U8, rate=8000, channels=2, "
                      "layout=non-interleaved";
  g_autoptr (GstCaps) caps = gst_caps_from_string (text);
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GstBuffer) out = NULL;
  GstBuffer *in = gst_buffer_new_memdup (".RIG..lef.", 10);
  gsize offsets[] = { 6, 1 };
  GstAudioBuffer audio;
  GstAudioInfo info;

  g_assert_true (gst_audio_info_from_caps (&info, caps));
  gst_buffer_add_audio_meta (in, &info, 3, offsets);
  bench_begin (pair, text, GST_FORMAT_TIME);
  bench_push (pair, in);

  out = gst_harness_try_pull (pair->harness);
  g_assert_true (gst_audio_buffer_map (&audio, &info, out, GST_MAP_READ));
  g_assert_cmpmem (audio.planes[0], audio.n_samples, "lef", 3);
  g_assert_cmpmem (audio.planes[1], audio.n_samples, "RIG", 3);
  gst_audio_buffer_unmap (&audio);
}

static void
test_caps_features_are_dropped (void)
{
  g_autoptr (Bench) pair = bench_new_pair ("", "");
  g_autoptr (GstCaps) expected = gst_caps_from_string ("video/x-test, a=1");
  g_autoptr (GstCaps) caps = NULL;

  bench_begin (pair, "video/x-test(memory:Other), a=1", GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 1);
  caps = gst_pad_get_current_caps (pair->harness->sinkpad);
  g_assert_true (gst_caps_is_strictly_equal (caps, expected));
}

int
main (int argc, char **argv)
{
  static const struct {
    const gchar *path;
    Script script;
  } scripts[] = {
    { "/fidelity/times-and-offsets", send_fields },
    { "/fidelity/flags", send_flags },
    { "/fidelity/clipping", send_clipping },
    { "/fidelity/sizes", send_sizes },
    { "/fidelity/lists", send_lists },
    { "/fidelity/caps-changes", send_caps },
    { "/fidelity/no-caps", send_no_caps },
    { "/fidelity/format-change", send_format_change },
    { "/fidelity/segments", send_segments },
    { "/fidelity/tags", send_tags },
    { "/fidelity/gaps", send_gaps },
    { "/fidelity/no-buffers", send_no_buffers },
  };

  bench_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (scripts); i++)
    g_test_add_data_func (scripts[i].path, &scripts[i].script, test_script);
  g_test_add_func ("/fidelity/rtp-then-other-caps", test_rtp_then_other_caps);
  g_test_add_func ("/fidelity/odd-strides", test_odd_strides);
  g_test_add_func ("/fidelity/planar-audio", test_planar_audio);
  g_test_add_func ("/fidelity/caps-features", test_caps_features_are_dropped);
  return g_test_run ();
}
