/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The f4 cipher on columns of lanes. A block takes a few cycles here, so the
 * batching and the arithmetic are compiled together, once for each width. */

#pragma once

#include "cipher/cipher.h"

G_BEGIN_DECLS

#define QGZP_F4_BLOCK_SIZE 2

/* The bytes in each of the three arrays that a kernel works in. */
#define QGZP_F4_ARRAY_SIZE (16 * (gsize) 1024)

/* Those arrays and two rows, each with room to overrun. */
#define QGZP_F4_SCRATCH_SIZE                                                   \
  (3 * (QGZP_F4_ARRAY_SIZE + 512) + 2 * (QGZP_MAX_LANES * (gsize) 2 + 512))

/* Up to a vector of neighbouring lanes. They all have a block in each of
 * @n_rows rows, and the first @n_extra have one more. */
typedef struct {
  const guint8 *in;
  guint8 *out;
  gsize stride; /* bytes from one row to the next */
  gsize n_rows;
  guint n_lanes;
  guint n_extra; /* below n_lanes */
  guint16 *leaders; /* one aligned vector for each leader; updated */
} QgzpF4Column;

typedef struct {
  guint16 key;
  guint n_leaders;
  const QgzpF4Column *columns;
  guint n_columns; /* 1..QGZP_MAX_LANES / width */
  gboolean adjacent; /* the columns are consecutive lanes of one buffer */
  gpointer scratch; /* QGZP_F4_SCRATCH_SIZE aligned bytes, of any value */
} QgzpF4Job;

typedef struct {
  const gchar *name;
  guint width;

  /* Starts @n_lanes lanes of one column, from seeds as cipher.h has them. */
  void (*seed) (
      guint16 *leaders, const guint8 *seeds, guint n_leaders, guint n_lanes);

  void (*encrypt) (const QgzpF4Job *job);
  void (*decrypt) (const QgzpF4Job *job);
} QgzpF4Kernels;

extern const QgzpF4Kernels qgzp_f4_portable, qgzp_f4_avx2, qgzp_f4_avx512;

G_END_DECLS
