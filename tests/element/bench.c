/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "bench.h"

#include <gst/audio/audio.h>
#include <string.h>

#define FRAME_TIME (GST_SECOND / 10)

void
bench_init (int *argc, char ***argv)
{
  g_test_init (argc, argv, NULL);
  gst_init (argc, argv);
}

static void
write_buffer (GString *text, GstBuffer *buffer)
{
  const GstAudioClippingMeta *clip =
      gst_buffer_get_audio_clipping_meta (buffer);
  g_autofree gchar *hash = NULL;
  GstMapInfo map;

  g_assert_true (gst_buffer_map (buffer, &map, GST_MAP_READ));
  if (clip != NULL)
    g_string_append_printf (text,
        "clipped %d %" G_GUINT64_FORMAT " %" G_GUINT64_FORMAT " ", clip->format,
        clip->start, clip->end);
  hash = g_compute_checksum_for_data (G_CHECKSUM_MD5, map.data, map.size);
  g_string_append_printf (text,
      "buffer %" G_GSIZE_FORMAT " %s pts %" G_GINT64_FORMAT
      " dts %" G_GINT64_FORMAT " duration %" G_GINT64_FORMAT
      " offsets %" G_GINT64_FORMAT " %" G_GINT64_FORMAT " flags %x\n",
      map.size, hash, (gint64) buffer->pts, (gint64) buffer->dts,
      (gint64) buffer->duration, (gint64) buffer->offset,
      (gint64) buffer->offset_end,
      GST_BUFFER_FLAGS (buffer) & ~(guint) GST_BUFFER_FLAG_TAG_MEMORY);
  gst_buffer_unmap (buffer, &map);
}

/* A segment's position is its sender's note to itself, and does not travel. */
static gchar *
describe_segment (GstEvent *event)
{
  GstSegment segment;

  gst_event_copy_segment (event, &segment);
  segment.position = 0;
  return gst_info_strdup_printf ("%" GST_SEGMENT_FORMAT, &segment);
}

static void
write_event (GString *text, GstEvent *event)
{
  g_autofree gchar *line = NULL;
  GstTagList *tags;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_TAG:
      gst_event_parse_tag (event, &tags);
      g_string_append_printf (text, "scope %d ", gst_tag_list_get_scope (tags));
      line = gst_tag_list_to_string (tags);
      break;
    case GST_EVENT_SEGMENT:
      line = describe_segment (event);
      break;
    case GST_EVENT_CAPS:
    case GST_EVENT_GAP:
      line = gst_structure_to_string (gst_event_get_structure (event));
      break;
    case GST_EVENT_EOS:
      line = g_strdup ("eos");
      break;
    default:
      return;
  }
  g_string_append_printf (text, "%s\n", line);
}

static GstPadProbeReturn
transcribe (GstPad *pad, GstPadProbeInfo *info, gpointer text)
{
  if (info->type & GST_PAD_PROBE_TYPE_BUFFER) {
    write_buffer (text, info->data);
  } else if (info->type & GST_PAD_PROBE_TYPE_BUFFER_LIST) {
    for (guint i = 0; i < gst_buffer_list_length (info->data); i++)
      write_buffer (text, gst_buffer_list_get (info->data, i));
  } else {
    write_event (text, info->data);
  }
  return GST_PAD_PROBE_OK;
}

static GString *
add_transcript (GstPad *pad)
{
  GString *text = g_string_new (NULL);

  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, transcribe, text, NULL);
  return text;
}

Bench *
bench_new (const gchar *format, ...)
{
  Bench *bench = g_new0 (Bench, 1);
  g_autoptr (GError) error = NULL;
  g_autofree gchar *line = NULL;
  va_list args;

  va_start (args, format);
  line = g_strdup_vprintf (format, args);
  va_end (args);
  bench->element = gst_parse_bin_from_description_full (line, TRUE, NULL,
      GST_PARSE_FLAG_NO_SINGLE_ELEMENT_BINS | GST_PARSE_FLAG_FATAL_ERRORS,
      &error);
  g_assert_no_error (error);
  gst_object_ref_sink (bench->element);
  bench->bus = gst_bus_new ();
  gst_element_set_bus (bench->element, bench->bus);

  bench->harness = gst_harness_new_with_element (bench->element, "sink", "src");
  gst_harness_set_live (bench->harness, FALSE);
  bench->rand = g_rand_new_with_seed (1);
  bench->in = add_transcript (bench->harness->srcpad);
  bench->out = add_transcript (bench->element->srcpads->data);
  return bench;
}

void
bench_free (Bench *bench)
{
  gst_bus_set_flushing (bench->bus, TRUE);
  gst_harness_teardown (bench->harness);
  gst_object_unref (bench->element);
  gst_object_unref (bench->bus);
  g_rand_free (bench->rand);
  g_string_free (bench->in, TRUE);
  g_string_free (bench->out, TRUE);
  g_free (bench);
}

Bench *
bench_new_encoder (const gchar *properties)
{
  return bench_new (
      "qgzpenc public-key=%s %s", test_public_key ("alice"), properties);
}

Bench *
bench_new_decoder (const gchar *properties)
{
  return bench_new (
      "qgzpdec private-key=%s %s", test_private_key ("alice"), properties);
}

Bench *
bench_new_pair (const gchar *encoder, const gchar *decoder)
{
  return bench_new ("qgzpenc public-key=%s %s ! qgzpdec private-key=%s %s",
      test_public_key ("alice"), encoder, test_private_key ("alice"), decoder);
}

void
bench_event (Bench *bench, GstEvent *event)
{
  bench->has_segment |= GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT;
  g_assert_true (gst_harness_push_event (bench->harness, event));
}

