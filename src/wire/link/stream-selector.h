/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Decides which stream to follow on a link that anyone can send to, and keeps
 * replays out. It holds the last second of other streams, 8 MiB in all.
 *
 * Another stream that                 takes over
 * began later, if senders are proven  at once
 *   or the followed one has ended
 * began later                         after 0.5 s of silence, or once it alone
 *                                     has filled the 8 MiB
 * began earlier                       after 1 s of silence
 * was followed before                 after 1 s of silence or, if it began
 *                                     later, once it is heard again for 1 s
 *
 * Silence means no new record of the followed stream. It must also last three
 * of that stream's longest recent pauses, up to 10 s, and the end of the input
 * counts as silence. In the last two cases the other stream must also have sent
 * more records since the followed one's last than that sent beside it, or go on
 * for a second alone. This keeps out late packets and the tail of a replay.
 *
 * It tracks the last 131,072 counters of the followed stream and of 64 others,
 * and the highest counter of 4,096 more that it once followed. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* Which other streams are followed without waiting for silence. */
typedef enum {
  QGZP_TRUST_NONE, /* anyone can have made them */
  QGZP_TRUST_NEWER, /* their senders are proven, and so are their start times */
  QGZP_TRUST_ALL, /* they come one after another in a file */
} QgzpTrust;

typedef struct {
  /* The records that come next are of another stream, from @place on. */
  void (*switched) (guint64 place, gpointer data);
  /* Takes a record of the followed stream that has not come before. */
  void (*record) (QgzpRecord *record, gpointer data);
} QgzpStreamSelectorCallbacks;

typedef struct _QgzpStreamSelector QgzpStreamSelector;

/* @outbox gets its warnings, and the counts of what is lost, duplicate and
 * rejected. */
QgzpStreamSelector *qgzp_stream_selector_new (QgzpOutbox *outbox,
    const QgzpStreamSelectorCallbacks *callbacks, gpointer data);
void qgzp_stream_selector_free (QgzpStreamSelector *self);

/* Takes an authentic record. That of another stream is held for a while, in
 * case the followed one turns out to have stopped. */
void qgzp_stream_selector_add (
    QgzpStreamSelector *self, QgzpRecord *record, QgzpTrust trust, gint64 now);

/* Follows a held stream if its turn has come at @now. */
void qgzp_stream_selector_expire (QgzpStreamSelector *self, gint64 now);

/* When that is next of use, or G_MAXINT64. */
gint64 qgzp_stream_selector_deadline (const QgzpStreamSelector *self);

void qgzp_stream_selector_drop_held (QgzpStreamSelector *self);

gboolean qgzp_stream_selector_is_following (
    const QgzpStreamSelector *self, const QgzpContext *context);

/* Whether a listener whose first record has @counter was there when @context
 * began, and merely lost a few. */
gboolean qgzp_is_near_start (const QgzpContext *context, guint64 counter);

G_END_DECLS
