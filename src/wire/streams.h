/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Decides which stream to follow on a link that anyone can send to, and keeps
 * replays out. */

#pragma once

#include "wire/item.h"

G_BEGIN_DECLS

typedef enum {
  QGZP_VERDICT_FOLLOW,
  QGZP_VERDICT_SWITCH, /* follow it, in place of the stream before */
  QGZP_VERDICT_DUPLICATE,
  QGZP_VERDICT_REFUSE,
} QgzpVerdict;

typedef struct _QgzpStreams QgzpStreams;

/* Without @guarded, as in a file, any new stream is followed at once. */
QgzpStreams *qgzp_streams_new (gboolean guarded);
void qgzp_streams_free (QgzpStreams *streams);

/* Judges an authentic record, and brings @stats' count of losses up to date. */
QgzpVerdict qgzp_streams_admit (QgzpStreams *streams, const QgzpRecord *record,
    gint64 now, QgzpReceiverStats *stats);

gboolean qgzp_streams_is_following (
    const QgzpStreams *streams, const QgzpContext *context);

/* Whether a listener whose first record has @counter was there when @context
 * began, and merely lost a few. */
gboolean qgzp_is_near_start (const QgzpContext *context, guint64 counter);

G_END_DECLS
