/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* How the FFT back ends cut up a number, and the constants that follow from it.
 * docs/arithmetic.md has the method and its error bound.
 *
 * The prime is 2^(8 l) + 3, and a number is eight chunks of l bits. Each chunk
 * is cut alike into digits of nearly equal length, and two digits make a limb.
 */

#pragma once

#include "field/field.h"

G_BEGIN_DECLS

#define FFT_CHUNKS 8
#define FFT_ROOTS 4 /* one of each conjugate pair */
#define FFT_MAX_DIGITS 16

/* The place of digit @j at root @g, in a transform or a table. */
#define FFT_INDEX(g, j) ((gsize) (g) *FFT_MAX_DIGITS + (j))

/* For chunks of @l bits: the digits in one, and where digit @j starts. */
#define FFT_DIGITS(l) ((l) > 98 ? FFT_MAX_DIGITS : 6)
#define FFT_POSITION(l, j) (((j) * (l) + FFT_DIGITS (l) - 1) / FFT_DIGITS (l))

/* A digit of a product is an integer below 2^42 in size, give or take an error
 * below 7/16. Adding FFT_ROUNDER makes it positive and leaves it in fixed point
 * in the mantissa. Dropping the fraction then gives the nearest integer,
 * whichever way the addition rounded. */
#define FFT_FRACTION_BITS 4
#define FFT_DIGIT_BIAS (1ULL << 44)
#define FFT_ROUNDER (0x1p48 + (gdouble) FFT_DIGIT_BIAS + 0.5)

typedef struct {
  guint64 low_bits, low_mask; /* of its first digit */
  guint64 bits, mask;
  gdouble low_rounder; /* also takes the bias off the carry that comes in */
} QgzpFftLimb;

typedef struct {
  gdouble re, im;
} QgzpFftTwist;

typedef struct {
  guint n_limbs; /* in a chunk */
  QgzpFftLimb limbs[FFT_MAX_DIGITS / 2];
  guint64 carry_bias; /* in the carry out of a chunk of a product */
  QgzpFftTwist twists[FFT_ROOTS * FFT_MAX_DIGITS];
  QgzpFftTwist untwists[FFT_ROOTS * FFT_MAX_DIGITS];
} QgzpFftPlan;

/* @field is p251, p213 or p98. The plan lasts as long as the process. */
const QgzpFftPlan *qgzp_fft_plan_get (const QgzpField *field);

G_END_DECLS
