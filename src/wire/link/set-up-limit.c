/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/set-up-limit.h"

/* Each ration allows a burst of set-ups, and then one in each interval. */
#define BURST 32
#define INTERVAL (100 * G_TIME_SPAN_MILLISECOND)
#define MAX_SIZE (2 * QGZP_MAX_ANNOUNCEMENT)

/* How many records must have asked for an announcement, by ration. */
static const guint demand_needed[QGZP_N_RATIONS] = { 0, 1, 16 };

static GBytes *
take (QgzpSetUpLimit *limit, QgzpDeferred *slot)
{
  if (slot->announcement != NULL)
    limit->size -= g_bytes_get_size (slot->announcement);
  slot->demand = 0;
  return g_steal_pointer (&slot->announcement);
}

void
qgzp_set_up_limit_clear (QgzpSetUpLimit *limit)
{
  for (guint i = 0; i < QGZP_N_DEFERRED; i++)
    g_bytes_unref (take (limit, &limit->deferred[i]));
}

static gboolean
spend (QgzpSetUpLimit *limit, guint demand, gint64 now)
{
  for (guint i = 0; i < QGZP_N_RATIONS && demand >= demand_needed[i]; i++) {
    if (limit->full_at[i] - now <= (BURST - 1) * INTERVAL) {
      limit->full_at[i] = MAX (limit->full_at[i], now) + INTERVAL;
      return TRUE;
    }
  }
  return FALSE;
}

/* Weakens the claim to @slot, and returns whether it is now empty. */
static gboolean
contest (QgzpSetUpLimit *limit, QgzpDeferred *slot)
{
  if (slot->demand > 0)
    slot->demand--;
  else
    g_bytes_unref (take (limit, slot));
  return slot->announcement == NULL;
}

gboolean
qgzp_set_up_limit_admit (
    QgzpSetUpLimit *limit, GBytes *announcement, guint32 tag, gint64 now)
{
  QgzpDeferred *slot = &limit->deferred[tag % QGZP_N_DEFERRED];
  const gsize size = g_bytes_get_size (announcement);

  if (spend (limit, 0, now))
    return TRUE;
  if ((slot->announcement != NULL && slot->tag == tag) ||
      !contest (limit, slot))
    return FALSE;
  while (limit->size + size > MAX_SIZE)
    contest (limit, &limit->deferred[limit->sweep++ % QGZP_N_DEFERRED]);
  *slot = (QgzpDeferred){ g_bytes_ref (announcement), tag, 0 };
  limit->size += size;
  return FALSE;
}

GBytes *
qgzp_set_up_limit_demand (QgzpSetUpLimit *limit, guint32 tag, gint64 now)
{
  QgzpDeferred *slot = &limit->deferred[tag % QGZP_N_DEFERRED];

  if (slot->announcement == NULL || slot->tag != tag)
    return NULL;
  slot->demand = MIN (slot->demand + 1, demand_needed[QGZP_N_RATIONS - 1]);
  return spend (limit, slot->demand, now) ? take (limit, slot) : NULL;
}

void
qgzp_set_up_limit_refund (QgzpSetUpLimit *limit)
{
  limit->full_at[0] -= INTERVAL;
}
