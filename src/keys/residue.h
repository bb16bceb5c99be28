/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Secret numbers, and arithmetic modulo a public, odd @p on GMP's mpn_sec_
 * functions. Nothing here branches or indexes on a residue's value, and scratch
 * space is wiped. */

#pragma once

#include "field/limbs.h"

G_BEGIN_DECLS

/* Extra bytes that make the bias of a reduction negligible. */
#define QGZP_REDUCTION_SLACK 16

/* For use with g_auto (), which wipes it. Unlike an mpz_t, it keeps its leading
 * zeros. */
typedef struct {
  mp_size_t size; /* public, and at least 1 */
  mp_limb_t limbs[QGZP_MAX_LIMBS];
} QgzpResidue;

/* @n is positive, and its count of limbs is public. */
void qgzp_residue_from_mpz (QgzpResidue *r, const mpz_t n);

/* Discloses how many limbs @r needs. What @n held is wiped. */
void qgzp_residue_to_mpz (const QgzpResidue *r, mpz_t n);

/* @r is below @p, and @bytes is big-endian and as wide as @p. */
void qgzp_residue_to_bytes (const QgzpResidue *r, guint8 *bytes, const mpz_t p);

/* @r = @low + @bytes mod (@p - 1 - @low), which is in @low..@p-2. @bytes has at
 * most QGZP_REDUCTION_SLACK more than the widest prime. */
void qgzp_residue_reduce (
    QgzpResidue *r, const guint8 *bytes, gsize size, guint low, const mpz_t p);

/* Draws @r from @low..@p-2. */
void qgzp_residue_random (QgzpResidue *r, guint low, const mpz_t p);

/* Draws @r from the numbers of exactly @bits bits. */
void qgzp_residue_random_bits (QgzpResidue *r, gsize bits);

/* In these two, @r is neither operand. @base and @exponent are not 0. */
void qgzp_residue_power (QgzpResidue *r, const QgzpResidue *base,
    const QgzpResidue *exponent, const mpz_t p);

/* @a is below @p, and @b has as many limbs as @p. */
void qgzp_residue_multiply (
    QgzpResidue *r, const QgzpResidue *a, const QgzpResidue *b, const mpz_t p);

/* Whether @r, which has all the limbs of @p, is p-1. Discloses the answer. */
gboolean qgzp_residue_is_minus_one (const QgzpResidue *r, const mpz_t p);

void qgzp_residue_clear (QgzpResidue *r);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (QgzpResidue, qgzp_residue_clear)

G_END_DECLS
