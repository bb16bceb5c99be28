/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/generate.h"

#include "keys/crypto.h"
#include "keys/group.h"
#include "keys/qgzp-error.h"
#include "keys/secret.h"

#include <string.h>

#define RANDOM_PREFIX "random:"

/* Factors of p-1 up to this size are found by trial division. */
#define SMALL_FACTOR_BITS 18

typedef struct {
  QgzpProgressFunc progress;
  gpointer user_data;
} Search;

static void
random_with_top_bit (mpz_t n, gsize bits)
{
  QgzpResidue drawn;

  qgzp_residue_random_bits (&drawn, bits);
  qgzp_residue_to_mpz (&drawn, n);
}

static gboolean
is_prime (const Search *search, const mpz_t candidate)
{
  if (search->progress != NULL)
    search->progress (search->user_data);

  return qgzp_number_is_prime (candidate);
}

/* Finds a prime p = kq + 1 with q prime and k small. All factors of p-1 are
 * then known, as for a safe prime, but the search is far shorter. */
static void
find_prime (const Search *search, mpz_t p, gsize bits)
{
  gsize q_bits = bits - MIN (SMALL_FACTOR_BITS - 1, bits / 2);
  g_auto (QgzpNumber) step;

  mpz_init (step);
  for (;;) {
    do
      random_with_top_bit (step, q_bits);
    while (!is_prime (search, step));
    mpz_mul_2exp (step, step, 1);

    for (gsize tries = 0; tries < 4 * bits; tries++) {
      random_with_top_bit (p, bits);
      mpz_tdiv_q (p, p, step);
      mpz_mul (p, p, step);
      mpz_add_ui (p, p, 1);
      if (mpz_sizeinbase (p, 2) == bits && is_prime (search, p))
        return;
    }
  }
}

/* Whether the order of @g divides (p-1) / @factor. */
static gboolean
order_lacks (const mpz_t g, const mpz_t factor, const mpz_t p)
{
  g_auto (QgzpNumber) power;

  mpz_init (power);
  mpz_sub_ui (power, p, 1);
  mpz_divexact (power, power, factor);
  mpz_powm (power, g, power, p);

  return mpz_cmp_ui (power, 1) == 0;
}

/* Exact if p-1 has at most one large prime factor. Otherwise the order of a @g
 * that passes can lack only large factors, which is unlikely. */
static gboolean
generates (const mpz_t g, const mpz_t p)
{
  g_auto (QgzpNumber) rest;
  g_auto (QgzpNumber) factor;

  mpz_inits (rest, factor, NULL);
  mpz_sub_ui (rest, p, 1);

  for (gulong f = 2; f < 1UL << SMALL_FACTOR_BITS; f++) {
    if (!mpz_divisible_ui_p (rest, f))
      continue;

    mpz_set_ui (factor, f);
    if (order_lacks (g, factor, p))
      return FALSE;
    mpz_remove (rest, rest, factor);
  }

  return mpz_cmp_ui (rest, 1) == 0 || !order_lacks (g, rest, p);
}

static gboolean
choose_prime (const Search *search, const gchar *group, mpz_t p)
{
  guint64 bits;

  for (QgzpFieldId id = QGZP_FIELD_P251; id <= QGZP_FIELD_F4; id++) {
    if (g_str_equal (group, qgzp_field_id_name (id))) {
      g_autoptr (QgzpField) field = qgzp_field_new (id);

      mpz_set (p, field->p);
      return TRUE;
    }
  }

  if (!g_str_has_prefix (group, RANDOM_PREFIX) ||
      !g_ascii_string_to_unsigned (group + strlen (RANDOM_PREFIX), 10,
          QGZP_RANDOM_PRIME_MIN_BITS, QGZP_FIELD_MAX_BITS, &bits, NULL))
    return FALSE;

  find_prime (search, p, bits);

  return TRUE;
}

QgzpKey *
qgzp_key_generate (const gchar *group, QgzpProgressFunc progress,
    gpointer user_data, GError **error)
{
  const Search search = { progress, user_data };
  QgzpGroupId named = qgzp_group_from_name (group);
  g_auto (QgzpNumber) p;
  g_auto (QgzpNumber) g;
  g_auto (QgzpNumber) x;
  QgzpKey *key = NULL;

  mpz_inits (p, x, NULL);
  mpz_init_set_ui (g, QGZP_GROUP_GENERATOR);
  if (!qgzp_crypto_require (QGZP_CRYPTO_KEYS | QGZP_CRYPTO_RANDOM, error))
    return NULL;

  if (named != QGZP_GROUP_UNNAMED) {
    g_auto (QgzpResidue) exponent;

    qgzp_group_get_prime (named, p);
    qgzp_group_random_exponent (named, &exponent);
    qgzp_residue_to_mpz (&exponent, x);
    return qgzp_key_new_private (p, g, x, error);
  }

  if (!choose_prime (&search, group, p)) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
        "unknown group '%s'; choose ffdhe2048, ffdhe3072, ffdhe4096, ffdhe6144 "
        "or ffdhe8192, or for mode=paper p98, p213, p251, f4 or random:BITS "
        "with %d to %d bits",
        group, QGZP_RANDOM_PRIME_MIN_BITS, QGZP_FIELD_MAX_BITS);
    return NULL;
  }

  while (!generates (g, p))
    mpz_add_ui (g, g, 1);

  /* With a small p, a draw can be one of the weak ones that are refused. */
  while (key == NULL) {
    qgzp_number_random (x, 1, p);
    key = qgzp_key_new_private (p, g, x, NULL);
  }

  return key;
}
