/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* One chain of the quasigroup cipher, written as the paper writes it. This is
 * the reference that every back end is checked against. */

#pragma once

#include <glib.h>
#include <gmp.h>

G_BEGIN_DECLS

typedef struct {
  mpz_t p;
  mpz_t order; /* p - 1 */
  mpz_t key;
  guint n_leaders;
  mpz_t *leaders; /* a_1..a_k */
  mpz_t *layers; /* x_0..x_k of the latest block */
} QgzpChain;

/* @p is any odd prime, @key is in 1..p-1, and the @n_leaders >= 1 leaders are
 * in 1..p-1. */
QgzpChain *qgzp_chain_new (
    const mpz_t p, const mpz_t key, const mpz_t *leaders, guint n_leaders);
void qgzp_chain_free (QgzpChain *chain);

/* @m is in 0..p-2 and @c in 1..p-1. Decryption reports p-1 as 0. */
void qgzp_chain_encrypt (QgzpChain *chain, mpz_t c, const mpz_t m);
void qgzp_chain_decrypt (QgzpChain *chain, mpz_t m, const mpz_t c);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpChain, qgzp_chain_free)

G_END_DECLS
