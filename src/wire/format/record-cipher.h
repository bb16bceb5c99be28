/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Gathers the cipher work of many records, so that it shares inversions, and
 * starts the chains as the format says. */

#pragma once

#include "wire/format/session.h"

G_BEGIN_DECLS

/* How much ciphertext is worked on at a time: enough to hide the inversions and
 * to share among threads, and little enough to stay in cache. It holds several
 * of the longest rows of lanes. */
#define QGZP_SLAB_SIZE (1088 * QGZP_KIB)

typedef struct _QgzpRecordCipher QgzpRecordCipher;

/* @workers may be NULL, and outlives the batch. */
QgzpRecordCipher *qgzp_record_cipher_new (
    QgzpDirection direction, QgzpWorkers *workers);
void qgzp_record_cipher_free (QgzpRecordCipher *batch);

/* Restarts the running chains of a chained @session at the record @counter. */
void qgzp_record_cipher_restart (
    QgzpRecordCipher *batch, QgzpSession *session, guint64 counter);

/* Queues work for the running chains, which were restarted. In paper mode the
 * span is whole blocks. Its memory stays valid until the batch has run. */
void qgzp_record_cipher_add_span (QgzpRecordCipher *batch, QgzpSpan span);

/* Queues the content of the record @counter of a @session that is not
 * chained. */
void qgzp_record_cipher_add_packet (QgzpRecordCipher *batch,
    QgzpSession *session, guint64 counter, QgzpSpan span);

/* Does all that is queued. Any of the calls above may do so too. */
void qgzp_record_cipher_run (QgzpRecordCipher *batch);

/* How many shares @size bytes of ChaCha20 work are worth. */
guint qgzp_shares_for (const QgzpWorkers *workers, gsize size);

G_END_DECLS
