/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Names the cause of bad input, which depends on what came before it. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* All zero before any input. */
typedef struct {
  gboolean announced; /* an announcement has been opened */
  gboolean following; /* and a record under it has been used */
  gboolean resuming; /* the stream goes on after a flush */
  GError *refusal; /* why the last announcement was of no use */

  gboolean began_with_join; /* the first frame was a piece with that flag */
  gboolean began_late;
  gboolean within_message;
  guint64 message_last; /* the counter that ends the latest message */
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

G_END_DECLS
