/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The announcements that a sender takes turns under, as when rtpfunnel
 * alternates between audio and video. A context that has come back is repeated
 * at every sync point, and can then be resumed without one. */

#pragma once

#include "wire/format/announcement.h"

G_BEGIN_DECLS

#define QGZP_ROTA_SIZE 8

typedef struct {
  QgzpAnnouncement *announcement;
  gint64 last_used;
  gboolean came_back;
  gboolean announced; /* at the last sync point */
} QgzpTurn;

/* All zero when empty. All its announcements are of one session and plan. */
typedef struct {
  QgzpTurn turns[QGZP_ROTA_SIZE]; /* the one in use first */
  guint length;
} QgzpRota;

void qgzp_rota_clear (QgzpRota *rota);

/* Puts @announcement in use, in place of any with the same caps and segment. */
void qgzp_rota_add (QgzpRota *rota, QgzpAnnouncement *announcement, gint64 now);

/* Puts in use, and returns, the announcement with @context's caps and segment,
 * if the last sync point had one. */
QgzpAnnouncement *qgzp_rota_resume (
    QgzpRota *rota, const QgzpContext *context, gint64 now);

/* Marks those that a sync point at @now announces. */
void qgzp_rota_begin_sync_point (QgzpRota *rota, gint64 now);

G_END_DECLS
