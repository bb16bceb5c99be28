/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The methods of batch.c, with the running values kept in registers. Every
 * bit pattern has an inverse, so rows past the end of a column and elements
 * past its lanes are computed from whatever the scratch space holds. */

#include "cipher/f4-columns.h"

#include "field/f4.h"

#define ARRAY_LENGTH (QGZP_F4_ARRAY_SIZE / sizeof (F4Vector))
#define ROW_LENGTH (QGZP_MAX_LANES / F4_WIDTH)

/* invert_all() works in whole groups. The padding also keeps the arrays from
 * competing for the same cache sets. */
#define PADDING (2 * F4_GROUP)

typedef struct {
  F4Vector arrays[3][ARRAY_LENGTH + PADDING];
  F4Vector rows[2][ROW_LENGTH + PADDING];
} Scratch;

G_STATIC_ASSERT (sizeof (Scratch) <= QGZP_F4_SCRATCH_SIZE);

/* Rows @first_row onwards of some columns. Cells are numbered along the rows.
 */
typedef struct {
  const QgzpF4Column *columns;
  gsize n_columns;
  gboolean adjacent;
  gsize first_row;
  gsize n_rows;
} Slab;

static const F4Vector zero;

QGZP_INLINE F4Vector *
leaders_of (const QgzpF4Column *column)
{
  return (F4Vector *) column->leaders;
}

static gsize
count_rows (const QgzpF4Column *columns, gsize n_columns)
{
  gsize n_rows = 0;

  for (gsize c = 0; c < n_columns; c++)
    n_rows = MAX (n_rows, columns[c].n_rows + (columns[c].n_extra != 0));
  return n_rows;
}

/* The rows of @slab in which every lane of @column has a block. */
QGZP_INLINE gsize
full_rows (const Slab *slab, const QgzpF4Column *column)
{
  return column->n_rows > slab->first_row
      ? MIN (column->n_rows - slab->first_row, slab->n_rows)
      : 0;
}

/* The lanes that have a block in the row after those, if the slab has one. */
QGZP_INLINE guint
extra_lanes (const Slab *slab, const QgzpF4Column *column)
{
  return column->n_rows - slab->first_row < slab->n_rows ? column->n_extra : 0;
}

/* The first rows of a slab, if each is a single stretch of whole vectors in
 * memory. Going along them, not down the columns, suits the cache. */
QGZP_INLINE gsize
unbroken_rows (const Slab *slab)
{
  const QgzpF4Column *last = &slab->columns[slab->n_columns - 1];

  return last->n_lanes == F4_WIDTH && slab->adjacent ? full_rows (slab, last)
                                                     : 0;
}

QGZP_INLINE void
load_slab (const Slab *slab, F4Vector *cells, guint16 offset)
{
  const gsize pitch = slab->n_columns, n_unbroken = unbroken_rows (slab);
  const QgzpF4Column first = slab->columns[0];

  for (gsize row = 0; row < n_unbroken; row++) {
    const guint8 *in = first.in + (slab->first_row + row) * first.stride;

    for (gsize c = 0; c < pitch; c++) {
      cells[row * pitch + c] =
          f4_load (in + c * sizeof (F4Vector), F4_WIDTH) + offset;
    }
  }

  for (gsize c = 0; c < pitch; c++) {
    const QgzpF4Column column = slab->columns[c];
    const gsize n_rows = full_rows (slab, &column);
    const guint n_extra = extra_lanes (slab, &column);
    gsize at = (slab->first_row + n_unbroken) * column.stride;

    for (gsize row = n_unbroken; row < n_rows; row++, at += column.stride)
      cells[row * pitch + c] =
          f4_load (column.in + at, column.n_lanes) + offset;
    if (n_extra != 0)
      cells[n_rows * pitch + c] = f4_load (column.in + at, n_extra) + offset;
  }
}

