/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/index-search.h"

#include "wire/format/bytes.h"

/* The search for the last node goes back in steps, and not without end. */
#define SEARCH_STEP (128 * QGZP_KIB)
#define MAX_SEARCH (1024 * QGZP_MIB)
#define MAX_CANDIDATES 8
#define N_CACHED_NODES 61

/* The spans of a node, and then the epoch that it begins. */
typedef struct {
  guint count;
  QgzpIndexSpan spans[QGZP_MAX_SPANS + 1];
} Level;

struct _QgzpIndexSearch {
  QgzpScanner *scanner;
  QgzpSummary summary;
  Level root;
  QgzpNode *cache[N_CACHED_NODES]; /* by counter */
};

void
qgzp_index_search_free (QgzpIndexSearch *search)
{
  for (guint i = 0; i < N_CACHED_NODES; i++)
    g_free (search->cache[i]);
  g_clear_pointer (&search->summary.announcement, qgzp_announcement_unref);
  g_free (search);
}

const QgzpSummary *
qgzp_index_search_summary (const QgzpIndexSearch *search)
{
  return &search->summary;
}

/* A fault in the stream only means that there is no index. It is reported when
 * the stream is read in order. */
static QgzpItem *
next_quietly (QgzpScanner *scanner, gboolean *faulty, GError **error)
{
  g_autoptr (GError) cause = NULL;
  QgzpItem *item = qgzp_scanner_next (scanner, &cause);

  *faulty = cause != NULL;
  if (cause != NULL && cause->domain != QGZP_ERROR)
    g_propagate_error (error, g_steal_pointer (&cause));
  return item;
}

static gboolean
begins_sync_point (const guint8 *data, gsize size)
{
  QgzpFrame frame;

  return data[0] == QGZP_FRAME_PIECE &&
      qgzp_frame_probe (data, size, &frame, NULL) == QGZP_PROBE_VALID &&
      frame.piece.index == 0 && frame.piece.flags == 0;
}

/* Leaves the scanner just after the node that it returns. @error is not NULL.
 */
static QgzpItem *
find_last_node (const QgzpSource *source, QgzpScanner *scanner, GError **error)
{
  guint candidates = 0;

  for (guint64 end = source->size;
       end > 0 && source->size - end < MAX_SEARCH;) {
    const guint64 start = end - MIN (end, SEARCH_STEP);
    g_autoptr (GBytes) bytes = source->read (
        start, end - start + QGZP_PIECE_HEAD_SIZE, source->data, error);
    gsize size = 0;
    const guint8 *data = bytes != NULL ? g_bytes_get_data (bytes, &size) : NULL;

    if (data == NULL)
      return NULL;
    for (gsize at = MIN (size, end - start); at-- > 0;) {
      g_autoptr (QgzpItem) item = NULL;
      gboolean faulty;

      if (!begins_sync_point (data + at, size - at))
        continue;
      qgzp_scanner_seek (scanner, start + at);
      item = next_quietly (scanner, &faulty, error);
      if (item != NULL && item->node != NULL)
        return g_steal_pointer (&item);
      if (*error != NULL || ++candidates == MAX_CANDIDATES)
        return NULL;
    }
    end = start;
  }
  return NULL;
}

/* The epoch of a recording that was cut off is in no index, so it is read. */
static void
read_tail (QgzpIndexSearch *search, const QgzpItem *last, GError **error)
{
  QgzpSummary *summary = &search->summary;
  QgzpNode *node = last->node;
  gboolean faulty;

  summary->last_counter = last->counter;
  summary->length = node->epoch.length;
  summary->finished = last->type == QGZP_ITEM_END;
  for (;;) {
    g_autoptr (QgzpItem) item = next_quietly (search->scanner, &faulty, error);
    guint64 position;

    summary->finished &= item == NULL && !faulty;
    if (item == NULL || item->node != NULL)
      break;
    summary->last_counter = item->counter;
    if (item->type != QGZP_ITEM_BUFFER)
      continue;
    position = item->info.position;
    qgzp_node_note_buffer (node,
        (QgzpRange){ position, position + item->rewritten },
        qgzp_context_end_time (
            &item->announcement->context, item->info.pts, item->info.duration));
    summary->length = MAX (summary->length, position + item->size);
  }
  summary->end_time = node->end_time;
}

static void
set_level (Level *level, const QgzpNode *node)
{
  memcpy (level->spans, node->spans, node->n_spans * sizeof *node->spans);
  level->spans[node->n_spans] = node->epoch;
  level->count = node->n_spans + 1;
}

