/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The FFT back ends, apart from multiplying and reducing. */

#include "field/fft.h"

#include <string.h>

/* Bytes are converted by way of vectors of 64-bit words, lowest first. */
#define WORDS(l) ((l) / 8 + 1)
#define MAX_WORDS WORDS (251)

#define ALL_ELEMENTS ((1U << FFT_WIDTH) - 1)

G_STATIC_ASSERT (FFT_MAX_DIGITS / 2 * sizeof (Row) <= QGZP_MAX_TILE_SIZE);

/* Word @w of a big-endian number of @size bytes, which is at least 8. */
QGZP_INLINE guint64
read_word (const guint8 *bytes, gsize size, gsize w, gboolean whole)
{
  guint64 word;

  memcpy (&word, whole ? bytes + size - 8 * (w + 1) : bytes, sizeof word);
  return GUINT64_FROM_BE (word) >> (whole ? 0 : 8 * (8 * (w + 1) - size));
}

/* In all three fields the last word is partial, for either block size. */
QGZP_INLINE void
load_of_size (Row *r, const guint8 *const *bytes, gsize size, guint l)
{
  const guint n = FFT_DIGITS (l) / 2;
  Vector words[MAX_WORDS];

  QGZP_UNROLL
  for (guint w = 0; w < WORDS (l); w++) {
    Vector word = { 0 };

    QGZP_UNROLL
    for (guint e = 0; e < FFT_WIDTH; e++)
      word[e] = read_word (bytes[e], size, w, w + 1 < WORDS (l));
    words[w] = word;
  }

  QGZP_UNROLL_LONG
  for (guint at = 0; at < FFT_CHUNKS * n; at++) {
    const guint start = FFT_POSITION (l, 2 * at);
    const guint end =
        at + 1 < FFT_CHUNKS * n ? FFT_POSITION (l, 2 * at + 2) : 8 * (l + 1);
    Vector limb = words[start / 64] >> start % 64;

    if ((end - 1) / 64 != start / 64)
      limb |= words[start / 64 + 1] << (-start % 64);
    r[at % n][at / n] = limb & (((guint64) 1 << (end - start)) - 1);
  }
}

static void
load (const QgzpArithmetic *self, QgzpTile *r, const guint8 *const *bytes,
    gsize size)
{
  if (self->field->id == QGZP_FIELD_P251)
    load_of_size (ROWS (r), bytes, size, 251);
  else if (self->field->id == QGZP_FIELD_P213)
    load_of_size (ROWS (r), bytes, size, 213);
  else
    load_of_size (ROWS (r), bytes, size, 98);
}

QGZP_INLINE void
write_word (guint8 *bytes, guint64 word)
{
  word = GUINT64_TO_BE (word);
  memcpy (bytes, &word, sizeof word);
}

/* The partial word goes first, since the next one overlaps it. */
QGZP_INLINE void
write_words (const Vector *words, guint n, guint8 *const *bytes, gsize size)
{
  for (guint e = 0; e < FFT_WIDTH; e++) {
    guint8 *const out = bytes[e];

    write_word (out, words[n - 1][e] << 8 * ((gsize) 8 * n - size));
    QGZP_UNROLL
    for (gsize w = 0; w + 1 < n; w++)
      write_word (out + size - 8 * (w + 1), words[w][e]);
  }
}

QGZP_INLINE void
store_of_size (const Row *a, guint8 *const *bytes, gsize size, guint l)
{
  const guint n = FFT_DIGITS (l) / 2;
  const guint64 top_bit = 1ULL << 8 * l % 64;
  Vector words[MAX_WORDS], word = { 0 }, keep;

  QGZP_UNROLL_LONG
  for (guint at = 0; at < FFT_CHUNKS * n; at++) {
    const guint start = FFT_POSITION (l, 2 * at);
    const Vector limb = a[at % n][at / n];

    word |= limb << start % 64;
    if (FFT_POSITION (l, 2 * at + 2) / 64 != start / 64) {
      words[start / 64] = word;
      word = limb >> (-start % 64);
    }
  }

  /* Only p - 1 has the top bit set and 2 in its lowest word. */
  keep = (Vector) (((words[0] ^ 2) | (word ^ top_bit)) != 0);
  words[0] &= keep;
  words[WORDS (l) - 1] = word & keep;
  write_words (words, WORDS (l), bytes, size);
}

static void
store (const QgzpArithmetic *self, const QgzpTile *a, guint8 *const *bytes,
    gsize size)
{
  if (self->field->id == QGZP_FIELD_P251)
    store_of_size (CONST_ROWS (a), bytes, size, 251);
  else if (self->field->id == QGZP_FIELD_P213)
    store_of_size (CONST_ROWS (a), bytes, size, 213);
  else
    store_of_size (CONST_ROWS (a), bytes, size, 98);
}

static void
sum (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *const *terms,
    guint n_terms)
{
  const QgzpFftPlan *plan = self->plan;
  Vector carries[FFT_CHUNKS] = { { 0 } };

  for (guint i = 0; i < plan->n_limbs; i++) {
    const QgzpFftLimb limb = plan->limbs[i];

    for (guint t = 0; t < n_terms; t++) {
      QGZP_UNROLL
      for (guint k = 0; k < FFT_CHUNKS; k++)
        carries[k] += CONST_ROWS (terms[t])[i][k];
    }
    QGZP_UNROLL
    for (guint k = 0; k < FFT_CHUNKS; k++) {
      ROWS (r)[i][k] = carries[k] & limb.mask;
      carries[k] >>= limb.bits;
    }
  }
  fft_reduce (plan, ROWS (r), carries, 2, 1);
}

/* Element e of the result is element @index[e] of @a. */
QGZP_INLINE Vector
permute (Vector a, Vector index)
{
#ifdef __clang__
  Vector r = a;

  QGZP_UNROLL
  for (guint e = 0; e < FFT_WIDTH; e++)
    r[e] = a[index[e]];
  return r;
#else
  return __builtin_shuffle (a, index);
#endif
}

static void
move (const QgzpArithmetic *self, QgzpTile *r, const QgzpTile *a, guint mask,
    guint shift)
{
  const gsize n = self->tile_size / sizeof (Vector);
  const Vector *from = (const Vector *) a;
  Vector *to = (Vector *) r;
  Vector index = { 0 }, chosen = { 0 };

  QGZP_UNROLL
  for (guint e = 0; e < FFT_WIDTH; e++) {
    index[e] = (e - shift) % FFT_WIDTH;
    chosen[e] = -(guint64) (mask >> e & 1);
  }
  for (gsize j = 0; j < n; j++) {
    const Vector moved = permute (from[j], index);

    to[j] = mask == ALL_ELEMENTS ? moved : to[j] ^ ((to[j] ^ moved) & chosen);
  }
}

void
FFT_NAME (qgzp_arithmetic_init_fft) (QgzpArithmetic *self)
{
  self->name = FFT_WIDTH == 2 ? "neon" : FFT_WIDTH == 4 ? "avx2" : "avx512";
  self->width = FFT_WIDTH;
  self->plan = qgzp_fft_plan_get (self->field);
  self->tile_size = self->plan->n_limbs * sizeof (Row);
  self->load = load;
  self->store = store;
  self->sum = sum;
  self->move = move;
  qgzp_fft_init_multiplier (self);
}
