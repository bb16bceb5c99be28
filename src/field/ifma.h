/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What the files of the AVX-512 IFMA back end share.
 *
 * The prime is 2^bits + 3. A tile is an array of vectors: vector j holds limb
 * j, in radix 2^52, of eight numbers. In a tile every limb is in 0..2^52-1.
 * On the way there, "columns" have the same weights but are signed, and below
 * 2^62 in size. */

#pragma once

#include "field/arithmetic.h"
#include "field/unroll.h"

#include <immintrin.h>

G_BEGIN_DECLS

#define IFMA_WIDTH 8
#define IFMA_RADIX 52
#define IFMA_LIMBS(bits) ((bits) / IFMA_RADIX + 1)
#define IFMA_MAX_LIMBS IFMA_LIMBS (8 * 251)

/* Eight signed 64-bit integers, on which C's operators work. */
typedef __m512i Vector;

#define IFMA_MASK ((1LL << IFMA_RADIX) - 1)

void qgzp_ifma_multiply_p251 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b);
void qgzp_ifma_multiply_p213 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b);
void qgzp_ifma_multiply_p98 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b);

/* The rare second half of ifma_reduce(). */
void qgzp_ifma_finish_reduction (Vector *r, guint bits, gint offset, gint plus);

/* @r = @plus + @columns mod (2^@bits + @offset), fully reduced. @offset is 2
 * or 3, @plus is 0 or 1, and @r may be @columns.
 *
 * The excess over 2^@bits is folded in, and each column passes its carry to
 * the next, all at once. Random limbs then overflow again with a chance of
 * about 2^-40. If none does, the number is below 2^@bits and so is reduced. */
QGZP_INLINE void
ifma_reduce (
    Vector *r, const Vector *columns, guint bits, gint offset, gint plus)
{
  const guint top = IFMA_LIMBS (bits) - 1;
  const guint top_bits = bits % IFMA_RADIX;
  const Vector high = columns[top] + (columns[top - 1] >> IFMA_RADIX);
  const Vector excess = high >> top_bits;
  Vector column = columns[0] - (excess + excess);
  Vector seen;

  if (offset == 3)
    column -= excess;
  seen = r[0] = (column & IFMA_MASK) + plus;

  QGZP_UNROLL
  for (guint j = 1; j < top; j++) {
    const Vector carry = column >> IFMA_RADIX;

    column = columns[j];
    r[j] = (column & IFMA_MASK) + carry;
    seen |= r[j];
  }
  r[top] = high & ((1LL << top_bits) - 1);

  if (G_UNLIKELY (
          _mm512_test_epi64_mask (seen, _mm512_set1_epi64 (~IFMA_MASK)) != 0))
    qgzp_ifma_finish_reduction (r, bits, offset, plus);
}

G_END_DECLS
