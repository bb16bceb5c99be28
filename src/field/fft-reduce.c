/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The slow, complete reduction of the FFT back ends. */

#include "field/fft.h"

/* Carries from the lowest limb to the highest, which keeps the sign. */
static void
propagate_carries (const QgzpFftPlan *plan, Row *r)
{
  const guint n = plan->n_limbs;

  for (guint at = 0; at + 1 < FFT_CHUNKS * n; at++) {
    const QgzpFftLimb *limb = &plan->limbs[at % n];
    Vector *from = &r[at % n][at / n];

    r[(at + 1) % n][(at + 1) / n] +=
        (Vector) ((SignedVector) *from >> limb->bits);
    *from &= limb->mask;
  }
}

/* With m the modulus, @r - @plus is above -m and below 2m. */
void
qgzp_fft_finish_reduction (
    const QgzpFftPlan *plan, Row *r, guint offset, guint plus)
{
  const guint64 top_bit = plan->limbs[plan->n_limbs - 1].mask + 1;
  Vector *top = &r[plan->n_limbs - 1][FFT_CHUNKS - 1];

  r[0][0] -= offset + plus;
  *top -= top_bit;
  for (guint i = 0; i < 2; i++) {
    Vector negative;

    propagate_carries (plan, r);
    negative = -(*top >> 63);
    r[0][0] += negative & offset;
    *top += negative & top_bit;
  }
  r[0][0] += plus;
  propagate_carries (plan, r);
}
