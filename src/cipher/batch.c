/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* docs/arithmetic.md derives the methods in this file. */

#include "cipher/batch.h"

/* Layer i holds x_i. No batch keeps x_0, so layer 0 is free for other uses. */
#define WORK 0

enum {
  SPARE_RUNNING,
  SPARE_LEADER,
  SPARE_TEMPORARY
};

/* The slot for a factor that is used at once. The others follow it. */
#define PASSING 0

#define CACHE_LINE_SIZE 64
#define PREFETCH_DISTANCE 2
#define MAX_BLOCK_SIZE (QGZP_FIELD_MAX_BITS / 8)

G_STATIC_ASSERT (QGZP_MAX_LEADERS <= QGZP_MAX_TERMS);

static inline const QgzpArithmetic *
arithmetic_of (const QgzpBatch *batch)
{
  return &batch->key->arithmetic;
}

static inline QgzpTile *
spare (const QgzpBatch *batch, guint index)
{
  return qgzp_tile_at (arithmetic_of (batch), batch->tiles, index);
}

static inline QgzpTile *
tile (const QgzpBatch *batch, guint layer, guint cell)
{
  return spare (batch, QGZP_BATCH_SPARE_TILES + layer * batch->n_cells + cell);
}

static inline QgzpTile *
leader (const QgzpBatch *batch, const QgzpColumn *column, guint layer)
{
  return qgzp_tile_at (arithmetic_of (batch), column->leaders, layer - 1);
}

static inline const QgzpStep *
steps_of (const QgzpBatch *batch, guint cell)
{
  return batch->steps + (gsize) cell * arithmetic_of (batch)->width;
}

static inline guint
last_cell (const QgzpColumn *column)
{
  return column->first_cell + column->n_rows - 1;
}

static inline void
multiply (
    const QgzpBatch *batch, QgzpTile *r, const QgzpTile *a, const QgzpTile *b)
{
  qgzp_tile_multiply (arithmetic_of (batch), r, a, b);
}

/* Makes a factor of @a, and keeps it in @slot. */
static inline const QgzpFactor *
keep (const QgzpBatch *batch, guint slot, const QgzpTile *a)
{
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);

  return qgzp_tile_prepare (arithmetic,
      (QgzpFactor *) (batch->factors + slot * arithmetic->factor_size), a);
}

/* What keep() returned, as long as @a has not changed. */
static inline const QgzpFactor *
kept (const QgzpBatch *batch, guint slot, const QgzpTile *a)
{
  const gsize size = arithmetic_of (batch)->factor_size;

  return size == 0 ? (const QgzpFactor *) a
                   : (const QgzpFactor *) (batch->factors + slot * size);
}

static inline void
multiply_factors (const QgzpBatch *batch, QgzpTile *r, const QgzpFactor *a,
    const QgzpFactor *b)
{
  arithmetic_of (batch)->multiply (arithmetic_of (batch), r, a, b);
}

static inline void
sum_two (
    const QgzpBatch *batch, QgzpTile *r, const QgzpTile *a, const QgzpTile *b)
{
  const QgzpTile *const terms[] = { a, b };

  arithmetic_of (batch)->sum (arithmetic_of (batch), r, terms, 2);
}

static inline void
move (const QgzpBatch *batch, QgzpTile *r, const QgzpTile *a, guint mask,
    guint shift)
{
  arithmetic_of (batch)->move (arithmetic_of (batch), r, a, mask, shift);
}

static inline guint
all_elements (const QgzpBatch *batch)
{
  return (1U << arithmetic_of (batch)->width) - 1;
}

/* The elements of @cell that have a block. */
static guint
busy_elements (const QgzpBatch *batch, guint cell)
{
  const QgzpStep *steps = steps_of (batch, cell);
  guint mask = 0;

  for (guint e = 0; e < batch->n_elements; e++)
    mask |= (guint) (steps[e].size != 0) << e;
  return mask;
}

/* A column's blocks lie a row apart, too far for the CPU to see them coming. */
static void
prefetch_cell (const QgzpBatch *batch, guint cell)
{
  const QgzpStep *steps = steps_of (batch, cell);

  for (guint e = 0; e < arithmetic_of (batch)->width; e++) {
    for (gsize at = 0; at < steps[e].size; at += CACHE_LINE_SIZE) {
      __builtin_prefetch (steps[e].in + at);
      __builtin_prefetch (steps[e].out + at, 1);
    }
  }
}

