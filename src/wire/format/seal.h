/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* ChaCha20-Poly1305 and the ChaCha20 key stream, from libcrypto. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

typedef struct {
  const guint8 *data;
  gsize size;
} QgzpSlice;

/* One caller at a time. NULL is paper mode's seal, which copies. */
typedef struct _QgzpSeal QgzpSeal;

QgzpSeal *qgzp_seal_new (const guint8 key[QGZP_SECRET_SIZE]);
void qgzp_seal_free (QgzpSeal *seal);

/* What sealing adds. */
static inline gsize
qgzp_seal_overhead (QgzpMode mode)
{
  return mode == QGZP_MODE_SEALED ? QGZP_AUTHENTICATOR_SIZE : 0;
}

/* Seals @head followed by @content into @out, which overlaps neither. The
 * caller never uses a @domain and @number twice. */
void qgzp_seal_close (QgzpSeal *seal, QgzpDomain domain, guint64 number,
    QgzpSlice aad, QgzpSlice head, QgzpSlice content, guint8 *out);

/* Opens @sealed, which is at least the overhead long, into @out. On failure
 * @out is wiped. */
gboolean qgzp_seal_open (QgzpSeal *seal, QgzpDomain domain, guint64 number,
    QgzpSlice aad, QgzpSlice sealed, guint8 *out);

/* The seeds of the leaders. One caller at a time. */
typedef struct _QgzpSeeds QgzpSeeds;

QgzpSeeds *qgzp_seeds_new (const guint8 key[QGZP_SECRET_SIZE]);
void qgzp_seeds_free (QgzpSeeds *seeds);

/* Goes to the first byte of Seeds (@counter). */
void qgzp_seeds_start (QgzpSeeds *seeds, guint64 counter);
void qgzp_seeds_read (QgzpSeeds *seeds, guint8 *out, gsize size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSeal, qgzp_seal_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSeeds, qgzp_seeds_free)

G_END_DECLS
