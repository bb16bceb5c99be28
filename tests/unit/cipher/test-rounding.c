/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The FFT multiplier on the numbers that strain it most, in every rounding
 * mode. This is built both with and without fused operations. */

#include "fixtures.h"

#include "field/arithmetic.h"

#include <fenv.h>
#include <math.h>

#define MAX_SIZE 252

static const gint modes[] = {
  FE_TONEAREST,
#if defined(FE_UPWARD) && defined(FE_DOWNWARD) && defined(FE_TOWARDZERO)
  FE_UPWARD,
  FE_DOWNWARD,
  FE_TOWARDZERO,
#endif
};

/* Each digit is all ones or all zeros, by the sign of a wave of @half_turns.
 * No turns give the largest number of all; the others put as much as can be
 * put into one point of the transform. */
static void
make_wave (const QgzpField *field, mpz_t n, guint half_turns, gdouble phase)
{
  const guint l = (guint) field->plain_size;
  const guint n_digits = FFT_CHUNKS * FFT_DIGITS (l);

  mpz_set_ui (n, 0);
  for (guint j = 0; j < n_digits; j++) {
    if (cos (G_PI * half_turns * j / n_digits + phase) < 0)
      continue;
    for (guint bit = FFT_POSITION (l, j); bit < FFT_POSITION (l, j + 1); bit++)
      mpz_setbit (n, bit);
  }
}

static void
load_number (const QgzpArithmetic *arithmetic, QgzpTile *tile, const mpz_t n)
{
  const gsize size = arithmetic->field->cipher_size;
  guint8 number[MAX_SIZE];
  const guint8 *bytes[QGZP_MAX_WIDTH];

  qgzp_mpz_to_bytes (n, number, size);
  for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
    bytes[e] = number;
  arithmetic->load (arithmetic, tile, bytes, size);
}

static void
check_product (const QgzpArithmetic *arithmetic, const mpz_t a, const mpz_t b)
{
  _Alignas(QGZP_TILE_ALIGNMENT) guint8 memory[3][QGZP_MAX_TILE_SIZE];
  QgzpTile *x = (QgzpTile *) memory[0], *y = (QgzpTile *) memory[1];
  mpz_t product;

  mpz_init (product);
  mpz_mul (product, a, b);
  mpz_mod (product, product, arithmetic->field->p);
  load_number (arithmetic, x, a);
  load_number (arithmetic, y, b);
  load_number (arithmetic, (QgzpTile *) memory[2], product);
  qgzp_tile_multiply (arithmetic, x, x, y);
  g_assert_cmpmem (
      memory[0], arithmetic->tile_size, memory[2], arithmetic->tile_size);
  mpz_clear (product);
}

static void
check_waves (const QgzpArithmetic *arithmetic)
{
  const QgzpField *field = arithmetic->field;
  const guint n_digits = FFT_CHUNKS * FFT_DIGITS (field->plain_size);
  mpz_t a, b, largest;

  mpz_inits (a, b, largest, NULL);
  make_wave (field, largest, 0, 0);
  for (guint half_turns = 0; half_turns <= n_digits; half_turns++) {
    make_wave (field, a, half_turns, 0);
    make_wave (field, b, half_turns, G_PI / 2);
    check_product (arithmetic, a, a);
    check_product (arithmetic, a, b);
    check_product (arithmetic, a, largest);
  }
  mpz_clears (a, b, largest, NULL);
}

/* The constants are made once, so each field starts in another mode. */
static void
test_waves (Fixture *fixture)
{
  for (gsize i = 0; i < G_N_ELEMENTS (modes); i++) {
    const gint mode = modes[(i + fixture->field->id) % G_N_ELEMENTS (modes)];
    QgzpArithmetic arithmetic;

    g_assert_cmpint (fesetround (mode), ==, 0);
    qgzp_arithmetic_init (&arithmetic, fixture->field, fixture->level);
    g_assert_cmpstr (arithmetic.name, ==, fixture->backend);
    check_waves (&arithmetic);
    g_assert_cmpint (fegetround (), ==, mode);
  }
  fesetround (FE_TONEAREST);
}

/* The figures of docs/arithmetic.md, from the sizes that the code uses. */
static void
test_bound (void)
{
  static const guint lengths[] = { 251, 213, 98 };

  for (gsize i = 0; i < G_N_ELEMENTS (lengths); i++) {
    const guint l = lengths[i], n = FFT_DIGITS (l);
    gdouble squares = 0;

    for (guint j = 0; j < FFT_CHUNKS * n; j++) {
      const guint end = FFT_POSITION (l, j + 1);

      squares += exp2 (2 * (end - (gdouble) (j * l) / n)) *
          pow (9, (gdouble) j / (FFT_CHUNKS * n));
    }
    g_assert_cmpfloat (log2 (squares), <, 41.3);
    g_assert_cmpfloat (
        280 * 0x1p-52 * squares, <, 0.5 - exp2 (-FFT_FRACTION_BITS));
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/bound", test_bound);
  fixtures_add ("waves", FIXTURES_FOLDING, test_waves);
  return g_test_run ();
}
