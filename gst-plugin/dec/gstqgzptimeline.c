/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzptimeline.h"

#include "gstqgzpconvert.h"

/* No buffer is longer, nor any piece of an HLS stream. */
#define MAX_LENGTH (60 * GST_SECOND)

/* Frames that would lie before the time 0 go out only to be decoded from. */
static void
shift_time (GstSegment *segment, GstClockTimeDiff shift)
{
  const GstClockTime time =
      GST_CLOCK_TIME_IS_VALID (segment->time) ? segment->time : 0;
  const GstClockTime early = shift < 0 ? -(GstClockTime) shift : 0;

  segment->time = early > time ? 0 : time + (GstClockTime) shift;
  if (early > time && segment->rate > 0)
    segment->start = segment->position = segment->start +
        MIN (early - time, MAX (segment->stop - segment->start, 1) - 1);
}

void
gst_qgzp_timeline_set_context (GstQgzpTimeline *self,
    const QgzpContext *context, GstClockTimeDiff shift, gboolean is_rtp)
{
  const GstSegment before = self->sent;

  gst_qgzp_segment_from_wire (&self->sent, &context->segment);
  if (shift != 0)
    shift_time (&self->sent, shift);
  if (!gst_segment_is_equal (&before, &self->sent))
    gst_qgzp_time_map_doubt (&self->map);
  self->unanchored |= shift != self->shift;
  self->shift = shift;
  self->is_rtp = is_rtp;
}

void
gst_qgzp_timeline_break (GstQgzpTimeline *self)
{
  self->map.locked = FALSE;
  self->unanchored = TRUE;
}

void
gst_qgzp_timeline_aim (GstQgzpTimeline *self, GstClockTime target)
{
  self->target = target;
  self->aimed = TRUE;
}

/* Frames past the segment's stop go out only to be decoded from. */
GstClockTime
gst_qgzp_timeline_get_end (
    const GstQgzpTimeline *self, const GstQgzpOutlet *outlet)
{
  const GstSegment *segment = &outlet->segment;

  if (segment->format != GST_FORMAT_TIME)
    return self->seek.base;
  return MIN (self->end,
      gst_segment_to_running_time (segment, GST_FORMAT_TIME, segment->stop));
}

void
gst_qgzp_timeline_seek (
    GstQgzpTimeline *self, const GstQgzpSeek *seek, GstClockTime base)
{
  self->seek = seek->segment;
  self->seek.base = self->end = base;
  self->position = seek->segment.start;
  gst_qgzp_timeline_aim (self, seek->segment.start);
  self->skip = seek->point.skip;
  self->unanchored = TRUE;
}

static GstClockTime
map_time (const GstQgzpTimeline *self, GstClockTime sent, GstClockTime if_early)
{
  const GstClockTimeDiff running = gst_qgzp_running_time (&self->sent, sent);

  if (!GST_CLOCK_STIME_IS_VALID (running))
    return GST_CLOCK_TIME_NONE;
  if (running + self->map.shift < 0)
    return if_early;
  return (GstClockTime) (running + self->map.shift);
}

static void
convert_live (GstQgzpTimeline *self, QgzpItem *item)
{
  QgzpBufferInfo *info = &item->info;
  const GstClockTimeDiff sent =
      gst_qgzp_decode_time (&self->sent, info->dts, info->pts);
  const gboolean arrival_known = GST_CLOCK_STIME_IS_VALID (item->stamp);

  /* rtpjitterbuffer wants arrival times, and follows the clock by itself. */
  if (self->is_rtp && arrival_known) {
    info->pts = info->dts = (GstClockTime) MAX (item->stamp, 0);
    return;
  }
  /* One that was overtaken says nothing of the clock, and keeps its place. */
  if (self->map.locked && item->counter < self->counter) {
    self->map.shift = self->map.offset;
  } else if (arrival_known && GST_CLOCK_STIME_IS_VALID (sent)) {
    if (gst_qgzp_time_map_update (
            &self->map, sent, item->stamp, (GstClockTimeDiff) self->latency))
      info->flags |= GST_BUFFER_FLAG_RESYNC;
    self->map.last_duration =
        info->duration < MAX_LENGTH ? (GstClockTimeDiff) info->duration : 0;
    self->counter = item->counter;
  }
  info->pts = map_time (self, info->pts, 0);
  info->dts = map_time (self, info->dts, GST_CLOCK_TIME_NONE);
}

/* The position in @segment that has the index time @time. */
static GstClockTime
position_of (const GstSegment *segment, GstClockTime time)
{
  const GstClockTime first =
      GST_CLOCK_TIME_IS_VALID (segment->time) ? segment->time : 0;

  return segment->start + (time > first ? time - first : 0);
}

/* The inverse. */
static GstClockTime
time_of (const GstSegment *segment, GstClockTime position)
{
  if (!GST_CLOCK_TIME_IS_VALID (position))
    return position;
  return (GST_CLOCK_TIME_IS_VALID (segment->time) ? segment->time : 0) +
      (position - MIN (position, segment->start));
}

