/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Decides which buffers begin a sync point. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

#define QGZP_UNTIMED G_MININT64
#define QGZP_SYNC_BYTES QGZP_MIB

typedef struct {
  /* Set by the owner. */
  gint64 interval; /* in nanoseconds; 0 for never */
  gboolean by_volume; /* whether untimed bytes count */
  gboolean by_clock; /* whether the real clock stands in for missing times */
  /* Whether each group of pictures gets one, if they are not too short. */
  gboolean at_each_group;

  gint64 sync_time;
  gint64 key_sync_time;
  gint64 last_time;
  gint64 group_time; /* when the last group began */
  gint64 sync_clock;
  guint64 bytes;
  gboolean timed; /* since the last sync point */
} QgzpSyncSchedule;

typedef struct {
  gint64 time; /* its running time, or QGZP_UNTIMED */
  gsize size;
  gboolean key;
  gboolean begins_group; /* it is a key frame among others that are not */
  gboolean in_bytes; /* it is in the bytes format */
} QgzpPace;

gboolean qgzp_sync_schedule_is_due (const QgzpSyncSchedule *schedule,
    const QgzpPace *buffer, const QgzpNow *now);

/* A sync point came before @buffer. This precedes the other two calls. */
void qgzp_sync_schedule_synced (
    QgzpSyncSchedule *schedule, const QgzpPace *buffer, const QgzpNow *now);

void qgzp_sync_schedule_count (
    QgzpSyncSchedule *schedule, const QgzpPace *buffer);

G_END_DECLS
