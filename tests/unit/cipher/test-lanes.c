/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Every back end against the reference, on calls of many shapes. */

#include "trial.h"

#define MAX_SPANS 400

static gboolean
is_f4 (const Fixture *fixture)
{
  return fixture->field->id == QGZP_FIELD_F4;
}

/* Up to @max_blocks blocks. Half of the sizes end in a partial one. */
static gsize
pick_size (Fixture *fixture, guint max_blocks)
{
  const guint block_size = (guint) fixture->field->plain_size;
  const guint size = fixture_pick (fixture, 0, max_blocks * block_size);

  return fixture_pick (fixture, 0, 1) ? size : size - size % block_size;
}

static void
run_random_spans (Trial *trial, guint n_spans, guint max_blocks)
{
  gsize sizes[MAX_SPANS];

  for (guint i = 0; i < n_spans; i++)
    sizes[i] = pick_size (trial->fixture, max_blocks);
  trial_spans (trial, sizes, n_spans);
}

static void
run_equal_spans (Trial *trial, guint n_spans, gsize size)
{
  gsize sizes[MAX_SPANS] = { 0 };

  for (guint i = 0; i < n_spans; i++)
    sizes[i] = size;
  trial_spans (trial, sizes, n_spans);
}

static void
run_random_packets (
    Trial *trial, guint n_packets, guint max_blocks, guint max_lanes)
{
  gsize sizes[MAX_SPANS];
  guint n_lanes[MAX_SPANS];

  for (guint i = 0; i < n_packets; i++) {
    sizes[i] = pick_size (trial->fixture, max_blocks);
    n_lanes[i] = fixture_pick (trial->fixture, 1, max_lanes);
  }
  trial_packets (trial, sizes, n_lanes, n_packets);
}

static void
test_leader_counts (Fixture *fixture)
{
  const guint scale = is_f4 (fixture) ? 20 : 1;

  for (guint k = QGZP_MIN_LEADERS; k <= QGZP_MAX_LEADERS; k++) {
    g_autoptr (Trial) trial =
        trial_new (fixture, k, fixture_pick (fixture, 1, 12 * scale), NULL);

    run_random_spans (trial, 2, 24 * scale);
    run_random_packets (trial, 2, 6 * scale, 3 * scale);
  }
}

static void
test_lane_counts (Fixture *fixture)
{
  static const guint counts[] = { 1, 2, 3, 5, 7, 8, 9, 16, 17, 31, 32, 33, 100,
    QGZP_MAX_LANES };

  for (gsize i = 0; i < G_N_ELEMENTS (counts); i++) {
    g_autoptr (Trial) trial = trial_new (fixture, 3, counts[i], NULL);
    const gsize row = counts[i] * fixture->field->plain_size;

    run_equal_spans (trial, 1, row + 1);
    run_random_spans (trial, 2, is_f4 (fixture) ? 9 * counts[i] : 40);
  }
}

/* More than any back end takes in one batch, down many lanes and down one. */
static void
test_long_buffers (Fixture *fixture)
{
  const gsize block_size = fixture->field->plain_size;
  const gsize size = is_f4 (fixture) ? 100001 : 256 * 1024 + 60 * block_size;
  const guint counts[] = { 1, qgzp_cipher_default_lanes (fixture->field->id) };

  for (gsize i = 0; i < G_N_ELEMENTS (counts); i++) {
    g_autoptr (Trial) trial = trial_new (fixture, 4, counts[i], NULL);

    run_equal_spans (trial, 1, size);
  }
}

/* Lists of small buffers keep only the first lanes busy, and when decrypting
 * they mix whole and partial blocks in one lane. */
static void
test_small_spans (Fixture *fixture)
{
  const gsize block_size = fixture->field->plain_size;
  g_autoptr (Trial) trial = trial_new (fixture, 3, 16, NULL);

  run_equal_spans (trial, 0, 0);
  run_equal_spans (trial, 3, 0);
  for (guint n_spans = 23; n_spans <= 33; n_spans++)
    run_equal_spans (trial, n_spans, 1);
  run_equal_spans (trial, 40, block_size - 1);
  run_equal_spans (trial, 40, block_size + 1);
  run_equal_spans (trial, 25, 5 * block_size + 1);
  run_equal_spans (trial, 24, 9 * block_size + 1);
  run_random_spans (trial, 100, 2);
  run_random_spans (trial, 30, 20);
}

static void
test_reseeding (Fixture *fixture)
{
  const guint n_lanes = 37;
  g_autoptr (Trial) trial = trial_new (fixture, 3, n_lanes, NULL);

  for (guint round = 0; round < 8; round++) {
    const guint first = fixture_pick (fixture, 0, n_lanes);

    trial_seed (trial, first, fixture_pick (fixture, 0, n_lanes - first));
    run_equal_spans (trial, 1, n_lanes * fixture->field->plain_size);
  }
}