/* Upstream's target counts if it lies in what comes, and is not just the start
 * of the sender's own segment. */
static gboolean
is_aimed (const GstQgzpTimeline *self, const QgzpItem *item)
{
  const GstClockTime target = position_of (&self->sent, self->target);

  return self->aimed &&
      (self->seek.format == GST_FORMAT_TIME ||
          (target > self->sent.start && item->info.pts <= target &&
              target - item->info.pts < MAX_LENGTH));
}

/* A recording that is entered in the middle plays at once. */
static void
anchor (GstQgzpTimeline *self, const QgzpItem *item)
{
  const GstClockTimeDiff running = gst_qgzp_running_time (&self->sent,
      is_aimed (self, item) ? position_of (&self->sent, self->target)
                            : item->info.pts);

  if (!GST_CLOCK_STIME_IS_VALID (running))
    return;
  self->from = (GstClockTime) MAX (running, 0);
  self->to = self->end;
  self->unanchored = self->aimed = FALSE;
}

static void
shift_segment (const GstQgzpTimeline *self, GstSegment *segment, gdouble rate)
{
  if (self->from > segment->base) {
    const GstClockTime start = gst_segment_position_from_running_time (
        segment, GST_FORMAT_TIME, self->from);

    if (!GST_CLOCK_TIME_IS_VALID (start))
      return;
    segment->time =
        gst_segment_to_stream_time (segment, GST_FORMAT_TIME, start);
    segment->start = segment->position = start;
    segment->offset = 0;
    segment->base = self->from;
  }
  segment->base -= self->from;
  if (rate != 1.0)
    segment->base = (GstClockTime) MIN ((gdouble) segment->base / rate, 0x1p62);
  segment->base += self->to;
  segment->rate *= rate;
}

static GstSegment
recorded_segment (GstQgzpTimeline *self, const QgzpItem *item)
{
  const GstSegment *seek = &self->seek;
  const gboolean seeking = seek->format == GST_FORMAT_TIME;
  GstSegment segment = self->sent;

  self->unanchored |= item->late || is_aimed (self, item);
  if (self->unanchored)
    anchor (self, item);
  self->aimed &= item->info.pts == QGZP_NONE;
  if (seeking)
    segment.flags = seek->flags;
  /* In reverse, the stop is where the segment begins. */
  if (segment.rate < 0)
    return segment;
  if (seeking && GST_CLOCK_TIME_IS_VALID (seek->stop))
    segment.stop =
        CLAMP (position_of (&segment, seek->stop), segment.start, segment.stop);
  shift_segment (self, &segment, seeking ? seek->rate : 1.0);
  return segment;
}

static void
note_end (
    GstQgzpTimeline *self, const QgzpItem *item, const GstSegment *segment)
{
  const QgzpBufferInfo *info = &item->info;
  const GstClockTime time =
      info->pts != QGZP_NONE && info->duration != QGZP_NONE
      ? info->pts + info->duration
      : info->pts;
  const GstClockTimeDiff end = gst_qgzp_running_time (segment, time);

  if (end > (GstClockTimeDiff) self->end) {
    self->end = (GstClockTime) end;
    self->position = time_of (&self->sent, time);
  }
}

/* Without a DTS, only a key frame shows that nothing earlier follows. */
static gboolean
is_past_stop (const GstQgzpTimeline *self, const QgzpItem *item)
{
  const QgzpBufferInfo *info = &item->info;
  const gboolean key = !(info->flags & GST_BUFFER_FLAG_DELTA_UNIT);
  const guint64 time = time_of (
      &self->sent, info->dts == QGZP_NONE && key ? info->pts : info->dts);

  return self->seek.format == GST_FORMAT_TIME && time != QGZP_NONE &&
      time >= self->seek.stop;
}

GstQgzpVerdict
gst_qgzp_timeline_take (
    GstQgzpTimeline *self, QgzpItem *item, GstQgzpOutlet *outlet)
{
  const gboolean is_buffer = item->type == QGZP_ITEM_BUFFER;
  const gboolean timed = is_buffer || item->type == QGZP_ITEM_GAP;
  GstSegment segment;

  if (timed && self->skip > 0) {
    self->skip -= is_buffer;
    return GST_QGZP_ITEM_UNWANTED;
  }
  if (is_buffer && outlet->segment.format != GST_FORMAT_UNDEFINED &&
      is_past_stop (self, item))
    return GST_QGZP_ITEM_PAST_STOP;

  if (self->live) {
    gst_segment_init (&segment, GST_FORMAT_TIME);
    if (timed)
      convert_live (self, item);
  } else {
    segment = recorded_segment (self, item);
    note_end (self, item, &segment);
  }
  if (!gst_segment_is_equal (&segment, &outlet->segment))
    gst_qgzp_outlet_add_segment (outlet, &segment);
  return GST_QGZP_ITEM_GOES;
}
