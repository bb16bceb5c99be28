/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Datagrams that came before their announcement. */

#pragma once

#include "wire/record.h"

G_BEGIN_DECLS

typedef struct {
  QgzpFrame frame;
  QgzpArrival arrival;
  gint64 time;
  guint8 data[];
} QgzpHeldFrame;

/* All zero when empty. */
typedef struct {
  GQueue frames;
  gsize size;
} QgzpBacklog;

void qgzp_backlog_clear (QgzpBacklog *backlog);

/* Copies the whole @frame. The oldest make room. */
void qgzp_backlog_add (QgzpBacklog *backlog, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now);

/* Takes out the QgzpHeldFrame with @tag, in the order they came. */
GPtrArray *qgzp_backlog_take (QgzpBacklog *backlog, guint32 tag, gint64 now);

G_END_DECLS
