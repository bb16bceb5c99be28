/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Datagrams that came before their announcement. */

#pragma once

#include "wire/directory.h"

G_BEGIN_DECLS

/* All zero when empty. */
typedef struct {
  GQueue frames;
  gsize size;
} QgzpBacklog;

void qgzp_backlog_clear (QgzpBacklog *backlog);

/* Copies the whole @frame. The oldest make room. */
void qgzp_backlog_add (QgzpBacklog *backlog, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now);

/* Takes out the frames with @tag, and returns the QgzpRecord of each that is
 * authentic, in the order they came. */
GPtrArray *qgzp_backlog_open (
    QgzpBacklog *backlog, QgzpDirectory *directory, guint32 tag, gint64 now);

G_END_DECLS
