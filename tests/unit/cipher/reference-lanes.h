/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The byte-level lanes of cipher/cipher.h, one block at a time on the plain
 * chain. It shares no code with the batched path. */

#pragma once

#include "cipher/chain.h"
#include "field/field.h"

G_BEGIN_DECLS

typedef struct {
  const QgzpField *field;
  guint n_lanes;
  QgzpChain **chains;
} ReferenceLanes;

/* @field outlives the lanes. Every leader starts at 1. */
ReferenceLanes *reference_lanes_new (
    const QgzpField *field, const mpz_t key, guint n_leaders, guint n_lanes);
void reference_lanes_free (ReferenceLanes *lanes);

/* As qgzp_cipher_seed_lanes(). */
void reference_lanes_seed (
    ReferenceLanes *lanes, guint first, guint count, const guint8 *seeds);

/* One buffer, from lane 0. @size is that of the plaintext. */
void reference_lanes_encrypt (
    ReferenceLanes *lanes, const guint8 *in, guint8 *out, gsize size);
void reference_lanes_decrypt (
    ReferenceLanes *lanes, const guint8 *in, guint8 *out, gsize size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (ReferenceLanes, reference_lanes_free)

G_END_DECLS
