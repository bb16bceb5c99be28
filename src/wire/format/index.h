/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The index that the sync and end messages of the stream transport carry. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

#define QGZP_MAX_NODE_SIZE ((3 + 7 * QGZP_MAX_SPANS) * QGZP_MAX_VAR_SIZE + 1)

/* Plaintext bytes start..end-1; empty if they are equal. */
typedef struct {
  guint64 start;
  guint64 end;
} QgzpRange;

/* A run of epochs, and the node that begins it. */
typedef struct {
  guint64 epochs;
  guint64 counter;
  gint64 offset; /* of its sync point; negative if before the input */
  guint64 length;
  guint64 key_time;
  QgzpRange rewritten;
} QgzpIndexSpan;

typedef struct {
  QgzpIndexSpan epoch; /* the one that the node begins */
  guint64 end_time;
  guint n_spans;
  QgzpIndexSpan spans[QGZP_MAX_SPANS];
} QgzpNode;

/* Makes @node a beginning. */
void qgzp_node_begin (
    QgzpNode *node, guint64 counter, gint64 offset, guint64 key_time);

/* Ends @node's epoch, and makes it the next node. */
void qgzp_node_advance (QgzpNode *node, guint64 counter, gint64 offset,
    guint64 length, guint64 key_time);

/* Notes a buffer of @node's epoch: it rewrote @rewritten, and ends at the index
 * time @end_time, which may be QGZP_NONE. */
void qgzp_node_note_buffer (
    QgzpNode *node, QgzpRange rewritten, guint64 end_time);

/* Returns the size written. */
gsize qgzp_node_write (const QgzpNode *node, guint8 out[QGZP_MAX_NODE_SIZE]);

/* Reads the node with @counter whose sync point is at @offset. */
gboolean qgzp_node_read (QgzpNode *node, guint64 counter, gint64 offset,
    const guint8 *data, gsize size, GError **error);

static inline QgzpRange
qgzp_range_intersect (QgzpRange a, QgzpRange b)
{
  const guint64 start = MAX (a.start, b.start);
  const guint64 end = MIN (a.end, b.end);

  return (QgzpRange){ start, MAX (start, end) };
}

static inline guint64
qgzp_range_size (QgzpRange range)
{
  return range.end - range.start;
}

G_END_DECLS
