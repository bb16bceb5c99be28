/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The slow, complete reduction of the IFMA back end. */

#include "field/ifma.h"

static void
propagate_carries (Vector *r, guint top)
{
  for (guint j = 0; j < top; j++) {
    r[j + 1] += r[j] >> IFMA_RADIX;
    r[j] &= IFMA_MASK;
  }
}

/* With m the modulus, @r - @plus is above -m and below 2m. */
void
qgzp_ifma_finish_reduction (Vector *r, guint bits, gint offset, gint plus)
{
  const guint top = IFMA_LIMBS (bits) - 1;
  const long long top_bit = 1LL << bits % IFMA_RADIX;

  r[0] -= offset + plus;
  r[top] -= top_bit;
  for (guint i = 0; i < 2; i++) {
    Vector negative;

    propagate_carries (r, top);
    negative = r[top] >> 63;
    r[0] += negative & offset;
    r[top] += negative & top_bit;
  }
  r[0] += plus;
  propagate_carries (r, top);
}
