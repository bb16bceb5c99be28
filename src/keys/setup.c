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
random_element (QgzpResidue *element, const mpz_t p)
{
  g_auto (QgzpResidue) root;

  qgzp_residue_random (&root, 2, p);
  qgzp_residue_multiply (element, &root, &root, p);
}

static void
write_gamma (const QgzpKey *peer, const QgzpResidue *e, guint8 *out)
{
  g_auto (QgzpNumber) gamma;

  mpz_init (gamma);
  qgzp_elgamal_gamma (gamma, peer->g, e, peer->p);
  qgzp_mpz_to_bytes (gamma, out, peer->width);
}

static void
write_delta (const QgzpKey *peer, const QgzpResidue *m, const QgzpResidue *e,
    guint8 *out)
{
  g_auto (QgzpNumber) delta;

  mpz_init (delta);
  qgzp_elgamal_delta (delta, m, peer->y, e, peer->p);
  qgzp_mpz_to_bytes (delta, out, peer->width);
}

void
qgzp_keyring_wrap (
    const QgzpKeyring *keyring, guint8 *element, guint8 *gamma, guint8 *deltas)
{
  const QgzpKey *first = keyring->peers[0];
  g_auto (QgzpResidue) m;
  g_auto (QgzpResidue) e;

  random_element (&m, first->p);
  qgzp_residue_to_bytes (&m, element, first->p);

  qgzp_group_random_exponent (first->group, &e);
  write_gamma (first, &e, gamma);
  for (guint i = 0; i < keyring->n_peers; i++)
    write_delta (keyring->peers[i], &m, &e, deltas + i * first->width);
}

gboolean
qgzp_keyring_unwrap (const QgzpKeyring *keyring, const guint8 *gamma,
    const guint8 *delta, guint8 *element)
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpNumber) c1;
  g_auto (QgzpNumber) c2;
  g_auto (QgzpResidue) m;

  mpz_inits (c1, c2, NULL);
  qgzp_mpz_from_bytes (c1, gamma, own->width);
  qgzp_mpz_from_bytes (c2, delta, own->width);
  if (!qgzp_group_contains (own->p, c1) || !qgzp_group_contains (own->p, c2))
    return FALSE;

  qgzp_elgamal_decrypt (&m, c1, c2, own->x, own->p);
  qgzp_residue_to_bytes (&m, element, own->p);

  return TRUE;
}

void
qgzp_keyring_prove (const QgzpKeyring *keyring, const QgzpKey *peer,
    const guint8 *element, const guint8 header_hash[QGZP_HASH_SIZE],
    guint8 proof[QGZP_PROOF_SIZE])
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpResidue) shared;
  guint8 ikm[2 * QGZP_GROUP_MAX_WIDTH];
  guint8 prk[QGZP_PRK_SIZE];

  qgzp_elgamal_agree (&shared, peer->y, own->x, own->p);
  qgzp_residue_to_bytes (&shared, ikm, own->p);
  memcpy (ikm + own->width, element, own->width);

  qgzp_kdf_extract (NULL, 0, "sender", ikm, 2 * own->width, prk);
  qgzp_kdf_expand (
      prk, "proof", header_hash, QGZP_HASH_SIZE, proof, QGZP_PROOF_SIZE);

  OPENSSL_cleanse (ikm, sizeof ikm);
  OPENSSL_cleanse (prk, sizeof prk);
}

void
qgzp_keyring_wrap_paper (
    const QgzpKeyring *keyring, mpz_t *secrets, guint n_secrets, guint8 *pairs)
{
  const QgzpKey *first = keyring->peers[0];
  g_auto (QgzpResidue) m;
  g_auto (QgzpResidue) e;

  for (gsize j = 0; j < n_secrets; j++) {
    qgzp_residue_random (&m, 1, first->p);
    qgzp_residue_to_mpz (&m, secrets[j]);

    for (gsize i = 0; i < keyring->n_peers; i++) {
      guint8 *pair = pairs + (i * n_secrets + j) * 2 * first->width;

      qgzp_residue_random (&e, 1, first->p);
      write_gamma (keyring->peers[i], &e, pair);
      write_delta (keyring->peers[i], &m, &e, pair + first->width);
    }
  }
}

gboolean
qgzp_keyring_unwrap_paper (const QgzpKeyring *keyring, const guint8 *pairs,
    mpz_t *secrets, guint n_secrets)
{
  const QgzpKey *own = keyring->own;
  g_auto (QgzpNumber) gamma;
  g_auto (QgzpNumber) delta;
  g_auto (QgzpResidue) m;

  mpz_inits (gamma, delta, NULL);

  for (guint j = 0; j < n_secrets; j++, pairs += 2 * own->width) {
    qgzp_mpz_from_bytes (gamma, pairs, own->width);
    qgzp_mpz_from_bytes (delta, pairs + own->width, own->width);
    if (!qgzp_number_in_range (gamma, 1, own->p) ||
        !qgzp_number_in_range (delta, 1, own->p))
      return FALSE;

    qgzp_elgamal_decrypt (&m, gamma, delta, own->x, own->p);
    if (j == 0 && qgzp_residue_is_minus_one (&m, own->p))
      return FALSE;
    qgzp_residue_to_mpz (&m, secrets[j]);
  }

  return TRUE;
}
