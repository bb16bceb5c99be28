/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The cipher on a grid of blocks, with the inversions batched.
 *
 * A column is a tile's width of chains, and each of its rows, a cell, takes
 * every one of them a step further. Cells are numbered down each column in
 * turn. A chain may end before its column does; its element then computes
 * values that are never used and, being non-zero, do no harm. */

#pragma once

#include "cipher/cipher.h"
#include "field/inverter.h"

G_BEGIN_DECLS

/* One block. */
typedef struct {
  const guint8 *in;
  guint8 *out;
  gsize size; /* of the plaintext: less if partial, and 0 after the chain */
} QgzpStep;

typedef struct {
  QgzpTile *leaders; /* a_1..a_k, which the batch updates */
  guint first_cell;
  guint n_rows; /* at least 1 */
} QgzpColumn;

/* What all batches of a cipher share. The tiles hold the same number in every
 * element. */
typedef struct {
  QgzpArithmetic arithmetic;
  guint n_leaders;
  guint max_cells; /* in one batch */
  QgzpTile *key; /* sum (x, key) is h (x) */
  QgzpTile *unkey; /* -K - 2, so that sum (h (x), unkey) is x */
  QgzpTile *minus_one; /* sum (x, minus_one) brings x into 1..p-1 */
  QgzpTile *one;
  QgzpTile *zero_factor; /* 1 / h (0) */
} QgzpBatchKey;

typedef struct {
  const QgzpBatchKey *key;
  QgzpInverter *inverter;
  QgzpColumn *columns;
  guint n_columns; /* at least 1 */
  guint n_cells;
  guint n_elements; /* no column has a chain in a later element */
  gboolean has_whole_blocks;
  QgzpStep *steps; /* a tile's width for each cell */
  guint *cell_list; /* room for n_cells */
  QgzpTile *tiles; /* room for qgzp_batch_n_tiles() */
  guint8 *factors; /* room for QGZP_BATCH_CELL_FACTORS for each cell */
} QgzpBatch;

#define QGZP_BATCH_SPARE_TILES 3
#define QGZP_BATCH_CELL_FACTORS 2

/* Each cell has x_1..x_k and one tile to work in. */
static inline gsize
qgzp_batch_n_tiles (guint n_leaders, gsize n_cells)
{
  return QGZP_BATCH_SPARE_TILES + (n_leaders + 1) * n_cells;
}

/* At most k inversions in all. This also decrypts partial blocks. */
void qgzp_batch_encrypt (const QgzpBatch *batch);

/* The same for one chain, whose leaders are in element @element, folded to
 * fill a single column: its steps run down element 0, then down element 1,
 * and so on. */
void qgzp_batch_encrypt_folded (const QgzpBatch *batch, guint element);

/* k - 2 inversions for each row, and two more. Every block is whole. */
void qgzp_batch_decrypt (const QgzpBatch *batch);

G_END_DECLS
