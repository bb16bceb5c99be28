/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/arithmetic.h"

void
qgzp_arithmetic_init (
    QgzpArithmetic *self, const QgzpField *field, QgzpCpuLevel level)
{
  self->field = field;
  self->top_bit = (guint) mpz_sizeinbase (field->p, 2) - 1;
  self->n_limbs = (mp_size_t) mpz_size (field->p);
  mpn_sub_1 (self->order, mpz_limbs_read (field->p), self->n_limbs, 1);

  self->factor_size = 0;
  self->prepare = NULL;

  qgzp_arithmetic_init_gmp (self);
  if (!qgzp_field_folds (field))
    return;
#if defined(QGZP_HAVE_X86_64)
  if (level >= QGZP_CPU_IFMA)
    qgzp_arithmetic_init_ifma (self);
  else if (level >= QGZP_CPU_AVX512)
    qgzp_arithmetic_init_fft_8 (self);
  else if (level >= QGZP_CPU_AVX2)
    qgzp_arithmetic_init_fft_4 (self);
#elif defined(QGZP_HAVE_AARCH64)
  if (level >= QGZP_CPU_NEON)
    qgzp_arithmetic_init_fft_2 (self);
#endif
}

void
qgzp_tile_multiply (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a,
    const QgzpTile *b)
{
  _Alignas(QGZP_TILE_ALIGNMENT) guint8 rooms[2][QGZP_MAX_FACTOR_SIZE];

  self->multiply (self, r, qgzp_tile_prepare (self, (QgzpFactor *) rooms[0], a),
      qgzp_tile_prepare (self, (QgzpFactor *) rooms[1], b));
}
