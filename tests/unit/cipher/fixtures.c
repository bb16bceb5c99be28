/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "fixtures.h"

#include "field/arithmetic.h"

#define SEED 403043

/* The prime 2^bits + offset. */
typedef struct {
  const gchar *name;
  FixtureSet set;
  guint bits;
  gint offset;
} Prime;

typedef struct {
  FixtureSet sets;
  QgzpCpuLevel level;
  const gchar *name;
} Backend;

typedef struct {
  const Prime *prime;
  const Backend *backend;
  FixtureFunc func;
} Case;

static const Prime primes[] = {
  { "f4", FIXTURES_F4, 16, 1 },
  { "p98", FIXTURES_FOLDING, 784, 3 },
  { "p213", FIXTURES_FOLDING, 1704, 3 },
  { "p251", FIXTURES_FOLDING, 2008, 3 },
  { "257", FIXTURES_OTHER, 8, 1 },
  { "65521", FIXTURES_OTHER, 16, -15 },
  { "65539", FIXTURES_OTHER, 16, 3 },
  { "64-bit", FIXTURES_OTHER, 64, -59 },
  { "65-bit", FIXTURES_OTHER, 64, 13 },
  { "128-bit", FIXTURES_OTHER, 128, -159 },
  { "521-bit", FIXTURES_OTHER, 521, -1 },
  { "8192-bit", FIXTURES_OTHER, 8192, -2439 },
};

static const Backend backends[] = {
  { FIXTURES_FOLDING | FIXTURES_OTHER, QGZP_CPU_PORTABLE, "gmp" },
#ifdef QGZP_HAVE_AARCH64
  { FIXTURES_FOLDING, QGZP_CPU_NEON, "neon" },
#endif
  { FIXTURES_FOLDING, QGZP_CPU_AVX2, "avx2" },
  { FIXTURES_FOLDING, QGZP_CPU_AVX512, "avx512" },
  { FIXTURES_FOLDING, QGZP_CPU_IFMA, "ifma" },
  { FIXTURES_F4, QGZP_CPU_PORTABLE, "portable" },
  { FIXTURES_F4, QGZP_CPU_AVX2, "avx2" },
  { FIXTURES_F4, QGZP_CPU_AVX512, "avx512" },
};

static void
run_case (gconstpointer data)
{
  const Case *test = data;
  Fixture fixture = { NULL, test->backend->level, test->backend->name, NULL };
  mpz_t p;

  if (fixture.level > qgzp_cpu_detect ()) {
    g_test_skip_printf ("This CPU lacks %s", fixture.backend);
    return;
  }

  mpz_init_set_si (p, test->prime->offset);
  if (test->prime->offset > 0)
    mpz_setbit (p, test->prime->bits);
  else
    mpz_fdiv_r_2exp (p, p, test->prime->bits);
  fixture.field = qgzp_field_new_for_prime (p);
  fixture.random = g_rand_new_with_seed (SEED);

  test->func (&fixture);

  g_rand_free (fixture.random);
  qgzp_field_free (fixture.field);
  mpz_clear (p);
}

void
fixtures_add (const gchar *name, FixtureSet set, FixtureFunc func)
{
  for (gsize p = 0; p < G_N_ELEMENTS (primes); p++) {
    for (gsize b = 0; b < G_N_ELEMENTS (backends); b++) {
      const Case test = { &primes[p], &backends[b], func };
      g_autofree gchar *path =
          g_strdup_printf ("/%s/%s/%s", name, primes[p].name, backends[b].name);

      if (primes[p].set & set & backends[b].sets) {
        g_test_add_data_func_full (
            path, g_memdup2 (&test, sizeof test), run_case, g_free);
      }
    }
  }
}

guint
fixture_pick (Fixture *fixture, guint low, guint high)
{
  return low + g_rand_int (fixture->random) % (high - low + 1);
}

guint8 *
fixture_bytes (Fixture *fixture, gsize size)
{
  guint8 *bytes = g_malloc (size);

  for (gsize i = 0; i < size; i++)
    bytes[i] = (guint8) g_rand_int (fixture->random);
  return bytes;
}

/* A bit position, most often at the edge of some back end's limb or digit. */
static guint
pick_bit (Fixture *fixture)
{
  static const guint steps[] = { 1, 52, 64 };
  const guint kind = fixture_pick (fixture, 0, 3), step = steps[kind % 3];
  const guint l = (guint) fixture->field->plain_size;
  const guint top = (guint) mpz_sizeinbase (fixture->field->p, 2) - 1;

  if (kind == 3 && qgzp_field_folds (fixture->field))
    return FFT_POSITION (
        l, fixture_pick (fixture, 0, FFT_CHUNKS * FFT_DIGITS (l)));
  return top < step ? fixture_pick (fixture, 0, top)
                    : step * fixture_pick (fixture, 0, top / step);
}

void
fixture_number (Fixture *fixture, mpz_t n)
{
  const QgzpField *field = fixture->field;
  const guint kind = fixture_pick (fixture, 0, 3);

  mpz_set_ui (n, 0);
  if (kind == 0) {
    g_autofree guint8 *bytes = fixture_bytes (fixture, field->cipher_size);

    qgzp_mpz_from_bytes (n, bytes, field->cipher_size);
  } else if (kind == 1) {
    mpz_setbit (n, pick_bit (fixture));
  } else if (kind == 2) {
    for (guint runs = 0; runs < 4; runs++) {
      mpz_com (n, n);
      mpz_fdiv_r_2exp (n, n, pick_bit (fixture));
      mpz_mul_2exp (n, n, pick_bit (fixture) / 2);
    }
  }

  mpz_add_ui (n, n, fixture_pick (fixture, 0, 8));
  mpz_sub_ui (n, n, 4);
  mpz_mod (n, n, field->p);
  if (mpz_sgn (n) == 0)
    mpz_set_ui (n, 1);
}
