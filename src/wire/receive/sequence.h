/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Turns the authentic records of one stream into items, and notices where some
 * are missing. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

typedef struct _QgzpSequence QgzpSequence;

/* With @strict, a record out of sequence is an error and not a loss. */
QgzpSequence *qgzp_sequence_new (
    QgzpOutbox *outbox, gboolean strict, guint n_threads);
void qgzp_sequence_free (QgzpSequence *self);

/* The records that follow belong to another stream. */
void qgzp_sequence_switch (QgzpSequence *self);

/* The records that follow begin at some sync point of a run whose first byte
 * has the position @origin. */
void qgzp_sequence_seek (QgzpSequence *self, guint64 origin);

/* A record out of sequence is a loss from now on. */
void qgzp_sequence_relax (QgzpSequence *self);

/* The input may begin anywhere, and not only at a sync point. */
void qgzp_sequence_allow_join (QgzpSequence *self);

/* Whether it is passing over records until it can start. */
gboolean qgzp_sequence_is_joining (const QgzpSequence *self);

/* Whether the last message was an end. */
gboolean qgzp_sequence_has_ended (const QgzpSequence *self);

/* @piece came in band, at @offset. */
void qgzp_sequence_note_piece (
    QgzpSequence *self, const QgzpPiece *piece, guint64 offset);

/* Takes @record. After a failure, the caller cuts. */
gboolean qgzp_sequence_add (
    QgzpSequence *self, QgzpRecord *record, GError **error);

/* Gives up the unfinished message. Of bytes, the part that came is kept. */
void qgzp_sequence_cut (QgzpSequence *self);

/* Decrypts what the items in the outbox still lack. */
void qgzp_sequence_run (QgzpSequence *self);

G_END_DECLS
