/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/scanner.h"

#include <string.h>

/* Reads start small, since often only a node is wanted. */
#define MIN_READ (4 * QGZP_KIB)
#define MAX_READ (256 * QGZP_KIB)

struct _QgzpScanner {
  QgzpSource source;
  QgzpReceiver *receiver;
  QgzpRange left; /* to be read */
  gsize read_size;
  gboolean stopped;
  GPtrArray *warnings;

  GBytes *kept;
  guint64 kept_offset;
};

QgzpScanner *
qgzp_scanner_new (const QgzpSource *source, const QgzpReceiverConfig *config,
    QgzpKeySession *keys)
{
  const QgzpReceiverConfig strict = { .mode = config->mode,
    .stop = TRUE,
    .lineage = config->lineage,
    .max_age = config->max_age,
    .n_threads = config->n_threads };
  QgzpScanner *scanner = g_new0 (QgzpScanner, 1);

  scanner->source = *source;
  scanner->receiver = qgzp_receiver_new (&strict, keys);
  scanner->left.end = source->size;
  scanner->warnings =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_error_free);
  scanner->read_size = MIN_READ;
  return scanner;
}

void
qgzp_scanner_free (QgzpScanner *scanner)
{
  qgzp_receiver_free (scanner->receiver);
  g_clear_pointer (&scanner->warnings, g_ptr_array_unref);
  g_bytes_unref (scanner->kept);
  g_free (scanner);
}

void
qgzp_scanner_set_keys (QgzpScanner *scanner, QgzpKeySession *keys)
{
  qgzp_receiver_set_keys (scanner->receiver, keys);
}

guint64
qgzp_scanner_size (const QgzpScanner *scanner)
{
  return scanner->source.size;
}

GPtrArray *
qgzp_scanner_take_warnings (QgzpScanner *scanner)
{
  return g_steal_pointer (&scanner->warnings);
}

guint64
qgzp_scanner_next_counter (const QgzpScanner *scanner)
{
  return qgzp_receiver_next_counter (scanner->receiver);
}

GBytes *
qgzp_scanner_peek (
    QgzpScanner *scanner, guint64 offset, gsize size, GError **error)
{
  g_bytes_unref (scanner->kept);
  scanner->kept =
      scanner->source.read (offset, size, scanner->source.data, error);
  scanner->kept_offset = offset;
  return scanner->kept != NULL ? g_bytes_ref (scanner->kept) : NULL;
}

void
qgzp_scanner_seek (QgzpScanner *scanner, QgzpRange range, guint64 origin)
{
  qgzp_receiver_stop_at_once (scanner->receiver);
  qgzp_receiver_resume (scanner->receiver, range.start, origin);
  scanner->left = range;
  scanner->read_size = MIN_READ;
  scanner->stopped = FALSE;
}

static GBytes *
fetch (const QgzpScanner *scanner, GError **error)
{
  const gsize size =
      (gsize) MIN (scanner->read_size, qgzp_range_size (scanner->left));
  const gsize kept =
      scanner->kept != NULL ? g_bytes_get_size (scanner->kept) : 0;
  const guint64 at = scanner->left.start - scanner->kept_offset;

  if (size == 0)
    return g_bytes_new (NULL, 0);
  if (at < kept)
    return g_bytes_new_from_bytes (
        scanner->kept, (gsize) at, MIN (size, kept - (gsize) at));
  return scanner->source.read (
      scanner->left.start, size, scanner->source.data, error);
}

static void
read_more (QgzpScanner *scanner, GError **error)
{
  const QgzpNow now = qgzp_now ();
  g_autoptr (GBytes) bytes = fetch (scanner, error);
  const gsize size = bytes != NULL ? g_bytes_get_size (bytes) : 0;

  if (size > 0)
    qgzp_receiver_push (
        scanner->receiver, g_bytes_get_data (bytes, NULL), size, 0, &now);
  else if (bytes != NULL)
    qgzp_receiver_finish (scanner->receiver, &now);
  scanner->stopped = size == 0;
  scanner->left.start += size;
  scanner->read_size = MIN (2 * scanner->read_size, MAX_READ);
}

QgzpItem *
qgzp_scanner_next (QgzpScanner *scanner, GError **error)
{
  for (;;) {
    g_autoptr (QgzpItem) item = qgzp_receiver_pop (scanner->receiver);

    if (item == NULL && scanner->stopped)
      return NULL;
    if (item == NULL) {
      read_more (scanner, error);
    } else if (item->type == QGZP_ITEM_ERROR) {
      g_propagate_error (error, g_steal_pointer (&item->error));
      scanner->stopped = TRUE;
    } else if (item->type != QGZP_ITEM_WARNING) {
      return g_steal_pointer (&item);
    } else if (scanner->warnings != NULL) {
      g_ptr_array_add (scanner->warnings, g_steal_pointer (&item->error));
    }
  }
}

QgzpItem *
qgzp_scanner_enter (QgzpScanner *scanner, const QgzpRun *run,
    const QgzpIndexSpan *span, GError **error)
{
  g_autoptr (QgzpItem) item = NULL;
  GError *cause = NULL;

  if (span->offset >= 0 && (guint64) span->offset < run->end) {
    qgzp_scanner_seek (
        scanner, (QgzpRange){ (guint64) span->offset, run->end }, run->origin);
    item = qgzp_scanner_next (scanner, &cause);
  }
  if (item != NULL && item->node != NULL &&
      item->node->epoch.counter == span->counter &&
      item->node->epoch.length == span->length &&
      memcmp (item->announcement->context.stream_id,
          run->announcement->context.stream_id, QGZP_STREAM_ID_SIZE) == 0)
    return g_steal_pointer (&item);

  if (cause != NULL)
    g_propagate_error (error, cause);
  else
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_DAMAGED,
        "damaged at byte %" G_GINT64_FORMAT
        ": the sync point that the index names is not there",
        span->offset);
  return NULL;
}
