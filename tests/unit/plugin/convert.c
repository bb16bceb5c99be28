/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Real caps, tags and segments survive the trip, and hostile strings do not
 * reach GStreamer's parser. Any warning from it fails the test. */

#include <gst/tag/tag.h>

#include "gstqgzpconvert.h"
#include "gstqgzptext.h"

#define PLANAR "audio/x-raw, layout=non-interleaved, channels="

static void
test_real_caps (void)
{
  static const gchar *const texts[] = {
    "text/plain",
    "video/x-raw, format=I420, width=320, framerate=30000/1001, "
    "colorimetry=(string)2:4:5:1, multiview-mode=mono",
    "video/x-raw(format:Interlaced), interlace-mode=alternate",
    "audio/x-vorbis, streamheader=(buffer)<0102, 03>, "
    "channel-mask=(bitmask)0x3",
    "application/x-rtp, ssrc=(uint)4294967295, sprop=(string)\"a\\=\\,[<b\", "
    "extmap-1=(string)<\"\", \"urn:x\">, none=(string)NULL",
    "a/b, big=(guint64)18446744073709551615, real=(float)0.5, yes=true, "
    "format=(GstFormat)time, flags=(GstSeekFlags)flush+accurate",
    "a/b, matrix=<<1.0, 2.0>, <3.0, 4.0>>, cube=<<<1>>>, empty=<>",
    "a/b, inner=(structure)[c, d=(structure)[e, f=\"g h\"]], "
    "caps=(GstCaps)[i/j, k=1]",
  };

  for (gsize i = 0; i < G_N_ELEMENTS (texts); i++) {
    g_autoptr (GstCaps) sent = gst_caps_from_string (texts[i]);
    g_autofree gchar *text = gst_qgzp_caps_to_wire (sent);
    g_autoptr (GstCaps) received = NULL;

    g_test_message ("%s", texts[i]);
    g_assert_nonnull (text);
    received = gst_qgzp_caps_from_wire (text);
    g_assert_true (gst_caps_is_strictly_equal (sent, received));
  }
}

static void
test_memory_feature (void)
{
  g_autoptr (GstCaps) caps =
      gst_caps_from_string ("video/x-raw(memory:GLMemory), width=1");
  g_autofree gchar *text = gst_qgzp_caps_to_wire (caps);

  g_assert_cmpstr (text, ==, "video/x-raw, width=(int)1");
}

static void
test_real_tags (void)
{
  g_autoptr (GstBuffer) picture = gst_buffer_new_memdup ("png", 3);
  g_autoptr (GstCaps) caps = gst_caps_from_string ("image/png, width=1");
  g_autoptr (GstSample) image = gst_sample_new (picture, caps, NULL,
      gst_structure_new ("GstTagImageInfo", "image-type",
          GST_TYPE_TAG_IMAGE_TYPE, GST_TAG_IMAGE_TYPE_FRONT_COVER, NULL));
  g_autoptr (GstDateTime) time = gst_date_time_new (1, 2024, 2, 29, 3, 4, 5.5);
  g_autoptr (GDate) date = g_date_new_dmy (29, 2, 2024);
  g_autoptr (GstTagList) sent =
      gst_tag_list_new (GST_TAG_ARTIST, "Zoë <\"a\">", GST_TAG_ARTIST, "b",
          GST_TAG_BITRATE, 5U, GST_TAG_IMAGE, image, GST_TAG_DATE_TIME, time,
          GST_TAG_DATE, date, GST_TAG_TRACK_GAIN, -1.5, NULL);
  g_autofree gchar *text = gst_tag_list_to_string (sent);
  g_autoptr (GstTagList) received = gst_qgzp_tags_from_wire (text);
  g_autofree gchar *again = gst_tag_list_to_string (received);

  g_assert_cmpstr (again, ==, text);
}

static void
test_unfit_tags (void)
{
  g_autoptr (GstTagList) tags = gst_qgzp_tags_from_wire (
      "other, no-such-tag=1, bitrate=(string)x, title=(string)\"\", "
      "artist={ a, 1 }, duration=(guint64){ 1, 2 }, album=(string){ kept }");
  g_autofree gchar *text = gst_tag_list_to_string (tags);

  g_assert_cmpstr (text, ==, "taglist, album=(string)kept;");
}

static void
assert_refused (const gchar *text)
{
  g_assert_null (gst_qgzp_caps_from_wire (text));
  g_assert_null (gst_qgzp_tags_from_wire (text));
}

