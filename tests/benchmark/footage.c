/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "footage.h"

#include <gst/app/gstappsink.h>
#include <stdlib.h>

#define SECONDS 4
/* A key frame on each whole second, several times the size of the others. */
#define VIDEO                                                                  \
  "videotestsrc num-buffers=120 pattern=smpte horizontal-speed=2 ! "           \
  "video/x-raw, format=I420, width=640, height=360, framerate=30/1 ! "         \
  "x264enc tune=zerolatency speed-preset=veryfast threads=1 bitrate=2000 "     \
  "key-int-max=30 option-string=scenecut=0 ! "                                 \
  "video/x-h264, stream-format=byte-stream"

static const struct {
  const gchar *name;
  const gchar *line;
  gboolean video;
} sources[N_FOOTAGES] = {
  { "H.264", VIDEO, TRUE },
  { "in RTP", VIDEO " ! rtph264pay mtu=1300", TRUE },
  { "in MPEG-TS", VIDEO " ! mpegtsmux alignment=7", TRUE },
  { "Opus",
      "audiotestsrc num-buffers=200 samplesperbuffer=960 wave=pink-noise ! "
      "audio/x-raw, rate=48000 ! opusenc",
      FALSE },
};

static void
clear_shot (gpointer shot)
{
  g_free ((gpointer) ((Shot *) shot)->bytes.data);
}

static void
add_shot (Footage *footage, GstSample *sample, gboolean video)
{
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  const guint count = footage->shots->len;
  const gint64 before =
      count > 0 ? g_array_index (footage->shots, Shot, count - 1).time : -1;
  const gint64 time = (gint64) gst_segment_to_running_time (
      gst_sample_get_segment (sample), GST_FORMAT_TIME, buffer->pts);
  Shot shot = { .time = MAX (time, MAX (before, 0)) };
  gpointer data;

  if (shot.time >= SECONDS * GST_SECOND)
    return;
  shot.key =
      !video || count == 0 || shot.time / GST_SECOND != before / GST_SECOND;
  gst_buffer_extract_dup (buffer, 0, G_MAXSIZE, &data, &shot.bytes.size);
  shot.bytes.data = data;
  g_array_append_val (footage->shots, shot);
  if (footage->caps == NULL)
    footage->caps = gst_caps_to_string (gst_sample_get_caps (sample));
}

Footage *
footage_new (guint which)
{
  g_autofree gchar *line =
      g_strconcat (sources[which].line, " ! appsink name=out sync=false", NULL);
  g_autoptr (GError) error = NULL;
  g_autoptr (GstElement) pipeline = gst_parse_launch (line, &error);
  g_autoptr (GstElement) sink = NULL;
  Footage *footage = g_new0 (Footage, 1);
  GstSample *sample;

  if (error != NULL) {
    g_printerr ("%s\n", error->message);
    exit (EXIT_FAILURE);
  }
  footage->name = sources[which].name;
  footage->shots = g_array_new (FALSE, FALSE, sizeof (Shot));
  g_array_set_clear_func (footage->shots, clear_shot);
  sink = gst_bin_get_by_name (GST_BIN (pipeline), "out");
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  while ((sample = gst_app_sink_pull_sample (GST_APP_SINK (sink))) != NULL) {
    add_shot (footage, sample, sources[which].video);
    gst_sample_unref (sample);
  }
  gst_element_set_state (pipeline, GST_STATE_NULL);
  return footage;
}

void
footage_free (Footage *footage)
{
  g_array_unref (footage->shots);
  g_free (footage->caps);
  g_free (footage);
}

Shot
footage_get (const Footage *footage, guint index)
{
  Shot shot = g_array_index (footage->shots, Shot, index % footage->shots->len);

  shot.time += (gint64) (index / footage->shots->len) * SECONDS * GST_SECOND;
  return shot;
}
