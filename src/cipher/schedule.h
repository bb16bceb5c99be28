/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Cuts the work of many chains into batches. */

#pragma once

#include "cipher/batch.h"
#include "cipher/engine.h"

G_BEGIN_DECLS

/* A chain's place in its buffers. It takes blocks lane, lane + n_lanes and so
 * on from each. */
typedef struct {
  const QgzpSpan *span;
  const QgzpSpan *end;
  gsize block;
  guint lane;
  guint n_lanes;
} QgzpCursor;

/* The value for @key's max_cells, which bounds a batch's memory. */
guint qgzp_schedule_max_cells (const QgzpBatchKey *key, guint n_threads);

/* Sizes the plan in @workspace, and returns its room for @n_chains cursors. */
QgzpCursor *qgzp_schedule_reserve (
    const QgzpBatchKey *key, QgzpWorkspace *workspace, guint n_chains);

/* Runs the chains to their ends, once their cursors are filled in with block
 * equal to lane. Chain i has its leaders in element i mod width of column
 * i / width, and a column is n_leaders tiles. */
void qgzp_schedule_run (const QgzpBatchKey *key, QgzpWorkspace *workspace,
    QgzpDirection direction, QgzpTile *leaders, guint n_chains);

G_END_DECLS
