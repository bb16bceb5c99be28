/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The AVX-512 IFMA back end, apart from multiplying and reducing. */

#include "field/ifma.h"

/* Eight limbs make a whole number of bytes. */
#define CHUNK_SIZE IFMA_RADIX

#define VECTORS(tile) ((Vector *) (tile))
#define CONST_VECTORS(tile) ((const Vector *) (tile))

G_STATIC_ASSERT (IFMA_MAX_LIMBS * sizeof (Vector) <= QGZP_MAX_TILE_SIZE);

typedef gint8 Bytes __attribute__ ((vector_size (sizeof (Vector))));

static const Vector elements = { 0, 1, 2, 3, 4, 5, 6, 7 };

/* Every odd limb of a chunk starts in the middle of a byte. */
static const Vector nibble_shifts = { 0, 4, 0, 4, 0, 4, 0, 4 };

/* The bytes of a chunk, lowest first, that each limb is cut from. */
#define FROM(b)                                                                \
  (b), (b) + 1, (b) + 2, (b) + 3, (b) + 4, (b) + 5, (b) + 6, (b) + 7
static const Bytes limb_sources = { FROM (0), FROM (6), FROM (13), FROM (19),
  FROM (26), FROM (32), FROM (39), FROM (45) };

/* The other way: two limbs fill 13 bytes, and share the seventh. Byte 7 of a
 * limb is always zero. The lists run from the highest byte of the chunk. */
#define EVEN(b)                                                                \
  7, 7, 7, 7, 7, 7, (b) + 6, (b) + 5, (b) + 4, (b) + 3, (b) + 2, (b) + 1, (b)
#define ODD(b)                                                                 \
  (b) + 6, (b) + 5, (b) + 4, (b) + 3, (b) + 2, (b) + 1, (b), 7, 7, 7, 7, 7, 7
static const Bytes even_sources = { EVEN (48), EVEN (32), EVEN (16), EVEN (0) };
static const Bytes odd_sources = { ODD (56), ODD (40), ODD (24), ODD (8) };

static const Bytes byte_positions = { FROM (0), FROM (8), FROM (16), FROM (24),
  FROM (32), FROM (40), FROM (48), FROM (56) };

/* Three rounds, each of which swaps one bit of the row and column numbers. */
QGZP_INLINE void
transpose (Vector *v)
{
  QGZP_UNROLL
  for (guint bit = 1; bit < IFMA_WIDTH; bit *= 2) {
    const Vector from_second = ((elements & bit) != 0) & (IFMA_WIDTH - bit);

    QGZP_UNROLL
    for (guint i = 0; i < IFMA_WIDTH; i++) {
      if ((i & bit) == 0) {
        const Vector first = v[i], second = v[i + bit];
        const Vector index = elements + from_second;

        v[i] = _mm512_permutex2var_epi64 (first, index, second);
        v[i + bit] = _mm512_permutex2var_epi64 (first, index + bit, second);
      }
    }
  }
}

static void
load (const QgzpArithmetic *self, QgzpTile *r, const guint8 *const *bytes,
    gsize size)
{
  const guint n = IFMA_LIMBS (self->top_bit);

  for (guint first = 0; first < n; first += IFMA_WIDTH) {
    const gsize length = MIN (size, CHUNK_SIZE);
    const __mmask64 present = (1ULL << length) - 1;
    /* An index below zero wraps round to a byte that was not loaded. */
    const Vector index = (Vector) ((gint8) (length - 1) - limb_sources);
    Vector v[IFMA_WIDTH];

    size -= length;
    QGZP_UNROLL
    for (guint e = 0; e < IFMA_WIDTH; e++) {
      const Vector chunk = _mm512_maskz_loadu_epi8 (present, bytes[e] + size);

      v[e] =
          _mm512_permutexvar_epi8 (index, chunk) >> nibble_shifts & IFMA_MASK;
    }
    transpose (v);
    QGZP_UNROLL
    for (guint j = 0; j < IFMA_WIDTH; j++) {
      if (first + j < n)
        VECTORS (r)[first + j] = v[j];
    }
  }
}

/* Writes the low @size bytes of the elements in @keep, and zeros for the
 * others. */
