/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/diagnosis.h"

GError *
qgzp_diagnose_junk (const QgzpHistory *history, const GError *cause,
    guint64 offset, gboolean on_link)
{
  const gboolean unknown = cause->code == QGZP_ERROR_WAITING;
  const gboolean foreign = cause->code == QGZP_ERROR_NOT_QGZP;
  const gboolean at_start = offset == 0 && !history->announced;

  if ((unknown || foreign) && !history->following && history->refusal != NULL)
    return g_error_copy (history->refusal);
  if (unknown && (on_link || at_start))
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        on_link
            ? "waiting for an announcement"
            : "the input begins without an announcement: it is not a qgzp "
              "stream, or its start is missing, or it needs session-header");
  if (foreign && on_link && !history->following)
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        "waiting for an announcement; what has come is not qgzp, or is from "
        "the middle of a stream");
  if (unknown || (foreign && !at_start))
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_DAMAGED, cause->message);
  return g_error_copy (cause);
}

GError *
qgzp_diagnose_ending (const QgzpHistory *history, guint64 size,
    gboolean within_frame, gboolean skipping)
{
  if (!history->following && history->refusal != NULL)
    return g_error_copy (history->refusal);
  if (size == 0 && !history->announced)
    return g_error_new_literal (
        QGZP_ERROR, QGZP_ERROR_NOT_QGZP, "the input is empty");
  if (skipping && !history->announced)
    return g_error_new_literal (
        QGZP_ERROR, QGZP_ERROR_NOT_QGZP, "the input has no whole announcement");
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
      within_frame ? "the input ends within a record"
                   : "the input ends before the end record");
}
