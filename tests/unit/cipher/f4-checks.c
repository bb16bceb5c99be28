/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "f4-checks.h"

#include "field/f4.h"

#define P 65537

static guint64
value_of (guint16 element)
{
  return element == 0 ? P - 1 : element;
}

QGZP_INLINE void
check_product (F4Vector product, F4Vector a, F4Vector b)
{
  for (guint e = 0; e < F4_WIDTH; e++) {
    g_assert_cmpuint (
        value_of (product[e]), ==, value_of (a[e]) * value_of (b[e]) % P);
  }
}

/* Every number is squared, inverted, and multiplied by edge cases. */
void
G_PASTE (check_f4_, F4_WIDTH) (Fixture *fixture)
{
  static const guint16 edges[] = { 0, 1, 2, 256, 32767, 32768, 65534, 65535 };
  const F4Vector zero = { 0 };

  for (guint first = 0; first < P - 1; first += F4_WIDTH) {
    F4Vector a = zero, b = zero, inverse;

    for (guint e = 0; e < F4_WIDTH; e++) {
      a[e] = (guint16) (first + e);
      b[e] = (guint16) fixture_pick (fixture, 0, P - 2);
    }
    check_product (f4_square (a), a, a);
    check_product (f4_multiply (a, b), a, b);
    for (gsize i = 0; i < G_N_ELEMENTS (edges); i++) {
      b = zero + edges[i];
      check_product (f4_multiply (a, b), a, b);
      check_product (f4_multiply (b, a), a, b);
    }

    inverse = a;
    f4_invert (&inverse, 1);
    check_product (zero + 1, a, inverse);
  }
}
