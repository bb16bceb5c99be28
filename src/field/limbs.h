/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Single numbers as fixed-length arrays of GMP limbs, lowest first. */

#pragma once

#include "field/field.h"

G_BEGIN_DECLS

#define QGZP_MAX_LIMBS (QGZP_FIELD_MAX_BITS / GMP_NUMB_BITS)

/* Big-endian conversion. @size bytes fit in the limbs. Reading zeroes the
 * limbs that are left over, and writing keeps the low @size bytes. */
void qgzp_limbs_from_bytes (
    mp_limb_t *limbs, mp_size_t n_limbs, const guint8 *bytes, gsize size);
void qgzp_limbs_to_bytes (const mp_limb_t *limbs, guint8 *bytes, gsize size);

/* @r = 1 / @x mod @p, for an odd prime @p and @x in 1..p-1. Both have as many
 * limbs as @p, and they may be the same array. The time depends on @x. */
void qgzp_limbs_invert_var (mp_limb_t *r, const mp_limb_t *x, const mpz_t p);

/* The same in constant time, which is far longer. */
void qgzp_limbs_invert (mp_limb_t *r, const mp_limb_t *x, const mpz_t p);

G_END_DECLS
