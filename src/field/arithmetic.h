/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Arithmetic in Z_p on tiles.
 *
 * A tile holds `width` independent numbers, its elements, in a layout that
 * belongs to the back end. It takes `tile_size` bytes; an array of tiles
 * starts on a multiple of QGZP_TILE_ALIGNMENT. Zeroed memory is a tile of
 * zeros. In every kernel, the result may be one of the operands. */

#pragma once

#include "field/cpu.h"
#include "field/limbs.h"

G_BEGIN_DECLS

#define QGZP_MAX_WIDTH 8
#define QGZP_MAX_TILE_SIZE 2560
#define QGZP_TILE_ALIGNMENT 64
#define QGZP_MAX_TERMS 16

typedef struct _QgzpTile QgzpTile;
typedef struct _QgzpArithmetic QgzpArithmetic;

/* Immutable, so threads may share one. */
struct _QgzpArithmetic {
  const gchar *name;
  guint width; /* a power of two */
  gsize tile_size;

  const QgzpField *field;
  guint top_bit; /* the highest set bit of p */
  mp_size_t n_limbs; /* GMP limbs in p */
  mp_limb_t order[QGZP_MAX_LIMBS]; /* p - 1 */

  /* Element e is read from the big-endian @bytes[e]. @size is plain_size or
   * cipher_size. The result may pass p - 1, which only sum() accepts. */
  void (*load) (const QgzpArithmetic *self, QgzpTile *r,
      const guint8 *const *bytes, gsize size);

  /* Writes the low @size bytes of @a mod (p-1), with @size as for load(). */
  void (*store) (const QgzpArithmetic *self, const QgzpTile *a,
      guint8 *const *bytes, gsize size);

  /* @r = @a @b mod p. All three are in 0..p-1. */
  void (*multiply) (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a,
      const QgzpTile *b);

  /* @r = 1 + (the sum of the terms) mod (p-1), which is never 0. There are
   * 1..QGZP_MAX_TERMS terms, and @r may be only the first. */
  void (*sum) (const QgzpArithmetic *self, QgzpTile *r,
      const QgzpTile *const *terms, guint n_terms);

  /* @r = 1 / @a mod p in the first @count elements, at the cost of a single
   * inversion. The others are left anywhere in 0..p-1. @a is in 1..p-1. */
  void (*invert_var) (
      const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a, guint count);

  /* For each bit e of @mask, element e of @r becomes element
   * (e - @shift) mod width of @a. */
  void (*move) (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a,
      guint mask, guint shift);
};

/* Picks the best kernels up to @level, which the CPU must support. @field
 * outlives @self. */
void qgzp_arithmetic_init (
    QgzpArithmetic *self, const QgzpField *field, QgzpCpuLevel level);

/* The back ends, for qgzp_arithmetic_init(). The first takes any field, and
 * the second a field with p = 2^n + 3. */
void qgzp_arithmetic_init_gmp (QgzpArithmetic *self);
void qgzp_arithmetic_init_ifma (QgzpArithmetic *self);

/* Whether p is one of the tuned primes 2^n + 3. */
static inline gboolean
qgzp_field_folds (const QgzpField *field)
{
  return field->id != QGZP_FIELD_OTHER && field->id != QGZP_FIELD_F4;
}

/* Tile number @index of an array. */
static inline QgzpTile *
qgzp_tile_at (const QgzpArithmetic *self, QgzpTile *tiles, gsize index)
{
  return (QgzpTile *) ((guint8 *) tiles + index * self->tile_size);
}

G_END_DECLS
