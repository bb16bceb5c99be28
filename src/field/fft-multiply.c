/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A vector of modular multiplications, by a weighted FFT in doubles.
 *
 * The chunks of a number are the coefficients of a polynomial in Y = 2^l, and
 * Y^8 = -3. It is evaluated, digit by digit, at the four roots R i^g of that
 * equation; the other four are their conjugates. What remains at each root is
 * a cyclic convolution of twisted digits. */

#include "field/fft-complex.h"
#include "field/fft.h"

/* R is R_REAL (1 + i tan (pi/8)), and its square is R2_REAL (1 + i). */
#define R_REAL 1.05987708533928406178
#define R2_REAL 0.930604859102099598941

/* A limb ORed into the mantissa of this is added to it. */
#define INTEGER_BASE 0x1p52
#define INTEGER_BASE_BITS ((1023ULL + 52) << 52)

#define WHOLE_PART ((1ULL << 52) - (1ULL << FFT_FRACTION_BITS))

typedef Complex Spectrum[FFT_ROOTS * FFT_MAX_DIGITS];

G_STATIC_ASSERT (sizeof (Spectrum) <= QGZP_MAX_FACTOR_SIZE);

/* Every other chunk, from @a, as a polynomial at R^2 and at -R^2. */
QGZP_INLINE void
evaluate_half (Complex *r, const Real *a)
{
  const Complex low = { a[0], a[4] * SQRT_3 };
  const Complex high = complex_scale (
      (Complex){ a[2] - a[6] * SQRT_3, a[2] + a[6] * SQRT_3 }, R2_REAL);

  r[0] = complex_add (low, high);
  r[1] = complex_subtract (low, high);
}

/* Digit @j at each root, from that digit of each chunk. */
QGZP_INLINE void
evaluate (Spectrum r, guint j, const Real *a)
{
  Complex even[2], odd[2];

  evaluate_half (even, a);
  evaluate_half (odd, a + 1);
  odd[1] = complex_times_i (odd[1]);
  QGZP_UNROLL
  for (guint g = 0; g < 2; g++) {
    const Complex term =
        complex_scale (complex_turn (odd[g], TAN_PI_8), R_REAL);

    r[FFT_INDEX (g, j)] = complex_add (even[g], term);
    r[FFT_INDEX (g + 2, j)] = complex_subtract (even[g], term);
  }
}

/* Undoes evaluate_half(), times 2 @scale, and adds @rounder. */
QGZP_INLINE void
interpolate_half (
    Vector *r, Complex plus, Complex minus, gdouble scale, gdouble rounder)
{
  const Complex low = complex_add (plus, minus);
  const Complex high = complex_turn (complex_subtract (plus, minus), -1);

  r[0] = (Vector) (low.re * scale + rounder);
  r[2] = (Vector) (high.re * (scale / (2 * R2_REAL)) + rounder);
  r[4] = (Vector) (low.im * (scale / SQRT_3) + rounder);
  r[6] = (Vector) (high.im * (scale / (2 * R2_REAL * SQRT_3)) + rounder);
}

/* Undoes evaluate(), times 4, and adds @rounder. */
QGZP_INLINE void
interpolate (Vector *r, const Spectrum x, guint j, gdouble rounder)
{
  const Complex a[FFT_ROOTS] = { x[FFT_INDEX (0, j)], x[FFT_INDEX (1, j)],
    x[FFT_INDEX (2, j)], x[FFT_INDEX (3, j)] };

  interpolate_half (
      r, complex_add (a[0], a[2]), complex_add (a[1], a[3]), 1, rounder);
  interpolate_half (r + 1,
      complex_turn (complex_subtract (a[0], a[2]), -TAN_PI_8),
      complex_times_i (complex_turn (complex_subtract (a[3], a[1]), -TAN_PI_8)),
      COS_PI_8 * COS_PI_8 / R_REAL, rounder);
}

QGZP_INLINE Complex
twist (Complex a, const QgzpFftTwist *by)
{
  return (
      Complex){ a.re * by->re - a.im * by->im, a.re * by->im + a.im * by->re };
}

/* One root's transform: forward, from the twisted @a, or back from the product
 * of @a and @b, and untwisted. */
typedef struct {
  Complex *r;
  const Complex *a, *b;
  const QgzpFftTwist *twists;
  gboolean back;
} Pass;

QGZP_INLINE Complex
pass_read (Pass pass, gsize j)
{
  return pass.back ? complex_swap (complex_multiply (pass.a[j], pass.b[j]))
                   : twist (pass.a[j], &pass.twists[j]);
}

QGZP_INLINE void
pass_write (Pass pass, gsize j, Complex x)
{
  pass.r[j] = pass.back ? twist (complex_swap (x), &pass.twists[j]) : x;
}

