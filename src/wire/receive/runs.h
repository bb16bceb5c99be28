/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The runs of a file, and the bad bytes between them. Only what comes next
 * shows whether those are damage, or what a crash left at the end of a run. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* All zero before any input. */
typedef struct {
  GArray *ids; /* of the latest runs' streams, the present one last */
  guint32 tag; /* of the last good record */

  gboolean sought; /* the input goes on from a seek */
  guint8 flushed[QGZP_STREAM_ID_SIZE]; /* the stream that a flush cut off */

  GError *fault; /* the first since the last good record */
  QgzpRange faulty; /* its frame; empty if there is none */

  guint8 lead; /* the input's first byte */
  guint64 data_end; /* just after its last byte that is not zero */
} QgzpRuns;

typedef enum {
  QGZP_RUN_GOES_ON,
  QGZP_RUN_BEGINS,
  QGZP_RUN_FOREIGN, /* the middle of another stream, or a run that was here */
} QgzpRunStep;

/* Forgets all, as before any input. */
void qgzp_runs_clear (QgzpRuns *self);

/* The input goes on from a sync point that was @sought, or else from anywhere.
 */
void qgzp_runs_restart (QgzpRuns *self, gboolean sought);

void qgzp_runs_note_input (
    QgzpRuns *self, const guint8 *data, gsize size, guint64 offset);

/* Whether a crash can have led to @cause, with the input so far. */
gboolean qgzp_runs_may_survive (const QgzpRuns *self, const GError *cause);

/* Keeps @cause until it is known what it means. */
void qgzp_runs_defer (QgzpRuns *self, const GError *cause, QgzpRange faulty);

/* Gives up the deferred fault, if there is one, as damage. */
GError *qgzp_runs_take_fault (QgzpRuns *self);

QgzpRunStep qgzp_runs_judge (const QgzpRuns *self, const QgzpRecord *record);

/* @record is used. Warns of what lies between it and the one before, which may
 * have @ended its stream. */
void qgzp_runs_follow (QgzpRuns *self, const QgzpRecord *record, gboolean ended,
    QgzpOutbox *outbox);

/* Whether the deferred fault is a tail that a crash left, in a file of @size
 * bytes whose last run is @open, having begun and not ended. */
gboolean qgzp_runs_end_in_a_tail (
    const QgzpRuns *self, guint64 size, gboolean open);

G_END_DECLS
