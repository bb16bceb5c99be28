/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Makes the sessions of one stream, one after another, and tells their age. */

#pragma once

#include "wire/format/context.h"
#include "wire/format/session.h"
#include "wire/send/sync-schedule.h"

G_BEGIN_DECLS

/* All zero at first, but for the header. */
typedef struct {
  QgzpHeader header; /* what the next session should be; set by the owner */
  guint64 count; /* of those made */
  guint8 token[QGZP_TOKEN_SIZE]; /* that the next session reveals */

  /* The latest. */
  gint64 clock; /* when it began */
  gint64 time; /* its first running time, or QGZP_UNTIMED */
  gint64 span; /* of its running times, in microseconds */
} QgzpSessionMaker;

void qgzp_session_maker_clear (QgzpSessionMaker *maker);

/* Makes the session that begins at the record @first, and puts into @context
 * what ties it to the stream. */
QgzpSession *qgzp_session_maker_next (QgzpSessionMaker *maker,
    const QgzpKeyring *keyring, guint64 first, QgzpContext *context,
    const QgzpNow *now, GError **error);

/* The latest has carried a buffer. @time may be QGZP_UNTIMED, and @duration
 * QGZP_NONE. */
void qgzp_session_maker_count (
    QgzpSessionMaker *maker, gint64 time, guint64 duration);

/* In microseconds, by the clock or the running times, whichever is more. */
gint64 qgzp_session_maker_age (
    const QgzpSessionMaker *maker, const QgzpNow *now);

G_END_DECLS
