/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Inversion by a binary GCD that works a limb at a time.
 *
 * Two odd numbers a and b start as x and p. A step replaces the larger by
 * their difference, stripped of its factors of two. The top limbs tell which
 * is larger and the bottom limbs how many twos there are, so a run of steps
 * is found in registers, without branches, and then applied to the whole
 * numbers as one matrix. Throughout,
 *
 *     a 2^k = u x,  b 2^k = -v x  (mod p),  a v + b u = p,
 *
 * so u and v never pass p, and 1/x is u / 2^k once a and b reach 1. */

#include "field/limbs.h"

#define BITS GMP_NUMB_BITS

#if BITS == 64
typedef unsigned __int128 DoubleLimb;
#else
typedef guint64 DoubleLimb;
#endif

/* A step adds at most 1 to the error in a top limb, so top limbs that are
 * this far apart compare as the whole numbers do. */
#define TOP_MARGIN (2 * (mp_limb_t) BITS)

/* Two limbs in one vector register, which spares the integer units. */
typedef mp_limb_t Row __attribute__ ((vector_size (2 * sizeof (mp_limb_t))));

/* A run of steps. The entries of a row add up to at most 2^shift.
 *
 *     a' = (a[0] a - a[1] b) / 2^shift     u' = a[0] u + a[1] v
 *     b' = (b[1] b - b[0] a) / 2^shift     v' = b[0] u + b[1] v */
typedef struct {
  Row a, b;
  guint shift; /* below BITS */
} Matrix;

typedef struct {
  mp_limb_t a[QGZP_MAX_LIMBS], b[QGZP_MAX_LIMBS];
  mp_limb_t u[QGZP_MAX_LIMBS + 1], v[QGZP_MAX_LIMBS + 1];
  mp_size_t size; /* of the larger of a and b */
  mp_size_t cofactor_size; /* of the larger of u and v */
  mp_bitcnt_t k;
} Gcd;

/* The top BITS - 1 bits of a and b, taken at the same position. */
static void
read_tops (const Gcd *gcd, mp_limb_t *a_top, mp_limb_t *b_top)
{
  const mp_size_t top = gcd->size - 1;
  const gint spare = __builtin_clzll (gcd->a[top] | gcd->b[top]) - (64 - BITS);
  const DoubleLimb a =
      (DoubleLimb) gcd->a[top] << BITS | (top > 0 ? gcd->a[top - 1] : 0);
  const DoubleLimb b =
      (DoubleLimb) gcd->b[top] << BITS | (top > 0 ? gcd->b[top - 1] : 0);

  *a_top = (mp_limb_t) (a << spare >> (BITS + 1));
  *b_top = (mp_limb_t) (b << spare >> (BITS + 1));
}

/* Takes as many steps as the top and bottom limbs can vouch for. */
static Matrix
find_steps (const Gcd *gcd)
{
  mp_limb_t a_low = gcd->a[0], b_low = gcd->b[0], a_top, b_top;
  mp_limb_t swapped = 0;
  Row a = { 1, 0 }, b = { 0, 1 };
  guint shift = 0;

  read_tops (gcd, &a_top, &b_top);
  while (a_low != b_low) {
    const mp_limb_t low = a_low - b_low, top = a_top - b_top;
    const mp_limb_t swap = (mp_limb_t) ((mp_limb_signed_t) top >> (BITS - 1));
    const mp_limb_t distance = (mp_limb_t) ABS ((mp_limb_signed_t) top);
    const guint twos = (guint) __builtin_ctzll (low);
    const Row smaller = b ^ ((a ^ b) & swap);

    if (shift + twos >= BITS || distance < TOP_MARGIN)
      break;

    b_low += low & swap;
    b_top = MIN (a_top, b_top);
    a_low = ((low ^ swap) - swap) >> twos;
    a_top = distance >> twos;
    a += b;
    b = smaller << twos;
    swapped ^= swap;
    shift += twos;
  }
  return swapped ? (Matrix){ b, a, shift } : (Matrix){ a, b, shift };
}

/* Scaling the matrix up to 2^BITS turns the division into dropping a limb. No
 * entry may be zero, or its neighbour would overflow. A subtraction is done
 * by adding the complement, so that every sum is unsigned. */
