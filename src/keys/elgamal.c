/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/elgamal.h"

#include "keys/traces.h"

static void
power (QgzpResidue *r, const mpz_t base, const QgzpResidue *e, const mpz_t p)
{
  QgzpResidue b;

  qgzp_residue_from_mpz (&b, base);
  qgzp_residue_power (r, &b, e, p);
}

static void
publish (mpz_t n, QgzpResidue *r)
{
  qgzp_disclose (r->limbs, r->size * sizeof (mp_limb_t));
  qgzp_residue_to_mpz (r, n);
}

void
qgzp_elgamal_gamma (
    mpz_t gamma, const mpz_t g, const QgzpResidue *e, const mpz_t p)
{
  QgzpResidue result;

  power (&result, g, e, p);
  publish (gamma, &result);
}

void
qgzp_elgamal_delta (mpz_t delta, const QgzpResidue *m, const mpz_t y,
    const QgzpResidue *e, const mpz_t p)
{
  g_auto (QgzpResidue) mask;
  QgzpResidue result;

  power (&mask, y, e, p);
  qgzp_residue_multiply (&result, m, &mask, p);
  publish (delta, &result);
}

void
qgzp_elgamal_agree (
    QgzpResidue *shared, const mpz_t y, const mpz_t x, const mpz_t p)
{
  g_auto (QgzpResidue) exponent;

  qgzp_residue_from_mpz (&exponent, x);
  power (shared, y, &exponent, p);
}

void
qgzp_elgamal_decrypt (QgzpResidue *m, const mpz_t gamma, const mpz_t delta,
    const mpz_t x, const mpz_t p)
{
  g_auto (QgzpResidue) mask;
  QgzpResidue masked;
  mpz_t inverse;

  /* Inversion takes variable time, so it is done on the public gamma. */
  mpz_init (inverse);
  mpz_invert (inverse, gamma, p);
  qgzp_elgamal_agree (&mask, inverse, x, p);
  mpz_clear (inverse);

  qgzp_residue_from_mpz (&masked, delta);
  qgzp_residue_multiply (m, &masked, &mask, p);
}
