/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Turns the authentic records of one stream into items, and notices where some
 * are missing. */

#pragma once

#include "wire/item.h"

G_BEGIN_DECLS

typedef struct _QgzpAssembler QgzpAssembler;

/* With @strict, a record out of sequence is an error and not a loss. */
QgzpAssembler *qgzp_assembler_new (
    QgzpOutbox *outbox, gboolean strict, guint n_threads);
void qgzp_assembler_free (QgzpAssembler *self);

/* The records that follow belong to another stream. */
void qgzp_assembler_switch (QgzpAssembler *self);

/* The records that follow begin at some sync point of the same stream. */
void qgzp_assembler_seek (QgzpAssembler *self);

/* The input may begin anywhere, and not only at a sync point. */
void qgzp_assembler_allow_join (QgzpAssembler *self);

/* Whether it is passing over records until it can start. */
gboolean qgzp_assembler_is_joining (const QgzpAssembler *self);

/* Whether the last message was an end. */
gboolean qgzp_assembler_has_ended (const QgzpAssembler *self);

/* @piece came in band, at @offset. */
void qgzp_assembler_note_piece (
    QgzpAssembler *self, const QgzpPiece *piece, guint64 offset);

/* Takes @record. After a failure, the caller cuts. */
gboolean qgzp_assembler_add (
    QgzpAssembler *self, QgzpRecord *record, GError **error);

/* Gives up the unfinished message. Of bytes, the part that came is kept. */
void qgzp_assembler_cut (QgzpAssembler *self);

/* Decrypts what the items in the outbox still lack. */
void qgzp_assembler_run (QgzpAssembler *self);

G_END_DECLS
