/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Strings and numbers that are wiped when they go out of scope. */

#pragma once

#include "field/field.h"

G_BEGIN_DECLS

/* A string from g_malloc (), for use with g_autoptr (). */
typedef gchar QgzpSecretText;

void qgzp_secret_text_free (QgzpSecretText *text);

/* An mpz_t for use with g_auto (). */
typedef mpz_t QgzpNumber;

/* Draws @n uniformly from @low..@p-2. */
void qgzp_number_random (mpz_t n, guint low, const mpz_t p);

/* Whether @n is in @margin..@p-@margin. */
gboolean qgzp_number_in_range (const mpz_t n, gulong margin, const mpz_t p);

/* A probabilistic test, with no known composite that passes. */
gboolean qgzp_number_is_prime (const mpz_t n);

static inline void
qgzp_number_clear (QgzpNumber *n)
{
  qgzp_mpz_wipe (*n);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSecretText, qgzp_secret_text_free)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (QgzpNumber, qgzp_number_clear)

G_END_DECLS
