/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The back end for any prime and any CPU. A tile is one number, in as many
 * GMP limbs as p has. */

#include "field/arithmetic.h"

#include <string.h>

G_STATIC_ASSERT (QGZP_FIELD_MAX_BITS / 8 <= QGZP_MAX_TILE_SIZE);

#define LIMBS(tile) ((mp_limb_t *) (tile))
#define CONST_LIMBS(tile) ((const mp_limb_t *) (tile))

static void
load (const QgzpArithmetic *self, QgzpTile *r, const guint8 *const *bytes,
    gsize size)
{
  qgzp_limbs_from_bytes (LIMBS (r), self->n_limbs, bytes[0], size);
}

static void
store (const QgzpArithmetic *self, const QgzpTile *a, guint8 *const *bytes,
    gsize size)
{
  if (mpn_cmp (CONST_LIMBS (a), self->order, self->n_limbs) == 0)
    memset (bytes[0], 0, size);
  else
    qgzp_limbs_to_bytes (CONST_LIMBS (a), bytes[0], size);
}

static void
multiply_and_divide (const QgzpArithmetic *self, QgzpTile *r,
    const QgzpFactor *a, const QgzpFactor *b)
{
  const mp_size_t n = self->n_limbs;
  mp_limb_t product[2 * QGZP_MAX_LIMBS], quotient[QGZP_MAX_LIMBS + 1];

  mpn_mul_n (product, CONST_LIMBS (a), CONST_LIMBS (b), n);
  mpn_tdiv_qr (quotient, LIMBS (r), 0, product, 2 * n,
      mpz_limbs_read (self->field->p), n);
}

/* For p = 2^top_bit + 3, where whatever lies above top_bit can be folded in
 * times -3. The top limb of p has at least a byte in use and a byte spare. */
static void
multiply_and_fold (const QgzpArithmetic *self, QgzpTile *r, const QgzpFactor *a,
    const QgzpFactor *b)
{
  const mp_size_t n = self->n_limbs;
  const guint used = self->top_bit % GMP_NUMB_BITS;
  const guint spare = GMP_NUMB_BITS - used;
  const mp_limb_t *p = mpz_limbs_read (self->field->p);
  mp_limb_t t[2 * QGZP_MAX_LIMBS], borrow, excess;

  mpn_mul_n (t, CONST_LIMBS (a), CONST_LIMBS (b), n);

  /* The high limbs take away less than 4p. Adding 4p to a negative result
   * carries out of the limbs, which cancels the borrow. */
  borrow = mpn_submul_1 (t, t + n, n, (mp_limb_t) 3 << spare);
  if (borrow != 0)
    mpn_addmul_1 (t, p, n, 4);

  excess = t[n - 1] >> used;
  t[n - 1] -= excess << used;
  if (mpn_sub_1 (LIMBS (r), t, n, 3 * excess) != 0)
    mpn_add_n (LIMBS (r), LIMBS (r), p, n);
}

static void
sum (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *const *terms,
    guint n_terms)
{
  const mp_size_t n = self->n_limbs;
  const mp_limb_t *total = CONST_LIMBS (terms[0]);
  mp_limb_t carry = 0;

  for (guint i = 1; i < n_terms; i++) {
    carry += mpn_add_n (LIMBS (r), total, CONST_LIMBS (terms[i]), n);
    total = LIMBS (r);
  }
  while (carry != 0 || mpn_cmp (total, self->order, n) >= 0) {
    carry -= mpn_sub_n (LIMBS (r), total, self->order, n);
    total = LIMBS (r);
  }
  mpn_add_1 (LIMBS (r), total, n, 1);
}

static void
move (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a, guint mask,
    guint shift)
{
  if (mask != 0)
    memmove (r, a, self->tile_size);
}

void
qgzp_arithmetic_init_gmp (QgzpArithmetic *self)
{
  self->name = "gmp";
  self->width = 1;
  self->tile_size = (gsize) self->n_limbs * sizeof (mp_limb_t);
  self->load = load;
  self->store = store;
  self->multiply =
      qgzp_field_folds (self->field) ? multiply_and_fold : multiply_and_divide;
  self->sum = sum;
  self->move = move;
}
