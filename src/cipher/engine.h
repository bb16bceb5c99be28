/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What cipher.c needs from a way of running lanes. There are two: one on tiles
 * for any field, and one for f4, whose blocks are too small for that.
 *
 * Lanes are grouped into columns of `width`, one lane to a vector element. The
 * leaders of a column take `column_size` bytes, in the engine's own layout. */

#pragma once

#include "cipher/cipher.h"
#include "cipher/scratch.h"
#include "field/inverter.h"

G_BEGIN_DECLS

/* One thread's working memory, which the engine sizes. */
typedef struct {
  QgzpScratch plan;
  QgzpScratch numbers;
  QgzpScratch packet_leaders;
  QgzpInverter inverter;
} QgzpWorkspace;

/* The lanes @first..@end-1 out of @n_lanes. They make whole columns, unless
 * @end is @n_lanes. */
typedef struct {
  gpointer leaders; /* of all the lanes */
  guint n_lanes;
  guint first;
  guint end;
} QgzpLaneRange;

typedef struct _QgzpEngine QgzpEngine;

/* Immutable. Threads may run it on separate ranges and workspaces. */
struct _QgzpEngine {
  const gchar *name;
  guint width;
  gsize column_size;
  gsize min_share; /* the fewest bytes that are worth a thread */

  /* As qgzp_cipher_seed_lanes(), with seeds in 0..p-2 of @seed_size bytes:
   * plain_size or cipher_size. */
  void (*seed) (const QgzpEngine *engine, gpointer leaders, guint first,
      guint count, const guint8 *seeds, gsize seed_size);

  /* Does the blocks of the spans that fall in @range. */
  void (*run_lanes) (const QgzpEngine *engine, QgzpWorkspace *workspace,
      QgzpDirection direction, const QgzpLaneRange *range,
      const QgzpSpan *spans, gsize n_spans);

  void (*run_packets) (const QgzpEngine *engine, QgzpWorkspace *workspace,
      QgzpDirection direction, const QgzpPacket *packets, gsize n_packets);

  void (*free) (QgzpEngine *engine);
};

QgzpEngine *qgzp_tile_engine_new (const QgzpField *field, const mpz_t key,
    guint n_leaders, guint n_threads, QgzpCpuLevel level);
QgzpEngine *qgzp_f4_engine_new (
    const mpz_t key, guint n_leaders, QgzpCpuLevel level);

G_END_DECLS