void
bench_push (Bench *bench, GstBuffer *buffer)
{
  g_assert_cmpint (gst_harness_push (bench->harness, buffer), ==, GST_FLOW_OK);
}

void
bench_set_caps (Bench *bench, const gchar *caps)
{
  g_autoptr (GstCaps) parsed = gst_caps_from_string (caps);

  bench_event (bench, gst_event_new_caps (parsed));
}

void
bench_begin (Bench *bench, const gchar *caps, GstFormat format)
{
  GstSegment segment;

  if (caps != NULL)
    bench_set_caps (bench, caps);
  gst_segment_init (&segment, format);
  bench_event (bench, gst_event_new_segment (&segment));
}

void
bench_flush (Bench *bench)
{
  bench_event (bench, gst_event_new_flush_start ());
  bench_event (bench, gst_event_new_flush_stop (TRUE));
  bench->has_segment = FALSE;
}

void
bench_end (Bench *bench)
{
  gst_harness_push_event (bench->harness, gst_event_new_eos ());
}

GstBuffer *
bench_frame (Bench *bench, guint index, gsize size)
{
  g_autoptr (GBytes) bytes = test_random_bytes (bench->rand, size);
  GstBuffer *buffer =
      size > 0 ? gst_buffer_new_wrapped_bytes (bytes) : gst_buffer_new ();

  GST_BUFFER_PTS (buffer) = index * FRAME_TIME;
  GST_BUFFER_DURATION (buffer) = FRAME_TIME;
  return buffer;
}

void
bench_push_frames (Bench *bench, guint first, guint count)
{
  for (guint i = first; i < first + count; i++)
    bench_push (bench, bench_frame (bench, i, 300 + i));
}

GBytes *
bench_take (Bench *bench)
{
  GByteArray *all = g_byte_array_new ();
  GstBuffer *buffer;

  while ((buffer = gst_harness_try_pull (bench->harness)) != NULL) {
    const guint size = (guint) gst_buffer_get_size (buffer);

    if (size > 0) {
      g_byte_array_set_size (all, all->len + size);
      gst_buffer_extract (buffer, 0, all->data + all->len - size, size);
    }
    gst_buffer_unref (buffer);
  }
  return g_byte_array_free_to_bytes (all);
}

GstFlowReturn
bench_feed (Bench *bench, GBytes *bytes, gsize cut)
{
  GstFlowReturn flow = GST_FLOW_OK;
  gsize left;
  const guint8 *data = g_bytes_get_data (bytes, &left);

  if (!bench->has_segment)
    bench_begin (bench, NULL, GST_FORMAT_BYTES);
  while (left > 0 && flow == GST_FLOW_OK) {
    const gsize wanted =
        cut > 0 ? cut : (gsize) g_rand_int_range (bench->rand, 1, 2000);
    const gsize size = MIN (left, wanted);

    flow = gst_pad_push (
        bench->harness->srcpad, gst_buffer_new_memdup (data, size));
    data += size;
    left -= size;
  }
  return flow;
}

Bench *
bench_decode (const gchar *properties, GBytes *bytes, gsize cut)
{
  Bench *decoder = bench_new_decoder (properties);

  bench_feed (decoder, bytes, cut);
  bench_end (decoder);
  return decoder;
}

void
bench_assert_message (
    GstBus *bus, GstMessageType type, const gchar *cause, const gchar *words)
{
  g_autoptr (GstMessage) message =
      gst_bus_pop_filtered (bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
  const GstStructure *details = NULL;
  g_autoptr (GError) error = NULL;

  if (message == NULL) {
    g_assert_cmpstr (NULL, ==, cause);
    return;
  }
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (message, &error, NULL);
    gst_message_parse_error_details (message, &details);
  } else {
    gst_message_parse_warning (message, &error, NULL);
    gst_message_parse_warning_details (message, &details);
  }
  g_test_message ("%s: %s", GST_MESSAGE_TYPE_NAME (message), error->message);
  g_assert_nonnull (cause);
  g_assert_cmpstr (gst_structure_get_string (details, "cause"), ==, cause);
  g_assert_cmpint (GST_MESSAGE_TYPE (message), ==, type);
  g_assert_nonnull (strstr (error->message, words));
}

void
bench_assert_quiet (const Bench *bench)
{
  bench_assert_message (bench->bus, GST_MESSAGE_ANY, NULL, NULL);
}

void
bench_assert_same (const Bench *encoder, const Bench *decoder)
{
  g_auto (GStrv) sent = g_strsplit (encoder->in->str, "\n", -1);
  g_auto (GStrv) received = g_strsplit (decoder->out->str, "\n", -1);

  bench_assert_quiet (decoder);
  g_assert_cmpuint (encoder->in->len, >, 0);
  g_assert_cmpstrv (received, sent);
}

GstEvent *
bench_pull_event (Bench *bench, GstEventType type)
{
  GstEvent *event;

  while ((event = gst_harness_try_pull_event (bench->harness)) != NULL &&
      GST_EVENT_TYPE (event) != type)
    gst_event_unref (event);
  return event;
}

guint64
bench_stat (const Bench *bench, const gchar *field)
{
  g_autoptr (GstStructure) stats = NULL;
  guint64 value;

  g_object_get (bench->element, "stats", &stats, NULL);
  g_assert_true (gst_structure_get_uint64 (stats, field, &value));
  return value;
}

gboolean
bytes_contain (GBytes *bytes, gconstpointer part, gsize size)
{
  return memmem (g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes), part,
             size) != NULL;
}
