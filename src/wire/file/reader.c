/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/reader.h"

#include "wire/file/rewrites.h"
#include "wire/format/bytes.h"

/* Demuxers read the tracks of a file by turns, so recent pages are kept. */
#define PAGE_BYTES (128 * QGZP_KIB)
#define MAX_PAGES 48

typedef struct {
  guint64 start;
  gsize size; /* up to a multiple of PAGE_BYTES, unless @fault stopped it */
  GError *fault;
  guint8 data[PAGE_BYTES];
} Page;

struct _QgzpReader {
  QgzpLineage *lineage;
  guint retractions; /* that the cached plaintext has allowed for */

  QgzpScanner *probe; /* for the index and the rewrites */
  QgzpSurvey *survey;
  QgzpIndexSearch *search;
  QgzpRewrites *rewrites;

  QgzpScanner *cursor; /* for the pages */
  gboolean cursor_valid;
  const QgzpRun *cursor_run;
  guint64 cursor_position; /* it has passed only bytes below this */
  QgzpItem *cursor_item; /* holds the next bytes, if not NULL */
  GQueue pages; /* the most recently used first */

  guint64 n_sessions;
  gint64 session_start; /* of the latest */
};

QgzpReader *
qgzp_reader_open (const QgzpSource *source, const QgzpReceiverConfig *config,
    QgzpKeySession *keys, GError **error)
{
  g_autoptr (QgzpReader) reader = g_new0 (QgzpReader, 1);
  QgzpReceiverConfig shared = *config;

  shared.lineage = reader->lineage = config->lineage != NULL
      ? qgzp_lineage_ref (config->lineage)
      : qgzp_lineage_new ();
  reader->probe = qgzp_scanner_new (source, &shared, keys);
  reader->cursor = qgzp_scanner_new (source, &shared, keys);
  g_ptr_array_unref (qgzp_scanner_take_warnings (reader->cursor));
  reader->survey = qgzp_survey_new (reader->probe, error);
  if (reader->survey == NULL)
    return NULL;
  reader->search = qgzp_index_search_new (reader->survey, reader->probe);
  reader->rewrites = qgzp_rewrites_new (reader->search, reader->probe);
  return g_steal_pointer (&reader);
}

static void
free_page (gpointer data)
{
  Page *page = data;

  g_clear_error (&page->fault);
  g_free (page);
}

static void
forget_plaintext (QgzpReader *reader)
{
  g_queue_clear_full (&reader->pages, free_page);
  if (reader->rewrites != NULL)
    qgzp_rewrites_forget (reader->rewrites);
  g_clear_pointer (&reader->cursor_item, qgzp_item_free);
  reader->cursor_valid = FALSE;
}

/* A rekey that has come to light may show that some of it was forged. */
static void
forget_retracted (QgzpReader *reader)
{
  const guint count = qgzp_lineage_count_retractions (reader->lineage);

  if (count != reader->retractions)
    forget_plaintext (reader);
  reader->retractions = count;
}

void
qgzp_reader_set_keys (QgzpReader *reader, QgzpKeySession *keys)
{
  forget_plaintext (reader);
  qgzp_scanner_set_keys (reader->cursor, keys);
  qgzp_scanner_set_keys (reader->probe, keys);
}

guint64
qgzp_reader_count_sessions (const QgzpReader *reader)
{
  return reader->n_sessions;
}

static void
note_session (QgzpReader *reader, const QgzpItem *item)
{
  const gint64 start = item->announcement->session->header.start;

  reader->n_sessions +=
      reader->n_sessions == 0 || start > reader->session_start;
  reader->session_start = MAX (reader->session_start, start);
}

void
qgzp_reader_free (QgzpReader *reader)
{
  forget_plaintext (reader);
  g_clear_pointer (&reader->rewrites, qgzp_rewrites_free);
  g_clear_pointer (&reader->search, qgzp_index_search_free);
  g_clear_pointer (&reader->survey, qgzp_survey_free);
  qgzp_scanner_free (reader->cursor);
  qgzp_scanner_free (reader->probe);
  qgzp_lineage_unref (reader->lineage);
  g_free (reader);
}

const QgzpSummary *
qgzp_reader_summary (const QgzpReader *reader)
{
  return &reader->survey->summary;
}

gboolean
qgzp_reader_covers (const QgzpReader *reader, const QgzpItem *item)
{
  const QgzpRun *run = qgzp_survey_find_run (reader->survey, item);

  return run != NULL && item->counter <= run->last_counter &&
      item->origin == run->origin;
}

gint64
qgzp_reader_time_shift (const QgzpReader *reader, const QgzpItem *item)
{
  const QgzpRun *run = qgzp_survey_find_run (reader->survey, item);

  return run != NULL ? (gint64) run->shift : 0;
}

