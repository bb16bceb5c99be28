/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* ElGamal's arithmetic, modulo an odd prime @p. Exponents are positive, other
 * numbers are in 1..p-1, and results do not alias arguments.
 *
 *   gamma = g^e,  delta = m * y^e,  m = delta / gamma^x */

#pragma once

#include <glib.h>
#include <gmp.h>

G_BEGIN_DECLS

void qgzp_elgamal_gamma (
    mpz_t gamma, const mpz_t g, const mpz_t e, const mpz_t p);

void qgzp_elgamal_delta (
    mpz_t delta, const mpz_t m, const mpz_t y, const mpz_t e, const mpz_t p);

void qgzp_elgamal_decrypt (mpz_t m, const mpz_t gamma, const mpz_t delta,
    const mpz_t x, const mpz_t p);

G_END_DECLS
