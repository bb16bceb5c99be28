/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/scanner.h"

#include <string.h>

/* Reads start small, since often only a node is wanted. */
#define MIN_READ (4 * QGZP_KIB)
#define MAX_READ (256 * QGZP_KIB)

struct _QgzpScanner {
  QgzpSource source;
  QgzpReceiver *receiver;
  guint64 offset;
  gsize read_size;
  gboolean stopped;
};

QgzpScanner *
qgzp_scanner_new (const QgzpSource *source, const QgzpReceiverConfig *config,
    QgzpKeySession *keys)
{
  const QgzpReceiverConfig strict = { .mode = config->mode,
    .max_age = config->max_age,
    .n_threads = config->n_threads };
  QgzpScanner *scanner = g_new0 (QgzpScanner, 1);

  scanner->source = *source;
  scanner->receiver = qgzp_receiver_new (&strict, keys);
  scanner->read_size = MIN_READ;
  return scanner;
}

void
qgzp_scanner_free (QgzpScanner *scanner)
{
  qgzp_receiver_free (scanner->receiver);
  g_free (scanner);
}

void
qgzp_scanner_set_keys (QgzpScanner *scanner, QgzpKeySession *keys)
{
  qgzp_receiver_set_keys (scanner->receiver, keys);
}

void
qgzp_scanner_seek (QgzpScanner *scanner, guint64 offset)
{
  qgzp_receiver_seek (scanner->receiver, offset);
  scanner->offset = offset;
  scanner->read_size = MIN_READ;
  scanner->stopped = FALSE;
}

static void
read_more (QgzpScanner *scanner, GError **error)
{
  const QgzpNow now = qgzp_now ();
  g_autoptr (GBytes) bytes = scanner->source.read (
      scanner->offset, scanner->read_size, scanner->source.data, error);
  const gsize size = bytes != NULL ? g_bytes_get_size (bytes) : 0;

  if (size > 0)
    qgzp_receiver_push (
        scanner->receiver, g_bytes_get_data (bytes, NULL), size, 0, &now);
  else if (bytes != NULL)
    qgzp_receiver_finish (scanner->receiver, &now);
  scanner->stopped = size == 0;
  scanner->offset += size;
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
    }
  }
}

QgzpItem *
qgzp_scanner_enter (QgzpScanner *scanner, const QgzpIndexSpan *span,
    const QgzpContext *context, GError **error)
{
  g_autoptr (QgzpItem) item = NULL;
  GError *cause = NULL;

  if (span->offset >= 0 && (guint64) span->offset < scanner->source.size) {
    qgzp_scanner_seek (scanner, (guint64) span->offset);
    item = qgzp_scanner_next (scanner, &cause);
  }
  if (item != NULL && item->node != NULL &&
      item->node->epoch.counter == span->counter &&
      item->node->epoch.length == span->length &&
      memcmp (item->announcement->context.stream_id, context->stream_id,
          QGZP_STREAM_ID_SIZE) == 0)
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
