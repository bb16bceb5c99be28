/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The sealed half of an announcement: what the buffers under it are. */

#pragma once

#include "wire/format/handover.h"
#include "wire/format/repair.h"

G_BEGIN_DECLS

/* As GstSegment, in the time format. */
typedef struct {
  guint32 flags;
  gdouble rate;
  gdouble applied_rate;
  guint64 base;
  guint64 offset;
  guint64 start;
  guint64 stop;
  guint64 time;
  guint64 duration;
} QgzpSegment;

typedef struct {
  guint8 stream_id[QGZP_STREAM_ID_SIZE];
  guint64 first;
  QgzpFormat format;
  QgzpSegment segment; /* all zero in the bytes format */
  gchar *caps; /* owned; NULL if the sender had none */
  QgzpHandover handover;
  QgzpRepairPlan repair;
} QgzpContext;

GBytes *qgzp_context_write (const QgzpContext *context);

gboolean qgzp_context_read (
    QgzpContext *context, const guint8 *data, gsize size, GError **error);

/* Whether they have the same format, segment and caps. */
gboolean qgzp_context_is_like (const QgzpContext *a, const QgzpContext *b);

/* The index time of @pts, or QGZP_NONE. */
guint64 qgzp_context_index_time (const QgzpContext *context, guint64 pts);

/* The same plus @duration, if there is one. */
guint64 qgzp_context_end_time (
    const QgzpContext *context, guint64 pts, guint64 duration);

G_END_DECLS
