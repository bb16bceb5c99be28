/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The fields, and each kernel against plain arithmetic. */

#include "f4-checks.h"

#include "cipher/scratch.h"
#include "field/inverter.h"

#define MAX_SIZE (QGZP_FIELD_MAX_BITS / 8)
#define N_OPERANDS QGZP_MAX_TERMS

/* Tiles, beside the numbers that they should hold. */
typedef struct {
  Fixture *fixture;
  QgzpArithmetic arithmetic;
  QgzpInverter inverter;
  QgzpScratch memory;
  QgzpTile *tiles[N_OPERANDS];
  mpz_t numbers[N_OPERANDS][QGZP_MAX_WIDTH];
  mpz_t order;
  guint n_rounds;
} Bench;

static Bench *
bench_new (Fixture *fixture)
{
  Bench *bench = g_new0 (Bench, 1);
  const QgzpArithmetic *arithmetic = &bench->arithmetic;

  bench->fixture = fixture;
  bench->n_rounds = fixture->field->plain_size > 512 ? 50 : 2000;
  qgzp_arithmetic_init (&bench->arithmetic, fixture->field, fixture->level);
  g_assert_cmpstr (arithmetic->name, ==, fixture->backend);

  qgzp_scratch_reserve (&bench->memory, N_OPERANDS * arithmetic->tile_size);
  for (guint i = 0; i < N_OPERANDS; i++) {
    bench->tiles[i] = qgzp_tile_at (arithmetic, bench->memory.data, i);
    for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
      mpz_init (bench->numbers[i][e]);
  }
  mpz_init (bench->order);
  mpz_sub_ui (bench->order, fixture->field->p, 1);
  return bench;
}

static void
bench_free (Bench *bench)
{
  for (guint i = 0; i < N_OPERANDS; i++) {
    for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
      mpz_clear (bench->numbers[i][e]);
  }
  mpz_clear (bench->order);
  qgzp_scratch_clear (&bench->memory);
  g_free (bench);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Bench, bench_free)

/* Loads numbers in 1..p-1. Bytes may be too few for p - 1, hence the sum. */
static void
load_operand (Bench *bench, guint i)
{
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  const gsize size = arithmetic->field->cipher_size;
  const QgzpTile *const terms[] = { bench->tiles[i] };
  guint8 blocks[QGZP_MAX_WIDTH][MAX_SIZE];
  const guint8 *bytes[QGZP_MAX_WIDTH] = { NULL };

  for (guint e = 0; e < arithmetic->width; e++) {
    mpz_ptr n = bench->numbers[i][e];

    mpz_sub_ui (n, n, 1);
    qgzp_mpz_to_bytes (n, blocks[e], size);
    mpz_add_ui (n, n, 1);
    bytes[e] = blocks[e];
  }
  arithmetic->load (arithmetic, bench->tiles[i], bytes, size);
  arithmetic->sum (arithmetic, bench->tiles[i], terms, 1);
}

static void
pick_operands (Bench *bench, guint n_operands)
{
  for (guint i = 0; i < n_operands; i++) {
    for (guint e = 0; e < bench->arithmetic.width; e++)
      fixture_number (bench->fixture, bench->numbers[i][e]);
    load_operand (bench, i);
  }
}

/* Checks the first @count elements of operand 0. */
static void
check_result (Bench *bench, guint count)
{
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  const gsize size = arithmetic->field->cipher_size;
  guint8 blocks[QGZP_MAX_WIDTH][MAX_SIZE], expected[MAX_SIZE];
  guint8 *bytes[QGZP_MAX_WIDTH];

  for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
    bytes[e] = blocks[e];
  arithmetic->store (arithmetic, bench->tiles[0], bytes, size);

  for (guint e = 0; e < count; e++) {
    mpz_mod (bench->numbers[0][e], bench->numbers[0][e], bench->order);
    qgzp_mpz_to_bytes (bench->numbers[0][e], expected, size);
    g_assert_cmpmem (blocks[e], size, expected, size);
  }
}

/* Every other round, the product is the edge case rather than the factor. */
static void
test_multiply (Fixture *fixture)
{
  g_autoptr (Bench) bench = bench_new (fixture);
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  mpz_t *a = bench->numbers[0], *b = bench->numbers[1];
  mpz_ptr inverse = bench->numbers[2][0];

  for (guint round = 0; round < bench->n_rounds; round++) {
    pick_operands (bench, 2);
    for (guint e = 0; round % 2 == 1 && e < arithmetic->width; e++) {
      mpz_invert (inverse, b[e], fixture->field->p);
      mpz_mul (a[e], a[e], inverse);
      mpz_mod (a[e], a[e], fixture->field->p);
    }
    load_operand (bench, 0);

    qgzp_tile_multiply (
        arithmetic, bench->tiles[0], bench->tiles[0], bench->tiles[1]);
    for (guint e = 0; e < arithmetic->width; e++) {
      mpz_mul (a[e], a[e], b[e]);
      mpz_mod (a[e], a[e], fixture->field->p);
    }
    check_result (bench, arithmetic->width);
  }
}

