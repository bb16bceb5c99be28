/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's times: a live stream's are rewritten, and a recording keeps its own
 * under a segment that says when they play. */

#include "gstqgzpconvert.h"
#include "dec/gstqgzpdec.h"

void
gst_qgzp_dec_time_set_context (
    GstQgzpDec *self, const QgzpContext *context, gboolean new_stream)
{
  GstQgzpDecTime *time = &self->output.time;
  const GstSegment before = time->segment;

  if (context->format != QGZP_FORMAT_TIME)
    return;
  gst_qgzp_segment_from_wire (&time->segment, &context->segment);
  if (new_stream) {
    time->map.locked = FALSE;
    time->unanchored = TRUE;
  } else if (!gst_segment_is_equal (&before, &time->segment)) {
    gst_qgzp_time_map_doubt (&time->map);
  }
}

static GstClockTime
map_time (const GstQgzpDecTime *time, GstClockTime sent, GstClockTime if_early)
{
  const GstClockTimeDiff running = gst_qgzp_running_time (&time->segment, sent);

  if (!GST_CLOCK_STIME_IS_VALID (running))
    return GST_CLOCK_TIME_NONE;
  if (running + time->map.offset < 0)
    return if_early;
  return (GstClockTime) (running + time->map.offset);
}

static void
convert_live (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecTime *time = &self->output.time;
  QgzpBufferInfo *info = &item->info;
  const GstClockTimeDiff sent =
      gst_qgzp_decode_time (&time->segment, info->dts, info->pts);
  const gboolean arrival_known = GST_CLOCK_STIME_IS_VALID (item->stamp);

  /* rtpjitterbuffer wants arrival times, and follows the clock by itself. */
  if (self->output.is_rtp && arrival_known) {
    info->pts = info->dts = (GstClockTime) MAX (item->stamp, 0);
    return;
  }
  if (arrival_known && GST_CLOCK_STIME_IS_VALID (sent) &&
      gst_qgzp_time_map_update (&time->map, sent, item->stamp,
          self->input.settings.latency * (GstClockTimeDiff) GST_MSECOND)) {
    GST_DEBUG_OBJECT (self, "the sender's clock jumped");
    info->flags |= GST_BUFFER_FLAG_RESYNC;
  }
  info->pts = map_time (time, info->pts, 0);
  info->dts = map_time (time, info->dts, GST_CLOCK_TIME_NONE);
}

/* The position in @segment that has the index time @time. */
static GstClockTime
position_of (const GstSegment *segment, GstClockTime time)
{
  const GstClockTime first =
      GST_CLOCK_TIME_IS_VALID (segment->time) ? segment->time : 0;

  return segment->start + (time > first ? time - first : 0);
}

/* A recording that is entered in the middle plays at once. */
static void
anchor (GstQgzpDecOutput *output, const QgzpItem *item)
{
  GstQgzpDecTime *time = &output->time;
  const gboolean seeking = output->seek.format == GST_FORMAT_TIME;
  const GstClockTimeDiff running = gst_qgzp_running_time (&time->segment,
      seeking ? position_of (&time->segment, output->seek.start)
              : item->info.pts);

  if (!GST_CLOCK_STIME_IS_VALID (running))
    return;
  time->from = (GstClockTime) MAX (running, 0);
  time->to = seeking ? output->seek.base : time->end;
  time->unanchored = FALSE;
}

static void
shift_segment (GstSegment *segment, const GstQgzpDecTime *time, gdouble rate)
{
  if (time->from > segment->base) {
    const GstClockTime start = gst_segment_position_from_running_time (
        segment, GST_FORMAT_TIME, time->from);

    if (!GST_CLOCK_TIME_IS_VALID (start))
      return;
    segment->time =
        gst_segment_to_stream_time (segment, GST_FORMAT_TIME, start);
    segment->start = segment->position = start;
    segment->offset = 0;
    segment->base = time->from;
  }
  segment->base -= time->from;
  if (rate != 1.0)
    segment->base = (GstClockTime) MIN ((gdouble) segment->base / rate, 0x1p62);
  segment->base += time->to;
  segment->rate *= rate;
}

static GstSegment
convert_recorded (GstQgzpDecOutput *output, const QgzpItem *item)
{
  GstQgzpDecTime *time = &output->time;
  const GstSegment *seek = &output->seek;
  const gboolean seeking = seek->format == GST_FORMAT_TIME;
  GstSegment segment = time->segment;
  GstClockTimeDiff end;

  time->unanchored |= item->late;
  if (time->unanchored)
    anchor (output, item);
  if (seeking) {
    segment.flags = seek->flags;
    /* In reverse, the stop is where the segment begins. */
    if (GST_CLOCK_TIME_IS_VALID (seek->stop) && segment.rate > 0)
      segment.stop = CLAMP (
          position_of (&segment, seek->stop), segment.start, segment.stop);
  }
  if (segment.rate > 0)
    shift_segment (&segment, time, seeking ? seek->rate : 1.0);

  end = gst_qgzp_running_time (&segment,
      GST_CLOCK_TIME_IS_VALID (item->info.pts) &&
              GST_CLOCK_TIME_IS_VALID (item->info.duration)
          ? item->info.pts + item->info.duration
          : item->info.pts);
  if (end > (GstClockTimeDiff) time->end)
    time->end = (GstClockTime) end;
  return segment;
}

GstSegment
gst_qgzp_dec_time_convert (GstQgzpDec *self, QgzpItem *item)
{
  GstSegment segment;

  if (!self->input.live)
    return convert_recorded (&self->output, item);
  if (item->type == QGZP_ITEM_BUFFER || item->type == QGZP_ITEM_GAP)
    convert_live (self, item);
  gst_segment_init (&segment, GST_FORMAT_TIME);
  return segment;
}