QgzpIndexSearch *
qgzp_index_search_open (
    const QgzpSource *source, QgzpScanner *scanner, GError **error)
{
  g_autoptr (QgzpIndexSearch) search = g_new0 (QgzpIndexSearch, 1);
  g_autoptr (QgzpItem) first = NULL;
  g_autoptr (QgzpItem) last = NULL;
  GError *cause = NULL;
  gboolean faulty;

  search->scanner = scanner;
  first = next_quietly (scanner, &faulty, &cause);
  if (first != NULL && first->type == QGZP_ITEM_SYNC &&
      first->node->n_spans == 0)
    last = find_last_node (source, scanner, &cause);
  if (last != NULL)
    read_tail (search, last, &cause);
  if (cause != NULL)
    g_propagate_error (error, cause);
  if (cause != NULL || last == NULL)
    return NULL;

  set_level (&search->root, last->node);
  if (search->root.spans[0].offset != first->node->epoch.offset ||
      search->root.spans[0].counter != first->node->epoch.counter ||
      search->summary.length > QGZP_MAX_COUNT)
    return NULL;
  search->summary.announcement = qgzp_announcement_ref (first->announcement);
  return g_steal_pointer (&search);
}

/* Fills @level with the parts of the span @index of @parent, which covers
 * several epochs. Each part covers at most half as many, which bounds the
 * depth. */
static gboolean
descend (QgzpIndexSearch *search, const Level *parent, guint index,
    Level *level, GError **error)
{
  const QgzpIndexSpan *whole = &parent->spans[index];
  const QgzpIndexSpan *end = whole + 1;
  QgzpNode **node = &search->cache[end->counter % N_CACHED_NODES];
  gboolean valid = TRUE;

  if (*node == NULL || (*node)->epoch.counter != end->counter) {
    g_autoptr (QgzpItem) item = qgzp_scanner_enter (
        search->scanner, end, &search->summary.announcement->context, error);

    if (item == NULL)
      return FALSE;
    g_free (*node);
    *node = g_steal_pointer (&item->node);
  }

  level->count = 0;
  for (guint i = 0; i < (*node)->n_spans; i++) {
    const QgzpIndexSpan *span = &(*node)->spans[i];

    if (span->counter >= whole->counter) {
      valid &= span->epochs <= whole->epochs / 2;
      level->spans[level->count++] = *span;
    }
  }
  return (valid && level->count > 0) ||
      qgzp_fail (error, DAMAGED,
          "damaged at byte %" G_GINT64_FORMAT ": the index contradicts itself",
          end->offset);
}

gboolean
qgzp_index_search_find (QgzpIndexSearch *search, QgzpIndexSearchKey key,
    guint64 target, QgzpIndexSpan *epoch, GError **error)
{
  g_autoptr (GError) cause = NULL;
  Level levels[2];
  const Level *level = &search->root;

  for (guint depth = 0;; depth++) {
    guint pick = 0;

    for (guint i = 0; i < level->count; i++) {
      const QgzpIndexSpan *span = &level->spans[i];
      const guint64 value =
          key == QGZP_BY_POSITION ? span->length : span->key_time;

      if (value != QGZP_NONE && value <= target)
        pick = i;
    }
    *epoch = level->spans[pick];
    if (epoch->epochs == 1)
      return TRUE;
    if (!descend (search, level, pick, &levels[depth % 2], &cause))
      break;
    level = &levels[depth % 2];
  }
  if (cause->domain == QGZP_ERROR)
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}

typedef struct {
  QgzpRange range;
  QgzpEpochFunc func;
  gpointer data;
} Visit;

static gboolean
/* NOLINTNEXTLINE(misc-no-recursion): descend() bounds the depth */
visit_level (QgzpIndexSearch *search, const Level *level, const Visit *visit,
    GError **error)
{
  GError *fault = NULL;

  for (guint i = 0;
       i < level->count && (fault == NULL || fault->domain == QGZP_ERROR);
       i++) {
    const QgzpIndexSpan *span = &level->spans[i];
    GError *cause = NULL;
    Level parts;

    if (qgzp_range_size (
            qgzp_range_intersect (span->rewritten, visit->range)) == 0)
      continue;
    if (span->epochs == 1)
      visit->func (span, visit->data, &cause);
    else if (descend (search, level, i, &parts, &cause))
      visit_level (search, &parts, visit, &cause);
    if (cause != NULL) {
      g_clear_error (&fault);
      fault = cause;
    }
  }
  if (fault != NULL)
    g_propagate_error (error, fault);
  return fault == NULL;
}

gboolean
qgzp_index_search_foreach_rewriter (QgzpIndexSearch *search, QgzpRange range,
    QgzpEpochFunc func, gpointer data, GError **error)
{
  const Visit visit = { range, func, data };

  return visit_level (search, &search->root, &visit, error);
}
