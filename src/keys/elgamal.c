/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/elgamal.h"

#include "keys/secret.h"

void
qgzp_elgamal_gamma (mpz_t gamma, const mpz_t g, const mpz_t e, const mpz_t p)
{
  mpz_powm_sec (gamma, g, e, p);
}

void
qgzp_elgamal_delta (
    mpz_t delta, const mpz_t m, const mpz_t y, const mpz_t e, const mpz_t p)
{
  g_auto (QgzpNumber) mask;
  g_auto (QgzpNumber) product;

  qgzp_number_init (mask, p);
  qgzp_number_init (product, p);

  mpz_powm_sec (mask, y, e, p);
  mpz_mul (product, mask, m);
  mpz_mod (delta, product, p);
}

void
qgzp_elgamal_decrypt (
    mpz_t m, const mpz_t gamma, const mpz_t delta, const mpz_t x, const mpz_t p)
{
  g_auto (QgzpNumber) inverse;

  /* Inversion takes variable time, so it is done on the public gamma. */
  mpz_init (inverse);
  mpz_invert (inverse, gamma, p);
  qgzp_elgamal_delta (m, delta, inverse, x, p);
}
