/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Names the cause of bad input, which depends on what came before it. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* The records that have just come with no pause between them. All zero before
 * a stream's first. */
typedef struct {
  guint64 size;
  gint64 end;
  guint64 next; /* the counter after them */
} QgzpBurst;

/* @record has arrived at @now. Returns whether those just before it seem to
 * have been dropped by a full socket buffer. */
gboolean qgzp_burst_add (
    QgzpBurst *burst, const QgzpRecord *record, gint64 now);

/* All zero before any input. */
typedef struct {
  gboolean had_piece;
  gboolean announced; /* an announcement has been opened */
  gboolean following; /* and a record under it has been used */
  gboolean resuming; /* the stream goes on after a flush */
  GError *refusal; /* why the last announcement was of no use */

  gboolean began_with_join; /* the first frame was a piece with that flag */
  gboolean unannounced; /* it began with records, and has not started since */
  gboolean began_late;
  gboolean within_message;
  guint64 message_last; /* the counter that ends the latest message */
  guint64 next; /* the counter after the latest record */
} QgzpHistory;

/* @record is on its way to the sequence. */
void qgzp_history_note_record (QgzpHistory *history, const QgzpRecord *record);

/* @item is on its way out. To resume is not to start late. */
void qgzp_history_note_item (QgzpHistory *history, QgzpItem *item);

/* Whether the input so far is a whole file such as multifilesink writes after
 * its first, which has no end record. */
gboolean qgzp_history_is_later_file (const QgzpHistory *history);

/* What was given out of band is not whole pieces. @cause may be NULL. */
GError *qgzp_diagnose_header (const GError *cause);

/* The framer found junk at @offset, for @cause. */
GError *qgzp_diagnose_junk (const QgzpHistory *history, const GError *cause,
    guint64 offset, gboolean on_link);

/* The input ended after @size bytes, and not after an end record. */
GError *qgzp_diagnose_ending (const QgzpHistory *history, guint64 size,
    gboolean within_frame, gboolean skipping);

/* The warnings about what a file lacks, or has more of. */
GError *qgzp_diagnose_late_start (guint64 counter);
GError *qgzp_diagnose_flushed_start (void);
GError *qgzp_diagnose_flush_gap (void);
GError *qgzp_diagnose_cut_run (void);
GError *qgzp_diagnose_appended (void);

G_END_DECLS