/* Reads blocks of @size bytes. A partial block is read as zeros. */
static void
load_cell (const QgzpBatch *batch, QgzpTile *r, guint cell, gsize size)
{
  static const guint8 zeros[MAX_BLOCK_SIZE];
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);
  const QgzpStep *steps = steps_of (batch, cell);
  const guint8 *bytes[QGZP_MAX_WIDTH] = { NULL };

  for (guint e = 0; e < arithmetic->width; e++) {
    bytes[e] =
        steps[e].size == arithmetic->field->plain_size ? steps[e].in : zeros;
  }
  if (cell + PREFETCH_DISTANCE < batch->n_cells)
    prefetch_cell (batch, cell + PREFETCH_DISTANCE);
  arithmetic->load (arithmetic, r, bytes, size);
}

static void
xor_bytes (guint8 *restrict out, const guint8 *in, const guint8 *mask, gsize n)
{
  for (gsize i = 0; i < n; i++)
    out[i] = in[i] ^ mask[i];
}

/* Writes blocks of @size bytes. A partial block is XORed with the end of one.
 */
static void
store_cell (const QgzpBatch *batch, const QgzpTile *a, guint cell, gsize size)
{
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);
  const QgzpStep *steps = steps_of (batch, cell);
  const guint width = arithmetic->width;
  const gsize whole = arithmetic->field->plain_size;
  guint8 blocks[QGZP_MAX_WIDTH][MAX_BLOCK_SIZE];
  guint8 *bytes[QGZP_MAX_WIDTH] = { NULL };

  for (guint e = 0; e < width; e++)
    bytes[e] = steps[e].size == whole ? steps[e].out : blocks[e];
  arithmetic->store (arithmetic, a, bytes, size);

  for (guint e = 0; e < width; e++) {
    const QgzpStep *step = &steps[e];

    if (step->size != whole) {
      xor_bytes (
          step->out, step->in, blocks[e] + size - step->size, step->size);
      qgzp_wipe (blocks[e], size);
    }
  }
}

/* Montgomery's trick. For the first @n cells in the cell list, layer @to
 * becomes the inverse of layer @from. This uses the slots below 2 @n. */
static void
invert_listed (const QgzpBatch *batch, guint to, guint from, guint n)
{
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);
  const guint *cells = batch->cell_list;
  const QgzpTile *product = tile (batch, from, cells[0]);
  QgzpTile *inverse = tile (batch, to, cells[0]);

  for (guint j = 1; j < n; j++) {
    QgzpTile *longer = tile (batch, to, cells[j]);

    multiply_factors (batch, longer, keep (batch, 2 * j, product),
        keep (batch, 2 * j + 1, tile (batch, from, cells[j])));
    product = longer;
  }

  qgzp_inverter_run (
      batch->inverter, arithmetic, inverse, product, batch->n_elements);

  for (guint j = n - 1; j > 0; j--) {
    const QgzpFactor *so_far = keep (batch, PASSING, inverse);

    product = tile (batch, j > 1 ? to : from, cells[j - 1]);
    multiply_factors (batch, tile (batch, to, cells[j]), so_far,
        kept (batch, 2 * j, product));
    multiply_factors (batch, inverse, so_far,
        kept (batch, 2 * j + 1, tile (batch, from, cells[j])));
  }
}

static void
invert_layer (const QgzpBatch *batch, guint to, guint from)
{
  for (guint cell = 0; cell < batch->n_cells; cell++)
    batch->cell_list[cell] = cell;
  invert_listed (batch, to, from, batch->n_cells);
}

/* a_k after @cell: 1 + (x_1 + ... + x_k) mod (p-1). */
static const QgzpTile *
last_leader_after (const QgzpBatch *batch, guint cell)
{
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);
  const QgzpTile *terms[QGZP_MAX_LEADERS];
  QgzpTile *result = spare (batch, SPARE_LEADER);

  for (guint layer = 1; layer <= batch->key->n_leaders; layer++)
    terms[layer - 1] = tile (batch, layer, cell);
  arithmetic->sum (arithmetic, result, terms, batch->key->n_leaders);
  return result;
}

/* The leader of @layer as @cell finds it. */
static const QgzpTile *
leader_before (
    const QgzpBatch *batch, const QgzpColumn *column, guint layer, guint cell)
{
  if (cell == column->first_cell)
    return leader (batch, column, layer);
  if (layer < batch->key->n_leaders)
    return tile (batch, layer, cell - 1);
  return last_leader_after (batch, cell - 1);
}

/* Keeps the leaders that @cell leaves. @mask and @shift are as for move(). */
static void
save_leaders (const QgzpBatch *batch, const QgzpColumn *column, guint cell,
    guint mask, guint shift)
{
  for (guint layer = 1; layer <= batch->key->n_leaders; layer++) {
    move (batch, leader (batch, column, layer),
        leader_before (batch, column, layer, cell + 1), mask, shift);
  }
}

