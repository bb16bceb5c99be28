/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What the files of the FFT back ends share. They are compiled once for each
 * FFT_WIDTH: 2 for NEON, 4 for AVX2 and 8 for AVX-512.
 *
 * A tile is an array of rows: vector k of row i holds limb i of chunk k, of
 * FFT_WIDTH numbers. Every limb is within its mask, except that the highest
 * also holds the bits from 2^(8 l) up. */

#pragma once

#include "field/arithmetic.h"
#include "field/unroll.h"

G_BEGIN_DECLS

#define FFT_NAME(name) G_PASTE (name##_, FFT_WIDTH)

typedef guint64 Vector __attribute__ ((vector_size (8 * FFT_WIDTH)));
typedef gint64 SignedVector __attribute__ ((vector_size (8 * FFT_WIDTH)));
typedef Vector Row[FFT_CHUNKS];

#define ROWS(tile) ((Row *) (tile))
#define CONST_ROWS(tile) ((const Row *) (tile))

#define qgzp_fft_init_multiplier FFT_NAME (qgzp_fft_init_multiplier)
#define qgzp_fft_finish_reduction FFT_NAME (qgzp_fft_finish_reduction)

/* Fills in what @self needs to multiply. */
void qgzp_fft_init_multiplier (QgzpArithmetic *self);

/* The rare second half of fft_reduce(). */
void qgzp_fft_finish_reduction (
    const QgzpFftPlan *plan, Row *r, guint offset, guint plus);

QGZP_INLINE gboolean
fft_any (Vector a)
{
  guint64 any = 0;

  QGZP_UNROLL
  for (guint e = 0; e < FFT_WIDTH; e++)
    any |= a[e];
  return any != 0;
}

/* @r = @plus + @r mod (2^(8 l) + @offset), fully reduced. Its limbs are within
 * their masks, and each chunk has yet to pass on one of the signed @carries,
 * which are below 2^32 in size. @offset is 2 or 3, and @plus is 0 or 1.
 *
 * The carries are taken two limbs far. With a chance of about 2^-25, a random
 * limb then overflows. If none does, the number is below 2^(8 l) and so is
 * reduced. */
QGZP_INLINE void
fft_reduce (const QgzpFftPlan *plan, Row *r, const Vector *carries,
    guint offset, guint plus)
{
  const QgzpFftLimb first = plan->limbs[0];
  Vector seen = { 0 };

  QGZP_UNROLL
  for (guint k = 0; k < FFT_CHUNKS; k++) {
    const Vector column = k > 0 ? r[0][k] + carries[k - 1]
                                : r[0][0] - offset * carries[FFT_CHUNKS - 1];

    r[0][k] = column & first.mask;
    r[1][k] += (Vector) ((SignedVector) column >> first.bits);
    seen |= r[1][k];
  }
  r[0][0] += plus;

  if (G_UNLIKELY (
          fft_any ((seen & ~plan->limbs[1].mask) | (r[0][0] & ~first.mask))))
    qgzp_fft_finish_reduction (plan, r, offset, plus);
}

G_END_DECLS