QGZP_INLINE void
store_slab (const Slab *slab, const F4Vector *cells)
{
  const gsize pitch = slab->n_columns, n_unbroken = unbroken_rows (slab);
  const QgzpF4Column first = slab->columns[0];

  for (gsize row = 0; row < n_unbroken; row++) {
    guint8 *out = first.out + (slab->first_row + row) * first.stride;

    for (gsize c = 0; c < pitch; c++)
      f4_store (out + c * sizeof (F4Vector), cells[row * pitch + c], F4_WIDTH);
  }

  for (gsize c = 0; c < pitch; c++) {
    const QgzpF4Column column = slab->columns[c];
    const gsize n_rows = full_rows (slab, &column);
    const guint n_extra = extra_lanes (slab, &column);
    gsize at = (slab->first_row + n_unbroken) * column.stride;

    for (gsize row = n_unbroken; row < n_rows; row++, at += column.stride)
      f4_store (column.out + at, cells[row * pitch + c], column.n_lanes);
    if (n_extra != 0)
      f4_store (column.out + at, cells[n_rows * pitch + c], n_extra);
  }
}

/* Each lane's leader @index becomes its last value in @cells, less @offset. */
static void
save_leaders (
    const Slab *slab, guint index, const F4Vector *cells, guint16 offset)
{
  const gsize pitch = slab->n_columns;

  for (gsize c = 0; c < pitch; c++) {
    const QgzpF4Column *column = &slab->columns[c];
    const gsize n_rows = full_rows (slab, column);
    const guint n_extra = extra_lanes (slab, column);
    F4Vector *leader = &leaders_of (column)[index];

    if (n_rows != 0)
      *leader = cells[(n_rows - 1) * pitch + c] - offset;
    if (n_extra != 0)
      *leader =
          f4_splice (cells[n_rows * pitch + c] - offset, *leader, n_extra);
  }
}

/* Walks layer @index + 1 back from its last row. The divisors, whose product
 * is in @products, are replaced by those of the next layer. For the last
 * layer's sake, @later gets the product of the new divisors below each. */
QGZP_INLINE void
encrypt_inner_layer (const Slab *slab, Scratch *scratch, guint index,
    guint16 key_plus_one, F4Vector *products, guint n)
{
  F4Vector *divisors = scratch->arrays[0], *sums = scratch->arrays[1];
  F4Vector *later = scratch->arrays[2];
  F4Vector x[F4_GROUP];

  f4_invert (products, n);
  QGZP_UNROLL
  for (guint c = 0; c < n; c++) {
    x[c] = f4_multiply (products[c], leaders_of (&slab->columns[c])[index]);
    products[c] = zero + 1;
  }

  for (gsize row = slab->n_rows; row-- > 0;) {
    QGZP_UNROLL
    for (guint c = 0; c < n; c++) {
      const gsize cell = row * n + c;
      const F4Vector divisor = divisors[cell], next = x[c] + key_plus_one;

      sums[cell] = x[c] + (index == 0 ? zero + 1 : sums[cell]);
      divisors[cell] = next;
      later[cell] = products[c];
      products[c] = f4_multiply (products[c], next);
      x[c] = f4_multiply (x[c], divisor);
    }
  }
  save_leaders (slab, index, divisors, key_plus_one);
}

/* Unwinds Montgomery's trick from the first row, as the ciphertext needs it. */
QGZP_INLINE void
encrypt_last_layer (const Slab *slab, Scratch *scratch, guint index,
    F4Vector *products, guint n)
{
  F4Vector *divisors = scratch->arrays[0], *sums = scratch->arrays[1];
  const F4Vector *later = scratch->arrays[2];
  const gsize n_rows = slab->n_rows;
  F4Vector a[F4_GROUP];

  f4_invert (products, n);
  QGZP_UNROLL
  for (guint c = 0; c < n; c++)
    a[c] = leaders_of (&slab->columns[c])[index];

  for (gsize row = 0; row < n_rows; row++) {
    QGZP_UNROLL
    for (guint c = 0; c < n; c++) {
      const gsize cell = row * n + c;
      const F4Vector x =
          f4_multiply (a[c], f4_multiply (products[c], later[cell]));

      products[c] = f4_multiply (products[c], divisors[cell]);
      divisors[cell] = x;
      a[c] = sums[cell] += x;
    }
  }
  save_leaders (slab, index, sums, 0);
  store_slab (slab, divisors);
}