/* Keeps the leaders of every chain from the cell where it ends. */
static void
save_all_leaders (const QgzpBatch *batch)
{
  for (guint c = 0; c < batch->n_columns; c++) {
    const QgzpColumn *column = &batch->columns[c];
    const guint started = busy_elements (batch, column->first_cell);
    guint saved = 0;

    for (guint cell = last_cell (column); saved != started; cell--) {
      const guint ending = busy_elements (batch, cell) & ~saved;

      if (ending != 0)
        save_leaders (batch, column, cell, ending, 0);
      saved |= ending;
    }
  }
}

/* The work layer becomes h (x_(@layer - 1)). */
static void
find_divisors (const QgzpBatch *batch, guint layer)
{
  for (guint cell = 0; cell < batch->n_cells; cell++) {
    QgzpTile *x = tile (batch, layer - 1, cell);

    if (layer == 1)
      load_cell (batch, x, cell, arithmetic_of (batch)->field->plain_size);
    sum_two (batch, tile (batch, WORK, cell), x, batch->key->key);
  }
}

/* Every divisor but a column's first is used twice. Their slots come after
 * those that it takes to invert one cell of each column. */
static inline guint
divisor_slot (const QgzpBatch *batch, const QgzpColumn *column, guint cell)
{
  return 2 * batch->n_columns + cell - (guint) (column - batch->columns) - 1;
}

/* The product of a column's divisors goes to its last cell in layer k, which
 * is not in use yet. */
static QgzpTile *
multiply_divisors (const QgzpBatch *batch, const QgzpColumn *column)
{
  QgzpTile *total = tile (batch, batch->key->n_leaders, last_cell (column));
  const QgzpTile *product = tile (batch, WORK, column->first_cell);

  if (column->n_rows == 1)
    move (batch, total, product, all_elements (batch), 0);
  for (guint cell = column->first_cell + 1; cell <= last_cell (column);
       cell++) {
    multiply_factors (batch, total, keep (batch, PASSING, product),
        keep (batch, divisor_slot (batch, column, cell),
            tile (batch, WORK, cell)));
    product = total;
  }
  return total;
}

/* The last cell holds the inverse of all the divisors so far. Dividing @start
 * by them gives its x, and each x times its divisor gives the x before. */
static void
walk_back (const QgzpBatch *batch, const QgzpColumn *column, guint layer,
    const QgzpTile *start)
{
  QgzpTile *last = tile (batch, layer, last_cell (column));

  multiply (batch, last, last, start);
  for (guint cell = last_cell (column); cell > column->first_cell; cell--) {
    multiply_factors (batch, tile (batch, layer, cell - 1),
        keep (batch, PASSING, tile (batch, layer, cell)),
        kept (batch, divisor_slot (batch, column, cell),
            tile (batch, WORK, cell)));
  }
}

static void
encrypt_inner_layer (const QgzpBatch *batch, guint layer)
{
  find_divisors (batch, layer);
  for (guint c = 0; c < batch->n_columns; c++) {
    multiply_divisors (batch, &batch->columns[c]);
    batch->cell_list[c] = last_cell (&batch->columns[c]);
  }
  invert_listed (batch, layer, batch->key->n_leaders, batch->n_columns);
  for (guint c = 0; c < batch->n_columns; c++) {
    const QgzpColumn *column = &batch->columns[c];

    walk_back (batch, column, layer, leader (batch, column, layer));
  }
}

/* Partial blocks all encrypt zero, so their first divisor is known. */
static void
encrypt_zeros_first_layer (const QgzpBatch *batch)
{
  const QgzpFactor *factor = keep (batch, PASSING + 1, batch->key->zero_factor);

  for (guint c = 0; c < batch->n_columns; c++) {
    const QgzpColumn *column = &batch->columns[c];

    for (guint cell = column->first_cell; cell <= last_cell (column); cell++) {
      multiply_factors (batch, tile (batch, 1, cell),
          keep (batch, PASSING, leader_before (batch, column, 1, cell)),
          factor);
    }
  }
}

void
qgzp_batch_encrypt (const QgzpBatch *batch)
{
  const guint k = batch->key->n_leaders;

  if (batch->has_whole_blocks)
    encrypt_inner_layer (batch, 1);
  else
    encrypt_zeros_first_layer (batch);
  for (guint layer = 2; layer < k; layer++)
    encrypt_inner_layer (batch, layer);

  find_divisors (batch, k);
  invert_layer (batch, k, WORK);
  for (guint c = 0; c < batch->n_columns; c++) {
    const QgzpColumn *column = &batch->columns[c];

    for (guint cell = column->first_cell; cell <= last_cell (column); cell++) {
      QgzpTile *x = tile (batch, k, cell);

      multiply (batch, x, x, leader_before (batch, column, k, cell));
      store_cell (batch, x, cell, arithmetic_of (batch)->field->cipher_size);
    }
  }
  save_all_leaders (batch);
}

