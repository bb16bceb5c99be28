/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Makes an item of the consecutive records of one message after another. Where
 * they stand in the stream is the sequence's concern. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

typedef struct _QgzpMessage QgzpMessage;

QgzpMessage *qgzp_message_new (guint n_threads);
void qgzp_message_free (QgzpMessage *self);

/* Whether a message is unfinished. */
gboolean qgzp_message_is_busy (const QgzpMessage *self);

/* Shows it a record that comes between messages. Returns whether one can begin
 * there: a chained buffer, for one, needs its chains in step. */
gboolean qgzp_message_offer (QgzpMessage *self, const QgzpRecord *record);

/* Takes @record, which it accepted or which comes while it is busy. @offset is
 * that of the sync point, should the message be a node. Sets @whole if that
 * finishes a message of a known kind. After a failure, the caller cuts. */
gboolean qgzp_message_add (QgzpMessage *self, QgzpRecord *record,
    guint64 offset, QgzpItem **whole, GError **error);

/* Gives up the unfinished message and the running chains. Returns the part of a
 * buffer that came, if it is bytes in the stream transport; else NULL. */
QgzpItem *qgzp_message_cut (QgzpMessage *self);

/* Fills in the data of the buffers, which must live until then. */
void qgzp_message_run (QgzpMessage *self);

G_END_DECLS
