/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Runs the batched cipher beside the reference, and fails if they differ. */

#pragma once

#include "fixtures.h"
#include "reference-lanes.h"

#include "cipher/cipher.h"

G_BEGIN_DECLS

typedef struct {
  Fixture *fixture;
  mpz_t key;
  guint n_leaders;
  QgzpCipher *cipher;
  ReferenceLanes *reference;
} Trial;

/* With a key from fixture_number(), and every lane seeded. */
Trial *trial_new (
    Fixture *fixture, guint n_leaders, guint n_lanes, QgzpWorkers *workers);
void trial_free (Trial *trial);

void trial_seed (Trial *trial, guint first, guint count);

/* Encrypts random buffers of the given sizes in one call, and then decrypts
 * other random bytes of those sizes in another. */
void trial_spans (Trial *trial, const gsize *sizes, gsize n_spans);

/* The same for packets, with the given lane counts. */
void trial_packets (
    Trial *trial, const gsize *sizes, const guint *n_lanes, gsize n_packets);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Trial, trial_free)

G_END_DECLS
