/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "player.h"

static Frame
describe (GstBuffer *buffer, const GstSegment *segment)
{
  Frame frame = { 0, GST_CLOCK_TIME_NONE,
    !GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT),
    gst_buffer_get_size (buffer), 0 };
  GstMapInfo map;

  if (segment->format == GST_FORMAT_TIME && GST_BUFFER_PTS_IS_VALID (buffer)) {
    if (gst_segment_to_stream_time_full (
            segment, GST_FORMAT_TIME, buffer->pts, &frame.time) < 0)
      frame.time = 0;
    frame.running =
        gst_segment_to_running_time (segment, GST_FORMAT_TIME, buffer->pts);
  }
  g_assert_true (gst_buffer_map (buffer, &map, GST_MAP_READ));
  for (gsize i = 0; i < map.size; i++)
    frame.hash = frame.hash * 33 + map.data[i];
  gst_buffer_unmap (buffer, &map);
  return frame;
}

static void
on_handoff (GstElement *sink, GstBuffer *buffer, GstPad *pad, Player *player)
{
  g_autoptr (GstEvent) event =
      gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  const GstSegment *segment;
  Frame frame;

  gst_event_parse_segment (event, &segment);
  frame = describe (buffer, segment);
  g_array_append_val (player->frames, frame);
}

static GstPadProbeReturn
on_flush (GstPad *pad, GstPadProbeInfo *info, gpointer frames)
{
  if (GST_EVENT_TYPE (info->data) == GST_EVENT_FLUSH_STOP)
    g_array_set_size (frames, 0);
  return GST_PAD_PROBE_OK;
}

/* A sink would clip an undecoded key frame by its DTS. */
static GstPadProbeReturn
clear_dts (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  info->data = gst_buffer_make_writable (info->data);
  GST_BUFFER_DTS (info->data) = GST_CLOCK_TIME_NONE;
  return GST_PAD_PROBE_OK;
}

static GstElement *
find_sink (GstElement *pipeline)
{
  static const gchar *const properties[] = { "video-sink", "audio-sink" };
  GstElement *sink = gst_bin_get_by_name (GST_BIN (pipeline), "watched");

  for (gsize i = 0; sink == NULL && i < G_N_ELEMENTS (properties); i++) {
    g_autoptr (GstElement) bin = NULL;

    g_object_get (pipeline, properties[i], &bin, NULL);
    if (GST_IS_BIN (bin))
      sink = gst_bin_get_by_name (GST_BIN (bin), "watched");
    else if (g_str_equal (GST_OBJECT_NAME (bin), "watched"))
      sink = g_steal_pointer (&bin);
  }
  g_assert_nonnull (sink);
  return sink;
}

Player *
player_new (const gchar *format, ...)
{
  Player *player = g_new0 (Player, 1);
  g_autofree gchar *line = NULL;
  g_autoptr (GstPad) pad = NULL;
  va_list args;

  va_start (args, format);
  line = g_strdup_vprintf (format, args);
  va_end (args);
  player->run = test_run_new ("%s", line);
  player->pipeline = player->run->pipeline;
  player->sink = find_sink (player->pipeline);
  player->frames = g_array_new (FALSE, FALSE, sizeof (Frame));
  g_signal_connect (player->sink, "handoff", G_CALLBACK (on_handoff), player);
  pad = gst_element_get_static_pad (player->sink, "sink");
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_EVENT_FLUSH, on_flush, player->frames, NULL);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, clear_dts, NULL, NULL);
  return player;
}

void
player_free (Player *player)
{
  test_run_free (player->run);
  gst_object_unref (player->sink);
  g_array_unref (player->frames);
  g_free (player);
}

void
player_pause (Player *player)
{
  gst_element_set_state (player->pipeline, GST_STATE_PAUSED);
  g_assert_cmpint (
      gst_element_get_state (player->pipeline, NULL, NULL, TEST_PATIENCE), ==,
      GST_STATE_CHANGE_SUCCESS);
}

gboolean
player_get_prerolled (const Player *player, Frame *frame)
{
  g_autoptr (GstSample) sample = NULL;

  g_object_get (player->sink, "last-sample", &sample, NULL);
  if (sample != NULL)
    *frame = describe (
        gst_sample_get_buffer (sample), gst_sample_get_segment (sample));
  return sample != NULL;
}

Frame
player_seek (Player *player, GstClockTime time, GstSeekFlags flags)
{
  Frame frame;

  player_pause (player);
  g_assert_true (gst_element_seek_simple (player->pipeline, GST_FORMAT_TIME,
      GST_SEEK_FLAG_FLUSH | flags, (gint64) time));
  player_pause (player);
  g_assert_true (player_get_prerolled (player, &frame));
  return frame;
}

gboolean
player_is_seekable (Player *player)
{
  g_autoptr (GstQuery) query = gst_query_new_seeking (GST_FORMAT_TIME);
  gboolean seekable = FALSE;

  if (gst_element_query (player->pipeline, query))
    gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
  return seekable;
}

GstClockTime
player_duration (Player *player)
{
  gint64 duration;

  if (!gst_element_query_duration (
          player->pipeline, GST_FORMAT_TIME, &duration))
    return GST_CLOCK_TIME_NONE;
  return (GstClockTime) duration;
}

void
player_play_to (Player *player, GstMessageType type)
{
  g_autoptr (GstMessage) message = NULL;
  g_autoptr (GError) error = NULL;

  test_run_play (player->run);
  message = gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (player->pipeline),
      TEST_PATIENCE, type | GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  g_assert_nonnull (message);
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  g_assert_no_error (error);
  g_assert_cmpstr (
      GST_MESSAGE_TYPE_NAME (message), ==, gst_message_type_get_name (type));
}

void
player_assert_frames (
    const Player *actual, const Player *expected, guint first, guint count)
{
  g_assert_cmpuint (actual->frames->len, ==, count);
  for (guint i = 0; i < count; i++) {
    const Frame *frame = player_frame (expected, first + i);

    g_assert_cmpuint (player_frame (actual, i)->size, ==, frame->size);
    g_assert_cmpuint (player_frame (actual, i)->hash, ==, frame->hash);
  }
}
