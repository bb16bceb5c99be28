/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Gathers the datagrams of one stream into whole messages, and puts those back
 * in order. A message waits only while one before it is missing. */

#pragma once

#include "wire/format/record.h"

G_BEGIN_DECLS

/* Takes each record of a whole message in turn. */
typedef void (*QgzpRecordFunc) (QgzpRecord *record, gpointer data);

typedef struct _QgzpReorder QgzpReorder;

/* A whole message waits at most @hold microseconds. */
QgzpReorder *qgzp_reorder_new (gint64 hold, QgzpRecordFunc func, gpointer data);
void qgzp_reorder_free (QgzpReorder *reorder);

/* Releases the whole messages and drops the rest. The next stream is expected
 * to begin at the place @next or, with QGZP_NONE, anywhere. */
void qgzp_reorder_restart (QgzpReorder *reorder, guint64 next);

/* Whether a message after @record has been released. */
gboolean qgzp_reorder_is_late (
    const QgzpReorder *reorder, const QgzpRecord *record);

/* Takes @record, a source whose counter has not come before. */
void qgzp_reorder_add (QgzpReorder *reorder, QgzpRecord *record, gint64 now);

/* Releases what has waited long enough at @now. */
void qgzp_reorder_expire (QgzpReorder *reorder, gint64 now);

/* When that is next of use, or G_MAXINT64. */
gint64 qgzp_reorder_deadline (const QgzpReorder *reorder);

G_END_DECLS
