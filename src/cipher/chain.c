/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "cipher/chain.h"

#include "field/field.h"

/* Leaves room for a product, so that GMP never moves a secret and frees the
 * old copy unwiped. */
static void
init_number (mpz_t n, const mpz_t p)
{
  mpz_init2 (n, 2 * (mpz_size (p) + 1) * GMP_NUMB_BITS);
}

/* i * j = i / (1 + (K + j) mod (p-1)) mod p. @result is not @i. */
static void
quasigroup (const QgzpChain *chain, mpz_t result, const mpz_t i, const mpz_t j)
{
  mpz_add (result, chain->key, j);
  mpz_mod (result, result, chain->order);
  mpz_add_ui (result, result, 1);
  mpz_invert (result, result, chain->p);
  mpz_mul (result, result, i);
  mpz_mod (result, result, chain->p);
}

/* i \ j = ((i / j mod p) - 1 - K) mod (p-1), or p-1 where that is 0.
 * @result is not @i. */
static void
parastrophe (const QgzpChain *chain, mpz_t result, const mpz_t i, const mpz_t j)
{
  mpz_invert (result, j, chain->p);
  mpz_mul (result, result, i);
  mpz_mod (result, result, chain->p);
  mpz_sub_ui (result, result, 1);
  mpz_sub (result, result, chain->key);
  mpz_mod (result, result, chain->order);
  if (mpz_sgn (result) == 0)
    mpz_set (result, chain->order);
}

/* a_i = x_i for i < k; a_k = 1 + (x_1 + ... + x_k) mod (p-1). */
static void
advance_leaders (QgzpChain *chain)
{
  const guint k = chain->n_leaders;
  mpz_ptr last = chain->leaders[k - 1];

  mpz_set (last, chain->layers[k]);
  for (guint i = 1; i < k; i++) {
    mpz_set (chain->leaders[i - 1], chain->layers[i]);
    mpz_add (last, last, chain->layers[i]);
  }
  mpz_mod (last, last, chain->order);
  mpz_add_ui (last, last, 1);
}

QgzpChain *
qgzp_chain_new (
    const mpz_t p, const mpz_t key, const mpz_t *leaders, guint n_leaders)
{
  QgzpChain *chain;

  g_return_val_if_fail (n_leaders >= 1, NULL);

  chain = g_new (QgzpChain, 1);
  mpz_init_set (chain->p, p);
  mpz_init (chain->order);
  mpz_sub_ui (chain->order, p, 1);
  mpz_init_set (chain->key, key);

  chain->n_leaders = n_leaders;
  chain->leaders = g_new (mpz_t, n_leaders);
  for (guint i = 0; i < n_leaders; i++) {
    init_number (chain->leaders[i], p);
    mpz_set (chain->leaders[i], leaders[i]);
  }
  chain->layers = g_new (mpz_t, n_leaders + 1);
  for (guint i = 0; i <= n_leaders; i++)
    init_number (chain->layers[i], p);
  return chain;
}

void
qgzp_chain_free (QgzpChain *chain)
{
  if (chain == NULL)
    return;

  for (guint i = 0; i < chain->n_leaders; i++)
    qgzp_mpz_wipe (chain->leaders[i]);
  for (guint i = 0; i <= chain->n_leaders; i++)
    qgzp_mpz_wipe (chain->layers[i]);
  qgzp_mpz_wipe (chain->key);
  mpz_clears (chain->p, chain->order, NULL);
  g_free (chain->leaders);
  g_free (chain->layers);
  g_free (chain);
}

void
qgzp_chain_encrypt (QgzpChain *chain, mpz_t c, const mpz_t m)
{
  mpz_t *x = chain->layers;

  mpz_set (x[0], m);
  for (guint i = 1; i <= chain->n_leaders; i++)
    quasigroup (chain, x[i], chain->leaders[i - 1], x[i - 1]);
  mpz_set (c, x[chain->n_leaders]);
  advance_leaders (chain);
}

void
qgzp_chain_decrypt (QgzpChain *chain, mpz_t m, const mpz_t c)
{
  mpz_t *x = chain->layers;

  mpz_set (x[chain->n_leaders], c);
  for (guint i = chain->n_leaders; i >= 1; i--)
    parastrophe (chain, x[i - 1], chain->leaders[i - 1], x[i]);
  mpz_mod (x[0], x[0], chain->order);
  mpz_set (m, x[0]);
  advance_leaders (chain);
}
