/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The ElGamal set-up that a key session does for the elements, in numbers.
 * wire/format/session.c lays them out in bytes. */

#pragma once

#include "field/field.h"
#include "keys/key.h"
#include "keys/qgzp-key-session.h"

G_BEGIN_DECLS

#define QGZP_MAX_RECIPIENTS 64
#define QGZP_MAX_SENDERS 1024
#define QGZP_HASH_SIZE 32
#define QGZP_PROOF_SIZE 32

/* The keys of a session at one moment. Immutable and reference-counted. */
typedef struct {
  QgzpKey *own; /* the first private key, or NULL */
  guint n_private;
  QgzpKey **private_keys; /* no two alike */
  guint n_peers;
  QgzpKey **peers; /* no two alike */
} QgzpKeyring;

/* Returns a reference to the present keys, cheaply, from any thread. Every
 * change to the session makes a new keyring. */
QgzpKeyring *qgzp_key_session_get_keyring (QgzpKeySession *session);
QgzpKeyring *qgzp_keyring_ref (QgzpKeyring *keyring);
void qgzp_keyring_unref (QgzpKeyring *keyring);

/* A view of @keyring in which private key @index is the only one. It borrows
 * the keys, and cannot be referenced. */
QgzpKeyring qgzp_keyring_select (const QgzpKeyring *keyring, guint index);

/* Whether these keys, and libcrypto, can send or receive in a mode. The errors
 * (NO_KEY, BAD_KEY, LIMIT, MISSING_ALGORITHM) say what to do.
 *
 * To send, there are 1 to QGZP_MAX_RECIPIENTS peers and at most one private
 * key, all in one group. To receive, each peer is in the group of a private
 * key. Sealed mode needs a named group. Paper mode has no proof of the sender,
 * so it takes no private key to send and no peers to receive. */
gboolean qgzp_keyring_can_send (
    const QgzpKeyring *keyring, gboolean sealed, GError **error);
gboolean qgzp_keyring_can_receive (
    const QgzpKeyring *keyring, gboolean sealed, GError **error);

/* For paper mode: FALSE, with a QGZP_ERROR_PAPER_KEY to be shown as a warning,
 * if a recipient's key is one that sealed mode accepts too. */
gboolean qgzp_keyring_check_paper (
    const QgzpKeyring *keyring, gboolean sending, GError **warning);

/* Sealed mode. Numbers are big-endian and as wide as p.
 *
 * Draws a random @element of the prime-order subgroup and encrypts it to every
 * peer under one exponent: @gamma takes one number, @deltas one for each peer.
 */
void qgzp_keyring_wrap (
    const QgzpKeyring *keyring, guint8 *element, guint8 *gamma, guint8 *deltas);

/* Decrypts with the own key. FALSE if @gamma or @delta is not in 2..p-2 or not
 * in the subgroup. */
gboolean qgzp_keyring_unwrap (const QgzpKeyring *keyring, const guint8 *gamma,
    const guint8 *delta, guint8 *element);

/* The proof between the own key and @peer, which is in the same group. Both
 * sides compute the same:
 *   prk   = qgzp_kdf_extract ("", "sender", peer.y ^ own.x || element)
 *   proof = qgzp_kdf_expand (prk, "proof", header_hash, 32) */
void qgzp_keyring_prove (const QgzpKeyring *keyring, const QgzpKey *peer,
    const guint8 *element, const guint8 header_hash[QGZP_HASH_SIZE],
    guint8 proof[QGZP_PROOF_SIZE]);

/* Paper mode. @secrets are K and then the leaders, @n_secrets in all and
 * initialised by the caller.
 *
 * Draws them from 1..p-2 and encrypts each to every peer under an exponent of
 * its own: @pairs takes, peer after peer, @n_secrets pairs (gamma, delta). */
void qgzp_keyring_wrap_paper (
    const QgzpKeyring *keyring, mpz_t *secrets, guint n_secrets, guint8 *pairs);

/* Decrypts one peer's pairs with the own key. FALSE if a number is not in
 * 1..p-1, or K is p-1. */
gboolean qgzp_keyring_unwrap_paper (const QgzpKeyring *keyring,
    const guint8 *pairs, mpz_t *secrets, guint n_secrets);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpKeyring, qgzp_keyring_unref)

G_END_DECLS
