/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "load.h"

#define RTP_CAPS                                                               \
  "application/x-rtp, media=video, clock-rate=90000, encoding-name=H264, "     \
  "payload=96, ssrc=(uint)1"
#define BYTES_CAPS "application/octet-stream"
#define FRAME_CAPS                                                             \
  "video/x-raw, format=I420, width=1920, height=1080, framerate=30/1"

static const Load loads[] = {
  { "rtp-160", 160, RTP_CAPS, 20 * GST_MSECOND, TRUE },
  { "rtp-1200", 1200, RTP_CAPS, GST_MSECOND, TRUE },
  { "bytes-1200", 1200, BYTES_CAPS, GST_CLOCK_TIME_NONE, FALSE },
  { "bytes-256k", (gsize) 256 * 1024, BYTES_CAPS, GST_CLOCK_TIME_NONE, FALSE },
  { "frame-1080p", (gsize) 1920 * 1080 * 3 / 2, FRAME_CAPS, GST_SECOND / 30,
      FALSE },
};

const Load *
load_find (const gchar *name)
{
  for (gsize i = 0; i < G_N_ELEMENTS (loads); i++) {
    if (g_strcmp0 (loads[i].name, name) == 0)
      return &loads[i];
  }
  return NULL;
}

GstBuffer *
load_pattern (const Load *load)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  guint8 *data = g_malloc (load->size);

  for (gsize i = 0; i < load->size; i++)
    data[i] = (guint8) g_rand_int (rand);
  return gst_buffer_new_wrapped (data, load->size);
}

GstBuffer *
load_buffer (const Load *load, GstBuffer *pattern, guint64 index)
{
  GstBuffer *buffer =
      load->rtp ? gst_buffer_copy_deep (pattern) : gst_buffer_copy (pattern);

  if (load->rtp) {
    guint8 header[12] = { 0x80, 96 };

    GST_WRITE_UINT16_BE (header + 2, (guint16) index);
    GST_WRITE_UINT32_BE (header + 4, (guint32) index * 90);
    GST_WRITE_UINT32_BE (header + 8, 1);
    gst_buffer_fill (buffer, 0, header, sizeof header);
  }
  if (GST_CLOCK_TIME_IS_VALID (load->duration))
    GST_BUFFER_PTS (buffer) = index * load->duration;
  return buffer;
}
