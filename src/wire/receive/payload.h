/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Decrypts the buffers that records carry, many at a time. */

#pragma once

#include "wire/receive/item.h"

G_BEGIN_DECLS

typedef struct _QgzpPayload QgzpPayload;

QgzpPayload *qgzp_payload_new (guint n_threads);
void qgzp_payload_free (QgzpPayload *payload);

/* Restarts the running chains of a chained @session at the record @counter. */
void qgzp_payload_restart (
    QgzpPayload *payload, QgzpSession *session, guint64 counter);

/* Begins the buffer whose first record is @record, and sets @item's size. If
 * the session is chained, the running chains are its own. */
gboolean qgzp_payload_begin (QgzpPayload *payload, QgzpItem *item,
    const QgzpRecord *record, GError **error);

/* Takes each of the buffer's records in turn, the first too. */
gboolean qgzp_payload_add (
    QgzpPayload *payload, QgzpRecord *record, GError **error);

/* Ends the buffer after its last record. */
gboolean qgzp_payload_end (QgzpPayload *payload, GError **error);

/* Ends it early, or after a failure, and runs. The item shrinks to the part
 * that could be decrypted. */
void qgzp_payload_cut (QgzpPayload *payload);

/* Fills in the data of the items, which must live until then. */
void qgzp_payload_run (QgzpPayload *payload);

G_END_DECLS
