/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/survey.h"

#include <string.h>

#include "wire/file/sync-search.h"
#include "wire/receive/diagnosis.h"

#define MAX_RUNS 4096
#define MAX_STRAYS 4096

/* A stream whose index leads to no beginning: stale bytes, or a run with a cut.
 */
typedef struct {
  guint8 id[QGZP_STREAM_ID_SIZE];
  gint64 offset; /* where it puts the beginning */
} Stray;

typedef struct {
  QgzpScanner *scanner;
  const QgzpItem *first;
  GArray *strays;
  gboolean hopeless; /* the file has no usable index */
  GError *failure; /* of the source */
} Walk;

static void
free_run (gpointer data)
{
  QgzpRun *run = data;

  qgzp_announcement_unref (run->announcement);
  g_free (run->spans);
  g_free (run);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpRun, free_run)

void
qgzp_survey_free (QgzpSurvey *survey)
{
  g_ptr_array_unref (survey->runs);
  g_clear_pointer (&survey->summary.warnings, g_ptr_array_unref);
  g_clear_pointer (&survey->summary.announcement, qgzp_announcement_unref);
  g_free (survey);
}

static gboolean
is_of_stream (const QgzpAnnouncement *announcement, const guint8 *id)
{
  return memcmp (announcement->context.stream_id, id, QGZP_STREAM_ID_SIZE) == 0;
}

static const guint8 *
id_of (const QgzpRun *run)
{
  return run->announcement->context.stream_id;
}

/* Takes @cause, which may be NULL, and returns whether there was one. A fault
 * in the stream is reported when that is read in order. */
static gboolean
note_fault (Walk *walk, GError *cause)
{
  if (cause == NULL)
    return FALSE;
  if (cause->domain != QGZP_ERROR && walk->failure == NULL) {
    walk->failure = cause;
    walk->hopeless = TRUE;
  } else {
    g_error_free (cause);
  }
  return TRUE;
}

static QgzpItem *
next_quietly (Walk *walk)
{
  GError *cause = NULL;
  QgzpItem *item = qgzp_scanner_next (walk->scanner, &cause);

  note_fault (walk, cause);
  return item;
}

static void
note_buffer (QgzpRun *run, QgzpNode *node, const QgzpItem *item)
{
  const guint64 position = item->info.position;

  qgzp_node_note_buffer (node,
      (QgzpRange){ position, position + item->rewritten },
      qgzp_context_end_time (
          &item->announcement->context, item->info.pts, item->info.duration));
  run->length = MAX (run->length, position + item->size);
}

/* The last epoch of a run that was cut off is in no index, so it is read. The
 * scanner is just after @last. */
static void
read_tail (Walk *walk, QgzpRun *run, const QgzpItem *last)
{
  GError *cause = NULL;
  QgzpItem *item;

  run->last_counter = last->counter;
  run->length = last->node->epoch.length;
  run->finished = last->type == QGZP_ITEM_END;
  while ((item = qgzp_scanner_next (walk->scanner, &cause)) != NULL) {
    g_autoptr (QgzpItem) owned = item;

    if (item->node != NULL) {
      walk->hopeless = TRUE;
      return;
    }
    run->finished = FALSE;
    run->last_counter = item->counter;
    if (item->type == QGZP_ITEM_BUFFER)
      note_buffer (run, last->node, item);
  }
  run->next_counter = qgzp_scanner_next_counter (walk->scanner);
  run->torn = g_error_matches (cause, QGZP_ERROR, QGZP_ERROR_DAMAGED);
  /* What follows may be for another key, and the reason must be told. */
  walk->hopeless |=
      cause != NULL && !run->torn && cause->code != QGZP_ERROR_CUT_SHORT;
  run->finished &= !note_fault (walk, cause);
}

static QgzpRun *
read_run (Walk *walk, const QgzpItem *last, guint64 end)
{
  const QgzpNode *node = last->node;
  QgzpRun *run = g_new0 (QgzpRun, 1);

  run->announcement = qgzp_announcement_ref (last->announcement);
  run->end = end;
  read_tail (walk, run, last);
  run->end_time = node->end_time;
  run->n_spans = node->n_spans + 1;
  run->spans = g_new (QgzpIndexSpan, run->n_spans);
  memcpy (run->spans, node->spans, node->n_spans * sizeof *node->spans);
  run->spans[node->n_spans] = node->epoch;
  return run;
}

