/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/field.h"

#include <string.h>

/* Each tuned prime is 2^bits + offset. */
static const struct {
  const gchar *name;
  guint bits;
  guint offset;
} tuned[] = {
  [QGZP_FIELD_OTHER] = { "other", 0, 0 },
  [QGZP_FIELD_P251] = { "p251", 8 * 251, 3 },
  [QGZP_FIELD_P213] = { "p213", 8 * 213, 3 },
  [QGZP_FIELD_P98] = { "p98", 8 * 98, 3 },
  [QGZP_FIELD_F4] = { "f4", 16, 1 },
};

static void
set_tuned_prime (mpz_t p, QgzpFieldId id)
{
  mpz_set_ui (p, tuned[id].offset);
  mpz_setbit (p, tuned[id].bits);
}

static QgzpFieldId
recognise (const mpz_t p)
{
  QgzpFieldId found = QGZP_FIELD_OTHER;
  mpz_t candidate;

  mpz_init (candidate);
  for (guint id = QGZP_FIELD_OTHER + 1; id < G_N_ELEMENTS (tuned); id++) {
    set_tuned_prime (candidate, id);
    if (mpz_cmp (candidate, p) == 0)
      found = id;
  }
  mpz_clear (candidate);
  return found;
}

QgzpField *
qgzp_field_new (QgzpFieldId id)
{
  QgzpField *field;
  mpz_t p;

  g_return_val_if_fail (
      id != QGZP_FIELD_OTHER && id < G_N_ELEMENTS (tuned), NULL);

  mpz_init (p);
  set_tuned_prime (p, id);
  field = qgzp_field_new_for_prime (p);
  mpz_clear (p);
  return field;
}

QgzpField *
qgzp_field_new_for_prime (const mpz_t p)
{
  QgzpField *field;
  mpz_t n;

  g_return_val_if_fail (mpz_cmp_ui (p, QGZP_FIELD_MIN_PRIME) >= 0, NULL);
  g_return_val_if_fail (mpz_sizeinbase (p, 2) <= QGZP_FIELD_MAX_BITS, NULL);

  field = g_new (QgzpField, 1);
  field->id = recognise (p);
  mpz_init_set (field->p, p);

  mpz_init (n);
  mpz_sub_ui (n, p, 1);
  field->plain_size = (mpz_sizeinbase (n, 2) - 1) / 8;
  mpz_sub_ui (n, p, 2);
  field->cipher_size = (mpz_sizeinbase (n, 2) + 7) / 8;
  mpz_clear (n);
  return field;
}

void
qgzp_field_free (QgzpField *field)
{
  if (field == NULL)
    return;

  mpz_clear (field->p);
  g_free (field);
}

const gchar *
qgzp_field_id_name (QgzpFieldId id)
{
  return tuned[id < G_N_ELEMENTS (tuned) ? id : QGZP_FIELD_OTHER].name;
}

void
qgzp_wipe (gpointer memory, gsize size)
{
  /* The compiler cannot drop a call through a volatile pointer. */
  static void *(*const volatile fill) (void *, int, size_t) = memset;

  if (size > 0)
    fill (memory, 0, size);
}

void
qgzp_mpz_wipe (mpz_t n)
{
  qgzp_wipe (n->_mp_d, (gsize) n->_mp_alloc * sizeof (mp_limb_t));
  mpz_clear (n);
}

void
qgzp_mpz_from_bytes (mpz_t n, const guint8 *bytes, gsize size)
{
  mpz_import (n, size, 1, 1, 1, 0, bytes);
}

void
qgzp_mpz_to_bytes (const mpz_t n, guint8 *bytes, gsize size)
{
  gsize used = mpz_sgn (n) == 0 ? 0 : (mpz_sizeinbase (n, 2) + 7) / 8;

  g_assert (used <= size);
  memset (bytes, 0, size - used);
  mpz_export (bytes + size - used, NULL, 1, 1, 1, 0, n);
}
