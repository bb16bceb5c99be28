/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/index.h"

#include "wire/format/bytes.h"

static QgzpRange
range_hull (QgzpRange a, QgzpRange b)
{
  if (qgzp_range_size (b) == 0)
    return a;
  if (qgzp_range_size (a) == 0)
    return b;
  return (QgzpRange){ MIN (a.start, b.start), MAX (a.end, b.end) };
}

void
qgzp_node_begin (
    QgzpNode *node, guint64 counter, gint64 offset, guint64 key_time)
{
  node->epoch = (QgzpIndexSpan){ 1, counter, offset, 0, key_time, { 0, 0 } };
  node->end_time = QGZP_NONE;
  node->n_spans = 0;
}

void
qgzp_node_advance (QgzpNode *node, guint64 counter, gint64 offset,
    guint64 length, guint64 key_time)
{
  /* The spans count in binary, so 2^62 epochs cannot fill the array. */
  while (node->n_spans >= 2) {
    QgzpIndexSpan *older = &node->spans[node->n_spans - 2];
    const QgzpIndexSpan *newer = older + 1;

    if (older->epochs != newer->epochs)
      break;
    older->epochs += newer->epochs;
    older->rewritten = range_hull (older->rewritten, newer->rewritten);
    if (older->key_time == QGZP_NONE)
      older->key_time = newer->key_time;
    node->n_spans--;
  }
  node->spans[node->n_spans++] = node->epoch;
  node->epoch =
      (QgzpIndexSpan){ 1, counter, offset, length, key_time, { 0, 0 } };
}

void
qgzp_node_note_buffer (QgzpNode *node, QgzpRange rewritten, guint64 end_time)
{
  node->epoch.rewritten = range_hull (node->epoch.rewritten, rewritten);
  if (end_time != QGZP_NONE &&
      (node->end_time == QGZP_NONE || end_time > node->end_time))
    node->end_time = end_time;
}

gsize
qgzp_node_write (const QgzpNode *node, guint8 out[QGZP_MAX_NODE_SIZE])
{
  guint8 *end = qgzp_put_var (out, node->epoch.length);

  end = qgzp_put_opt (end, node->end_time);
  end = qgzp_put_opt (end, node->epoch.key_time);
  end = qgzp_put_uint (end, node->n_spans, 1);
  for (guint i = 0; i < node->n_spans; i++) {
    const QgzpIndexSpan *span = &node->spans[i];

    end = qgzp_put_var (end, span->epochs);
    end = qgzp_put_var (end, span->counter);
    end = qgzp_put_var (end, (guint64) (node->epoch.offset - span->offset));
    end = qgzp_put_var (end, span->length);
    end = qgzp_put_opt (end, span->key_time);
    end = qgzp_put_var (end, span->rewritten.start);
    end = qgzp_put_var (end, qgzp_range_size (span->rewritten));
  }
  return (gsize) (end - out);
}

static void
read_span (QgzpCursor *in, gint64 node_offset, QgzpIndexSpan *span)
{
  span->epochs = qgzp_get_count (in);
  span->counter = qgzp_get_count (in);
  span->offset = node_offset - (gint64) qgzp_get_count (in);
  span->length = qgzp_get_count (in);
  span->key_time = qgzp_get_opt (in);
  span->rewritten.start = qgzp_get_count (in);
  span->rewritten.end = span->rewritten.start + qgzp_get_count (in);
}

gboolean
qgzp_node_read (QgzpNode *node, guint64 counter, gint64 offset,
    const guint8 *data, gsize size, GError **error)
{
  QgzpCursor in = { data, size, FALSE };

  qgzp_node_begin (node, counter, offset, QGZP_NONE);
  node->epoch.length = qgzp_get_count (&in);
  node->end_time = qgzp_get_opt (&in);
  node->epoch.key_time = qgzp_get_opt (&in);
  node->n_spans = (guint) qgzp_get_uint (&in, 1);
  if (node->n_spans > QGZP_MAX_SPANS)
    return qgzp_fail (error, LIMIT,
        "an index of %u spans is past the limit of %u", node->n_spans,
        QGZP_MAX_SPANS);

  for (guint i = 0; i < node->n_spans; i++) {
    QgzpIndexSpan *span = &node->spans[i];

    read_span (&in, offset, span);
    in.failed |= span->epochs == 0 || span->counter >= counter ||
        (i > 0 && span->counter <= span[-1].counter) ||
        (i + 1 == node->n_spans && span->epochs != 1);
  }
  if (in.failed || (node->n_spans == 0 && node->epoch.length != 0))
    return qgzp_fail (error, DAMAGED, "a malformed index");
  return TRUE;
}