static gboolean
reaches_beginning (Walk *walk, const QgzpRun *run)
{
  const QgzpIndexSpan *span = &run->spans[0];
  const QgzpItem *first = walk->first;
  g_autoptr (QgzpItem) item = NULL;
  GError *cause = NULL;

  if (span->offset <= first->node->epoch.offset)
    return span->offset == first->node->epoch.offset &&
        span->counter == first->counter &&
        is_of_stream (first->announcement, id_of (run));
  if (run->n_spans == 1)
    return TRUE;
  if (span->offset >= run->spans[run->n_spans - 1].offset)
    return FALSE;
  item = qgzp_scanner_enter (walk->scanner, run, span, &cause);
  note_fault (walk, cause);
  return item != NULL && item->node->n_spans == 0;
}

static Stray *
find_stray (const Walk *walk, const QgzpAnnouncement *announcement)
{
  for (guint i = 0; i < walk->strays->len; i++) {
    Stray *stray = &g_array_index (walk->strays, Stray, i);

    if (is_of_stream (announcement, stray->id))
      return stray;
  }
  return NULL;
}

static void
note_stray (Walk *walk, const QgzpRun *run)
{
  Stray *known = find_stray (walk, run->announcement);
  Stray stray = { .offset = run->spans[0].offset };

  memcpy (stray.id, id_of (run), QGZP_STREAM_ID_SIZE);
  if (known != NULL)
    *known = stray;
  else
    g_array_append_val (walk->strays, stray);
  walk->hopeless |= walk->strays->len > MAX_STRAYS;
}

/* The run whose last sync point before @end is at @offset, if there is one. */
static QgzpRun *
try_sync_point (Walk *walk, guint64 offset, guint64 end)
{
  g_autoptr (QgzpItem) last = NULL;
  g_autoptr (QgzpRun) run = NULL;
  const Stray *stray;

  qgzp_scanner_seek (walk->scanner, (QgzpRange){ offset, end }, 0);
  last = next_quietly (walk);
  if (last == NULL || last->node == NULL)
    return NULL;
  stray = find_stray (walk, last->announcement);
  if (stray != NULL && last->node->n_spans > 0 &&
      last->node->spans[0].offset == stray->offset)
    return NULL;

  run = read_run (walk, last, end);
  /* Stale bytes may stop for any reason. */
  if (walk->failure == NULL && !reaches_beginning (walk, run)) {
    walk->hopeless = walk->failure != NULL;
    note_stray (walk, run);
    return NULL;
  }
  walk->hopeless |= stray != NULL;
  return g_steal_pointer (&run);
}

static QgzpRun *
find_run_before (Walk *walk, guint64 end)
{
  const QgzpRange range = { (guint64) walk->first->node->epoch.offset, end };
  g_autoptr (QgzpSyncSearch) search =
      qgzp_sync_search_new (walk->scanner, range);
  QgzpRun *run = NULL;
  guint64 offset;

  while (run == NULL && !walk->hopeless &&
      qgzp_sync_search_previous (search, &offset, &walk->failure))
    run = try_sync_point (walk, offset, end);
  return run;
}

static gboolean
find_runs (Walk *walk, GPtrArray *runs)
{
  guint64 end = qgzp_scanner_size (walk->scanner);

  while (end > (guint64) walk->first->node->epoch.offset) {
    QgzpRun *run = find_run_before (walk, end);

    if (run != NULL)
      g_ptr_array_insert (runs, 0, run);
    if (run == NULL || walk->hopeless || runs->len > MAX_RUNS)
      return FALSE;
    end = (guint64) run->spans[0].offset;
  }
  return runs->len > 0;
}

