/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/secret.h"

#include "keys/residue.h"

#include <openssl/crypto.h>
#include <string.h>

/* To GMP 6.2, this means Baillie-PSW and then one round of Miller-Rabin. */
#define PRIME_TEST_REPS 25

void
qgzp_secret_text_free (QgzpSecretText *text)
{
  if (text != NULL)
    OPENSSL_cleanse (text, strlen (text));
  g_free (text);
}

void
qgzp_number_random (mpz_t n, guint low, const mpz_t p)
{
  g_auto (QgzpResidue) drawn;

  qgzp_residue_random (&drawn, low, p);
  qgzp_residue_to_mpz (&drawn, n);
}

gboolean
qgzp_number_in_range (const mpz_t n, gulong margin, const mpz_t p)
{
  g_auto (QgzpNumber) high;

  mpz_init (high);
  mpz_sub_ui (high, p, margin);

  return mpz_cmp_ui (n, margin) >= 0 && mpz_cmp (n, high) <= 0;
}

gboolean
qgzp_number_is_prime (const mpz_t n)
{
  return mpz_probab_prime_p (n, PRIME_TEST_REPS) != 0;
}