/* Two and three are coprime, so nothing is rotated in between. */
QGZP_INLINE void
run_pass_6 (Pass pass)
{
  Complex x[6];

  QGZP_UNROLL
  for (gsize j = 0; j < 2; j++) {
    dft_3 (x + j, 2, pass_read (pass, 3 * j), pass_read (pass, 3 * j + 2),
        pass_read (pass, (3 * j + 4) % 6));
  }
  QGZP_UNROLL
  for (gsize m = 0; m < 3; m++) {
    pass_write (pass, 4 * m % 6, complex_add (x[2 * m], x[2 * m + 1]));
    pass_write (
        pass, (4 * m + 3) % 6, complex_subtract (x[2 * m], x[2 * m + 1]));
  }
}

QGZP_INLINE void
run_pass_16 (Pass pass)
{
  Complex x[16], y[4];

  QGZP_UNROLL
  for (gsize j = 0; j < 4; j++) {
    dft_4 (x + j, 4, pass_read (pass, j), pass_read (pass, j + 4),
        pass_read (pass, j + 8), pass_read (pass, j + 12));
  }
  QGZP_UNROLL
  for (guint m = 0; m < 4; m++) {
    const Complex *row = x + (gsize) 4 * m;

    dft_4 (y, 1, row[0], complex_rotate (row[1], m),
        complex_rotate (row[2], 2 * m), complex_rotate (row[3], 3 * m));
    QGZP_UNROLL
    for (guint q = 0; q < 4; q++)
      pass_write (pass, m + 4 * q, y[q]);
  }
}

QGZP_INLINE Pass
pass_at_root (Pass first, gsize g)
{
  const gsize at = g * FFT_MAX_DIGITS;

  return (Pass){ first.r + at, first.a + at, first.b + at, first.twists + at,
    first.back };
}

/* In one loop, GCC would hoist what the two lengths share, and spill it. */
QGZP_INLINE void
run_passes (const QgzpFftPlan *plan, Pass first)
{
  if (plan->n_limbs == FFT_MAX_DIGITS / 2) {
    for (gsize g = 0; g < FFT_ROOTS; g++)
      run_pass_16 (pass_at_root (first, g));
  } else {
    for (gsize g = 0; g < FFT_ROOTS; g++)
      run_pass_6 (pass_at_root (first, g));
  }
}

static void
prepare (const QgzpArithmetic *self, QgzpFactor *factor, const QgzpTile *a)
{
  const QgzpFftPlan *plan = self->plan;
  Complex *r = (Complex *) factor;

  for (guint i = 0; i < plan->n_limbs; i++) {
    const guint64 low_mask = plan->limbs[i].low_mask | INTEGER_BASE_BITS;
    Real low[FFT_CHUNKS], high[FFT_CHUNKS];

    QGZP_UNROLL
    for (guint k = 0; k < FFT_CHUNKS; k++) {
      const Vector limb = CONST_ROWS (a)[i][k] | INTEGER_BASE_BITS;

      low[k] = (Real) (limb & low_mask) - INTEGER_BASE;
      high[k] = (Real) limb - (Real) (limb & low_mask);
    }
    evaluate (r, 2 * i, low);
    evaluate (r, 2 * i + 1, high);
  }
  run_passes (plan, (Pass){ r, r, r, plan->twists, FALSE });
}

/* Rounds the digits of a product, and carries within each chunk. */
QGZP_INLINE void
gather_limbs (
    const QgzpFftPlan *plan, Row *r, Vector *carries, const Spectrum x)
{
  for (guint i = 0; i < plan->n_limbs; i++) {
    const QgzpFftLimb limb = plan->limbs[i];
    Vector digits[FFT_CHUNKS];

    interpolate (digits, x, 2 * i, limb.low_rounder);
    QGZP_UNROLL
    for (guint k = 0; k < FFT_CHUNKS; k++)
      carries[k] += digits[k] >> FFT_FRACTION_BITS;

    interpolate (digits, x, 2 * i + 1, FFT_ROUNDER);
    QGZP_UNROLL
    for (guint k = 0; k < FFT_CHUNKS; k++) {
      const Vector column = carries[k] +
          ((digits[k] & WHOLE_PART) << (limb.low_bits - FFT_FRACTION_BITS));

      r[i][k] = column & limb.mask;
      carries[k] = column >> limb.bits;
    }
  }
}

static void
multiply (const QgzpArithmetic *self, QgzpTile *r, const QgzpFactor *a,
    const QgzpFactor *b)
{
  const QgzpFftPlan *plan = self->plan;
  Vector carries[FFT_CHUNKS] = { { 0 } };
  Spectrum x;

  run_passes (plan,
      (Pass){
          x, (const Complex *) a, (const Complex *) b, plan->untwists, TRUE });
  gather_limbs (plan, ROWS (r), carries, x);
  QGZP_UNROLL
  for (guint k = 0; k < FFT_CHUNKS; k++)
    carries[k] -= plan->carry_bias;
  fft_reduce (plan, ROWS (r), carries, 3, 0);
}

void
qgzp_fft_init_multiplier (QgzpArithmetic *self)
{
  self->factor_size = sizeof (Spectrum);
  self->prepare = prepare;
  self->multiply = multiply;
}