static guint64
position_of (const QgzpEpoch *epoch)
{
  return epoch->run->origin + epoch->span.length;
}

static gboolean
enter (QgzpScanner *scanner, const QgzpEpoch *epoch, GError **error)
{
  g_autoptr (QgzpItem) node =
      qgzp_scanner_enter (scanner, epoch->run, &epoch->span, error);

  return node != NULL;
}

gboolean
qgzp_reader_apply_rewrites (QgzpReader *reader, guint64 position, guint8 *data,
    gsize size, GError **error)
{
  forget_retracted (reader);
  return qgzp_rewrites_apply (
      reader->rewrites, (QgzpRange){ position, position + size }, data, error);
}

static guint64
end_of_run (const QgzpReader *reader)
{
  return reader->cursor_run->origin + reader->cursor_run->length;
}

static gboolean
move_cursor (QgzpReader *reader, guint64 position, GError **error)
{
  QgzpEpoch epoch;

  reader->cursor_valid = reader->cursor_valid &&
      position >= reader->cursor_position && position < end_of_run (reader);
  if (reader->cursor_valid && position == reader->cursor_position)
    return TRUE;
  if (!qgzp_index_search_find (
          reader->search, QGZP_BY_POSITION, position, &epoch, error))
    return FALSE;
  if (reader->cursor_valid && position_of (&epoch) <= reader->cursor_position)
    return TRUE;

  g_clear_pointer (&reader->cursor_item, qgzp_item_free);
  reader->cursor_position = position_of (&epoch);
  reader->cursor_run = epoch.run;
  reader->cursor_valid = enter (reader->cursor, &epoch, error);
  return reader->cursor_valid;
}

/* Fills @data, which is zero, with the bytes first written in @window, as far
 * as the cursor's run goes. On
 * failure the cursor's position says how far it came. */
static gboolean
read_appended (
    QgzpReader *reader, QgzpRange window, guint8 *data, GError **error)
{
  GError *cause = NULL;

  while (reader->cursor_position < MIN (window.end, end_of_run (reader))) {
    const QgzpItem *item = reader->cursor_item;
    QgzpRange part = { 0, 0 };

    if (item == NULL)
      item = reader->cursor_item = qgzp_scanner_next (reader->cursor, &cause);
    if (item == NULL) {
      reader->cursor_valid = FALSE;
      if (cause == NULL)
        return qgzp_fail (error, DAMAGED, "damaged: the index is too long");
      g_propagate_error (error, cause);
      return FALSE;
    }
    if (item->type == QGZP_ITEM_BUFFER)
      part = (QgzpRange){ item->info.position + item->rewritten,
        item->info.position + item->size };
    note_session (reader, item);
    qgzp_item_copy_part (item, part, window, data);
    reader->cursor_position =
        MAX (reader->cursor_position, MIN (part.end, window.end));
    if (part.end <= window.end)
      g_clear_pointer (&reader->cursor_item, qgzp_item_free);
  }
  return TRUE;
}

/* A damaged page is good up to the damage. */
static gboolean
fill_page (QgzpReader *reader, Page *page, GError **error)
{
  const QgzpRange window = { page->start,
    MIN (page->start - page->start % PAGE_BYTES + PAGE_BYTES,
        qgzp_reader_summary (reader)->length) };

  while (page->fault == NULL && page->size < qgzp_range_size (window) &&
      move_cursor (reader, page->start + page->size, &page->fault)) {
    read_appended (reader, window, page->data, &page->fault);
    page->size = MAX (page->size,
        qgzp_range_size (qgzp_range_intersect (
            window, (QgzpRange){ 0, reader->cursor_position })));
  }
  if (page->fault != NULL && page->fault->domain != QGZP_ERROR) {
    g_propagate_error (error, g_steal_pointer (&page->fault));
    return FALSE;
  }
  return qgzp_reader_apply_rewrites (
      reader, page->start, page->data, page->size, error);
}

static const Page *
get_page (QgzpReader *reader, guint64 start, GError **error)
{
  Page *page;

  for (GList *link = reader->pages.head; link != NULL; link = link->next) {
    if (((const Page *) link->data)->start == start) {
      g_queue_unlink (&reader->pages, link);
      g_queue_push_head_link (&reader->pages, link);
      return link->data;
    }
  }
  if (reader->pages.length == MAX_PAGES)
    free_page (g_queue_pop_tail (&reader->pages));
  page = g_new0 (Page, 1);
  page->start = start;
  if (!fill_page (reader, page, error)) {
    free_page (page);
    return NULL;
  }
  g_queue_push_head (&reader->pages, page);
  return page;
}

