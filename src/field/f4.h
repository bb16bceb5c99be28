/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Arithmetic in Z_65537, on vectors of 16-bit elements.
 *
 * 0 stands for 65536, so every bit pattern is one of the non-zero numbers and
 * C's wrapping addition is addition mod p-1. Everything here runs in constant
 * time. The file that includes this is compiled once for each F4_WIDTH: 32
 * needs AVX-512BW, 16 needs AVX2, and 8 is portable. */

#pragma once

#include "field/unroll.h"

#include <glib.h>
#include <string.h>

#ifndef F4_WIDTH
#define F4_WIDTH 8
#endif

#if F4_WIDTH > 8
#include <immintrin.h>
#endif

/* Without a vector unit a product is a hundred instructions, and GCC would be
 * very slow over a copy at each use. */
#if QGZP_HAS_VECTORS
#define F4_PRODUCT QGZP_INLINE
#else
#define F4_PRODUCT static __attribute__ ((noinline, unused))
#endif

G_BEGIN_DECLS

/* The most vectors that f4_invert() takes. */
#define F4_GROUP 4

typedef guint16 F4Vector __attribute__ ((vector_size (2 * F4_WIDTH)));

/* The high halves of the products. */
QGZP_INLINE F4Vector
f4_high_product (F4Vector a, F4Vector b)
{
#if F4_WIDTH == 32
  return (F4Vector) _mm512_mulhi_epu16 ((__m512i) a, (__m512i) b);
#elif F4_WIDTH == 16
  return (F4Vector) _mm256_mulhi_epu16 ((__m256i) a, (__m256i) b);
#elif !defined(__clang__) && (defined(__SSE2__) || defined(__ARM_NEON))
  /* GCC finds the right instruction only if this is left as a loop. On a CPU
   * without vectors, GCC 12.2 compiles that loop wrongly. */
  guint16 x[F4_WIDTH], y[F4_WIDTH];

  memcpy (x, &a, sizeof x);
  memcpy (y, &b, sizeof y);
#pragma GCC unroll 1
  for (guint e = 0; e < F4_WIDTH; e++)
    x[e] = (guint16) ((guint32) x[e] * y[e] >> 16);
  memcpy (&a, x, sizeof a);
  return a;
#else
  typedef guint32 Wide __attribute__ ((vector_size (4 * F4_WIDTH)));
  const Wide product =
      __builtin_convertvector(a, Wide) * __builtin_convertvector(b, Wide);

  return __builtin_convertvector(product >> 16, F4Vector);
#endif
}

/* 1 where @a > @b, and 0 elsewhere. */
QGZP_INLINE F4Vector
f4_exceeds (F4Vector a, F4Vector b)
{
#if F4_WIDTH == 32
  /* Going through a mask register would take longer. */
  return (F4Vector) _mm512_min_epu16 (
      _mm512_subs_epu16 ((__m512i) a, (__m512i) b), _mm512_set1_epi16 (1));
#elif F4_WIDTH == 16
  return (F4Vector) _mm256_min_epu16 (
      _mm256_subs_epu16 ((__m256i) a, (__m256i) b), _mm256_set1_epi16 (1));
#else
  return (F4Vector) (a <= b) + 1;
#endif
}

/* 2^16 = -1 (mod p), so a product is its low half minus its high half, plus p
 * if that is not positive. The square of 0 comes to 1, which is right. */
F4_PRODUCT F4Vector
f4_square (F4Vector a)
{
  const F4Vector low = a * a, high = f4_high_product (a, a);

  return (low + 1 - high) - f4_exceeds (low, high);
}

/* The halves are equal only if a factor is 0, which is -1. The product is
 * then 1 minus the other factor. */
F4_PRODUCT F4Vector
f4_multiply (F4Vector a, F4Vector b)
{
  const F4Vector low = a * b, high = f4_high_product (a, b);

#if F4_WIDTH == 32
  const __m512i least = _mm512_min_epu16 ((__m512i) a, (__m512i) b);
  const __m512i difference = _mm512_mask_sub_epi16 ((__m512i) (low - high),
      _mm512_testn_epi16_mask (least, least), (__m512i) (1 - a), (__m512i) b);

  return (F4Vector) difference + f4_exceeds (high, low);
#else
  return low - high - (F4Vector) (low <= high) -
      ((F4Vector) (low == high) & (a | b));
#endif
}

/* Inverts @n vectors side by side, where @n is a constant up to F4_GROUP.
 * 1/x is x^(2^16 - 1), and each round doubles the ones in the exponent. */
QGZP_INLINE void
f4_invert (F4Vector *x, guint n)
{
  for (guint ones = 1; ones < 16; ones *= 2) {
    F4Vector power[F4_GROUP];

    QGZP_UNROLL
    for (guint i = 0; i < n; i++)
      power[i] = x[i];
    for (guint square = 0; square < ones; square++) {
      QGZP_UNROLL
      for (guint i = 0; i < n; i++)
        power[i] = f4_square (power[i]);
    }
    QGZP_UNROLL
    for (guint i = 0; i < n; i++)
      x[i] = f4_multiply (x[i], power[i]);
  }
}

/* Converts between big-endian and the CPU's order. */
QGZP_INLINE F4Vector
f4_swap_be (F4Vector a)
{
#if F4_WIDTH == 32
  return (F4Vector) _mm512_shuffle_epi8 ((__m512i) a,
      _mm512_set4_epi32 (0x0e0f0c0d, 0x0a0b0809, 0x06070405, 0x02030001));
#else
  return G_BYTE_ORDER == G_BIG_ENDIAN ? a : a << 8 | a >> 8;
#endif
}

/* Reads @count big-endian numbers, from 1 to F4_WIDTH. The rest are 0. */
QGZP_INLINE F4Vector
f4_load (const guint8 *bytes, guint count)
{
  F4Vector a = { 0 };

  if (G_LIKELY (count == F4_WIDTH)) {
    memcpy (&a, bytes, sizeof a);
    return f4_swap_be (a);
  }
#if F4_WIDTH == 32
  return f4_swap_be (
      (F4Vector) _mm512_maskz_loadu_epi16 ((1U << count) - 1, bytes));
#else
  guint16 numbers[F4_WIDTH] = { 0 };

  memcpy (numbers, bytes, count * sizeof *numbers);
  memcpy (&a, numbers, sizeof a);
  return f4_swap_be (a);
#endif
}

/* Writes the first @count elements in the same way. */
QGZP_INLINE void
f4_store (guint8 *bytes, F4Vector a, guint count)
{
  a = f4_swap_be (a);
  if (G_LIKELY (count == F4_WIDTH)) {
    memcpy (bytes, &a, sizeof a);
    return;
  }
#if F4_WIDTH == 32
  _mm512_mask_storeu_epi16 (bytes, (1U << count) - 1, (__m512i) a);
#else
  const F4Vector copy = a;

  memcpy (bytes, &copy, count * sizeof (guint16));
#endif
}

/* The first @count elements of @head, then the rest of @tail. */
QGZP_INLINE F4Vector
f4_splice (F4Vector head, F4Vector tail, guint count)
{
  static const guint16 positions[32] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11,
    12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30,
    31 };
  F4Vector position;

  memcpy (&position, positions, sizeof position);
  return tail ^ ((head ^ tail) & (F4Vector) (position < (guint16) count));
}

G_END_DECLS
