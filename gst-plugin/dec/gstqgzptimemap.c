/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzptimemap.h"

#define WINDOW (500 * (GstClockTimeDiff) GST_MSECOND)
/* The offset moves by at most this fraction of the time that passes. */
#define SLEW_DIVISOR 100
#define EARLY_FULL_SLEW (200 * (GstClockTimeDiff) GST_MSECOND)
#define MAX_STEP ((GstClockTimeDiff) GST_SECOND)
/* It stands still within this of the truth, which keeps the sender's spacing.
 */
#define TOLERANCE (2 * (GstClockTimeDiff) GST_MSECOND)
/* A larger error is a jump, once it has lasted. A link that stalled catches up
 * within the first patience. */
#define MIN_LATE_JUMP (20 * (GstClockTimeDiff) GST_MSECOND)
#define LATE_PATIENCE (200 * (GstClockTimeDiff) GST_MSECOND)
#define EARLY_JUMP (250 * (GstClockTimeDiff) GST_MSECOND)
#define EARLY_PATIENCE (2 * (GstClockTimeDiff) GST_SECOND)
/* In a burst, a buffer is sooner than the one before by that one's duration. */
#define UNKNOWN_DURATION (750 * (GstClockTimeDiff) GST_MSECOND)

/* Buffers that are behind catch up at this many times their pace. */
#define CATCH_UP 4
#define MAX_SPACING (100 * (GstClockTimeDiff) GST_MSECOND)

void
gst_qgzp_time_map_doubt (GstQgzpTimeMap *map)
{
  map->least = map->least_before = G_MAXINT64;
  map->doubted = TRUE;
}

static GstClockTimeDiff
least_delay (
    GstQgzpTimeMap *map, GstClockTimeDiff delay, GstClockTimeDiff arrival)
{
  const GstClockTimeDiff age = arrival - map->window_start;

  if (age >= WINDOW) {
    map->least_before = age < 2 * WINDOW ? map->least : G_MAXINT64;
    map->least = G_MAXINT64;
    map->window_start = arrival;
  }
  map->least = MIN (map->least, delay);
  return MIN (map->least, map->least_before);
}

static gboolean
has_jumped (
    GstQgzpTimeMap *map, GstClockTimeDiff error, GstClockTimeDiff latency)
{
  const gint side =
      (error > MAX (latency, MIN_LATE_JUMP)) - (error < -EARLY_JUMP);
  const gboolean doubted = map->doubted;

  if (side != map->side)
    map->side_since = map->last_arrival;
  map->side = side;
  map->doubted = FALSE;
  return side != 0 &&
      (doubted ||
          map->last_arrival - map->side_since >=
              (side > 0 ? LATE_PATIENCE : EARLY_PATIENCE));
}

static gboolean
follow (GstQgzpTimeMap *map, GstClockTimeDiff delay, GstClockTimeDiff arrival,
    GstClockTimeDiff latency)
{
  const GstClockTimeDiff duration =
      map->last_duration > 0 ? map->last_duration : UNKNOWN_DURATION;
  GstClockTimeDiff error, slew;

  if (!map->locked) {
    *map = (GstQgzpTimeMap){ .locked = TRUE,
      .offset = delay,
      .last_arrival = arrival,
      .latest_sent = arrival - delay,
      .latest_mapped = arrival,
      .window_start = arrival,
      .least = delay,
      .least_before = G_MAXINT64 };
    return FALSE;
  }
  /* A sink would wait for this one, so there is no time for patience. */
  if (MIN (map->last_delay - duration, map->offset) - delay > EARLY_JUMP)
    gst_qgzp_time_map_doubt (map);
  error = least_delay (map, delay, arrival) - map->offset;
  slew = CLAMP (arrival - map->last_arrival, 0, MAX_STEP) / SLEW_DIVISOR;
  map->last_arrival = MAX (arrival, map->last_arrival);

  if (has_jumped (map, error, latency)) {
    map->offset += error;
    map->side = 0;
    return TRUE;
  }
  error -= CLAMP (error, -TOLERANCE, TOLERANCE);
  /* To be early costs only delay, so a little of that is given up slowly. */
  if (error < 0 && error > -EARLY_FULL_SLEW)
    slew = slew * -error / EARLY_FULL_SLEW;
  map->offset += CLAMP (error, -slew, slew);
  return FALSE;
}

gboolean
gst_qgzp_time_map_update (GstQgzpTimeMap *map, GstClockTimeDiff sent,
    GstClockTimeDiff arrival, GstClockTimeDiff latency)
{
  const GstClockTimeDiff delay = arrival - sent;
  const gboolean jumped = follow (map, delay, arrival, latency);
  const gboolean late = delay - map->offset > MAX (latency, MIN_LATE_JUMP);
  const GstClockTimeDiff spacing =
      CLAMP (sent - map->latest_sent, 0, MAX_SPACING);

  map->last_delay = delay;
  map->shift = late ? delay - latency / 2 : map->offset;
  if (jumped || late || sent >= map->latest_sent) {
    map->shift =
        MAX (map->shift, map->latest_mapped + spacing / CATCH_UP - sent);
    map->latest_sent = sent;
    map->latest_mapped = sent + map->shift;
  }
  return jumped;
}