/* Returns a page that holds @position. Past damage, another begins with the
 * epoch of @position. */
static const Page *
find_page (QgzpReader *reader, guint64 position, GError **error)
{
  const Page *page = get_page (reader, position - position % PAGE_BYTES, error);
  QgzpEpoch epoch;

  if (page != NULL && position - page->start >= page->size) {
    if (!qgzp_index_search_find (
            reader->search, QGZP_BY_POSITION, position, &epoch, error))
      return NULL;
    if (position_of (&epoch) > page->start && position_of (&epoch) <= position)
      page = get_page (reader, position_of (&epoch), error);
  }
  if (page == NULL || position - page->start < page->size)
    return page;
  g_propagate_error (error, g_error_copy (page->fault));
  return NULL;
}

gboolean
qgzp_reader_read (QgzpReader *reader, guint64 position, guint8 *out, gsize size,
    GError **error)
{
  forget_retracted (reader);
  while (size > 0) {
    const Page *page = find_page (reader, position, error);
    gsize offset, part;

    if (page == NULL)
      return FALSE;
    offset = position - page->start;
    part = MIN (size, page->size - offset);
    out = qgzp_put_bytes (out, page->data + offset, part);
    position += part;
    size -= part;
  }
  return TRUE;
}

static const QgzpRun *
find (QgzpReader *reader, QgzpIndexSearchKey key, guint64 target,
    QgzpSeekPoint *point, GError **error)
{
  QgzpEpoch epoch;

  if (!qgzp_index_search_find (reader->search, key, target, &epoch, error) ||
      !enter (reader->probe, &epoch, error))
    return NULL;
  *point = (QgzpSeekPoint){ (guint64) epoch.span.offset, 0, QGZP_NONE,
    epoch.run->origin };
  return epoch.run;
}

gboolean
qgzp_reader_find_position (
    QgzpReader *reader, guint64 position, QgzpSeekPoint *point, GError **error)
{
  return find (reader, QGZP_BY_POSITION, position, point, error) != NULL;
}

/* Whether a key frame at @next, which is after @time, would suit it better than
 * the one at @found. */
static gboolean
is_better (guint64 next, guint64 found, guint64 time, QgzpSnap snap)
{
  if (snap == QGZP_SNAP_BEFORE || found == time)
    return FALSE;
  return snap == QGZP_SNAP_AFTER || found == QGZP_NONE ||
      next - time < time - found;
}

/* The next item of @run, or of a later one, which it then sets @run to. */
static QgzpItem *
next_in_file (QgzpReader *reader, const QgzpRun **run)
{
  const GPtrArray *runs = reader->survey->runs;
  QgzpItem *item = qgzp_scanner_next (reader->probe, NULL);

  if (item != NULL ||
      qgzp_scanner_next_counter (reader->probe) < (*run)->next_counter)
    return item;
  for (guint i = 1; i < runs->len; i++) {
    if (runs->pdata[i - 1] == *run) {
      *run = runs->pdata[i];
      return qgzp_scanner_enter (reader->probe, *run, (*run)->spans, NULL);
    }
  }
  return NULL;
}

/* The index knows only the key frames that begin an epoch, so the rest are
 * found by reading. A fault ends the search; decoding will meet it again. */
gboolean
qgzp_reader_find_time (QgzpReader *reader, guint64 time, QgzpSnap snap,
    QgzpSeekPoint *point, GError **error)
{
  const QgzpRun *run = find (reader, QGZP_BY_KEY_TIME, time, point, error);
  QgzpSeekPoint here;

  if (run == NULL)
    return FALSE;
  for (here = *point;;) {
    g_autoptr (QgzpItem) item = next_in_file (reader, &run);

    if (item == NULL)
      return TRUE;
    if (item->node != NULL)
      here = (QgzpSeekPoint){ (guint64) item->node->epoch.offset, 0, 0,
        run->origin };
    if (item->type != QGZP_ITEM_BUFFER)
      continue;

    here.time =
        qgzp_context_index_time (&item->announcement->context, item->info.pts);
    if (here.time != QGZP_NONE) {
      here.time += run->shift;
      if (here.time > time && !is_better (here.time, point->time, time, snap))
        return TRUE;
      if (!(item->info.flags & QGZP_FLAG_DELTA_UNIT) &&
          (point->time == QGZP_NONE || here.time > point->time)) {
        /* What precedes the first key frame of an epoch may be its headers. */
        if (point->time == QGZP_NONE && here.offset == point->offset)
          point->time = here.time;
        else
          *point = here;
        if (here.time > time)
          return TRUE;
      }
    }
    here.skip++;
  }
}