/* @n columns side by side, which hides the latency of a multiplication. */
QGZP_INLINE void
encrypt_group (const QgzpF4Job *job, const QgzpF4Column *columns, guint n)
{
  const gsize n_rows = count_rows (columns, n);
  const guint16 key_plus_one = (guint16) (job->key + 1);
  Scratch *scratch = job->scratch;

  for (gsize first = 0; first < n_rows; first += ARRAY_LENGTH / n) {
    const Slab slab = { columns, n, job->adjacent, first,
      MIN (n_rows - first, ARRAY_LENGTH / n) };
    const F4Vector *divisors = scratch->arrays[0];
    F4Vector products[F4_GROUP];

    load_slab (&slab, scratch->arrays[0], key_plus_one);
    QGZP_UNROLL
    for (guint c = 0; c < n; c++)
      products[c] = divisors[c];
    for (gsize row = 1; row < slab.n_rows; row++) {
      QGZP_UNROLL
      for (guint c = 0; c < n; c++)
        products[c] = f4_multiply (products[c], divisors[row * n + c]);
    }

    for (guint index = 0; index + 1 < job->n_leaders; index++)
      encrypt_inner_layer (&slab, scratch, index, key_plus_one, products, n);
    encrypt_last_layer (&slab, scratch, job->n_leaders - 1, products, n);
  }
}

/* Montgomery's trick on @group interleaved products. @n is rounded up to a
 * multiple of @group, in both arrays. */
QGZP_INLINE void
invert_in_groups (F4Vector *r, const F4Vector *x, gsize n, guint group)
{
  F4Vector products[F4_GROUP];
  gsize i;

  QGZP_UNROLL
  for (guint j = 0; j < group; j++)
    products[j] = x[j];
  for (i = group; i < n; i += group) {
    QGZP_UNROLL
    for (guint j = 0; j < group; j++) {
      r[i + j] = products[j];
      products[j] = f4_multiply (products[j], x[i + j]);
    }
  }

  f4_invert (products, group);

  for (i -= group; i > 0; i -= group) {
    QGZP_UNROLL
    for (guint j = 0; j < group; j++) {
      r[i + j] = f4_multiply (r[i + j], products[j]);
      products[j] = f4_multiply (products[j], x[i + j]);
    }
  }
  QGZP_UNROLL
  for (guint j = 0; j < group; j++)
    r[j] = products[j];
}

static void
invert_all (F4Vector *r, const F4Vector *x, gsize n)
{
  if (n <= 2)
    invert_in_groups (r, x, n, 2);
  else
    invert_in_groups (r, x, n, F4_GROUP);
}

/* Sets leader @index in the lanes that have a block in @row, and returns what
 * it was before. */
QGZP_INLINE F4Vector
replace_leader (
    const QgzpF4Column *column, gsize row, guint index, F4Vector value)
{
  F4Vector *leader = &leaders_of (column)[index];
  const F4Vector old = *leader;

  if (G_LIKELY (row < column->n_rows))
    *leader = value;
  else if (row == column->n_rows)
    *leader = f4_splice (value, old, column->n_extra);
  return old;
}

/* Takes a row from h (x_0) to x_k, in place, with one inversion a layer. */
static void
encrypt_row (const QgzpF4Job *job, gsize row, F4Vector *x)
{
  Scratch *scratch = job->scratch;
  F4Vector *sums = scratch->rows[0], *inverses = scratch->rows[1];
  const QgzpF4Column *columns = job->columns;
  const guint n = job->n_columns, last = job->n_leaders - 1;
  const guint16 key_plus_one = (guint16) (job->key + 1);

  for (guint index = 0; index <= last; index++) {
    invert_all (inverses, x, n);
    for (guint c = 0; c < n; c++) {
      const F4Vector next =
          f4_multiply (leaders_of (&columns[c])[index], inverses[c]);

      sums[c] = next + (index == 0 ? zero + 1 : sums[c]);
      replace_leader (&columns[c], row, index, index < last ? next : sums[c]);
      x[c] = index < last ? next + key_plus_one : next;
    }
  }
}

/* Each group of columns pays for its own inversions, so a job that is much
 * wider than it is deep goes row by row instead. */
static void
encrypt (const QgzpF4Job *job)
{
  const QgzpF4Column *column = job->columns, *end = column + job->n_columns;
  const gsize n = job->n_columns, n_rows = count_rows (column, n);
  F4Vector *x = ((Scratch *) job->scratch)->arrays[0];

  if (5 * n_rows <= n + 2 && n_rows * n <= ARRAY_LENGTH) {
    const Slab slab = { column, n, job->adjacent, 0, n_rows };

    load_slab (&slab, x, (guint16) (job->key + 1));
    for (gsize row = 0; row < n_rows; row++)
      encrypt_row (job, row, x + row * n);
    store_slab (&slab, x);
    return;
  }

  for (; end - column >= F4_GROUP; column += F4_GROUP)
    encrypt_group (job, column, F4_GROUP);
  for (; end - column >= 2; column += 2)
    encrypt_group (job, column, 2);
  if (column < end)
    encrypt_group (job, column, 1);
}

