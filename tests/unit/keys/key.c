/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Groups, the validation of keys, and key generation. */

#include "samples.h"

#include "keys/generate.h"
#include "keys/group.h"

static void
test_named_groups (void)
{
  static const gsize min_exponent_bits[] = { 0, 225, 275, 325, 375, 400 };

  for (QgzpGroupId id = QGZP_GROUP_FFDHE2048; id <= QGZP_GROUP_FFDHE8192;
       id++) {
    g_autoptr (QgzpKey) key = generate_key (qgzp_group_name (id));
    g_autofree gchar *name = g_strdup_printf ("ffdhe%zu", 8 * key->width);

    g_assert_cmpint (key->group, ==, id);
    g_assert_cmpstr (qgzp_group_name (id), ==, name);
    g_assert_cmpuint (qgzp_group_width (id), ==, key->width);
    g_assert_cmpuint (mpz_sizeinbase (key->x, 2), >=, min_exponent_bits[id]);
  }

  g_assert_null (qgzp_group_name (QGZP_GROUP_UNNAMED));
  g_assert_null (qgzp_group_name ((QgzpGroupId) 6));
  g_assert_cmpuint (qgzp_group_width ((QgzpGroupId) 255), ==, 0);
}

static void
test_invalid_elements (void)
{
  g_autoptr (QgzpKey) good = sample_key ("ffdhe3072.pub");
  GError *error = NULL;
  g_auto (QgzpNumber) n;

  /* p-1, p, p+1, then -1, 0, 1 */
  mpz_init (n);
  for (glong i = 0; i < 6; i++) {
    mpz_set_si (n, i % 3 - 1);
    if (i < 3)
      mpz_add (n, n, good->p);

    g_assert_null (qgzp_key_new_public (good->p, good->g, n, &error));
    assert_refused (error, QGZP_ERROR_BAD_KEY, "public number is not in");
    g_assert_null (qgzp_key_new_public (good->p, n, good->y, &error));
    assert_refused (error, QGZP_ERROR_BAD_KEY, "generator is not in");
  }

  mpz_sub (n, good->p, good->y);
  g_assert_null (qgzp_key_new_public (good->p, good->g, n, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, "outside the subgroup");
}

static void
test_invalid_primes (void)
{
  static const struct {
    gulong exponent; /* p = 2^exponent + offset */
    gulong offset;
    const gchar *words;
  } cases[] = {
    { 7, 123, "less than 257" },
    { 16, 0, "not prime" },
    { 32, 1, "not prime" },
    { 2047, 1, "not prime" },
    { 8192, 1, "more than 8192 bits" },
  };
  g_autoptr (QgzpKey) smallest = NULL;
  GError *error = NULL;
  g_auto (QgzpNumber) p;
  g_auto (QgzpNumber) three;

  mpz_init (p);
  mpz_init_set_ui (three, 3);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    mpz_ui_pow_ui (p, 2, cases[i].exponent);
    mpz_add_ui (p, p, cases[i].offset);
    g_assert_null (qgzp_key_new_public (p, three, three, &error));
    assert_refused (error, QGZP_ERROR_BAD_KEY, cases[i].words);
  }

  mpz_set_ui (p, 257);
  smallest = qgzp_key_new_public (p, three, three, &error);
  g_assert_no_error (error);
  g_assert_cmpuint (smallest->width, ==, 2);
}

static void
assert_private_refused (const QgzpKey *like, const mpz_t x, const gchar *words)
{
  GError *error = NULL;

  g_assert_null (qgzp_key_new_private (like->p, like->g, x, &error));
  assert_refused (error, QGZP_ERROR_BAD_KEY, words);
}

