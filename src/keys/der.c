/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/der.h"

#include "keys/qgzp-error.h"
#include "keys/secret.h"

#include <string.h>

typedef QgzpKey *(*KeyConstructor) (
    const mpz_t p, const mpz_t g, const mpz_t n, GError **error);

/* PKCS#3 and X9.42. The parameters of both begin with p and g. */
static const int dh_algorithms[] = { NID_dhKeyAgreement, NID_dhpublicnumber };

static void
sequence_free (ASN1_SEQUENCE_ANY *sequence)
{
  sk_ASN1_TYPE_pop_free (sequence, ASN1_TYPE_free);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (ASN1_SEQUENCE_ANY, sequence_free)

void
qgzp_set_wrong_kind_error (GError **error, const gchar *what)
{
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
      "found %s, but qgzp needs a Diffie-Hellman (DH) key; make one with "
      "'qgzp keygen NAME'",
      what);
}

gboolean
qgzp_der_mentions_dh (const guint8 *data, gsize size)
{
  for (gsize i = 0; i < G_N_ELEMENTS (dh_algorithms); i++) {
    const ASN1_OBJECT *oid = OBJ_nid2obj (dh_algorithms[i]);

    if (memmem (data, size, OBJ_get0_data (oid), OBJ_length (oid)) != NULL)
      return TRUE;
  }

  return FALSE;
}

static const gchar *
describe_algorithm (int nid)
{
  switch (nid) {
    case NID_rsaEncryption:
    case NID_rsassaPss:
      return "an RSA key";
    case NID_dsa:
      return "a DSA key";
    case NID_X9_62_id_ecPublicKey:
      return "an EC key";
    case NID_X25519:
      return "an X25519 key";
    case NID_X448:
      return "an X448 key";
    case NID_ED25519:
      return "an Ed25519 key";
    case NID_ED448:
      return "an Ed448 key";
    default:
      return "a key of another algorithm";
  }
}

static gboolean
check_algorithm (const X509_ALGOR *algorithm, GError **error)
{
  int nid = OBJ_obj2nid (algorithm->algorithm);

  for (gsize i = 0; i < G_N_ELEMENTS (dh_algorithms); i++) {
    if (nid == dh_algorithms[i])
      return TRUE;
  }

  qgzp_set_wrong_kind_error (error, describe_algorithm (nid));

  return FALSE;
}

static gboolean
read_integer (mpz_t n, const ASN1_INTEGER *integer)
{
  if (integer == NULL || ASN1_STRING_type (integer) != V_ASN1_INTEGER)
    return FALSE;

  qgzp_mpz_from_bytes (
      n, ASN1_STRING_get0_data (integer), ASN1_STRING_length (integer));

  return TRUE;
}

static gboolean
read_parameter (mpz_t n, const ASN1_SEQUENCE_ANY *parameters, int index)
{
  const ASN1_TYPE *item = sk_ASN1_TYPE_value (parameters, index);

  return item != NULL && ASN1_TYPE_get (item) == V_ASN1_INTEGER &&
      read_integer (n, item->value.integer);
}

/* @der holds one INTEGER, which is y or x. */
static QgzpKey *
read_key (const X509_ALGOR *algorithm, const guint8 *der, int size,
    KeyConstructor construct, GError **error)
{
  const guint8 *end = der + size;
  g_autoptr (ASN1_SEQUENCE_ANY) parameters = NULL;
  g_autoptr (ASN1_INTEGER) integer = NULL;
  g_auto (QgzpNumber) p;
  g_auto (QgzpNumber) g;
  g_auto (QgzpNumber) n;

  mpz_inits (p, g, n, NULL);
  if (!check_algorithm (algorithm, error))
    return NULL;

  parameters = ASN1_TYPE_unpack_sequence (
      ASN1_ITEM_rptr (ASN1_SEQUENCE_ANY), algorithm->parameter);
  integer = d2i_ASN1_INTEGER (NULL, &der, size);
  if (!read_parameter (p, parameters, 0) ||
      !read_parameter (g, parameters, 1) || !read_integer (n, integer) ||
      der != end) {
    g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
        "the key's numbers are malformed; copy the file again");
    return NULL;
  }

  return construct (p, g, n, error);
}

QgzpKey *
qgzp_der_read_public (const X509_PUBKEY *info, GError **error)
{
  X509_ALGOR *algorithm;
  const guint8 *der;
  int size;

  X509_PUBKEY_get0_param (NULL, &der, &size, &algorithm, info);

  return read_key (algorithm, der, size, qgzp_key_new_public, error);
}

QgzpKey *
qgzp_der_read_private (const PKCS8_PRIV_KEY_INFO *info, GError **error)
{
  const X509_ALGOR *algorithm;
  const guint8 *der;
  int size;

  PKCS8_pkey_get0 (NULL, &der, &size, &algorithm, info);

  return read_key (algorithm, der, size, qgzp_key_new_private, error);
}

static ASN1_INTEGER *
integer_new (const mpz_t n)
{
  ASN1_INTEGER *integer = ASN1_INTEGER_new ();
  guint8 bytes[QGZP_FIELD_MAX_BITS / 8];
  gsize size = (mpz_sizeinbase (n, 2) + 7) / 8;

  qgzp_mpz_to_bytes (n, bytes, size);
  QGZP_CRYPTO_CHECK (integer && ASN1_STRING_set (integer, bytes, (int) size));
  OPENSSL_cleanse (bytes, size);

  return integer;
}

static guint8 *
write_integer (const mpz_t n, int *size)
{
  g_autoptr (ASN1_INTEGER) integer = integer_new (n);
  guint8 *der = NULL;

  *size = i2d_ASN1_INTEGER (integer, &der);
  QGZP_CRYPTO_CHECK (*size > 0);

  return der;
}

static ASN1_STRING *
write_parameters (const QgzpKey *key)
{
  const mpz_srcptr numbers[] = { key->p, key->g };
  g_autoptr (ASN1_SEQUENCE_ANY) sequence = sk_ASN1_TYPE_new_null ();
  ASN1_STRING *der;

  for (gsize i = 0; i < G_N_ELEMENTS (numbers); i++) {
    ASN1_TYPE *item = ASN1_TYPE_new ();

    QGZP_CRYPTO_CHECK (sequence && item && sk_ASN1_TYPE_push (sequence, item));
    ASN1_TYPE_set (item, V_ASN1_INTEGER, integer_new (numbers[i]));
  }

  der = ASN1_item_pack (sequence, ASN1_ITEM_rptr (ASN1_SEQUENCE_ANY), NULL);
  QGZP_CRYPTO_CHECK (der);

  return der;
}

X509_PUBKEY *
qgzp_der_write_public (const QgzpKey *key)
{
  X509_PUBKEY *info = X509_PUBKEY_new ();
  int size;
  guint8 *der = write_integer (key->y, &size);

  QGZP_CRYPTO_CHECK (info &&
      X509_PUBKEY_set0_param (info, OBJ_nid2obj (NID_dhKeyAgreement),
          V_ASN1_SEQUENCE, write_parameters (key), der, size));

  return info;
}

PKCS8_PRIV_KEY_INFO *
qgzp_der_write_private (const QgzpKey *key)
{
  PKCS8_PRIV_KEY_INFO *info = PKCS8_PRIV_KEY_INFO_new ();
  int size;
  guint8 *der = write_integer (key->x, &size);

  QGZP_CRYPTO_CHECK (info &&
      PKCS8_pkey_set0 (info, OBJ_nid2obj (NID_dhKeyAgreement), 0,
          V_ASN1_SEQUENCE, write_parameters (key), der, size));

  return info;
}
