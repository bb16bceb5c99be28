/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Memory for secrets: aligned for any back end, and wiped when let go. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* All zeros is an empty one. */
typedef struct {
  gpointer data;
  gsize size;
} QgzpScratch;

/* Returns at least @size bytes. They keep their contents unless the scratch
 * has to grow, which zeroes them. */
gpointer qgzp_scratch_reserve (QgzpScratch *scratch, gsize size);

void qgzp_scratch_clear (QgzpScratch *scratch);

G_END_DECLS