/* Takes a row from x_k and its inverse down to x_1 and a_1, in place. */
static void
decrypt_row (const QgzpF4Job *job, gsize row, F4Vector *x, F4Vector *other)
{
  Scratch *scratch = job->scratch;
  F4Vector *sums = scratch->rows[0], *inverses = scratch->rows[1];
  const QgzpF4Column *columns = job->columns;
  const guint n = job->n_columns, last = job->n_leaders - 1;
  const guint16 key_plus_one = (guint16) (job->key + 1);

  for (guint c = 0; c < n; c++) {
    const F4Vector next =
        f4_multiply (leaders_of (&columns[c])[last], other[c]) - key_plus_one;

    sums[c] = x[c] + next + 1;
    x[c] = next;
  }

  for (guint index = last - 1; index > 0; index--) {
    invert_all (inverses, x, n);
    for (guint c = 0; c < n; c++) {
      const F4Vector a = replace_leader (&columns[c], row, index, x[c]);

      x[c] = f4_multiply (a, inverses[c]) - key_plus_one;
      sums[c] += x[c];
    }
  }

  for (guint c = 0; c < n; c++) {
    other[c] = replace_leader (&columns[c], row, 0, x[c]);
    replace_leader (&columns[c], row, last, sums[c]);
  }
}

static void
decrypt (const QgzpF4Job *job)
{
  const gsize n = job->n_columns, n_rows = count_rows (job->columns, n);
  const guint16 key_plus_one = (guint16) (job->key + 1);
  Scratch *scratch = job->scratch;
  F4Vector *x = scratch->arrays[0], *other = scratch->arrays[1];
  F4Vector *inverses = scratch->arrays[2];

  for (gsize first = 0; first < n_rows; first += ARRAY_LENGTH / n) {
    const Slab slab = { job->columns, n, job->adjacent, first,
      MIN (n_rows - first, ARRAY_LENGTH / n) };
    const gsize n_cells = slab.n_rows * n;

    load_slab (&slab, x, 0);
    invert_all (other, x, n_cells);
    for (gsize row = 0; row < slab.n_rows; row++)
      decrypt_row (job, first + row, x + row * n, other + row * n);
    invert_all (inverses, x, n_cells);
    for (gsize cell = 0; cell < n_cells; cell++)
      x[cell] = f4_multiply (other[cell], inverses[cell]) - key_plus_one;
    store_slab (&slab, x);
  }
}

QGZP_INLINE void
read_seeds (guint16 *restrict leaders, const guint8 *restrict seeds,
    guint n_leaders, guint n_lanes)
{
  for (gsize lane = 0; lane < n_lanes; lane++) {
    for (gsize i = 0; i < n_leaders; i++) {
      guint16 seed;

      memcpy (&seed, seeds + (lane * n_leaders + i) * sizeof seed, sizeof seed);
      leaders[i * F4_WIDTH + lane] = (guint16) (GUINT16_FROM_BE (seed) + 1);
    }
  }
}

/* With constant counts, compilers turn the usual case into a few shuffles. */
static void
seed (guint16 *leaders, const guint8 *seeds, guint n_leaders, guint n_lanes)
{
  if (n_leaders == QGZP_MIN_LEADERS && n_lanes == F4_WIDTH)
    read_seeds (leaders, seeds, QGZP_MIN_LEADERS, F4_WIDTH);
  else
    read_seeds (leaders, seeds, n_leaders, n_lanes);
}

#if F4_WIDTH == 32
const QgzpF4Kernels qgzp_f4_avx512 = { "avx512", F4_WIDTH, seed, encrypt,
  decrypt };
#elif F4_WIDTH == 16
const QgzpF4Kernels qgzp_f4_avx2 = { "avx2", F4_WIDTH, seed, encrypt, decrypt };
#else
const QgzpF4Kernels qgzp_f4_portable = { "portable", F4_WIDTH, seed, encrypt,
  decrypt };
#endif
