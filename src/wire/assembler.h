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
void qgzp_assembler_free (QgzpAssembler *assembler);

/* The records that follow belong to another stream. */
void qgzp_assembler_switch (QgzpAssembler *assembler);

/* The records that follow begin at some sync point of the same stream. */
void qgzp_assembler_seek (QgzpAssembler *assembler);

/* The input may begin anywhere, and not only at a sync point. */
void qgzp_assembler_allow_join (QgzpAssembler *assembler);

/* Whether it is passing over records until it can start. */
gboolean qgzp_assembler_is_joining (const QgzpAssembler *assembler);

/* Whether the last message was an end. */
gboolean qgzp_assembler_has_ended (const QgzpAssembler *assembler);

/* @piece came in band, at @offset. */
void qgzp_assembler_note_piece (
    QgzpAssembler *assembler, const QgzpPiece *piece, guint64 offset);

/* Takes @record. After a failure, the caller cuts. */
gboolean qgzp_assembler_add (
    QgzpAssembler *assembler, QgzpRecord *record, GError **error);

/* Gives up the unfinished message. Of bytes, the part that came is kept. */
void qgzp_assembler_cut (QgzpAssembler *assembler);

/* Decrypts what the items in the outbox still lack. */
void qgzp_assembler_run (QgzpAssembler *assembler);

G_END_DECLS
