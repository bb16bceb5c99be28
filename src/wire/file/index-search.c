/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/index-search.h"

#include "wire/format/bytes.h"

#define N_CACHED_NODES 61

/* The parts of a run, or of one of its spans. */
typedef struct {
  const QgzpRun *run;
  guint count;
  QgzpIndexSpan spans[QGZP_MAX_SPANS + 1];
} Level;

typedef struct {
  const QgzpRun *run;
  QgzpNode *node;
} Cached;

struct _QgzpIndexSearch {
  const QgzpSurvey *survey;
  QgzpScanner *scanner;
  Cached cache[N_CACHED_NODES]; /* by counter */
};

QgzpIndexSearch *
qgzp_index_search_new (const QgzpSurvey *survey, QgzpScanner *scanner)
{
  QgzpIndexSearch *search = g_new0 (QgzpIndexSearch, 1);

  search->survey = survey;
  search->scanner = scanner;
  return search;
}

void
qgzp_index_search_free (QgzpIndexSearch *search)
{
  for (guint i = 0; i < N_CACHED_NODES; i++)
    g_free (search->cache[i].node);
  g_free (search);
}

static void
set_level (Level *level, const QgzpRun *run)
{
  level->run = run;
  level->count = run->n_spans;
  memcpy (level->spans, run->spans, run->n_spans * sizeof *run->spans);
}

static const QgzpNode *
get_node (QgzpIndexSearch *search, const QgzpRun *run,
    const QgzpIndexSpan *span, GError **error)
{
  Cached *cached = &search->cache[span->counter % N_CACHED_NODES];
  g_autoptr (QgzpItem) item = NULL;

  if (cached->run == run && cached->node->epoch.counter == span->counter)
    return cached->node;
  item = qgzp_scanner_enter (search->scanner, run, span, error);
  if (item == NULL)
    return NULL;
  g_free (cached->node);
  *cached = (Cached){ run, g_steal_pointer (&item->node) };
  return cached->node;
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
  const QgzpNode *node = get_node (search, parent->run, end, error);
  gboolean valid = TRUE;

  if (node == NULL)
    return FALSE;
  level->run = parent->run;
  level->count = 0;
  for (guint i = 0; i < node->n_spans; i++) {
    const QgzpIndexSpan *span = &node->spans[i];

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

static const QgzpRun *
pick_run (const GPtrArray *runs, QgzpIndexSearchKey key, guint64 target)
{
  for (guint i = runs->len - 1; i > 0; i--) {
    const QgzpRun *run = runs->pdata[i];

    if (key == QGZP_BY_POSITION
            ? run->origin <= target
            : run->end_time != QGZP_NONE && run->start_time <= target)
      return run;
  }
  return runs->pdata[0];
}

static guint
pick_span (const Level *level, QgzpIndexSearchKey key, guint64 target)
{
  const guint64 base =
      key == QGZP_BY_POSITION ? level->run->origin : level->run->shift;
  guint pick = 0;

  for (guint i = 0; i < level->count; i++) {
    const QgzpIndexSpan *span = &level->spans[i];
    const guint64 value =
        key == QGZP_BY_POSITION ? span->length : span->key_time;

    if (value != QGZP_NONE && base + value <= target)
      pick = i;
  }
  return pick;
}

gboolean
qgzp_index_search_find (QgzpIndexSearch *search, QgzpIndexSearchKey key,
    guint64 target, QgzpEpoch *epoch, GError **error)
{
  g_autoptr (GError) cause = NULL;
  Level one, other;
  Level *level = &one, *parts = &other;

  set_level (level, pick_run (search->survey->runs, key, target));
  for (;;) {
    Level *const whole = level;
    const guint pick = pick_span (level, key, target);

    *epoch = (QgzpEpoch){ level->run, level->spans[pick] };
    if (epoch->span.epochs == 1 ||
        (key == QGZP_BY_POSITION &&
            level->run->origin + epoch->span.length == target))
      return TRUE;
    if (!descend (search, level, pick, parts, &cause))
      break;
    level = parts;
    parts = whole;
  }
  if (cause->domain == QGZP_ERROR)
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}

typedef struct {
  QgzpRange range; /* in the run's own positions */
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
      visit->func (&(QgzpEpoch){ level->run, *span }, visit->data, &cause);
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
  const GPtrArray *runs = search->survey->runs;
  gboolean ok = TRUE;

  for (guint i = 0; ok && i < runs->len; i++) {
    const QgzpRun *run = runs->pdata[i];
    const QgzpRange part = qgzp_range_intersect (
        range, (QgzpRange){ run->origin, run->origin + run->length });
    const Visit visit = { { part.start - run->origin, part.end - run->origin },
      func, data };
    Level root;

    if (qgzp_range_size (part) > 0) {
      set_level (&root, run);
      ok = visit_level (search, &root, &visit, error);
    }
  }
  return ok;
}
