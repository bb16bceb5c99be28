/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/diagnosis.h"

/* A socket buffer overflows only after it has taken a long burst, and then
 * drops records in a row. Linux's default one holds about twice this. */
#define MIN_BURST_SIZE (64 * QGZP_KIB)
#define MAX_BURST_PAUSE (10 * G_TIME_SPAN_MILLISECOND)
#define MIN_DROPPED 4

static const gchar unannounced[] =
    "the input begins without an announcement: it is not a qgzp stream, or its "
    "start is missing, or it needs session-header";

gboolean
qgzp_burst_add (QgzpBurst *burst, const QgzpRecord *record, gint64 now)
{
  const gboolean overflowed = burst->size >= MIN_BURST_SIZE &&
      record->counter >= burst->next + MIN_DROPPED;

  if (now - burst->end > MAX_BURST_PAUSE)
    burst->size = 0;
  burst->size += sizeof *record + record->content.size;
  burst->end = now;
  burst->next = MAX (burst->next, record->counter + 1);
  return overflowed;
}

void
qgzp_history_note_record (QgzpHistory *history, const QgzpRecord *record)
{
  if (record->head.kind != QGZP_KIND_CONTINUATION)
    history->message_last = record->counter + record->head.extra;
  history->next = record->counter + 1;
  history->within_message = record->counter != history->message_last;
}

void
qgzp_history_note_item (QgzpHistory *history, QgzpItem *item)
{
  if (item->type == QGZP_ITEM_BUFFER && history->resuming)
    item->late = history->resuming = FALSE;
  history->began_late |= item->late;
}

gboolean
qgzp_history_is_later_file (const QgzpHistory *history)
{
  return history->began_with_join && history->began_late &&
      !history->within_message;
}

GError *
qgzp_diagnose_header (const GError *cause)
{
  if (g_error_matches (cause, QGZP_ERROR, QGZP_ERROR_NEWER_VERSION))
    return g_error_copy (cause);
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_NOT_QGZP,
      "the session header given out of band is malformed");
}

GError *
qgzp_diagnose_junk (const QgzpHistory *history, const GError *cause,
    guint64 offset, gboolean on_link)
{
  const gboolean unknown = cause->code == QGZP_ERROR_WAITING;
  const gboolean incomplete = cause->code == QGZP_ERROR_CUT_SHORT && on_link;
  /* Ciphertext that cannot be opened holds what looks like broken frames. */
  const gboolean foreign = cause->code == QGZP_ERROR_NOT_QGZP ||
      ((cause->code == QGZP_ERROR_DAMAGED || incomplete) && on_link &&
          !history->following);
  const gboolean at_start = offset == 0 && !history->announced;

  if ((unknown || foreign) && !history->following && history->refusal != NULL)
    return g_error_copy (history->refusal);
  if (unknown && (on_link || at_start))
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        on_link ? "waiting for an announcement" : unannounced);
  if (foreign && on_link && !history->following)
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING,
        "waiting for an announcement; what has come is not qgzp, or is from "
        "the middle of a stream");
  if (unknown || incomplete || (foreign && !at_start))
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_DAMAGED, cause->message);
  return g_error_copy (cause);
}

GError *
qgzp_diagnose_ending (const QgzpHistory *history, guint64 size,
    gboolean within_frame, gboolean skipping)
{
  if (!history->following && history->refusal != NULL)
    return g_error_copy (history->refusal);
  if (history->unannounced)
    return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_WAITING, unannounced);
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

GError *
qgzp_diagnose_late_start (guint64 counter)
{
  return g_error_new (QGZP_ERROR, QGZP_ERROR_LATE_START,
      "the beginning of the stream is missing: starting at record "
      "%" G_GUINT64_FORMAT,
      counter);
}

GError *
qgzp_diagnose_flushed_start (void)
{
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_LATE_START,
      "the beginning of the stream is missing: it starts where the sender "
      "flushed, as at a seek");
}

GError *
qgzp_diagnose_flush_gap (void)
{
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_LOSS,
      "the sender flushed, and records before that are missing");
}

GError *
qgzp_diagnose_cut_run (void)
{
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
      "a run stops before its end record, and the file goes on");
}

GError *
qgzp_diagnose_appended (void)
{
  return g_error_new_literal (QGZP_ERROR, QGZP_ERROR_APPENDED,
      "another run begins here, and plays straight after the one before");
}
