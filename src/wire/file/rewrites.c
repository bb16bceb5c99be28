/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/rewrites.h"

#include "wire/format/bytes.h"

#define MAX_REWRITERS 8
#define MAX_CACHED_REWRITES (4 * QGZP_MIB)
#define MAX_EPOCH_REWRITES QGZP_MAX_BUFFER

/* The buffers of one epoch that rewrite. */
typedef struct {
  gint64 offset; /* of its sync point */
  GPtrArray *items;
  gsize size;
  GError *fault; /* that hides the rest of them */
} Rewriter;

struct _QgzpRewrites {
  QgzpIndexSearch *search;
  QgzpScanner *scanner;
  GQueue rewriters; /* the most recently used first */
};

QgzpRewrites *
qgzp_rewrites_new (QgzpIndexSearch *search, QgzpScanner *scanner)
{
  QgzpRewrites *self = g_new (QgzpRewrites, 1);

  *self = (QgzpRewrites){ search, scanner, G_QUEUE_INIT };
  return self;
}

static void
free_rewriter (gpointer data)
{
  Rewriter *rewriter = data;

  g_ptr_array_unref (rewriter->items);
  g_clear_error (&rewriter->fault);
  g_free (rewriter);
}

void
qgzp_rewrites_forget (QgzpRewrites *self)
{
  g_queue_clear_full (&self->rewriters, free_rewriter);
}

void
qgzp_rewrites_free (QgzpRewrites *self)
{
  qgzp_rewrites_forget (self);
  g_free (self);
}

static gboolean
read_rewriter (QgzpRewrites *self, const QgzpEpoch *epoch, Rewriter *rewriter,
    GError **error)
{
  guint64 counter = epoch->span.counter;
  g_autoptr (QgzpItem) node =
      qgzp_scanner_enter (self->scanner, epoch->run, &epoch->span, error);
  g_autoptr (GError) cause = NULL;

  if (node == NULL)
    return FALSE;
  while (counter < epoch->run->last_counter) {
    g_autoptr (QgzpItem) item = qgzp_scanner_next (self->scanner, &cause);

    if (item == NULL || item->node != NULL)
      break;
    counter = item->counter;
    if (item->rewritten == 0)
      continue;
    g_clear_pointer (&item->metas, g_bytes_unref);
    rewriter->size += sizeof *item + item->size;
    if (rewriter->size > MAX_EPOCH_REWRITES)
      return qgzp_fail (error, LIMIT,
          "the rewrites of one epoch are past the limit of %" G_GSIZE_FORMAT
          " bytes",
          MAX_EPOCH_REWRITES);
    g_ptr_array_add (rewriter->items, g_steal_pointer (&item));
  }
  if (cause == NULL ||
      g_error_matches (cause, QGZP_ERROR, QGZP_ERROR_CUT_SHORT))
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}

static void
trim_rewriters (GQueue *rewriters)
{
  const GList *link = rewriters->head->next;
  gsize size = 0;
  guint keep = 1;

  for (; link != NULL && keep < MAX_REWRITERS; link = link->next, keep++) {
    size += ((const Rewriter *) link->data)->size;
    if (size > MAX_CACHED_REWRITES)
      break;
  }
  while (rewriters->length > keep)
    free_rewriter (g_queue_pop_tail (rewriters));
}

static const Rewriter *
get_rewriter (QgzpRewrites *self, const QgzpEpoch *epoch, GError **error)
{
  Rewriter *rewriter;

  for (GList *link = self->rewriters.head; link != NULL; link = link->next) {
    if (((const Rewriter *) link->data)->offset == epoch->span.offset) {
      g_queue_unlink (&self->rewriters, link);
      g_queue_push_head_link (&self->rewriters, link);
      return link->data;
    }
  }
  rewriter = g_new0 (Rewriter, 1);
  rewriter->offset = epoch->span.offset;
  rewriter->items =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_item_free);
  if (!read_rewriter (self, epoch, rewriter, &rewriter->fault) &&
      rewriter->fault->domain != QGZP_ERROR) {
    g_propagate_error (error, g_steal_pointer (&rewriter->fault));
    free_rewriter (rewriter);
    return NULL;
  }
  g_queue_push_head (&self->rewriters, rewriter);
  trim_rewriters (&self->rewriters);
  return rewriter;
}

typedef struct {
  QgzpRewrites *self;
  QgzpRange window;
  guint8 *data;
} Overlay;

static gboolean
apply_epoch (const QgzpEpoch *epoch, gpointer data, GError **error)
{
  const Overlay *overlay = data;
  const Rewriter *rewriter = get_rewriter (overlay->self, epoch, error);

  if (rewriter == NULL)
    return FALSE;
  for (guint i = 0; i < rewriter->items->len; i++) {
    const QgzpItem *item = rewriter->items->pdata[i];
    const guint64 position = item->info.position;

    qgzp_item_copy_part (item,
        (QgzpRange){ position, position + item->rewritten }, overlay->window,
        overlay->data);
  }
  if (rewriter->fault != NULL)
    g_propagate_error (error, g_error_copy (rewriter->fault));
  return rewriter->fault == NULL;
}

gboolean
qgzp_rewrites_apply (
    QgzpRewrites *self, QgzpRange window, guint8 *data, GError **error)
{
  Overlay overlay = { self, window, NULL };

  overlay.data = data;
  return qgzp_index_search_foreach_rewriter (
      self->search, window, apply_epoch, &overlay, error);
}
