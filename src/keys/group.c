/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/group.h"

#include "keys/crypto.h"
#include "keys/secret.h"

#include <openssl/core_names.h>

/* RFC 7919 asks for exponents of at least 225, 275, 325, 375 and 400 bits.
 * Exponentiation works on whole limbs, so rounding up costs nothing. */
static const struct {
  const gchar *name;
  gsize bits;
  gsize exponent_bits;
} groups[] = {
  [QGZP_GROUP_UNNAMED] = { NULL, 0, 0 },
  [QGZP_GROUP_FFDHE2048] = { "ffdhe2048", 2048, 256 },
  [QGZP_GROUP_FFDHE3072] = { "ffdhe3072", 3072, 320 },
  [QGZP_GROUP_FFDHE4096] = { "ffdhe4096", 4096, 384 },
  [QGZP_GROUP_FFDHE6144] = { "ffdhe6144", 6144, 384 },
  [QGZP_GROUP_FFDHE8192] = { "ffdhe8192", 8192, 448 },
};

const gchar *
qgzp_group_name (QgzpGroupId group)
{
  return (gsize) group < G_N_ELEMENTS (groups) ? groups[group].name : NULL;
}

gsize
qgzp_group_width (QgzpGroupId group)
{
  return (gsize) group < G_N_ELEMENTS (groups) ? groups[group].bits / 8 : 0;
}

QgzpGroupId
qgzp_group_from_name (const gchar *name)
{
  for (QgzpGroupId id = QGZP_GROUP_FFDHE2048; qgzp_group_name (id); id++) {
    if (g_str_equal (name, groups[id].name))
      return id;
  }

  return QGZP_GROUP_UNNAMED;
}

QgzpGroupId
qgzp_group_from_prime (const mpz_t p)
{
  g_auto (QgzpNumber) prime;

  mpz_init (prime);
  for (QgzpGroupId id = QGZP_GROUP_FFDHE2048; qgzp_group_name (id); id++) {
    if (mpz_sizeinbase (p, 2) != groups[id].bits)
      continue;

    qgzp_group_get_prime (id, prime);
    if (mpz_cmp (p, prime) == 0)
      return id;
  }

  return QGZP_GROUP_UNNAMED;
}

void
qgzp_group_get_prime (QgzpGroupId group, mpz_t p)
{
  OSSL_PARAM params[] = {
    OSSL_PARAM_construct_utf8_string (
        OSSL_PKEY_PARAM_GROUP_NAME, (gchar *) groups[group].name, 0),
    OSSL_PARAM_END,
  };
  g_autoptr (EVP_PKEY_CTX) ctx = EVP_PKEY_CTX_new_from_name (NULL, "DH", NULL);
  g_autoptr (EVP_PKEY) pkey = NULL;
  g_autoptr (BIGNUM) prime = NULL;
  guint8 bytes[QGZP_GROUP_MAX_WIDTH];
  gsize width = qgzp_group_width (group);

  QGZP_CRYPTO_CHECK (ctx && EVP_PKEY_fromdata_init (ctx) > 0 &&
      EVP_PKEY_fromdata (ctx, &pkey, EVP_PKEY_KEY_PARAMETERS, params) > 0 &&
      EVP_PKEY_get_bn_param (pkey, OSSL_PKEY_PARAM_FFC_P, &prime) &&
      BN_bn2binpad (prime, bytes, (int) width) > 0);
  qgzp_mpz_from_bytes (p, bytes, width);
}

void
qgzp_group_random_exponent (QgzpGroupId group, QgzpResidue *exponent)
{
  qgzp_residue_random_bits (exponent, groups[group].exponent_bits);
}

gboolean
qgzp_group_contains (const mpz_t p, const mpz_t n)
{
  return qgzp_number_in_range (n, 2, p) && mpz_jacobi (n, p) == 1;
}
