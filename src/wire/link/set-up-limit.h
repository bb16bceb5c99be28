/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Limits the exponentiations that strangers can cause. An announcement over the
 * ration is put off, and each record that asks for it raises its claim: a real
 * stream keeps asking, so it reaches rations that a flood leaves alone. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

#define QGZP_N_RATIONS 3
#define QGZP_N_DEFERRED 1024

typedef struct {
  GBytes *announcement;
  guint32 tag;
  guint demand;
} QgzpDeferred;

/* All zero at first. */
typedef struct {
  gint64 full_at[QGZP_N_RATIONS];
  QgzpDeferred deferred[QGZP_N_DEFERRED]; /* by the tag's low bits */
  gsize size;
  guint sweep;
} QgzpSetUpLimit;

void qgzp_set_up_limit_clear (QgzpSetUpLimit *limit);

/* Whether @announcement may be opened now. If not, it is put off. */
gboolean qgzp_set_up_limit_admit (
    QgzpSetUpLimit *limit, GBytes *announcement, guint32 tag, gint64 now);

/* A record has @tag. Returns its announcement if that was put off and may be
 * opened now. */
GBytes *qgzp_set_up_limit_demand (
    QgzpSetUpLimit *limit, guint32 tag, gint64 now);

/* An exponentiation turned out not to be a stranger's. */
void qgzp_set_up_limit_refund (QgzpSetUpLimit *limit);

G_END_DECLS