static void
test_packets (Fixture *fixture)
{
  const guint n_lanes = qgzp_cipher_default_packet_lanes (fixture->field->id);
  const gsize size = 1200;
  g_autoptr (Trial) trial = trial_new (fixture, 3, 4, NULL);

  trial_packets (trial, &size, &n_lanes, 0);
  trial_packets (trial, &size, &n_lanes, 1);
  for (guint round = 0; round < 10; round++)
    run_random_packets (trial, 1, 4 * n_lanes, n_lanes);
  run_random_packets (trial, MAX_SPANS, 4 * n_lanes, n_lanes);
  run_random_packets (trial, 3, 60, 1);
  run_random_packets (trial, 4, is_f4 (fixture) ? 20000 : 100, QGZP_MAX_LANES);

  /* None of that disturbed the running lanes. */
  run_equal_spans (trial, 1, size);
}

static void
test_other_primes (Fixture *fixture)
{
  const guint n_blocks = (guint) MIN (8192 / fixture->field->plain_size, 500);

  for (guint k = QGZP_MIN_LEADERS; k <= QGZP_MAX_LEADERS; k += 13) {
    g_autoptr (Trial) single = trial_new (fixture, k, 1, NULL);
    g_autoptr (Trial) several = trial_new (fixture, k, 5, NULL);

    run_random_spans (single, 3, n_blocks);
    run_random_spans (several, 3, n_blocks);
    run_random_packets (several, 3, n_blocks, 3);
  }
}

/* Finds the ciphertext block that puts an edge case into one layer of @chain:
 * an awkward x, or an x whose h (x) is awkward, which includes the carry. */
static void
aim_block (Fixture *fixture, const QgzpChain *chain, guint8 *block)
{
  mpz_t x;

  mpz_init (x);
  fixture_number (fixture, x);
  if (fixture_pick (fixture, 0, 1))
    mpz_sub (x, x, chain->key);

  for (guint i = fixture_pick (fixture, 0, chain->n_leaders);
       i < chain->n_leaders; i++) {
    mpz_add (x, x, chain->key);
    mpz_mod (x, x, chain->order);
    mpz_add_ui (x, x, 1);
    mpz_invert (x, x, chain->p);
    mpz_mul (x, x, chain->leaders[i]);
    mpz_mod (x, x, chain->p);
  }
  mpz_mod (x, x, chain->order);
  qgzp_mpz_to_bytes (x, block, fixture->field->cipher_size);
  mpz_clear (x);
}

static void
check_edges (Fixture *fixture, guint n_leaders, guint n_lanes, gsize n_blocks)
{
  const QgzpField *field = fixture->field;
  const gsize size = n_blocks * field->plain_size;
  const gsize encrypted_size = n_blocks * field->cipher_size;
  g_autoptr (Trial) trial = trial_new (fixture, n_leaders, n_lanes, NULL);
  g_autofree guint8 *seeds =
      fixture_bytes (fixture, field->plain_size * n_lanes * n_leaders);
  g_autofree guint8 *plain = g_malloc (size);
  g_autofree guint8 *encrypted = g_malloc (encrypted_size);
  g_autofree guint8 *out = g_malloc (encrypted_size);

  reference_lanes_seed (trial->reference, 0, n_lanes, seeds);
  for (gsize t = 0; t < n_blocks; t++) {
    ReferenceLanes lane = { field, 1, &trial->reference->chains[t % n_lanes] };
    guint8 *block = encrypted + t * field->cipher_size;

    aim_block (fixture, lane.chains[0], block);
    reference_lanes_decrypt (
        &lane, block, plain + t * field->plain_size, field->plain_size);
  }
  qgzp_cipher_seed_lanes (trial->cipher, 0, n_lanes, seeds);
  qgzp_cipher_decrypt (trial->cipher, &(QgzpSpan){ encrypted, out, size }, 1);
  g_assert_cmpmem (out, size, plain, size);

  reference_lanes_seed (trial->reference, 0, n_lanes, seeds);
  reference_lanes_encrypt (trial->reference, plain, encrypted, size);
  qgzp_cipher_seed_lanes (trial->cipher, 0, n_lanes, seeds);
  qgzp_cipher_encrypt (trial->cipher, &(QgzpSpan){ plain, out, size }, 1);
  g_assert_cmpmem (out, encrypted_size, encrypted, encrypted_size);
}

static void
test_edges (Fixture *fixture)
{
  const gsize scale = is_f4 (fixture) ? 20 : 1;

  check_edges (fixture, 3, 1, 200 * scale);
  check_edges (fixture, 3, 35, 400 * scale);
  for (guint k = QGZP_MIN_LEADERS + 1; k <= QGZP_MAX_LEADERS; k++)
    check_edges (fixture, k, k % 2 ? 1 : 9, 25 * scale);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  fixtures_add ("leader-counts", FIXTURES_TUNED, test_leader_counts);
  fixtures_add ("lane-counts", FIXTURES_TUNED, test_lane_counts);
  fixtures_add ("long-buffers", FIXTURES_TUNED, test_long_buffers);
  fixtures_add ("small-spans", FIXTURES_TUNED, test_small_spans);
  fixtures_add ("reseeding", FIXTURES_TUNED, test_reseeding);
  fixtures_add ("packets", FIXTURES_TUNED, test_packets);
  fixtures_add ("edges", FIXTURES_TUNED, test_edges);
  fixtures_add ("other-primes", FIXTURES_OTHER, test_other_primes);
  return g_test_run ();
}