static void
warn (QgzpSummary *summary, GError *warning, guint64 offset)
{
  const GPtrArray *warnings = summary->warnings;
  guint alike = 0;

  for (guint i = 0; i < warnings->len; i++)
    alike += ((const GError *) warnings->pdata[i])->code == warning->code;
  qgzp_error_locate (&warning, offset);
  if (alike < QGZP_FILE_WARNINGS)
    g_ptr_array_add (summary->warnings, warning);
  else
    g_error_free (warning);
}

/* Whether a receiver goes on into the run @index, and with what warnings. */
static gboolean
check_seam (QgzpSurvey *survey, guint index)
{
  const QgzpRun *before = survey->runs->pdata[index - 1];
  const QgzpRun *run = survey->runs->pdata[index];
  const guint64 counter = run->spans[0].counter;

  if (run->announcement->context.format != before->announcement->context.format)
    return FALSE;
  if (is_of_stream (before->announcement, id_of (run))) {
    if (counter > before->next_counter)
      warn (&survey->summary, qgzp_diagnose_flush_gap (), before->end);
    return !before->torn && counter >= before->next_counter;
  }
  for (guint i = 0; i < index; i++) {
    if (is_of_stream (run->announcement, id_of (survey->runs->pdata[i])))
      return FALSE;
  }
  if (!before->finished)
    warn (&survey->summary, qgzp_diagnose_cut_run (), before->end);
  warn (&survey->summary, qgzp_diagnose_appended (), before->end);
  if (counter > 0)
    warn (&survey->summary, qgzp_diagnose_flushed_start (), before->end);
  return TRUE;
}

static guint64
first_key_time (const QgzpRun *run)
{
  for (guint i = 0; i < run->n_spans; i++) {
    if (run->spans[i].key_time != QGZP_NONE)
      return run->spans[i].key_time;
  }
  return 0;
}

/* Puts @run after all that @summary covers. */
static void
append_run (QgzpSummary *summary, QgzpRun *run)
{
  run->origin = summary->length;
  if (summary->end_time != QGZP_NONE) {
    run->start_time = summary->end_time;
    run->shift = summary->end_time - first_key_time (run);
  }
  if (run->end_time != QGZP_NONE)
    summary->end_time = MAX (run->start_time, run->end_time + run->shift);
  summary->length += MIN (run->length, QGZP_MAX_COUNT + 1);
  summary->last_counter = run->last_counter;
  summary->finished = run->finished;
}

static gboolean
summarise (QgzpSurvey *survey)
{
  survey->summary.end_time = QGZP_NONE;
  for (guint i = 0; i < survey->runs->len; i++) {
    append_run (&survey->summary, survey->runs->pdata[i]);
    if (survey->summary.length > QGZP_MAX_COUNT ||
        (i > 0 && !check_seam (survey, i)))
      return FALSE;
  }
  return TRUE;
}

QgzpSurvey *
qgzp_survey_new (QgzpScanner *scanner, GError **error)
{
  g_autoptr (QgzpSurvey) survey = g_new0 (QgzpSurvey, 1);
  g_autoptr (GArray) strays = g_array_new (FALSE, FALSE, sizeof (Stray));
  Walk walk = { .scanner = scanner, .strays = strays };
  g_autoptr (QgzpItem) first = next_quietly (&walk);

  walk.first = first;
  survey->runs = g_ptr_array_new_with_free_func (free_run);
  survey->summary.warnings = qgzp_scanner_take_warnings (scanner);
  if (first != NULL && first->type == QGZP_ITEM_SYNC &&
      first->node->n_spans == 0 && find_runs (&walk, survey->runs) &&
      summarise (survey)) {
    survey->summary.announcement = qgzp_announcement_ref (first->announcement);
    return g_steal_pointer (&survey);
  }
  if (walk.failure != NULL)
    g_propagate_error (error, walk.failure);
  return NULL;
}

const QgzpRun *
qgzp_survey_find_run (const QgzpSurvey *survey, const QgzpItem *item)
{
  for (guint i = survey->runs->len; i-- > 0;) {
    const QgzpRun *run = survey->runs->pdata[i];

    if (item->counter >= run->spans[0].counter &&
        is_of_stream (item->announcement, id_of (run)))
      return run;
  }
  return NULL;
}
