/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Takes the place of galois.c in a build without ISA-L. */

#include "wire/format/galois.h"

gboolean
qgzp_galois_is_available (void)
{
  return FALSE;
}

guint8
qgzp_galois_multiply (guint8 a, guint8 b)
{
  g_return_val_if_reached (0);
}

guint8
qgzp_galois_invert (guint8 a)
{
  g_return_val_if_reached (0);
}

void
qgzp_galois_add_multiple (
    guint8 *to, const guint8 *from, gsize size, guint8 factor)
{
  g_return_if_reached ();
}
