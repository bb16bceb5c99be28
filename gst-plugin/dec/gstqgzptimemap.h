/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Follows the offset from a live sender's running time to ours.
 *
 * The fastest recent buffer shows the offset best, as the network only ever
 * delays. Drift is followed gently; a jump is followed once it has lasted.
 *
 * Meanwhile no buffer gets a time that has passed: a video sink answers a late
 * frame by having twice as much dropped again. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* All zero before the first buffer. Times are within 2^60 of 0. */
typedef struct {
  gboolean locked;
  GstClockTimeDiff offset;
  GstClockTimeDiff shift; /* what the last buffer's times are to get */
  GstClockTimeDiff last_arrival;
  GstClockTimeDiff last_delay;
  GstClockTimeDiff last_duration; /* set by the owner; 0 if unknown */
  GstClockTimeDiff latest_sent; /* since the last jump */
  GstClockTimeDiff latest_mapped;
  /* The least delay in this window of arrivals, and in the one before. */
  GstClockTimeDiff window_start;
  GstClockTimeDiff least;
  GstClockTimeDiff least_before;
  gint side; /* 1 while buffers come far too late, -1 while far too early */
  GstClockTimeDiff side_since;
  gboolean doubted;
} GstQgzpTimeMap;

/* The buffer with the sender's running time @sent came at ours, @arrival. It is
 * of use if it comes within @latency of its time. Returns TRUE if the offset
 * jumped. */
gboolean gst_qgzp_time_map_update (GstQgzpTimeMap *map, GstClockTimeDiff sent,
    GstClockTimeDiff arrival, GstClockTimeDiff latency);

/* The sender's times may have jumped: believe the next buffer alone. */
void gst_qgzp_time_map_doubt (GstQgzpTimeMap *map);

G_END_DECLS
