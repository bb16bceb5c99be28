/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/sync-schedule.h"

/* Rounded timestamps must not make a key frame miss its turn. */
#define ROUNDING_NS 1000000
#define EARLY_FRACTION 20
#define MAX_GROUPS_PER_INTERVAL 4

/* Wraps, as times from upstream can be anything. */
static gint64
since (gint64 time, gint64 earlier)
{
  return (gint64) ((guint64) time - (guint64) earlier);
}

/* Whoever joins waits for a key frame anyway, and should not wait for two. */
static gboolean
is_due_by_group (const QgzpSyncSchedule *schedule, const QgzpPace *buffer)
{
  const gint64 interval = schedule->interval;
  const gint64 elapsed = since (buffer->time, schedule->key_sync_time);
  const gint64 group = since (buffer->time, schedule->group_time);

  if (schedule->at_each_group)
    return elapsed >= interval / MAX_GROUPS_PER_INTERVAL - ROUNDING_NS;
  /* The next group would come too late. */
  return elapsed >= interval / 2 &&
      elapsed >
      interval + interval / EARLY_FRACTION - CLAMP (group, 0, interval);
}

static gboolean
is_due_by_time (const QgzpSyncSchedule *schedule, const QgzpPace *buffer)
{
  const gint64 interval = schedule->interval;
  const gint64 elapsed = since (buffer->time, schedule->sync_time);
  const gint64 step = since (buffer->time, schedule->last_time);

  if (elapsed < -interval)
    return TRUE;
  /* The next buffer would come too late. */
  if (elapsed > 2 * interval + ROUNDING_NS - CLAMP (step, 0, interval))
    return TRUE;
  if (buffer->begins_group && is_due_by_group (schedule, buffer))
    return TRUE;
  return buffer->key &&
      since (buffer->time, schedule->key_sync_time) >=
      interval - interval / EARLY_FRACTION;
}

gboolean
qgzp_sync_schedule_is_due (const QgzpSyncSchedule *schedule,
    const QgzpPace *buffer, const QgzpNow *now)
{
  const gboolean timed = buffer->time != QGZP_UNTIMED;
  const gint64 by_clock = (now->monotonic - schedule->sync_clock) * 1000;

  if (schedule->interval == 0)
    return FALSE;
  if (schedule->by_volume && schedule->bytes >= QGZP_SYNC_BYTES &&
      (buffer->in_bytes || !(timed || schedule->timed)))
    return TRUE;
  /* A time that stands still is no better than none. */
  if (timed && (!schedule->timed || buffer->time != schedule->sync_time))
    return schedule->timed && is_due_by_time (schedule, buffer);
  if (schedule->at_each_group && buffer->begins_group &&
      by_clock >= schedule->interval / MAX_GROUPS_PER_INTERVAL)
    return TRUE;
  return schedule->by_clock &&
      by_clock >=
      (buffer->key && !schedule->timed ? 1 : 2) * schedule->interval;
}

void
qgzp_sync_schedule_synced (
    QgzpSyncSchedule *schedule, const QgzpPace *buffer, const QgzpNow *now)
{
  /* A sync point between key frames does not put off the next key frame's. */
  const gboolean keep_key_time = schedule->timed && !buffer->key &&
      buffer->time != QGZP_UNTIMED &&
      since (buffer->time, schedule->key_sync_time) > 0;

  schedule->sync_time = buffer->time;
  if (!keep_key_time)
    schedule->key_sync_time = buffer->time;
  schedule->sync_clock = now->monotonic;
  schedule->bytes = 0;
  schedule->timed = buffer->time != QGZP_UNTIMED;
}

void
qgzp_sync_schedule_count (QgzpSyncSchedule *schedule, const QgzpPace *buffer)
{
  schedule->bytes += buffer->size;
  if (buffer->time == QGZP_UNTIMED)
    return;
  if (!schedule->timed)
    schedule->sync_time = schedule->key_sync_time = buffer->time;
  if (buffer->begins_group)
    schedule->group_time = buffer->time;
  schedule->last_time = buffer->time;
  schedule->timed = TRUE;
}
