/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/secret.h"

#include "keys/kdf.h"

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
qgzp_number_init (mpz_t n, const mpz_t p)
{
  mpz_init2 (n, (2 * mpz_size (p) + 1) * GMP_NUMB_BITS);
}

void
qgzp_number_random_bits (mpz_t n, gsize bits)
{
  gsize n_limbs = (bits + GMP_NUMB_BITS - 1) / GMP_NUMB_BITS;
  mp_limb_t *limbs = mpz_limbs_write (n, (mp_size_t) n_limbs);

  qgzp_random_bytes ((guint8 *) limbs, n_limbs * sizeof *limbs);
  limbs[n_limbs - 1] >>= n_limbs * GMP_NUMB_BITS - bits;
  mpz_limbs_finish (n, (mp_size_t) n_limbs);
}

void
qgzp_number_random (mpz_t n, gulong low, const mpz_t p)
{
  g_auto (QgzpNumber) high;

  mpz_init (high);
  mpz_sub_ui (high, p, 2);
  do
    qgzp_number_random_bits (n, mpz_sizeinbase (high, 2));
  while (mpz_cmp_ui (n, low) < 0 || mpz_cmp (n, high) > 0);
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
