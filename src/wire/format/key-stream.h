/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Key stream for short datagrams, kept from before they come.
 *
 * Content that is shorter than a block is XORed with a block that depends on
 * its record's counter alone. Making a run of those blocks at once shares the
 * inversions, which are most of the cost of one. */

#pragma once

#include "cipher/cipher.h"
#include "cipher/scratch.h"

G_BEGIN_DECLS

/* For one session. All zeros is a new one. */
typedef struct {
  QgzpScratch masks;
  gsize mask_size;
  guint64 first; /* the counter at which the latest run starts */
  guint length; /* of that run; in a run of 1, nothing is made ahead */
  guint n_used;
} QgzpKeyStream;

/* Wipes @stream, and leaves it as new. */
void qgzp_key_stream_clear (QgzpKeyStream *stream);

/* Encrypts or decrypts @span, which is shorter than a block, if the key stream
 * of the record @counter has been made. */
gboolean qgzp_key_stream_apply (
    QgzpKeyStream *stream, guint64 counter, QgzpSpan span);

/* Notes a short record for which that failed. Returns for how many records,
 * from @counter on, the caller is now to make key stream: 0 while short ones
 * are rare, and at most @most. */
guint qgzp_key_stream_advance (
    QgzpKeyStream *stream, const QgzpField *field, guint64 counter, guint most);

/* Running this span as the record @counter makes its key stream. */
QgzpSpan qgzp_key_stream_span (const QgzpKeyStream *stream, guint64 counter);

G_END_DECLS
