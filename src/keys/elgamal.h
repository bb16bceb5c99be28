/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* ElGamal's arithmetic, modulo an odd prime @p. Exponents are positive, and
 * other numbers are in 1..p-1. The residues are secret, and so is @x.
 *
 *   gamma = g^e,  delta = m * y^e,  m = delta / gamma^x */

#pragma once

#include "keys/residue.h"

G_BEGIN_DECLS

void qgzp_elgamal_gamma (
    mpz_t gamma, const mpz_t g, const QgzpResidue *e, const mpz_t p);

void qgzp_elgamal_delta (mpz_t delta, const QgzpResidue *m, const mpz_t y,
    const QgzpResidue *e, const mpz_t p);

void qgzp_elgamal_decrypt (QgzpResidue *m, const mpz_t gamma, const mpz_t delta,
    const mpz_t x, const mpz_t p);

/* Diffie-Hellman: @shared = @y ^ @x. */
void qgzp_elgamal_agree (
    QgzpResidue *shared, const mpz_t y, const mpz_t x, const mpz_t p);

G_END_DECLS
