/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpseek.h"

typedef struct {
  gdouble rate;
  GstFormat format;
  GstSeekFlags flags;
  GstSeekType types[2];
  gint64 bounds[2];
} Request;

static gboolean
parse (Request *request, const GstSegment *segment, GstEvent *event)
{
  gst_event_parse_seek (event, &request->rate, &request->format,
      &request->flags, &request->types[0], &request->bounds[0],
      &request->types[1], &request->bounds[1]);
  return request->format == segment->format && request->rate > 0;
}

/* The start (0) or the stop (1), which is negative if there is none. */
static gint64
bound_of (const Request *request, guint side, const GstSegment *segment)
{
  const gint64 duration = (gint64) segment->duration;
  gint64 bound = request->bounds[side];

  if (request->types[side] == GST_SEEK_TYPE_NONE)
    bound = (gint64) (side == 0 ? segment->position : segment->stop);
  else if (request->types[side] == GST_SEEK_TYPE_END)
    bound = duration < 0 ? -1 : MAX (duration + MIN (bound, 0), 0);
  return duration < 0 ? bound : MIN (bound, duration);
}

gboolean
gst_qgzp_seek_apply (GstQgzpSeek *seek, GstEvent *event)
{
  const GstSegment before = seek->segment;
  Request request;
  gint64 start, stop;

  if (!parse (&request, &before, event))
    return FALSE;
  start = bound_of (&request, 0, &before);
  stop = bound_of (&request, 1, &before);
  if (stop >= 0 && start > stop)
    return FALSE;

  seek->flags = request.flags;
  seek->seqnum = gst_event_get_seqnum (event);
  gst_segment_init (&seek->segment, before.format);
  seek->segment.duration = before.duration;
  return gst_segment_do_seek (&seek->segment, request.rate, request.format,
      request.flags, GST_SEEK_TYPE_SET, (guint64) MAX (start, 0),
      GST_SEEK_TYPE_SET, (guint64) MAX (stop, -1), NULL);
}

GstEvent *
gst_qgzp_seek_change_rate (const GstSegment *segment, GstEvent *event)
{
  Request request;

  if (!parse (&request, segment, event) || request.format != GST_FORMAT_TIME)
    return NULL;
  return gst_event_new_instant_rate_change (request.rate / segment->rate,
      (GstSegmentFlags) (request.flags & GST_SEGMENT_INSTANT_FLAGS));
}
