/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/rota.h"

/* A context that has not had its turn for so long is over. */
#define MAX_IDLE (5 * G_TIME_SPAN_SECOND)

static void
drop_last (QgzpRota *rota)
{
  qgzp_announcement_unref (rota->turns[--rota->length].announcement);
}

void
qgzp_rota_clear (QgzpRota *rota)
{
  while (rota->length > 0)
    drop_last (rota);
}

/* The length if there is none. */
static guint
find (const QgzpRota *rota, const QgzpContext *context)
{
  guint index = 0;

  while (index < rota->length &&
      !qgzp_context_is_like (
          &rota->turns[index].announcement->context, context))
    index++;
  return index;
}

static void
put_first (QgzpRota *rota, guint index, gint64 now)
{
  const QgzpTurn turn = rota->turns[index];

  rota->turns[0].last_used = now;
  memmove (&rota->turns[1], &rota->turns[0], index * sizeof turn);
  rota->turns[0] = turn;
}

void
qgzp_rota_add (QgzpRota *rota, QgzpAnnouncement *announcement, gint64 now)
{
  guint index = find (rota, &announcement->context);
  const gboolean came_back = index < rota->length;

  if (came_back) {
    qgzp_announcement_unref (rota->turns[index].announcement);
  } else {
    if (rota->length == QGZP_ROTA_SIZE)
      drop_last (rota);
    index = rota->length++;
  }
  rota->turns[index] =
      (QgzpTurn){ qgzp_announcement_ref (announcement), now, came_back, FALSE };
  put_first (rota, index, now);
}

QgzpAnnouncement *
qgzp_rota_resume (QgzpRota *rota, const QgzpContext *context, gint64 now)
{
  const guint index = find (rota, context);

  if (index == rota->length || !rota->turns[index].announced)
    return NULL;
  put_first (rota, index, now);
  return rota->turns[0].announcement;
}

void
qgzp_rota_begin_sync_point (QgzpRota *rota, gint64 now)
{
  while (rota->length > 1 &&
      now - rota->turns[rota->length - 1].last_used > MAX_IDLE)
    drop_last (rota);
  for (guint i = 0; i < rota->length; i++)
    rota->turns[i].announced = i == 0 || rota->turns[i].came_back;
}
