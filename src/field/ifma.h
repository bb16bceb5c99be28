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

/* A number is reduced as its columns are made, lowest first. Each passes its
 * carry to the next, and the excess over 2^bits is folded in at the end. Random
 * limbs then overflow again with a chance of about 2^-40. If none does, the
 * number is below 2^bits and so is reduced. All zeros is a new one. */
typedef struct {
  Vector carry; /* out of the latest column */
  Vector seen; /* the limbs from the third on, ORed */
} IfmaReduction;

/* The rare second half of ifma_reduce_excess(). */
void qgzp_ifma_finish_reduction (Vector *r, guint bits, gint offset, gint plus);

QGZP_INLINE void
ifma_reduce_column (
    IfmaReduction *self, Vector *r, guint j, guint bits, Vector column)
{
  if (j + 1 == IFMA_LIMBS (bits)) {
    column += self->carry;
    r[j] = column & ((1LL << bits % IFMA_RADIX) - 1);
    self->carry = column >> bits % IFMA_RADIX;
    return;
  }
  r[j] = (column & IFMA_MASK) + self->carry;
  self->carry = column >> IFMA_RADIX;
  if (j > 1)
    self->seen |= r[j];
}

/* @r = @plus + the columns mod (2^@bits + @offset), fully reduced. @offset is 2
 * or 3, and @plus is 0 or 1. */
QGZP_INLINE void
ifma_reduce_excess (
    const IfmaReduction *self, Vector *r, guint bits, gint offset, gint plus)
{
  Vector column = r[0] - (self->carry + self->carry);

  if (offset == 3)
    column -= self->carry;
  r[0] = (column & IFMA_MASK) + plus;
  r[1] += column >> IFMA_RADIX;

  if (G_UNLIKELY (_mm512_test_epi64_mask (self->seen | r[0] | r[1],
                      _mm512_set1_epi64 (~IFMA_MASK)) != 0))
    qgzp_ifma_finish_reduction (r, bits, offset, plus);
}

G_END_DECLS
