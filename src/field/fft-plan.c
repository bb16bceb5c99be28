/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/fft-plan.h"

#include <math.h>

#define PI 3.14159265358979323846264338327950288L

/* The exponent of FFT_ROUNDER, once the fraction has been shifted out. */
#define ROUNDER_EXPONENT ((1023ULL + 48) << (52 - FFT_FRACTION_BITS))

/* A limb of a product is summed with the biases of both its digits, and the
 * exponent of the first. They are multiples of the radix, so they all go into
 * its carry, and AVX2's lack of a signed shift does not matter. */
static void
plan_limbs (QgzpFftPlan *plan, guint l)
{
  plan->n_limbs = FFT_DIGITS (l) / 2;
  for (guint i = 0; i < plan->n_limbs; i++) {
    const guint start = FFT_POSITION (l, 2 * i);
    const guint low_bits = FFT_POSITION (l, 2 * i + 1) - start;
    const guint bits = FFT_POSITION (l, 2 * i + 2) - start;

    plan->limbs[i] = (QgzpFftLimb){
      .low_bits = low_bits,
      .low_mask = (1ULL << low_bits) - 1,
      .bits = bits,
      .mask = (1ULL << bits) - 1,
      .low_rounder = FFT_ROUNDER - (gdouble) plan->carry_bias,
    };
    plan->carry_bias =
        (ROUNDER_EXPONENT + FFT_DIGIT_BIAS + (FFT_DIGIT_BIAS << low_bits)) >>
        bits;
  }
}

/* Digit @j is weighted for starting after bit j l / n, and multiplied by the
 * j/n-th power of each root. Long doubles keep the error to the last rounding.
 */
static void
plan_twists (QgzpFftPlan *plan, guint l, guint j)
{
  const guint n = FFT_DIGITS (l);
  const guint late = FFT_POSITION (l, j) * n - j * l; /* in n-ths of a bit */
  const long double weight = exp2l ((long double) late / n) *
      powl (3, (long double) j / (FFT_CHUNKS * n));
  /* The second digit of a limb is transformed without being shifted down. */
  const guint64 unit = j % 2 == 0 ? 1 : plan->limbs[j / 2].low_mask + 1;
  const long double forward = weight / unit;
  const long double back = 1 / (weight * FFT_ROOTS * n);

  for (guint root = 0; root < FFT_ROOTS; root++) {
    const long double angle = PI * (4 * root + 1) * j / (FFT_CHUNKS * n);
    const long double re = cosl (angle), im = sinl (angle);

    plan->twists[FFT_INDEX (root, j)] =
        (QgzpFftTwist){ (gdouble) (forward * re), (gdouble) (forward * im) };
    plan->untwists[FFT_INDEX (root, j)] =
        (QgzpFftTwist){ (gdouble) (back * re), (gdouble) (-back * im) };
  }
}

const QgzpFftPlan *
qgzp_fft_plan_get (const QgzpField *field)
{
  static QgzpFftPlan plans[QGZP_FIELD_P98 + 1];
  static gsize ready[G_N_ELEMENTS (plans)];
  const guint l = (guint) field->plain_size;
  QgzpFftPlan *plan = &plans[field->id];

  if (g_once_init_enter (&ready[field->id])) {
    plan_limbs (plan, l);
    for (guint j = 0; j < FFT_DIGITS (l); j++)
      plan_twists (plan, l, j);
    g_once_init_leave (&ready[field->id], TRUE);
  }
  return plan;
}
