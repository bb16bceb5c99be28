/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Vectors of complex numbers, and their Fourier transforms of length 6 and 16.
 * The compiler may fuse any multiplication with an addition, or not. */

#pragma once

#include "field/unroll.h"

#include <glib.h>

G_BEGIN_DECLS

#define COS_PI_8 0.92387953251128675613
#define TAN_PI_8 0.41421356237309504880
#define SQRT_HALF 0.70710678118654752440
#define SQRT_3 1.73205080756887729353

typedef gdouble Real __attribute__ ((vector_size (8 * FFT_WIDTH)));

typedef struct {
  Real re, im;
} Complex;

QGZP_INLINE Complex
complex_add (Complex a, Complex b)
{
  return (Complex){ a.re + b.re, a.im + b.im };
}

QGZP_INLINE Complex
complex_subtract (Complex a, Complex b)
{
  return (Complex){ a.re - b.re, a.im - b.im };
}

QGZP_INLINE Complex
complex_multiply (Complex a, Complex b)
{
  return (Complex){ a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re };
}

QGZP_INLINE Complex
complex_scale (Complex a, gdouble factor)
{
  return (Complex){ a.re * factor, a.im * factor };
}

QGZP_INLINE Complex
complex_times_i (Complex a)
{
  return (Complex){ -a.im, a.re };
}

/* @a (1 + i @tangent). It takes two fused operations, and the scaling that
 * would make it a rotation fuses with the addition that comes next. */
QGZP_INLINE Complex
complex_turn (Complex a, gdouble tangent)
{
  return (Complex){ a.re - a.im * tangent, a.im + a.re * tangent };
}

/* A transform between two of these is the inverse one, unscaled. */
QGZP_INLINE Complex
complex_swap (Complex a)
{
  return (Complex){ a.im, a.re };
}

/* @a e^(i pi @n / 8), for a constant @n. */
QGZP_INLINE Complex
complex_rotate (Complex a, guint n)
{
  if (n % 4 == 2)
    a = complex_scale (complex_turn (a, 1), SQRT_HALF);
  else if (n % 4 != 0)
    a = complex_scale (
        complex_turn (a, n % 4 == 1 ? TAN_PI_8 : -TAN_PI_8), COS_PI_8);

  if ((n + 1) & 4)
    a = complex_times_i (a);
  return (n + 1) & 8 ? (Complex){ -a.re, -a.im } : a;
}

/* The transforms write to every @step-th element of @r. */

QGZP_INLINE void
dft_3 (Complex *r, gsize step, Complex a, Complex b, Complex c)
{
  const Complex sum = complex_add (b, c);
  const Complex middle = complex_subtract (a, complex_scale (sum, 0.5));
  const Complex side =
      complex_scale (complex_times_i (complex_subtract (b, c)), SQRT_3 / 2);

  r[0] = complex_add (a, sum);
  r[step] = complex_add (middle, side);
  r[2 * step] = complex_subtract (middle, side);
}

QGZP_INLINE void
dft_4 (Complex *r, gsize step, Complex a, Complex b, Complex c, Complex d)
{
  const Complex even_sum = complex_add (a, c), even = complex_subtract (a, c);
  const Complex odd_sum = complex_add (b, d);
  const Complex odd = complex_times_i (complex_subtract (b, d));

  r[0] = complex_add (even_sum, odd_sum);
  r[step] = complex_add (even, odd);
  r[2 * step] = complex_subtract (even_sum, odd_sum);
  r[3 * step] = complex_subtract (even, odd);
}

G_END_DECLS
