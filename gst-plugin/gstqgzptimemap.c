/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzptimemap.h"

#define WINDOW (500 * (GstClockTimeDiff) GST_MSECOND)
/* The offset moves by at most this fraction of the time that passes. */
#define SLEW_DIVISOR 100
#define MIN_LATE_JUMP (20 * (GstClockTimeDiff) GST_MSECOND)
#define EARLY_JUMP (250 * (GstClockTimeDiff) GST_MSECOND)
#define EARLY_PATIENCE (2 * (GstClockTimeDiff) GST_SECOND)

void
gst_qgzp_time_map_doubt (GstQgzpTimeMap *map)
{
  map->least = map->least_before = G_MAXINT64;
  map->last_on_time = map->last_arrival - EARLY_PATIENCE;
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

gboolean
gst_qgzp_time_map_update (GstQgzpTimeMap *map, GstClockTimeDiff sent,
    GstClockTimeDiff arrival, GstClockTimeDiff latency)
{
  const GstClockTimeDiff delay = arrival - sent;
  GstClockTimeDiff error, slew;

  if (!map->locked) {
    *map = (GstQgzpTimeMap){ TRUE, delay, arrival, arrival, delay, G_MAXINT64,
      arrival };
    return FALSE;
  }
  error = least_delay (map, delay, arrival) - map->offset;
  slew = MAX (arrival - map->last_arrival, 0) / SLEW_DIVISOR;
  map->last_arrival = MAX (arrival, map->last_arrival);
  if (error >= -EARLY_JUMP)
    map->last_on_time = map->last_arrival;

  if (error > MAX (latency, MIN_LATE_JUMP) ||
      map->last_arrival - map->last_on_time >= EARLY_PATIENCE) {
    map->offset += error;
    map->last_on_time = map->last_arrival;
    return TRUE;
  }
  map->offset += CLAMP (error, -slew, slew);
  return FALSE;
}
