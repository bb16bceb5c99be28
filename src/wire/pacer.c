/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/pacer.h"

/* Rounded timestamps must not make a key frame miss its turn. */
#define ROUNDING_NS 1000000
#define EARLY_FRACTION 20

/* Wraps, as times from upstream can be anything. */
static gint64
since (gint64 time, gint64 earlier)
{
  return (gint64) ((guint64) time - (guint64) earlier);
}

static gboolean
is_due_by_time (const QgzpPacer *pacer, const QgzpPace *buffer)
{
  const gint64 interval = pacer->interval;
  const gint64 elapsed = since (buffer->time, pacer->sync_time);
  const gint64 step = since (buffer->time, pacer->last_time);

  if (elapsed < -interval)
    return TRUE;
  /* The next buffer would come too late. */
  if (elapsed > 2 * interval + ROUNDING_NS - CLAMP (step, 0, interval))
    return TRUE;
  return buffer->key &&
      since (buffer->time, pacer->key_sync_time) >=
      interval - interval / EARLY_FRACTION;
}

gboolean
qgzp_pacer_is_due (
    const QgzpPacer *pacer, const QgzpPace *buffer, const QgzpNow *now)
{
  const gboolean timed = buffer->time != QGZP_UNTIMED;

  if (pacer->interval == 0)
    return FALSE;
  if (pacer->by_volume && pacer->bytes >= QGZP_SYNC_BYTES &&
      (buffer->in_bytes || !(timed || pacer->timed)))
    return TRUE;
  /* A time that stands still is no better than none. */
  if (timed && (!pacer->timed || buffer->time != pacer->sync_time))
    return pacer->timed && is_due_by_time (pacer, buffer);
  return pacer->by_clock &&
      (now->monotonic - pacer->sync_clock) * 1000 >=
      (buffer->key && !pacer->timed ? 1 : 2) * pacer->interval;
}

void
qgzp_pacer_synced (QgzpPacer *pacer, const QgzpPace *buffer, const QgzpNow *now)
{
  /* A sync point between key frames does not put off the next key frame's. */
  const gboolean keep_key_time = pacer->timed && !buffer->key &&
      buffer->time != QGZP_UNTIMED &&
      since (buffer->time, pacer->key_sync_time) > 0;

  pacer->sync_time = buffer->time;
  if (!keep_key_time)
    pacer->key_sync_time = buffer->time;
  pacer->sync_clock = now->monotonic;
  pacer->bytes = 0;
  pacer->timed = buffer->time != QGZP_UNTIMED;
}

void
qgzp_pacer_count (QgzpPacer *pacer, const QgzpPace *buffer)
{
  pacer->bytes += buffer->size;
  if (buffer->time == QGZP_UNTIMED)
    return;
  if (!pacer->timed)
    pacer->sync_time = pacer->key_sync_time = buffer->time;
  pacer->last_time = buffer->time;
  pacer->timed = TRUE;
}
