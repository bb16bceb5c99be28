/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What reaches the variable-time inversion, which the linker routes through
 * here, as it does libcrypto's random numbers. */

#include "trial.h"

#include "field/limbs.h"

void __real_qgzp_limbs_invert_var (
    mp_limb_t *r, const mp_limb_t *x, const mpz_t p);
void __wrap_qgzp_limbs_invert_var (
    mp_limb_t *r, const mp_limb_t *x, const mpz_t p);
int __real_RAND_priv_bytes (unsigned char *bytes, int size);
int __wrap_RAND_priv_bytes (unsigned char *bytes, int size);

static GHashTable *inverted;
static gboolean random_fails;

void
__wrap_qgzp_limbs_invert_var (mp_limb_t *r, const mp_limb_t *x, const mpz_t p)
{
  g_assert_false (random_fails);
  g_assert_true (
      g_hash_table_add (inverted, g_bytes_new (x, mpz_size (p) * sizeof *x)));
  __real_qgzp_limbs_invert_var (r, x, p);
}

int
__wrap_RAND_priv_bytes (unsigned char *bytes, int size)
{
  return random_fails ? 0 : __real_RAND_priv_bytes (bytes, size);
}

/* The same key, leaders and data each time, checked against the reference. */
static void
run_same_trial (Fixture *fixture, guint n_lanes, gsize n_blocks)
{
  const gsize size = n_blocks * fixture->field->plain_size + 1;
  g_autoptr (Trial) trial = NULL;

  g_rand_set_seed (fixture->random, 1);
  trial = trial_new (fixture, 3, n_lanes, NULL);
  trial_spans (trial, &size, 1);
}

/* There are enough inversions to use up several draws of random bytes. */
static void
test_never_twice (Fixture *fixture)
{
  for (guint round = 0; round < 2; round++) {
    run_same_trial (fixture, 1, 100);
    run_same_trial (fixture, 9, 20);
  }
  g_assert_cmpuint (g_hash_table_size (inverted), >, 200);
  g_hash_table_remove_all (inverted);
}

static void
test_without_random_numbers (Fixture *fixture)
{
  random_fails = TRUE;
  run_same_trial (fixture, 3, 3);
  random_fails = FALSE;
}

int
main (int argc, char **argv)
{
  inverted = g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);

  g_test_init (&argc, &argv, NULL);
  fixtures_add ("never-twice", FIXTURES_FOLDING, test_never_twice);
  fixtures_add (
      "without-random-numbers", FIXTURES_FOLDING, test_without_random_numbers);
  return g_test_run ();
}
