/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/key.h"

#include "keys/crypto.h"
#include "keys/elgamal.h"
#include "keys/group.h"
#include "keys/kdf.h"
#include "keys/qgzp-error.h"
#include "keys/secret.h"

#include <string.h>

#define FINGERPRINT_LABEL "qgzp-v1 key"
#define SHORT_FINGERPRINT_DIGITS 16

/* Or half of p's bits, if that is less. */
#define MIN_PRIVATE_BITS 128

static void
key_clear (gpointer data)
{
  QgzpKey *key = data;

  mpz_clears (key->p, key->g, key->y, NULL);
  qgzp_mpz_wipe (key->x);
}

QgzpKey *
qgzp_key_ref (QgzpKey *key)
{
  return g_atomic_rc_box_acquire (key);
}

void
qgzp_key_unref (QgzpKey *key)
{
  g_atomic_rc_box_release_full (key, key_clear);
}

static QgzpKey *
refuse (GError **error, const gchar *reason)
{
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
      "the key is not valid: %s; make a new one with 'qgzp keygen NAME'",
      reason);

  return NULL;
}

/* A key with a valid p and g, and nothing else yet. */
static QgzpKey *
key_new (const mpz_t p, const mpz_t g, GError **error)
{
  QgzpGroupId group;
  QgzpKey *key;

  if (!qgzp_crypto_require (QGZP_CRYPTO_KEYS, error))
    return NULL;
  if (mpz_cmp_ui (p, QGZP_FIELD_MIN_PRIME) < 0)
    return refuse (error, "p is less than " G_STRINGIFY (QGZP_FIELD_MIN_PRIME));
  if (mpz_sizeinbase (p, 2) > QGZP_FIELD_MAX_BITS)
    return refuse (
        error, "p has more than " G_STRINGIFY (QGZP_FIELD_MAX_BITS) " bits");
  if (!qgzp_number_in_range (g, 2, p))
    return refuse (error, "the generator is not in 2..p-2");

  group = qgzp_group_from_prime (p);
  if (group == QGZP_GROUP_UNNAMED && !qgzp_number_is_prime (p))
    return refuse (error, "p is not prime");

  key = g_atomic_rc_box_new0 (QgzpKey);
  key->group =
      mpz_cmp_ui (g, QGZP_GROUP_GENERATOR) == 0 ? group : QGZP_GROUP_UNNAMED;
  key->width = (mpz_sizeinbase (p, 2) + 7) / 8;
  mpz_init_set (key->p, p);
  mpz_init_set (key->g, g);
  mpz_inits (key->y, key->x, NULL);

  return key;
}

static void
set_fingerprint (QgzpKey *key)
{
  const mpz_srcptr numbers[] = { key->p, key->g, key->y };
  guint8 input[sizeof FINGERPRINT_LABEL + 3 * QGZP_FIELD_MAX_BITS / 8] =
      FINGERPRINT_LABEL;
  gsize size = strlen (FINGERPRINT_LABEL);

  for (gsize i = 0; i < G_N_ELEMENTS (numbers); i++, size += key->width)
    qgzp_mpz_to_bytes (numbers[i], input + size, key->width);
  qgzp_sha256 (input, size, key->fingerprint.bytes);
}

/* Validates y, and returns a new reference to the finished key. */
static QgzpKey *
key_finish (QgzpKey *key, GError **error)
{
  if (!qgzp_number_in_range (key->y, 2, key->p))
    return refuse (error, "the public number is not in 2..p-2");
  if (key->group != QGZP_GROUP_UNNAMED && !qgzp_group_contains (key->p, key->y))
    return refuse (error, "the public number is outside the subgroup");

  set_fingerprint (key);

  return qgzp_key_ref (key);
}

QgzpKey *
qgzp_key_new_public (
    const mpz_t p, const mpz_t g, const mpz_t y, GError **error)
{
  g_autoptr (QgzpKey) key = key_new (p, g, error);

  if (key == NULL)
    return NULL;

  mpz_set (key->y, y);

  return key_finish (key, error);
}

QgzpKey *
qgzp_key_new_private (
    const mpz_t p, const mpz_t g, const mpz_t x, GError **error)
{
  g_autoptr (QgzpKey) key = key_new (p, g, error);
  g_auto (QgzpNumber) order;
  g_auto (QgzpResidue) exponent;

  mpz_init (order);
  if (key == NULL)
    return NULL;

  mpz_sub_ui (order, p, 1);
  if (key->group != QGZP_GROUP_UNNAMED)
    mpz_divexact_ui (order, order, 2);

  if (!qgzp_number_in_range (x, 1, order))
    return refuse (error, "the private number is out of range");
  if (mpz_sizeinbase (x, 2) < MIN (MIN_PRIVATE_BITS, mpz_sizeinbase (p, 2) / 2))
    return refuse (error, "the private number is small enough to guess");

  mpz_set (key->x, x);
  qgzp_residue_from_mpz (&exponent, x);
  qgzp_elgamal_gamma (key->y, g, &exponent, p);

  return key_finish (key, error);
}

gboolean
qgzp_key_is_private (const QgzpKey *key)
{
  return mpz_sgn (key->x) != 0;
}

gboolean
qgzp_key_same_group (const QgzpKey *a, const QgzpKey *b)
{
  return mpz_cmp (a->p, b->p) == 0 && mpz_cmp (a->g, b->g) == 0;
}

gchar *
qgzp_key_describe_group (const QgzpKey *key)
{
  if (key->group != QGZP_GROUP_UNNAMED)
    return g_strdup (qgzp_group_name (key->group));

  return g_strdup_printf (
      "an unnamed %zu-bit group", mpz_sizeinbase (key->p, 2));
}

gchar *
qgzp_fingerprint_to_full_string (const QgzpFingerprint *fingerprint)
{
  GString *text = g_string_new (NULL);

  for (gsize i = 0; i < sizeof fingerprint->bytes; i++)
    g_string_append_printf (text, "%02x", fingerprint->bytes[i]);

  return g_string_free (text, FALSE);
}

gchar *
qgzp_fingerprint_to_string (const QgzpFingerprint *fingerprint)
{
  g_autofree gchar *full = qgzp_fingerprint_to_full_string (fingerprint);

  return g_strndup (full, SHORT_FINGERPRINT_DIGITS);
}

gboolean
qgzp_fingerprint_equal (const QgzpFingerprint *a, const QgzpFingerprint *b)
{
  return memcmp (a->bytes, b->bytes, sizeof a->bytes) == 0;
}
