/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/limbs.h"

#include <string.h>

#if GMP_NUMB_BITS == 64
#define LIMB_SWAP_BE GUINT64_TO_BE
#else
#define LIMB_SWAP_BE GUINT32_TO_BE
#endif

void
qgzp_limbs_from_bytes (
    mp_limb_t *limbs, mp_size_t n_limbs, const guint8 *bytes, gsize size)
{
  const mp_limb_t *end = limbs + n_limbs;
  mp_limb_t limb;

  for (; size >= sizeof limb; size -= sizeof limb) {
    memcpy (&limb, bytes + size - sizeof limb, sizeof limb);
    *limbs++ = LIMB_SWAP_BE (limb);
  }

  limb = 0;
  for (gsize i = 0; i < size; i++)
    limb = limb << 8 | bytes[i];
  for (; limbs < end; limb = 0)
    *limbs++ = limb;
}

void
qgzp_limbs_to_bytes (const mp_limb_t *limbs, guint8 *bytes, gsize size)
{
  for (; size >= sizeof *limbs; size -= sizeof *limbs, limbs++) {
    const mp_limb_t limb = LIMB_SWAP_BE (*limbs);

    memcpy (bytes + size - sizeof limb, &limb, sizeof limb);
  }
  for (gsize i = 0; i < size; i++)
    bytes[size - 1 - i] = (guint8) (*limbs >> 8 * i);
}
