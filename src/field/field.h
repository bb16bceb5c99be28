/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The prime field that a cipher runs in, and its block sizes. */

#pragma once

#include <glib.h>
#include <gmp.h>

G_BEGIN_DECLS

/* The fields with tuned arithmetic. The values are stored in streams. */
typedef enum {
  QGZP_FIELD_OTHER = 0,
  QGZP_FIELD_P251 = 1,
  QGZP_FIELD_P213 = 2,
  QGZP_FIELD_P98 = 3,
  QGZP_FIELD_F4 = 4,
} QgzpFieldId;

#define QGZP_FIELD_MIN_PRIME 257
#define QGZP_FIELD_MAX_BITS 8192

/* Immutable, so threads may share one. */
typedef struct {
  QgzpFieldId id;
  mpz_t p;
  gsize plain_size; /* floor (log2 (p - 1) / 8) */
  gsize cipher_size; /* the fewest bytes that hold p - 2 */
} QgzpField;

/* @id is not QGZP_FIELD_OTHER. */
QgzpField *qgzp_field_new (QgzpFieldId id);

/* @p is a prime within the limits above. A tuned prime is recognised. */
QgzpField *qgzp_field_new_for_prime (const mpz_t p);

void qgzp_field_free (QgzpField *field);

/* "p251", "p213", "p98", "f4" or "other". */
const gchar *qgzp_field_id_name (QgzpFieldId id);

/* Zeroes @size bytes, even if nothing reads them again. */
void qgzp_wipe (gpointer memory, gsize size);

/* Overwrites every limb that @n has allocated, then clears it. */
void qgzp_mpz_wipe (mpz_t n);

/* Big-endian conversion. @n must fit in @size bytes. */
void qgzp_mpz_from_bytes (mpz_t n, const guint8 *bytes, gsize size);
void qgzp_mpz_to_bytes (const mpz_t n, guint8 *bytes, gsize size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpField, qgzp_field_free)

G_END_DECLS
