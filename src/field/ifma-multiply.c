/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Eight modular multiplications at a time, with AVX-512 IFMA. */

#include "field/ifma.h"

#define MAX_HALF (IFMA_MAX_LIMBS - IFMA_MAX_LIMBS / 2)

typedef void (*ProductFunc) (Vector *columns, const Vector *a, const Vector *b);

/* The 2 @n columns of @a times @b, each below 2 @n 2^52. The @n + 1 columns
 * that a limb of @b touches stay in registers. */
QGZP_INLINE void
schoolbook (Vector *columns, const Vector *a, const Vector *b, guint n)
{
  Vector window[MAX_HALF + 1];

  QGZP_UNROLL
  for (guint j = 0; j <= n; j++)
    window[j] = _mm512_setzero_si512 ();

  for (guint i = 0; i < n; i++) {
    const Vector factor = b[i];
    Vector limb = a[0];

    columns[i] = _mm512_madd52lo_epu64 (window[0], limb, factor);
    QGZP_UNROLL
    for (guint j = 1; j < n; j++) {
      const Vector column = _mm512_madd52hi_epu64 (window[j], limb, factor);

      limb = a[j];
      window[j - 1] = _mm512_madd52lo_epu64 (column, limb, factor);
    }
    window[n - 1] =
        _mm512_madd52hi_epu64 (_mm512_setzero_si512 (), limb, factor);
  }

  QGZP_UNROLL
  for (guint j = 0; j < n; j++)
    columns[n + j] = window[j];
}

#define DEFINE_PRODUCT(n)                                                      \
  static __attribute__ ((noinline)) void product_##n (                         \
      Vector *columns, const Vector *a, const Vector *b)                       \
  {                                                                            \
    schoolbook (columns, a, b, n);                                             \
  }

DEFINE_PRODUCT (16)
DEFINE_PRODUCT (17)
DEFINE_PRODUCT (19)
DEFINE_PRODUCT (20)

/* Adds the low @half limbs of @a to the @half + 1 above them. The top limb of
 * a number mod p has room for the carry. */
QGZP_INLINE void
add_halves (Vector *r, const Vector *a, guint half)
{
  Vector carry = _mm512_setzero_si512 ();

  /* IFMA ignores the top 12 bits, so the carries need not be cleared. */
  QGZP_UNROLL
  for (guint j = 0; j < half; j++) {
    r[j] = a[j] + a[half + j] + carry;
    carry = r[j] >> IFMA_RADIX;
  }
  r[half] = a[2 * half] + carry;
}

/* A product, as the columns of three of half the length. With no @half, @low is
 * all of it. */
typedef struct {
  Vector low[2 * MAX_HALF], middle[2 * MAX_HALF], high[2 * MAX_HALF];
} Parts;

/* Multiplies two numbers of 2 @half + 1 limbs. */
QGZP_INLINE void
karatsuba (Parts *parts, const Vector *a, const Vector *b, guint half,
    ProductFunc short_product, ProductFunc long_product)
{
  Vector a_sum[MAX_HALF], b_sum[MAX_HALF];

  add_halves (a_sum, a, half);
  add_halves (b_sum, b, half);
  short_product (parts->low, a, b);
  long_product (parts->high, a + half, b + half);
  long_product (parts->middle, a_sum, b_sum);
}

/* Column @j of the whole product, which is below 2^59 in size. Summing each
 * only when it is needed keeps it out of memory. */
QGZP_INLINE Vector
column_of (const Parts *parts, guint half, guint j)
{
  Vector column;

  if (half == 0)
    return parts->low[j];

  column = j < 2 * half ? parts->low[j] : parts->high[j - 2 * half];
  if (j >= half && j < 3 * half + 2)
    column += parts->middle[j - half] - parts->high[j - half];
  if (j >= half && j < 3 * half)
    column -= parts->low[j - half];
  return column;
}

/* With n limbs, 2^(52 n) = -3 2^spare (mod p), so each high column is taken
 * away from two low ones. The last is too small to reach a second. */
QGZP_INLINE void
fold (Vector *r, const Parts *parts, guint half, guint bits)
{
  const guint n = IFMA_LIMBS (bits);
  const guint spare = n * IFMA_RADIX - bits;
  IfmaReduction reduction = { .carry = { 0 } };
  Vector spill = _mm512_setzero_si512 ();

  QGZP_UNROLL
  for (guint j = 0; j < n; j++) {
    const Vector high = column_of (parts, half, n + j);
    const Vector triple = high + high + high;

    ifma_reduce_column (&reduction, r, j, bits,
        column_of (parts, half, j) -
            (_mm512_slli_epi64 (triple, spare) & IFMA_MASK) - spill);
    spill = triple >> (IFMA_RADIX - spare);
  }
  ifma_reduce_excess (&reduction, r, bits, 3, 0);
}

void
qgzp_ifma_multiply_p251 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b)
{
  Parts parts;

  karatsuba (&parts, (const Vector *) a, (const Vector *) b, 19, product_19,
      product_20);
  fold ((Vector *) r, &parts, 19, 8 * 251);
}

void
qgzp_ifma_multiply_p213 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b)
{
  Parts parts;

  karatsuba (&parts, (const Vector *) a, (const Vector *) b, 16, product_16,
      product_17);
  fold ((Vector *) r, &parts, 16, 8 * 213);
}

void
qgzp_ifma_multiply_p98 (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b)
{
  Parts parts;

  product_16 (parts.low, (const Vector *) a, (const Vector *) b);
  fold ((Vector *) r, &parts, 0, 8 * 98);
}
