/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/session-maker.h"

#include "field/field.h"
#include "keys/kdf.h"

void
qgzp_session_maker_clear (QgzpSessionMaker *maker)
{
  qgzp_wipe (maker->token, sizeof maker->token);
}

QgzpSession *
qgzp_session_maker_next (QgzpSessionMaker *maker, const QgzpKeyring *keyring,
    guint64 first, QgzpContext *context, const QgzpNow *now, GError **error)
{
  QgzpHeader *header = &maker->header;
  const gboolean sealed = header->mode == QGZP_MODE_SEALED;

  if (!qgzp_keyring_can_send (keyring, sealed, error))
    return NULL;
  header->start = MAX (now->real, header->start + 1);
  header->first = first;
  if (maker->count++ == 0)
    qgzp_random_bytes (context->stream_id, QGZP_STREAM_ID_SIZE);
  if (sealed)
    context->handover = qgzp_handover_next (maker->token);
  maker->clock = now->monotonic;
  maker->time = QGZP_UNTIMED;
  maker->span = 0;
  return qgzp_session_create (header, keyring);
}

void
qgzp_session_maker_count (
    QgzpSessionMaker *maker, gint64 time, guint64 duration)
{
  guint64 span = duration != QGZP_NONE ? duration : 0;

  if (time == QGZP_UNTIMED)
    return;
  if (maker->time == QGZP_UNTIMED || time < maker->time)
    maker->time = time;
  span += (guint64) time - (guint64) maker->time;
  maker->span = (gint64) ((span + 500) / 1000);
}

gint64
qgzp_session_maker_age (const QgzpSessionMaker *maker, const QgzpNow *now)
{
  return MAX (now->monotonic - maker->clock, maker->span);
}
