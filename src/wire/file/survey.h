/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the runs of a file from its end, reading little besides their first and
 * last sync points. */

#pragma once

#include "wire/file/scanner.h"

G_BEGIN_DECLS

typedef struct {
  QgzpAnnouncement *announcement; /* the first */
  guint64 last_counter; /* of the last message */
  guint64 length; /* of the plaintext of all runs */
  guint64 end_time; /* the same, or QGZP_NONE */
  gboolean finished; /* it closes with an end record */
  /* A GError for each of the first warnings that reading it in order gives. */
  GPtrArray *warnings;
} QgzpSummary;

typedef struct {
  QgzpSummary summary;
  GPtrArray *runs; /* QgzpRun, in order; at least one */
} QgzpSurvey;

/* @scanner is new. Returns NULL unless the file begins with a beginning and
 * each run's index reaches its own. Only a failure of the source sets @error.
 */
QgzpSurvey *qgzp_survey_new (QgzpScanner *scanner, GError **error);
void qgzp_survey_free (QgzpSurvey *survey);

/* The run that @item is from, or NULL if it was not there to be found. */
const QgzpRun *qgzp_survey_find_run (
    const QgzpSurvey *survey, const QgzpItem *item);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSurvey, qgzp_survey_free)

G_END_DECLS
