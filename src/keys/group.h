/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The named groups of RFC 7919. Each p is a safe prime, and g generates the
 * squares, a subgroup of prime order (p-1)/2. */

#pragma once

#include "keys/key.h"
#include "keys/residue.h"

G_BEGIN_DECLS

#define QGZP_GROUP_GENERATOR 2
#define QGZP_GROUP_MAX_WIDTH 1024

/* Both give QGZP_GROUP_UNNAMED if nothing matches. */
QgzpGroupId qgzp_group_from_name (const gchar *name);
QgzpGroupId qgzp_group_from_prime (const mpz_t p);

/* In these two, @group is a named group. */
void qgzp_group_get_prime (QgzpGroupId group, mpz_t p);
void qgzp_group_random_exponent (QgzpGroupId group, QgzpResidue *exponent);

/* Whether the public number @n is in 2..p-2 and in the subgroup of the named
 * group whose prime is @p. */
gboolean qgzp_group_contains (const mpz_t p, const mpz_t n);

G_END_DECLS
