/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the epochs of a file through its index. */

#pragma once

#include "wire/scanner.h"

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
} QgzpLocatorKey;

typedef gboolean (*QgzpEpochFunc) (
    const QgzpIndexSpan *epoch, gpointer data, GError **error);

typedef struct _QgzpLocator QgzpLocator;

/* Reads both ends of the file with @scanner, which is new and outlives the
 * locator. Returns NULL unless they are the ends of one unbroken stream. Only a
 * failure of the source sets @error. */
QgzpLocator *qgzp_locator_open (
    const QgzpSource *source, QgzpScanner *scanner, GError **error);
void qgzp_locator_free (QgzpLocator *locator);

const QgzpSummary *qgzp_locator_summary (const QgzpLocator *locator);

/* The last epoch whose @key is at most @target, or else the first. If the node
 * that divides a span is damaged, it gives that whole span, to be read through.
 */
gboolean qgzp_locator_find (QgzpLocator *locator, QgzpLocatorKey key,
    guint64 target, QgzpIndexSpan *epoch, GError **error);

/* Calls @func, in order, for each epoch that may have rewritten some of @range.
 * It may use the scanner. A fault in QGZP_ERROR is reported after the rest. */
gboolean qgzp_locator_foreach_rewriter (QgzpLocator *locator, QgzpRange range,
    QgzpEpochFunc func, gpointer data, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpLocator, qgzp_locator_free)

G_END_DECLS
