/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Inverts the elements of a tile, on any back end. */

#pragma once

#include "field/arithmetic.h"

G_BEGIN_DECLS

/* Random bytes for one thread's blinding factors. All zeros is a new one, and
 * its owner wipes it. */
typedef struct {
  guint8 random[4096];
  gsize n_left;
} QgzpInverter;

/* @r = 1 / @a mod p in the first @count elements, at the cost of a single
 * inversion. The others are left anywhere in 0..p-1. @a is in 1..p-1, and may
 * be @r.
 *
 * What is inverted in variable time is first multiplied by a fresh, secret
 * factor. If libcrypto has no random numbers to give, a slow inversion in
 * constant time takes its place. */
void qgzp_inverter_run (QgzpInverter *inverter,
    const QgzpArithmetic *arithmetic, QgzpTile *r, const QgzpTile *a,
    guint count);

G_END_DECLS