static void
apply_to_numbers (Gcd *gcd, const Matrix *m)
{
  const guint scale = BITS - m->shift;
  const mp_limb_t aa = m->a[0] << scale, ab = m->a[1] << scale;
  const mp_limb_t ba = m->b[0] << scale, bb = m->b[1] << scale;
  mp_limb_t *a = gcd->a, *b = gcd->b;
  mp_size_t size = gcd->size;
  DoubleLimb new_a = (DoubleLimb) aa * a[0] + (DoubleLimb) ab * ~b[0] + ab;
  DoubleLimb new_b = (DoubleLimb) bb * b[0] + (DoubleLimb) ba * ~a[0] + ba;

  for (mp_size_t i = 1; i < size; i++) {
    new_a = (new_a >> BITS) + (DoubleLimb) aa * a[i] + (DoubleLimb) ab * ~b[i];
    new_b = (new_b >> BITS) + (DoubleLimb) bb * b[i] + (DoubleLimb) ba * ~a[i];
    a[i - 1] = (mp_limb_t) new_a;
    b[i - 1] = (mp_limb_t) new_b;
  }
  a[size - 1] = (mp_limb_t) (new_a >> BITS) - ab;
  b[size - 1] = (mp_limb_t) (new_b >> BITS) - ba;

  while ((a[size - 1] | b[size - 1]) == 0)
    size--;
  gcd->size = size;
}

static void
apply_to_cofactors (Gcd *gcd, const Matrix *m)
{
  const mp_limb_t aa = m->a[0], ab = m->a[1], ba = m->b[0], bb = m->b[1];
  const mp_size_t size = gcd->cofactor_size;
  mp_limb_t *u = gcd->u, *v = gcd->v;
  DoubleLimb new_u = 0, new_v = 0;

  for (mp_size_t i = 0; i < size; i++) {
    new_u = (new_u >> BITS) + (DoubleLimb) aa * u[i] + (DoubleLimb) ab * v[i];
    new_v = (new_v >> BITS) + (DoubleLimb) ba * u[i] + (DoubleLimb) bb * v[i];
    u[i] = (mp_limb_t) new_u;
    v[i] = (mp_limb_t) new_v;
  }
  u[size] = (mp_limb_t) (new_u >> BITS);
  v[size] = (mp_limb_t) (new_v >> BITS);
  gcd->cofactor_size += (u[size] | v[size]) != 0;
  gcd->k += m->shift;
}

/* Divides the non-zero @n by its factors of two, and returns their count. */
static mp_bitcnt_t
make_odd (mp_limb_t *n, mp_size_t size)
{
  const mp_bitcnt_t twos = mpn_scan1 (n, 0);
  const mp_size_t limbs = (mp_size_t) (twos / BITS);

  mpn_copyi (n, n + limbs, size - limbs);
  mpn_zero (n + size - limbs, limbs);
  if (twos % BITS != 0)
    mpn_rshift (n, n, size, twos % BITS);
  return twos;
}

/* One step on numbers of a single limb, which differ. */
static void
take_last_step (Gcd *gcd)
{
  const mp_limb_t a = gcd->a[0], b = gcd->b[0];
  const guint twos = (guint) __builtin_ctzll (a - b);
  const mp_limb_t power = (mp_limb_t) 1 << twos;

  if (a > b) {
    gcd->a[0] = (a - b) >> twos;
    apply_to_cofactors (gcd, &(Matrix){ { 1, 1 }, { 0, power }, twos });
  } else {
    gcd->b[0] = (b - a) >> twos;
    apply_to_cofactors (gcd, &(Matrix){ { power, 0 }, { 1, 1 }, twos });
  }
}

/* Brings a and b to 1. Gives up if their ends are too alike, or their sizes
 * too unlike, for a matrix. Random numbers almost never are. */
static gboolean
run_gcd (Gcd *gcd)
{
  while (gcd->size > 1 || gcd->a[0] != gcd->b[0]) {
    const Matrix m = find_steps (gcd);

    if (m.a[1] != 0 && m.b[0] != 0) {
      apply_to_numbers (gcd, &m);
      apply_to_cofactors (gcd, &m);
    } else if (gcd->size == 1) {
      take_last_step (gcd);
    } else {
      return FALSE;
    }
  }
  return TRUE;
}

