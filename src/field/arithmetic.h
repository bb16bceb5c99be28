/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Arithmetic in Z_p on tiles.
 *
 * A tile holds `width` independent numbers, its elements, in a layout that
 * belongs to the back end. It takes `tile_size` bytes; an array of tiles
 * starts on a multiple of QGZP_TILE_ALIGNMENT. Zeroed memory is a tile of
 * zeros. In every kernel, the result may be one of the operands.
 *
 * A factor is a tile made ready for multiplying, so that one which is used
 * twice pays for that once. It takes `factor_size` bytes, aligned as a tile. */

#pragma once

#include "field/cpu.h"
#include "field/fft-plan.h"
#include "field/limbs.h"

G_BEGIN_DECLS

#define QGZP_MAX_WIDTH 8
#define QGZP_MAX_TILE_SIZE 4096
#define QGZP_MAX_FACTOR_SIZE 8192
#define QGZP_TILE_ALIGNMENT 64
#define QGZP_MAX_TERMS 16

typedef struct _QgzpTile QgzpTile;
typedef struct _QgzpFactor QgzpFactor;
typedef struct _QgzpArithmetic QgzpArithmetic;

/* Immutable, so threads may share one. */
struct _QgzpArithmetic {
  const gchar *name;
  guint width; /* a power of two */
  gsize tile_size;
  gsize factor_size; /* 0 if a tile is its own factor */

  const QgzpField *field;
  guint top_bit; /* the highest set bit of p */
  mp_size_t n_limbs; /* GMP limbs in p */
  mp_limb_t order[QGZP_MAX_LIMBS]; /* p - 1 */
  const QgzpFftPlan *plan; /* of the FFT back ends */

  /* Element e is read from the big-endian @bytes[e]. @size is plain_size or
   * cipher_size. The result may pass p - 1, which only sum() accepts. */
  void (*load) (const QgzpArithmetic *self, QgzpTile *r,
      const guint8 *const *bytes, gsize size);

  /* Writes the low @size bytes of @a mod (p-1), with @size as for load(). */
  void (*store) (const QgzpArithmetic *self, const QgzpTile *a,
      guint8 *const *bytes, gsize size);

  /* NULL if factor_size is 0. See qgzp_tile_prepare(). */
  void (*prepare) (
      const QgzpArithmetic *self, QgzpFactor *r, const QgzpTile *a);

  /* @r = @a @b mod p. All three are in 0..p-1. */
  void (*multiply) (const QgzpArithmetic *self, QgzpTile *r,
      const QgzpFactor *a, const QgzpFactor *b);

  /* @r = 1 + (the sum of the terms) mod (p-1), which is never 0. There are
   * 1..QGZP_MAX_TERMS terms, and @r may be only the first. */
  void (*sum) (const QgzpArithmetic *self, QgzpTile *r,
      const QgzpTile *const *terms, guint n_terms);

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
 * the others a field with p = 2^n + 3. */
void qgzp_arithmetic_init_gmp (QgzpArithmetic *self);
void qgzp_arithmetic_init_fft_2 (QgzpArithmetic *self);
void qgzp_arithmetic_init_fft_4 (QgzpArithmetic *self);
void qgzp_arithmetic_init_fft_8 (QgzpArithmetic *self);
void qgzp_arithmetic_init_ifma (QgzpArithmetic *self);

/* Returns @a as a factor, which is in @room or is @a itself. So it is good
 * until either changes. */
static inline const QgzpFactor *
qgzp_tile_prepare (
    const QgzpArithmetic *self, QgzpFactor *room, const QgzpTile *a)
{
  if (self->factor_size == 0)
    return (const QgzpFactor *) a;
  self->prepare (self, room, a);
  return room;
}

/* Prepares both tiles, and multiplies them. */
void qgzp_tile_multiply (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpTile *a, const QgzpTile *b);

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
