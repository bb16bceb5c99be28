/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "cipher/scratch.h"

#include "field/arithmetic.h"

#include <stdlib.h>
#include <string.h>

gpointer
qgzp_scratch_reserve (QgzpScratch *scratch, gsize size)
{
  if (size <= scratch->size)
    return scratch->data;

  /* The slack keeps slowly growing buffers from reallocating every time. */
  size += size / 8;
  size += -size % QGZP_TILE_ALIGNMENT;

  qgzp_scratch_clear (scratch);
  scratch->data = aligned_alloc (QGZP_TILE_ALIGNMENT, size);
  if (scratch->data == NULL)
    g_error ("Failed to allocate %" G_GSIZE_FORMAT " bytes", size);
  scratch->size = size;
  return memset (scratch->data, 0, size);
}

void
qgzp_scratch_clear (QgzpScratch *scratch)
{
  qgzp_wipe (scratch->data, scratch->size);
  free (scratch->data);
  *scratch = (QgzpScratch){ NULL, 0 };
}
