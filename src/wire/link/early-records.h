/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Datagrams that came before their announcement. */

#pragma once

#include "wire/receive/announcement-cache.h"

G_BEGIN_DECLS

typedef struct {
  QgzpFrame frame;
  QgzpArrival arrival;
  gint64 time;
  QgzpRecord *record; /* once it is opened; may be taken */
  guint8 data[];
} QgzpEarlyRecord;

/* All zero when empty. */
typedef struct {
  GQueue frames;
  gsize size;
} QgzpEarlyRecords;

void qgzp_early_records_clear (QgzpEarlyRecords *early);

/* Copies the whole @frame. The oldest make room. */
void qgzp_early_records_add (QgzpEarlyRecords *early, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now);

/* Takes out the frames with @tag, and returns the QgzpEarlyRecord of each that
 * is authentic, in the order they came. */
GPtrArray *qgzp_early_records_open (QgzpEarlyRecords *early,
    QgzpAnnouncementCache *cache, guint32 tag, gint64 now);

G_END_DECLS