static void
test_invalid_private (void)
{
  g_autoptr (QgzpKey) named = sample_key ("ffdhe3072.pub");
  g_autoptr (QgzpKey) paper = sample_key ("paper.pub");
  g_auto (QgzpNumber) x;

  mpz_init (x);
  assert_private_refused (named, x, "out of range");
  mpz_tdiv_q_2exp (x, named->p, 1);
  assert_private_refused (named, x, "out of range");
  mpz_ui_pow_ui (x, 2, 126);
  assert_private_refused (named, x, "small enough to guess");

  mpz_set_ui (x, 65536);
  assert_private_refused (paper, x, "out of range");
  mpz_set_ui (x, 2);
  assert_private_refused (paper, x, "small enough to guess");
  /* The order of 13, so that y is 1. */
  mpz_set_ui (x, 8192);
  assert_private_refused (paper, x, "public number is not in");
}

static void
test_other_generator (void)
{
  g_autoptr (QgzpKey) named = sample_key ("ffdhe3072.pub");
  g_autoptr (QgzpKey) key = NULL;
  g_auto (QgzpNumber) g;

  mpz_init_set_ui (g, 5);
  key = qgzp_key_new_public (named->p, g, named->y, NULL);
  g_assert_nonnull (key);
  g_assert_cmpint (key->group, ==, QGZP_GROUP_UNNAMED);
  g_assert_false (qgzp_key_same_group (key, named));
  g_assert_false (
      qgzp_fingerprint_equal (&key->fingerprint, &named->fingerprint));
}

static void
test_generate_fields (void)
{
  for (QgzpFieldId id = QGZP_FIELD_P251; id <= QGZP_FIELD_F4; id++) {
    g_autoptr (QgzpField) field = qgzp_field_new (id);
    g_autoptr (QgzpKey) a = generate_key (qgzp_field_id_name (id));
    g_autoptr (QgzpKey) b = generate_key (qgzp_field_id_name (id));

    g_assert_cmpint (mpz_cmp (a->p, field->p), ==, 0);
    g_assert_cmpint (a->group, ==, QGZP_GROUP_UNNAMED);
    g_assert_true (qgzp_key_same_group (a, b));
  }
}

static void
count_call (gpointer user_data)
{
  ++*(guint *) user_data;
}

static void
test_generate_random (void)
{
  static const guint sizes[] = { 16, 17, 34, 35, 64, 65, 512 };

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autofree gchar *group = g_strdup_printf ("random:%u", sizes[i]);
    guint calls = 0;
    g_autoptr (QgzpKey) key =
        qgzp_key_generate (group, count_call, &calls, NULL);

    g_assert_nonnull (key);
    g_assert_cmpuint (mpz_sizeinbase (key->p, 2), ==, sizes[i]);
    g_assert_cmpuint (calls, >, 0);
  }
}

static void
test_generator_is_full (void)
{
  for (guint i = 0; i < 20; i++) {
    g_autoptr (QgzpKey) key = generate_key ("random:16");
    guint64 p = mpz_get_ui (key->p);
    guint64 g = mpz_get_ui (key->g);
    guint64 order = 1;

    for (guint64 power = g; power != 1; power = power * g % p)
      order++;
    g_assert_cmpuint (order, ==, p - 1);
  }
}

static void
test_generate_unknown (void)
{
  static const gchar *const groups[] = { "", "other", "ffdhe1024",
    "random:", "random:15", "random:8193", "random:-64", "random:64x" };
  GError *error = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (groups); i++) {
    g_assert_null (qgzp_key_generate (groups[i], NULL, NULL, &error));
    assert_refused (error, QGZP_ERROR_BAD_KEY, "unknown group");
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/key/named-groups", test_named_groups);
  g_test_add_func ("/key/invalid/elements", test_invalid_elements);
  g_test_add_func ("/key/invalid/primes", test_invalid_primes);
  g_test_add_func ("/key/invalid/private", test_invalid_private);
  g_test_add_func ("/key/other-generator", test_other_generator);
  g_test_add_func ("/key/generate/fields", test_generate_fields);
  g_test_add_func ("/key/generate/random", test_generate_random);
  g_test_add_func ("/key/generate/full-generator", test_generator_is_full);
  g_test_add_func ("/key/generate/unknown", test_generate_unknown);

  return g_test_run ();
}
