/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the epochs of a file through its index. */

#pragma once

#include "wire/file/scanner.h"

G_BEGIN_DECLS

typedef struct {
  QgzpAnnouncement *announcement; /* the first */
  guint64 last_counter; /* of the last message */
  guint64 length; /* of the plaintext */
  guint64 end_time; /* or QGZP_NONE */
  gboolean finished; /* it closes with an end record */
} QgzpSummary;

typedef enum {
  QGZP_BY_POSITION,
  QGZP_BY_KEY_TIME,
} QgzpIndexSearchKey;

typedef gboolean (*QgzpEpochFunc) (
    const QgzpIndexSpan *epoch, gpointer data, GError **error);

typedef struct _QgzpIndexSearch QgzpIndexSearch;

/* Reads both ends of the file with @scanner, which is new and outlives the
 * search. Returns NULL unless they are the ends of one unbroken stream. Only a
 * failure of the source sets @error. */
QgzpIndexSearch *qgzp_index_search_open (
    const QgzpSource *source, QgzpScanner *scanner, GError **error);
void qgzp_index_search_free (QgzpIndexSearch *search);

const QgzpSummary *qgzp_index_search_summary (const QgzpIndexSearch *search);

/* The last epoch whose @key is at most @target, or else the first. If the node
 * that divides a span is damaged, it gives that whole span, to be read through.
 */
gboolean qgzp_index_search_find (QgzpIndexSearch *search,
    QgzpIndexSearchKey key, guint64 target, QgzpIndexSpan *epoch,
    GError **error);

/* Calls @func, in order, for each epoch that may have rewritten some of @range.
 * It may use the scanner. A fault in QGZP_ERROR is reported after the rest. */
gboolean qgzp_index_search_foreach_rewriter (QgzpIndexSearch *search,
    QgzpRange range, QgzpEpochFunc func, gpointer data, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpIndexSearch, qgzp_index_search_free)

G_END_DECLS