static void
test_sum (Fixture *fixture)
{
  g_autoptr (Bench) bench = bench_new (fixture);
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  mpz_t *total = bench->numbers[0];

  for (guint round = 0; round < bench->n_rounds; round++) {
    const guint n = round % 4 ? 2 : fixture_pick (fixture, 1, QGZP_MAX_TERMS);

    pick_operands (bench, n);
    arithmetic->sum (
        arithmetic, bench->tiles[0], (const QgzpTile *const *) bench->tiles, n);
    for (guint e = 0; e < arithmetic->width; e++) {
      for (guint i = 1; i < n; i++)
        mpz_add (total[e], total[e], bench->numbers[i][e]);
      mpz_add_ui (total[e], total[e], 1);
    }
    check_result (bench, arithmetic->width);
  }
}

static void
test_invert (Fixture *fixture)
{
  g_autoptr (Bench) bench = bench_new (fixture);
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  mpz_t *a = bench->numbers[0];

  for (guint round = 0; round < bench->n_rounds; round++) {
    const guint count = fixture_pick (fixture, 1, arithmetic->width);

    pick_operands (bench, 1);
    qgzp_inverter_run (
        &bench->inverter, arithmetic, bench->tiles[0], bench->tiles[0], count);
    for (guint e = 0; e < count; e++)
      g_assert_true (mpz_invert (a[e], a[e], fixture->field->p));
    check_result (bench, count);
  }
}

static void
test_move (Fixture *fixture)
{
  g_autoptr (Bench) bench = bench_new (fixture);
  const QgzpArithmetic *arithmetic = &bench->arithmetic;
  const guint width = arithmetic->width;

  for (guint mask = 0; mask < 1U << width; mask++) {
    const guint shift = fixture_pick (fixture, 0, 2 * width) - width;

    pick_operands (bench, 2);
    arithmetic->move (
        arithmetic, bench->tiles[0], bench->tiles[1], mask, shift);
    for (guint e = 0; e < width; e++) {
      if (mask >> e & 1)
        mpz_set (bench->numbers[0][e], bench->numbers[1][(e - shift) % width]);
    }
    check_result (bench, width);
  }
}

static void
test_f4 (Fixture *fixture)
{
  static const FixtureFunc checks[QGZP_CPU_N_LEVELS] = {
    [QGZP_CPU_PORTABLE] = check_f4_8,
#ifdef QGZP_HAVE_X86_64
    [QGZP_CPU_AVX2] = check_f4_16,
    [QGZP_CPU_AVX512] = check_f4_32,
#endif
  };

  checks[fixture->level](fixture);
}

static void
test_tuned_fields (void)
{
  static const struct {
    QgzpFieldId id;
    const gchar *name;
    gsize plain_size, cipher_size;
  } cases[] = {
    { QGZP_FIELD_P251, "p251", 251, 252 },
    { QGZP_FIELD_P213, "p213", 213, 214 },
    { QGZP_FIELD_P98, "p98", 98, 99 },
    { QGZP_FIELD_F4, "f4", 2, 2 },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (QgzpField) field = qgzp_field_new (cases[i].id);

    g_assert_cmpint (field->id, ==, cases[i].id);
    g_assert_cmpstr (qgzp_field_id_name (field->id), ==, cases[i].name);
    g_assert_cmpuint (field->plain_size, ==, cases[i].plain_size);
    g_assert_cmpuint (field->cipher_size, ==, cases[i].cipher_size);
    g_assert_true (mpz_probab_prime_p (field->p, 1));
  }
}

static void
test_other_fields (void)
{
  static const gsize cases[][3] = { { 257, 1, 1 }, { 263, 1, 2 },
    { 65521, 1, 2 }, { 65539, 2, 3 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (QgzpField) field = NULL;
    mpz_t p;

    mpz_init_set_ui (p, cases[i][0]);
    field = qgzp_field_new_for_prime (p);
    g_assert_cmpint (field->id, ==, QGZP_FIELD_OTHER);
    g_assert_cmpuint (field->plain_size, ==, cases[i][1]);
    g_assert_cmpuint (field->cipher_size, ==, cases[i][2]);
    mpz_clear (p);
  }
}

static void
test_cpu_cap (void)
{
  const QgzpCpuLevel detected = qgzp_cpu_detect ();

  g_setenv ("QGZP_CPU", "portable", TRUE);
  g_assert_cmpint (qgzp_cpu_level (), ==, QGZP_CPU_PORTABLE);
  g_setenv ("QGZP_CPU", "avx2", TRUE);
  g_assert_cmpint (qgzp_cpu_level (), ==, MIN (detected, QGZP_CPU_AVX2));

  g_setenv ("QGZP_CPU", "z80", TRUE);
  g_test_expect_message (G_LOG_DOMAIN, G_LOG_LEVEL_WARNING, "*QGZP_CPU=z80*");
  g_assert_cmpint (qgzp_cpu_level (), ==, detected);
  g_test_assert_expected_messages ();

  g_unsetenv ("QGZP_CPU");
  g_assert_cmpint (qgzp_cpu_level (), ==, detected);
}

int
main (int argc, char **argv)
{
  const FixtureSet tiled = FIXTURES_FOLDING | FIXTURES_OTHER;

  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/fields/tuned", test_tuned_fields);
  g_test_add_func ("/fields/other", test_other_fields);
  g_test_add_func ("/cpu/cap", test_cpu_cap);
  fixtures_add ("multiply", tiled, test_multiply);
  fixtures_add ("sum", tiled, test_sum);
  fixtures_add ("invert", tiled, test_invert);
  fixtures_add ("move", tiled, test_move);
  fixtures_add ("vector", FIXTURES_F4, test_f4);
  return g_test_run ();
}
