/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/setup.h"

#include "keys/elgamal.h"
#include "keys/group.h"
#include "keys/kdf.h"
#include "keys/secret.h"

#include <openssl/crypto.h>
#include <string.h>

/* Squaring maps 2..p-2 evenly onto the subgroup without 1. */
static void
random_element (mpz_t element, const mpz_t p)
{
  g_auto (QgzpNumber) root;
  g_auto (QgzpNumber) two;

  qgzp_number_init (root, p);
  mpz_init_set_ui (two, 2);
  qgzp_number_random (root, 2, p);
  mpz_powm_sec (element, root, two, p);
}

void
qgzp_keyring_wrap (
    const QgzpKeyring *keyring, guint8 *element, guint8 *gamma, guint8 *deltas)
{
  const QgzpKey *first = keyring->peers[0];
  g_auto (QgzpNumber) m;
  g_auto (QgzpNumber) e;
  g_auto (QgzpNumber) n;

  qgzp_number_init (m, first->p);
  qgzp_number_init (e, first->p);
  qgzp_number_init (n, first->p);

  random_element (m, first->p);
  qgzp_mpz_to_bytes (m, element, first->width);

  qgzp_group_random_exponent (first->group, e);
  qgzp_elgamal_gamma (n, first->g, e, first->p);
  qgzp_mpz_to_bytes (n, gamma, first->width);

  for (guint i = 0; i < keyring->n_peers; i++) {
    qgzp_elgamal_delta (n, m, keyring->peers[i]->y, e, first->p);
    qgzp_mpz_to_bytes (n, deltas + i * first->width, first->width);
  }
}

gboolean
qgzp_keyring_unwrap (const QgzpKeyring *keyring, const guint8 *gamma,
    const guint8 *delta, guint8 *element)
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpNumber) c1;
  g_auto (QgzpNumber) c2;
  g_auto (QgzpNumber) m;

  mpz_inits (c1, c2, NULL);
  qgzp_number_init (m, own->p);

  qgzp_mpz_from_bytes (c1, gamma, own->width);
  qgzp_mpz_from_bytes (c2, delta, own->width);
  if (!qgzp_group_contains (own->p, c1) || !qgzp_group_contains (own->p, c2))
    return FALSE;

  qgzp_elgamal_decrypt (m, c1, c2, own->x, own->p);
  qgzp_mpz_to_bytes (m, element, own->width);

  return TRUE;
}

void
qgzp_keyring_prove (const QgzpKeyring *keyring, const QgzpKey *peer,
    const guint8 *element, const guint8 header_hash[QGZP_HASH_SIZE],
    guint8 proof[QGZP_PROOF_SIZE])
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpNumber) shared;
  guint8 ikm[2 * QGZP_GROUP_MAX_WIDTH];
  guint8 prk[QGZP_PRK_SIZE];

  qgzp_number_init (shared, own->p);
  mpz_powm_sec (shared, peer->y, own->x, own->p);
  qgzp_mpz_to_bytes (shared, ikm, own->width);
  memcpy (ikm + own->width, element, own->width);

  qgzp_kdf_extract (NULL, 0, "sender", ikm, 2 * own->width, prk);
  qgzp_kdf_expand (
      prk, "proof", header_hash, QGZP_HASH_SIZE, proof, QGZP_PROOF_SIZE);

  OPENSSL_cleanse (ikm, sizeof ikm);
  OPENSSL_cleanse (prk, sizeof prk);
}

static void
encrypt_pair (const QgzpKey *peer, const mpz_t m, guint8 *pair)
{
  g_auto (QgzpNumber) e;
  g_auto (QgzpNumber) n;

  qgzp_number_init (e, peer->p);
  qgzp_number_init (n, peer->p);

  qgzp_number_random (e, 1, peer->p);
  qgzp_elgamal_gamma (n, peer->g, e, peer->p);
  qgzp_mpz_to_bytes (n, pair, peer->width);
  qgzp_elgamal_delta (n, m, peer->y, e, peer->p);
  qgzp_mpz_to_bytes (n, pair + peer->width, peer->width);
}

void
qgzp_keyring_wrap_paper (
    const QgzpKeyring *keyring, mpz_t *secrets, guint n_secrets, guint8 *pairs)
{
  const QgzpKey *first = keyring->peers[0];

  for (guint j = 0; j < n_secrets; j++)
    qgzp_number_random (secrets[j], 1, first->p);

  for (guint i = 0; i < keyring->n_peers; i++) {
    for (guint j = 0; j < n_secrets; j++, pairs += 2 * first->width)
      encrypt_pair (keyring->peers[i], secrets[j], pairs);
  }
}

gboolean
qgzp_keyring_unwrap_paper (const QgzpKeyring *keyring, const guint8 *pairs,
    mpz_t *secrets, guint n_secrets)
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpNumber) gamma;
  g_auto (QgzpNumber) delta;
  g_auto (QgzpNumber) last;

  mpz_inits (gamma, delta, last, NULL);

  for (guint j = 0; j < n_secrets; j++, pairs += 2 * own->width) {
    qgzp_mpz_from_bytes (gamma, pairs, own->width);
    qgzp_mpz_from_bytes (delta, pairs + own->width, own->width);
    if (!qgzp_number_in_range (gamma, 1, own->p) ||
        !qgzp_number_in_range (delta, 1, own->p))
      return FALSE;

    qgzp_elgamal_decrypt (secrets[j], gamma, delta, own->x, own->p);
  }

  mpz_sub_ui (last, own->p, 1);

  return mpz_cmp (secrets[0], last) != 0;
}