static void
write_bytes (
    const Vector *a, guint n, __mmask8 keep, guint8 *const *bytes, gsize size)
{
  for (guint first = 0; first < n; first += IFMA_WIDTH) {
    const gsize length = MIN (size, CHUNK_SIZE);
    const __mmask64 present = (1ULL << length) - 1;
    const Vector skip =
        (Vector) (byte_positions + (gint8) (CHUNK_SIZE - length));
    const Vector even = _mm512_permutexvar_epi8 (skip, (Vector) even_sources);
    const Vector odd = _mm512_permutexvar_epi8 (skip, (Vector) odd_sources);
    Vector v[IFMA_WIDTH];

    size -= length;
    QGZP_UNROLL
    for (guint j = 0; j < IFMA_WIDTH; j++) {
      v[j] = first + j < n ? _mm512_maskz_mov_epi64 (keep, a[first + j])
                           : _mm512_setzero_si512 ();
    }
    transpose (v);
    QGZP_UNROLL
    for (guint e = 0; e < IFMA_WIDTH; e++) {
      const Vector limbs = v[e] << nibble_shifts;

      _mm512_mask_storeu_epi8 (bytes[e] + size, present,
          _mm512_permutexvar_epi8 (even, limbs) |
              _mm512_permutexvar_epi8 (odd, limbs));
    }
  }
}

static void
store (const QgzpArithmetic *self, const QgzpTile *a, guint8 *const *bytes,
    gsize size)
{
  const guint n = IFMA_LIMBS (self->top_bit);
  const Vector *limbs = CONST_VECTORS (a);
  /* Only p - 1 has the top bit set and 2 in its lowest limb. */
  const Vector difference =
      (limbs[0] ^ 2) | (limbs[n - 1] ^ (1LL << self->top_bit % IFMA_RADIX));

  write_bytes (
      limbs, n, _mm512_test_epi64_mask (difference, difference), bytes, size);
}

QGZP_INLINE void
sum_of_size (Vector *r, const QgzpTile *const *terms, guint n_terms, guint bits)
{
  const Vector *first = CONST_VECTORS (terms[0]),
               *last = CONST_VECTORS (terms[n_terms - 1]);
  IfmaReduction reduction = { .carry = { 0 } };

  /* All but the last are added without carries. */
  for (guint i = 1; i + 1 < n_terms; i++, first = r) {
    const Vector *term = CONST_VECTORS (terms[i]);

    QGZP_UNROLL
    for (guint j = 0; j < IFMA_LIMBS (bits); j++)
      r[j] = first[j] + term[j];
  }
  QGZP_UNROLL
  for (guint j = 0; j < IFMA_LIMBS (bits); j++) {
    ifma_reduce_column (
        &reduction, r, j, bits, first[j] + (last[j] & (n_terms > 1 ? -1 : 0)));
  }
  ifma_reduce_excess (&reduction, r, bits, 2, 1);
}

static void
sum (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *const *terms,
    guint n_terms)
{
  if (self->field->id == QGZP_FIELD_P251)
    sum_of_size (VECTORS (r), terms, n_terms, 8 * 251);
  else if (self->field->id == QGZP_FIELD_P213)
    sum_of_size (VECTORS (r), terms, n_terms, 8 * 213);
  else
    sum_of_size (VECTORS (r), terms, n_terms, 8 * 98);
}

static void
move (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a, guint mask,
    guint shift)
{
  const guint n = IFMA_LIMBS (self->top_bit);

  for (guint j = 0; j < n; j++) {
    VECTORS (r)
    [j] = _mm512_mask_permutexvar_epi64 (VECTORS (r)[j], (__mmask8) mask,
        elements - shift, CONST_VECTORS (a)[j]);
  }
}

void
qgzp_arithmetic_init_ifma (QgzpArithmetic *self)
{
  self->name = "ifma";
  self->width = IFMA_WIDTH;
  self->tile_size = IFMA_LIMBS (self->top_bit) * sizeof (Vector);
  self->load = load;
  self->store = store;
  self->sum = sum;
  self->move = move;

  if (self->field->id == QGZP_FIELD_P251)
    self->multiply = qgzp_ifma_multiply_p251;
  else if (self->field->id == QGZP_FIELD_P213)
    self->multiply = qgzp_ifma_multiply_p213;
  else
    self->multiply = qgzp_ifma_multiply_p98;
}