static void
test_hostile (void)
{
  static const gchar *const texts[] = { "", "1a", "a/b; c/d",
    "a/b, c=(GstSeekFlags)2147483647", "a/b, c=<NULL>", "a/b; ",
    "a/b(nonsense)", "a/b(memory:GLMemory)", "a/b, c=[2, 1]",
    "a/b, c=-2147483648/1", "a/b, c=-2147483649/1",
    "a/b, c=1/-99999999999999999999", "a/b, c=(fraction)1/2147483648",
    "a/b, c=\"1\"", "a/b, c=\"d\\", "a/b, c=(GstPad)d", "a/b, c=(GEnum)1",
    "a/b, c=(GFlags)1", "a/b, c=(GstFormat)nonsense", "a/b, c=(array)1",
    "video/x-raw-yuv", "a/b, c=(int)<1, d>", "a/b, c=(buffer)0x",
    "a/b, c=(GstCaps)\"d/e\\,\\ f\\=\\[1\\,1\\]\"",
    "a/b, c=(sample)00:A:None:None", "taglist, title=(string)\"\"",
    "taglist, title=NULL" };

  for (gsize i = 0; i < G_N_ELEMENTS (texts); i++) {
    g_test_message ("%s", texts[i]);
    assert_refused (texts[i]);
  }
}

static void
test_raw (void)
{
  g_autoptr (GstCaps) stereo =
      gst_qgzp_caps_from_wire (PLANAR "2, channel-mask=(bitmask)0x3");

  g_assert_nonnull (stereo);
  g_assert_null (
      gst_qgzp_caps_from_wire (PLANAR "3, channel-mask=(bitmask)0x3"));
  g_assert_null (gst_qgzp_caps_from_wire (PLANAR "1000000000"));
  g_assert_null (gst_qgzp_caps_from_wire (PLANAR "1, rate=0"));
  g_assert_null (gst_qgzp_caps_from_wire ("video/x-raw, multiview-mode=odd"));
}

/* A sink can work out running times in any segment from the wire. */
static void
test_segments (void)
{
  QgzpSegment wire = {
    .rate = -2, .applied_rate = 1, .stop = 10, .duration = QGZP_NONE
  };
  GstSegment segment;

  gst_qgzp_segment_from_wire (&segment, &wire);
  g_assert_cmpuint (
      gst_segment_to_running_time (&segment, GST_FORMAT_TIME, 4), ==, 3);
  wire.stop = QGZP_NONE;
  gst_qgzp_segment_from_wire (&segment, &wire);
  g_assert_cmpuint (
      gst_segment_to_running_time (&segment, GST_FORMAT_TIME, 4), ==, 2);
  wire.stop = 10;
  wire.offset = 11;
  gst_qgzp_segment_from_wire (&segment, &wire);
  g_assert_cmpuint (gst_segment_to_running_time (&segment, GST_FORMAT_TIME, 4),
      ==, QGZP_NONE);
}

static gchar *
nest (gsize depth)
{
  g_autofree gchar *open = g_strnfill (depth, '<');
  g_autofree gchar *close = g_strnfill (depth, '>');

  return g_strconcat ("a/b, c=", open, "1", close, NULL);
}

static void
test_depth (void)
{
  g_autofree gchar *deepest = nest (GST_QGZP_TEXT_MAX_DEPTH);
  g_autofree gchar *deeper = nest (GST_QGZP_TEXT_MAX_DEPTH + 1);
  g_autofree gchar *abyss = nest (100000);
  g_autofree gchar *encoded =
      g_base64_encode ((const guchar *) abyss, strlen (abyss) + 1);
  g_autofree gchar *in_sample = g_strconcat ("taglist, image=(sample)00:",
      g_strdelimit (encoded, "=", '_'), ":None:None", NULL);

  g_assert_true (gst_qgzp_text_is_safe (deepest));
  assert_refused (deeper);
  assert_refused (abyss);
  assert_refused (in_sample);
}

static void
test_count (void)
{
  g_autoptr (GString) text = g_string_new ("a/b");

  for (guint i = 0; i < GST_QGZP_TEXT_MAX_VALUES; i++)
    g_string_append (text, ", c=1");
  g_assert_true (gst_qgzp_text_is_safe (text->str));
  assert_refused (g_string_append (text, ", c=1")->str);
}

/* It spends the process's budget, so it runs in one of its own. */
static void
test_new_names (void)
{
  const gsize size = GST_QGZP_TEXT_NAME_BUDGET / 8;

  if (!g_test_subprocess ()) {
    g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_INHERIT_STDERR);
    g_test_trap_assert_passed ();
    return;
  }
  g_assert_true (gst_qgzp_text_is_safe ("known/name"));
  for (gchar i = 0; i < 10; i++) {
    g_autofree gchar *name = g_strnfill (size, (gchar) ('a' + i));

    g_assert_cmpint (gst_qgzp_text_is_safe (name), ==, i < 8);
  }
  g_assert_true (gst_qgzp_text_is_safe ("known/name"));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_setenv ("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init (NULL, NULL);
  g_test_add_func ("/convert/real-caps", test_real_caps);
  g_test_add_func ("/convert/memory-feature", test_memory_feature);
  g_test_add_func ("/convert/real-tags", test_real_tags);
  g_test_add_func ("/convert/unfit-tags", test_unfit_tags);
  g_test_add_func ("/convert/hostile", test_hostile);
  g_test_add_func ("/convert/raw", test_raw);
  g_test_add_func ("/convert/segments", test_segments);
  g_test_add_func ("/convert/depth", test_depth);
  g_test_add_func ("/convert/count", test_count);
  g_test_add_func ("/convert/new-names", test_new_names);
  return g_test_run ();
}
