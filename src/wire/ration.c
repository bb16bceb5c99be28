/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/ration.h"

/* Each ration allows a burst of set-ups, and then one in each interval. */
#define BURST 32
#define INTERVAL (100 * G_TIME_SPAN_MILLISECOND)
#define MAX_SIZE (2 * QGZP_MAX_ANNOUNCEMENT)

/* How many records must have asked for an announcement, by ration. */
static const guint demand_needed[QGZP_N_RATIONS] = { 0, 1, 16 };

static GBytes *
take (QgzpRation *ration, QgzpDeferred *slot)
{
  if (slot->announcement != NULL)
    ration->size -= g_bytes_get_size (slot->announcement);
  slot->demand = 0;
  return g_steal_pointer (&slot->announcement);
}

void
qgzp_ration_clear (QgzpRation *ration)
{
  for (guint i = 0; i < QGZP_N_DEFERRED; i++)
    g_bytes_unref (take (ration, &ration->deferred[i]));
}

static gboolean
spend (QgzpRation *ration, guint demand, gint64 now)
{
  for (guint i = 0; i < QGZP_N_RATIONS && demand >= demand_needed[i]; i++) {
    if (ration->full_at[i] - now <= (BURST - 1) * INTERVAL) {
      ration->full_at[i] = MAX (ration->full_at[i], now) + INTERVAL;
      return TRUE;
    }
  }
  return FALSE;
}

/* Weakens the claim to @slot, and returns whether it is now empty. */
static gboolean
contest (QgzpRation *ration, QgzpDeferred *slot)
{
  if (slot->demand > 0)
    slot->demand--;
  else
    g_bytes_unref (take (ration, slot));
  return slot->announcement == NULL;
}

gboolean
qgzp_ration_admit (
    QgzpRation *ration, GBytes *announcement, guint32 tag, gint64 now)
{
  QgzpDeferred *slot = &ration->deferred[tag % QGZP_N_DEFERRED];
  const gsize size = g_bytes_get_size (announcement);

  if (spend (ration, 0, now))
    return TRUE;
  if ((slot->announcement != NULL && slot->tag == tag) ||
      !contest (ration, slot))
    return FALSE;
  while (ration->size + size > MAX_SIZE)
    contest (ration, &ration->deferred[ration->sweep++ % QGZP_N_DEFERRED]);
  *slot = (QgzpDeferred){ g_bytes_ref (announcement), tag, 0 };
  ration->size += size;
  return FALSE;
}

GBytes *
qgzp_ration_demand (QgzpRation *ration, guint32 tag, gint64 now)
{
  QgzpDeferred *slot = &ration->deferred[tag % QGZP_N_DEFERRED];

  if (slot->announcement == NULL || slot->tag != tag)
    return NULL;
  slot->demand = MIN (slot->demand + 1, demand_needed[QGZP_N_RATIONS - 1]);
  return spend (ration, slot->demand, now) ? take (ration, slot) : NULL;
}

void
qgzp_ration_refund (QgzpRation *ration)
{
  ration->full_at[0] -= INTERVAL;
}
