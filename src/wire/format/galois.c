/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/galois.h"

#include <isa-l/erasure_code.h>

#define TABLE_SIZE 32

gboolean
qgzp_galois_is_available (void)
{
  return TRUE;
}

guint8
qgzp_galois_multiply (guint8 a, guint8 b)
{
  return gf_mul (a, b);
}

guint8
qgzp_galois_invert (guint8 a)
{
  return gf_inv (a);
}

void
qgzp_galois_add_multiple (
    guint8 *to, const guint8 *from, gsize size, guint8 factor)
{
  guint8 table[TABLE_SIZE];

  ec_init_tables (1, 1, &factor, table);
  /* It only reads the source, though its type does not say so. */
  ec_encode_data_update ((gint) size, 1, 1, 0, table, (guint8 *) from, &to);
}
