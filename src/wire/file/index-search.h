/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the epochs of a file through its index. */

#pragma once

#include "wire/file/survey.h"

G_BEGIN_DECLS

typedef struct {
  const QgzpRun *run;
  QgzpIndexSpan span; /* with the run's own positions and times */
} QgzpEpoch;

typedef enum {
  QGZP_BY_POSITION,
  QGZP_BY_KEY_TIME,
} QgzpIndexSearchKey;

typedef gboolean (*QgzpEpochFunc) (
    const QgzpEpoch *epoch, gpointer data, GError **error);

typedef struct _QgzpIndexSearch QgzpIndexSearch;

/* @survey and @scanner outlive the search. */
QgzpIndexSearch *qgzp_index_search_new (
    const QgzpSurvey *survey, QgzpScanner *scanner);
void qgzp_index_search_free (QgzpIndexSearch *search);

/* The last epoch whose @key is at most @target, or else the first. It gives a
 * whole span, to be read through, if that begins at the very position or the
 * node that divides it is damaged. */
gboolean qgzp_index_search_find (QgzpIndexSearch *search,
    QgzpIndexSearchKey key, guint64 target, QgzpEpoch *epoch, GError **error);

/* Calls @func, in order, for each epoch that may have rewritten some of @range.
 * It may use the scanner. A fault in QGZP_ERROR is reported after the rest. */
gboolean qgzp_index_search_foreach_rewriter (QgzpIndexSearch *search,
    QgzpRange range, QgzpEpochFunc func, gpointer data, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpIndexSearch, qgzp_index_search_free)

G_END_DECLS
