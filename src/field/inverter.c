/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/inverter.h"

#include <openssl/err.h>
#include <openssl/rand.h>

#define MAX_SIZE (QGZP_FIELD_MAX_BITS / 8)
#define MAX_ROUNDS 3

G_STATIC_ASSERT (1 << MAX_ROUNDS == QGZP_MAX_WIDTH);

typedef void (*InvertFunc) (mp_limb_t *r, const mp_limb_t *x, const mpz_t p);

/* Every element of @r becomes one more than the number in @bytes. */
static void
load_successor (const QgzpArithmetic *arithmetic, QgzpTile *r,
    const guint8 *number, gsize size)
{
  const guint8 *bytes[QGZP_MAX_WIDTH];

  for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
    bytes[e] = number;
  arithmetic->load (arithmetic, r, bytes, size);
  arithmetic->sum (arithmetic, r, (const QgzpTile *[]){ r }, 1);
}

static gboolean
draw_factor (
    QgzpInverter *inverter, const QgzpArithmetic *arithmetic, QgzpTile *r)
{
  const gsize size = arithmetic->field->plain_size;

  if (inverter->n_left < size) {
    ERR_set_mark ();
    if (RAND_priv_bytes (inverter->random, sizeof inverter->random) == 1)
      inverter->n_left = sizeof inverter->random;
    ERR_pop_to_mark ();
  }
  if (inverter->n_left < size)
    return FALSE;

  inverter->n_left -= size;
  load_successor (arithmetic, r, inverter->random + inverter->n_left, size);
  qgzp_wipe (inverter->random + inverter->n_left, size);
  return TRUE;
}

/* Every element of @r becomes the inverse of element 0 of @a. */
static void
invert_first (const QgzpArithmetic *arithmetic, QgzpTile *r, const QgzpTile *a,
    InvertFunc invert)
{
  const gsize size = arithmetic->field->cipher_size;
  const mp_size_t n = arithmetic->n_limbs;
  guint8 number[MAX_SIZE], unused[MAX_SIZE];
  guint8 *bytes[QGZP_MAX_WIDTH] = { number };
  mp_limb_t limbs[QGZP_MAX_LIMBS], any = 0;

  for (guint e = 1; e < QGZP_MAX_WIDTH; e++)
    bytes[e] = unused;
  arithmetic->store (arithmetic, a, bytes, size);
  qgzp_limbs_from_bytes (limbs, n, number, size);

  /* p - 1 is stored as 0. */
  for (mp_size_t i = 0; i < n; i++)
    any |= limbs[i];
  mpn_cnd_add_n (any == 0, limbs, limbs, arithmetic->order, n);

  invert (limbs, limbs, arithmetic->field->p);
  mpn_sub_1 (limbs, limbs, n, 1);
  qgzp_limbs_to_bytes (limbs, number, size);
  load_successor (arithmetic, r, number, size);

  qgzp_wipe (number, size);
  qgzp_wipe (unused, size);
  qgzp_wipe (limbs, (gsize) n * sizeof *limbs);
}

/* Element e of @r becomes element e ^ @distance of @a. */
static void
exchange (const QgzpArithmetic *arithmetic, QgzpTile *r, const QgzpTile *a,
    guint distance)
{
  const guint all = (1U << arithmetic->width) - 1;
  guint lower = 0;

  for (guint e = 0; e < arithmetic->width; e++)
    lower |= (guint) ((e & distance) == 0) << e;
  arithmetic->move (arithmetic, r, a, all, distance);
  arithmetic->move (arithmetic, r, a, lower, -distance);
}

/* Montgomery's trick as a butterfly: multiply each element by its neighbour,
 * each pair by the next pair, and so on, and last by the blinding factor;
 * invert; then multiply by each of those partners again. */
void
qgzp_inverter_run (QgzpInverter *inverter, const QgzpArithmetic *arithmetic,
    QgzpTile *r, const QgzpTile *a, guint count)
{
  _Alignas(QGZP_TILE_ALIGNMENT)
      mp_limb_t memory[MAX_ROUNDS + 1][QGZP_MAX_TILE_SIZE / sizeof (mp_limb_t)];
  QgzpTile *partner = (QgzpTile *) memory[0];
  guint n = 0;

  for (; 1U << n < count; a = r) {
    exchange (arithmetic, partner, a, 1U << n);
    qgzp_tile_multiply (arithmetic, r, a, partner);
    partner = (QgzpTile *) memory[++n];
  }

  if (draw_factor (inverter, arithmetic, partner)) {
    qgzp_tile_multiply (arithmetic, r, a, partner);
    n++;
    invert_first (arithmetic, r, r, qgzp_limbs_invert_var);
  } else {
    invert_first (arithmetic, r, a, qgzp_limbs_invert);
  }

  for (guint i = 0; i < n; i++) {
    qgzp_tile_multiply (arithmetic, r, r, (QgzpTile *) memory[i]);
    qgzp_wipe (memory[i], arithmetic->tile_size);
  }
}
