/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/residue.h"

#include "keys/kdf.h"
#include "keys/traces.h"

#define MAX_WIDE_SIZE (QGZP_FIELD_MAX_BITS / 8 + QGZP_REDUCTION_SLACK)

typedef struct {
  mp_limb_t *limbs;
  mp_size_t size;
} Scratch;

static Scratch
scratch_new (mp_size_t size)
{
  return (Scratch){ g_new0 (mp_limb_t, size), size };
}

static void
scratch_clear (Scratch *scratch)
{
  qgzp_wipe (scratch->limbs, scratch->size * sizeof (mp_limb_t));
  g_free (scratch->limbs);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Scratch, scratch_clear)

static mp_size_t
limbs_of (const mpz_t n)
{
  return (mp_size_t) mpz_size (n);
}

static mp_size_t
limbs_for_bits (gsize bits)
{
  return (mp_size_t) ((bits + GMP_NUMB_BITS - 1) / GMP_NUMB_BITS);
}

static gsize
width_of (const mpz_t p)
{
  return (mpz_sizeinbase (p, 2) + 7) / 8;
}

void
qgzp_residue_clear (QgzpResidue *r)
{
  qgzp_wipe (r, sizeof *r);
}

void
qgzp_residue_from_mpz (QgzpResidue *r, const mpz_t n)
{
  r->size = limbs_of (n);
  mpn_copyi (r->limbs, mpz_limbs_read (n), r->size);
}

/* All ones if @limb is not 0. */
static mp_limb_t
nonzero_mask (mp_limb_t limb)
{
  return -((limb | -limb) >> (GMP_NUMB_BITS - 1));
}

void
qgzp_residue_to_mpz (const QgzpResidue *r, mpz_t n)
{
  mp_limb_t used = 0;

  for (mp_size_t i = 0; i < r->size; i++)
    used ^= (used ^ (mp_limb_t) (i + 1)) & nonzero_mask (r->limbs[i]);
  qgzp_disclose (&used, sizeof used);

  qgzp_mpz_wipe (n);
  mpz_init2 (n, r->size * GMP_NUMB_BITS);
  mpn_copyi (mpz_limbs_write (n, r->size), r->limbs, r->size);
  /* mpz_limbs_finish () would look at the top limb again. */
  n->_mp_size = (int) used;
}

void
qgzp_residue_to_bytes (const QgzpResidue *r, guint8 *bytes, const mpz_t p)
{
  qgzp_limbs_to_bytes (r->limbs, bytes, width_of (p));
}

/* Overwrites the @size limbs of @wide, which are at least those of @modulus,
 * leaving the remainder in the lowest. */
static void
reduce (mp_limb_t *wide, mp_size_t size, const mpz_t modulus)
{
  const mp_size_t n = limbs_of (modulus);
  g_auto (Scratch) scratch = scratch_new (mpn_sec_div_r_itch (size, n));

  mpn_sec_div_r (wide, size, mpz_limbs_read (modulus), n, scratch.limbs);
}

void
qgzp_residue_reduce (
    QgzpResidue *r, const guint8 *bytes, gsize size, guint low, const mpz_t p)
{
  const mp_size_t n = limbs_of (p);
  g_auto (Scratch) wide = scratch_new (MAX (limbs_for_bits (8 * size), n));
  g_auto (Scratch) scratch = scratch_new (mpn_sec_add_1_itch (n));
  mpz_t span;

  mpz_init (span);
  mpz_sub_ui (span, p, low + 1);
  qgzp_limbs_from_bytes (wide.limbs, wide.size, bytes, size);
  reduce (wide.limbs, wide.size, span);
  for (mp_size_t i = limbs_of (span); i < n; i++)
    wide.limbs[i] = 0;
  mpz_clear (span);

  r->size = n;
  mpn_sec_add_1 (r->limbs, wide.limbs, n, low, scratch.limbs);
}

void
qgzp_residue_random (QgzpResidue *r, guint low, const mpz_t p)
{
  const gsize size = width_of (p) + QGZP_REDUCTION_SLACK;
  guint8 bytes[MAX_WIDE_SIZE];

  qgzp_random_bytes (bytes, size);
  qgzp_residue_reduce (r, bytes, size, low, p);
  qgzp_wipe (bytes, size);
}

void
qgzp_residue_random_bits (QgzpResidue *r, gsize bits)
{
  const mp_limb_t top = (mp_limb_t) 1 << (bits - 1) % GMP_NUMB_BITS;

  r->size = limbs_for_bits (bits);
  qgzp_random_bytes ((guint8 *) r->limbs, r->size * sizeof (mp_limb_t));
  r->limbs[r->size - 1] = top | (r->limbs[r->size - 1] & (top - 1));
}

void
qgzp_residue_power (QgzpResidue *r, const QgzpResidue *base,
    const QgzpResidue *exponent, const mpz_t p)
{
  const mp_bitcnt_t bits = exponent->size * GMP_NUMB_BITS;
  g_auto (Scratch) scratch =
      scratch_new (mpn_sec_powm_itch (base->size, bits, limbs_of (p)));

  r->size = limbs_of (p);
  mpn_sec_powm (r->limbs, base->limbs, base->size, exponent->limbs, bits,
      mpz_limbs_read (p), r->size, scratch.limbs);
}

void
qgzp_residue_multiply (
    QgzpResidue *r, const QgzpResidue *a, const QgzpResidue *b, const mpz_t p)
{
  g_auto (Scratch) product = scratch_new (a->size + b->size);
  g_auto (Scratch) scratch = scratch_new (mpn_sec_mul_itch (b->size, a->size));

  mpn_sec_mul (
      product.limbs, b->limbs, b->size, a->limbs, a->size, scratch.limbs);
  reduce (product.limbs, product.size, p);
  r->size = limbs_of (p);
  mpn_copyi (r->limbs, product.limbs, r->size);
}

gboolean
qgzp_residue_is_minus_one (const QgzpResidue *r, const mpz_t p)
{
  const mp_limb_t *limbs = mpz_limbs_read (p);
  mp_limb_t difference = r->limbs[0] ^ (limbs[0] - 1);

  for (mp_size_t i = 1; i < r->size; i++)
    difference |= r->limbs[i] ^ limbs[i];
  difference = nonzero_mask (difference);
  qgzp_disclose (&difference, sizeof difference);

  return difference == 0;
}