/* Each element continues the one before it, so its divisors include theirs. */
static void
encrypt_folded_inner_layer (const QgzpBatch *batch, guint layer, guint element)
{
  const QgzpArithmetic *arithmetic = arithmetic_of (batch);
  const QgzpColumn *column = batch->columns;
  const guint all = all_elements (batch);
  QgzpTile *other = spare (batch, SPARE_TEMPORARY);
  QgzpTile *total;

  find_divisors (batch, layer);
  total = multiply_divisors (batch, column);
  for (guint shift = 1; shift < arithmetic->width; shift *= 2) {
    move (batch, other, batch->key->one, all, 0);
    move (batch, other, total, all << shift & all, shift);
    multiply (batch, total, total, other);
  }
  qgzp_inverter_run (batch->inverter, arithmetic,
      tile (batch, layer, last_cell (column)), total, batch->n_elements);

  for (guint e = 0; e < arithmetic->width; e++)
    move (batch, other, leader (batch, column, layer), 1U << e, e - element);
  walk_back (batch, column, layer, other);
}

/* a_k depends on the ciphertext before it, so the last multiplication of each
 * block has to be done on its own. */
static void
finish_folded (const QgzpBatch *batch, guint element)
{
  const guint k = batch->key->n_leaders;
  const QgzpColumn *column = batch->columns;
  const QgzpTile *a = leader (batch, column, k);
  QgzpTile *x = spare (batch, SPARE_TEMPORARY);
  QgzpTile *shifted = spare (batch, SPARE_RUNNING);
  guint e = element, cell = 0;

  for (guint next = 0; next < batch->n_elements; next++) {
    move (batch, shifted, a, all_elements (batch), next - e);
    a = shifted;
    e = next;
    for (cell = 0; cell < batch->n_cells && steps_of (batch, cell)[e].size != 0;
         cell++) {
      multiply (batch, x, a, tile (batch, k, cell));
      move (batch, tile (batch, k, cell), x, 1U << e, 0);
      a = last_leader_after (batch, cell);
    }
  }
  save_leaders (batch, column, cell - 1, 1U << element, element - e);
}

void
qgzp_batch_encrypt_folded (const QgzpBatch *batch, guint element)
{
  const guint k = batch->key->n_leaders;

  for (guint layer = 1; layer < k; layer++)
    encrypt_folded_inner_layer (batch, layer, element);

  find_divisors (batch, k);
  invert_layer (batch, k, WORK);
  finish_folded (batch, element);
  for (guint cell = 0; cell < batch->n_cells; cell++) {
    store_cell (batch, tile (batch, k, cell), cell,
        arithmetic_of (batch)->field->cipher_size);
  }
}

/* x_(@layer - 1) = a \ x_@layer, given 1 / x_@layer in the work layer. */
static void
undo_layer (
    const QgzpBatch *batch, const QgzpColumn *column, guint layer, guint cell)
{
  QgzpTile *x = tile (batch, layer - 1, cell);

  multiply (batch, x, leader_before (batch, column, layer, cell),
      tile (batch, WORK, cell));
  sum_two (batch, x, x, batch->key->unkey);
}

/* Finds x_(k-1)..x_1 in one row, which the next row needs for its a_k.
 * Returns FALSE if no column reaches that row. */
static gboolean
decrypt_row (const QgzpBatch *batch, guint row)
{
  for (guint layer = batch->key->n_leaders; layer > 1; layer--) {
    guint n = 0;

    for (guint c = 0; c < batch->n_columns; c++) {
      const QgzpColumn *column = &batch->columns[c];

      if (row < column->n_rows) {
        undo_layer (batch, column, layer, column->first_cell + row);
        batch->cell_list[n++] = column->first_cell + row;
      }
    }
    if (n == 0)
      return FALSE;
    if (layer > 2)
      invert_listed (batch, WORK, layer - 1, n);
  }
  return TRUE;
}

void
qgzp_batch_decrypt (const QgzpBatch *batch)
{
  const QgzpField *field = arithmetic_of (batch)->field;
  const guint k = batch->key->n_leaders;
  guint row = 0;

  for (guint cell = 0; cell < batch->n_cells; cell++) {
    QgzpTile *x = tile (batch, k, cell);

    load_cell (batch, x, cell, field->cipher_size);
    sum_two (batch, x, x, batch->key->minus_one);
  }
  invert_layer (batch, WORK, k);

  while (decrypt_row (batch, row))
    row++;

  invert_layer (batch, WORK, 1);
  for (guint c = 0; c < batch->n_columns; c++) {
    const QgzpColumn *column = &batch->columns[c];

    for (guint cell = column->first_cell; cell <= last_cell (column); cell++) {
      undo_layer (batch, column, 1, cell);
      store_cell (batch, tile (batch, 0, cell), cell, field->plain_size);
    }
  }
  save_all_leaders (batch);
}
