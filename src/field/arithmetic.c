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

  qgzp_arithmetic_init_gmp (self);
#ifdef QGZP_HAVE_X86_64
  if (level >= QGZP_CPU_IFMA && qgzp_field_folds (field))
    qgzp_arithmetic_init_ifma (self);
#endif
}