static void
invert_with_gmp (mp_limb_t *r, const mp_limb_t *x, const mpz_t p)
{
  const mp_size_t size = (mp_size_t) mpz_size (p);
  mpz_t inverse, view;

  mpz_init2 (inverse, (mp_bitcnt_t) (size + 1) * BITS);
  mpz_invert (inverse, mpz_roinit_n (view, x, size), p);
  for (mp_size_t i = 0; i < size; i++)
    r[i] = mpz_getlimbn (inverse, i);
  qgzp_mpz_wipe (inverse);
}

/* Adds @m @p to the @size + 1 limbs of @t, and carries into a new one. Only the
 * ends of a @sparse p are not zero. The lowest limb, which @m clears, may be
 * left as it was. */
static void
add_multiple (mp_limb_t *t, const mp_limb_t *p, mp_size_t size, mp_limb_t m,
    gboolean sparse)
{
  mp_limb_t carry;

  if (sparse) {
    const DoubleLimb low = (DoubleLimb) m * p[0] + t[0];
    const DoubleLimb high = (DoubleLimb) m * p[size - 1] + t[size - 1] +
        mpn_add_1 (t + 1, t + 1, size - 2, (mp_limb_t) (low >> BITS));

    t[size - 1] = (mp_limb_t) high;
    carry = (mp_limb_t) (high >> BITS);
  } else {
    carry = mpn_addmul_1 (t, p, size, m);
  }
  t[size] += carry;
  t[size + 1] = t[size] < carry;
}

/* @r = u / 2^k mod p, by Montgomery reduction. */
static void
remove_twos (mp_limb_t *r, Gcd *gcd, const mp_limb_t *p, mp_size_t size)
{
  /* k is below twice the length of p. */
  mp_limb_t window[3 * QGZP_MAX_LIMBS + 2];
  const mp_size_t rounds = (mp_size_t) ((gcd->k + BITS - 1) / BITS);
  const mp_limb_t round_up = (mp_limb_t) 1 << (-gcd->k % BITS);
  const gboolean sparse = size > 2 && mpn_zero_p (p + 1, size - 2);
  mp_limb_t *t = window;
  mp_limb_t p_inverse = p[0];

  for (guint good_bits = 3; good_bits < BITS; good_bits *= 2)
    p_inverse *= 2 - p[0] * p_inverse;

  mpn_zero (t, size + 1);
  t[gcd->cofactor_size] = mpn_mul_1 (t, gcd->u, gcd->cofactor_size, round_up);
  for (mp_size_t i = 0; i < rounds; i++, t++)
    add_multiple (t, p, size, -t[0] * p_inverse, sparse);

  if (t[size] != 0 || mpn_cmp (t, p, size) >= 0)
    mpn_sub_n (r, t, p, size);
  else
    mpn_copyi (r, t, size);
  qgzp_wipe (window, (gsize) (rounds + size + 1) * sizeof *window);
}

void
qgzp_limbs_invert_var (mp_limb_t *r, const mp_limb_t *x, const mpz_t p)
{
  const mp_size_t size = (mp_size_t) mpz_size (p);
  Gcd gcd = { .u = { 1 }, .size = size, .cofactor_size = 1 };

  g_assert (!mpn_zero_p (x, size));

  mpn_copyi (gcd.a, x, size);
  mpn_copyi (gcd.b, mpz_limbs_read (p), size);
  gcd.k = make_odd (gcd.a, size);

  if (run_gcd (&gcd))
    remove_twos (r, &gcd, mpz_limbs_read (p), size);
  else
    invert_with_gmp (r, x, p);
  qgzp_wipe (&gcd, sizeof gcd);
}

void
qgzp_limbs_invert (mp_limb_t *r, const mp_limb_t *x, const mpz_t p)
{
  const mp_size_t size = (mp_size_t) mpz_size (p);
  const gsize n_scratch = (gsize) (size + mpn_sec_invert_itch (size));
  g_autofree mp_limb_t *scratch = g_new (mp_limb_t, n_scratch);

  mpn_copyi (scratch, x, size);
  mpn_sec_invert (r, scratch, mpz_limbs_read (p), size,
      2 * mpz_sizeinbase (p, 2), scratch + size);
  qgzp_wipe (scratch, n_scratch * sizeof *scratch);
}
