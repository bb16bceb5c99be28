/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Arithmetic in GF(256), from ISA-L. Adding is XOR. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* FALSE in a build without ISA-L, where the rest must not be called. */
gboolean qgzp_galois_is_available (void);

guint8 qgzp_galois_multiply (guint8 a, guint8 b);
guint8 qgzp_galois_invert (guint8 a);

/* Adds @factor times each of @size bytes at @from to those at @to. */
void qgzp_galois_add_multiple (
    guint8 *to, const guint8 *from, gsize size, guint8 factor);

/* The share of the source at @place in the repair record @counter: an entry of
 * a Cauchy matrix, so never 0. */
static inline guint8
qgzp_galois_coefficient (guint64 counter, guint64 place)
{
  return qgzp_galois_invert ((guint8) ((counter ^ place) | 0x80));
}

G_END_DECLS
