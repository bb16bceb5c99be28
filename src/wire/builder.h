/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Makes an item of the consecutive records of one message after another. Where
 * they stand in the stream is the assembler's concern. */

#pragma once

#include "wire/item.h"

G_BEGIN_DECLS

typedef struct _QgzpBuilder QgzpBuilder;

QgzpBuilder *qgzp_builder_new (guint n_threads);
void qgzp_builder_free (QgzpBuilder *self);

/* Whether a message is unfinished. */
gboolean qgzp_builder_is_busy (const QgzpBuilder *self);

/* Shows it a record that comes between messages. Returns whether one can begin
 * there: a chained buffer, for one, needs its chains in step. */
gboolean qgzp_builder_offer (QgzpBuilder *self, const QgzpRecord *record);

/* Takes @record, which it accepted or which comes while it is busy. @offset is
 * that of the sync point, should the message be a node. Sets @whole if that
 * finishes a message of a known kind. After a failure, the caller cuts. */
gboolean qgzp_builder_add (QgzpBuilder *self, QgzpRecord *record,
    guint64 offset, QgzpItem **whole, GError **error);

/* Gives up the unfinished message and the running chains. Returns the part of a
 * buffer that came, if it is bytes in the stream transport; else NULL. */
QgzpItem *qgzp_builder_cut (QgzpBuilder *self);

/* Fills in the data of the buffers, which must live until then. */
void qgzp_builder_run (QgzpBuilder *self);

G_END_DECLS
