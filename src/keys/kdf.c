/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/kdf.h"

#include "keys/crypto.h"

#include <openssl/core_names.h>
#include <openssl/rand.h>
#include <string.h>

#define SUITE "qgzp-v1"

static void
append (BUF_MEM *buffer, gconstpointer data, gsize size)
{
  gsize offset = buffer->length;

  if (size == 0)
    return;

  QGZP_CRYPTO_CHECK (BUF_MEM_grow_clean (buffer, offset + size));
  memcpy (buffer->data + offset, data, size);
}

/* @prefix || SUITE || @label || @data */
static BUF_MEM *
labelled (const guint8 *prefix, gsize prefix_size, const gchar *label,
    const guint8 *data, gsize size)
{
  BUF_MEM *buffer = BUF_MEM_new ();

  QGZP_CRYPTO_CHECK (buffer);
  append (buffer, prefix, prefix_size);
  append (buffer, SUITE, strlen (SUITE));
  append (buffer, label, strlen (label));
  append (buffer, data, size);

  return buffer;
}

static OSSL_PARAM
octets (const gchar *name, gconstpointer data, gsize size)
{
  return OSSL_PARAM_construct_octet_string (name, (gpointer) data, size);
}

static void
hkdf (int mode, OSSL_PARAM key, OSSL_PARAM context, guint8 *out, gsize size)
{
  gchar digest[] = OSSL_DIGEST_NAME_SHA2_256;
  const OSSL_PARAM params[] = {
    OSSL_PARAM_construct_utf8_string (OSSL_KDF_PARAM_DIGEST, digest, 0),
    OSSL_PARAM_construct_int (OSSL_KDF_PARAM_MODE, &mode),
    key,
    context,
    OSSL_PARAM_END,
  };
  g_autoptr (EVP_KDF) kdf = EVP_KDF_fetch (NULL, OSSL_KDF_NAME_HKDF, NULL);
  g_autoptr (EVP_KDF_CTX) ctx = EVP_KDF_CTX_new (kdf);

  QGZP_CRYPTO_CHECK (ctx && EVP_KDF_derive (ctx, out, size, params) > 0);
}

void
qgzp_kdf_extract (const guint8 *salt, gsize salt_size, const gchar *label,
    const guint8 *ikm, gsize ikm_size, guint8 prk[QGZP_PRK_SIZE])
{
  g_autoptr (BUF_MEM) input = labelled (NULL, 0, label, ikm, ikm_size);
  const OSSL_PARAM no_salt = OSSL_PARAM_END;

  hkdf (EVP_KDF_HKDF_MODE_EXTRACT_ONLY,
      octets (OSSL_KDF_PARAM_KEY, input->data, input->length),
      salt_size > 0 ? octets (OSSL_KDF_PARAM_SALT, salt, salt_size) : no_salt,
      prk, QGZP_PRK_SIZE);
}

void
qgzp_kdf_expand (const guint8 prk[QGZP_PRK_SIZE], const gchar *label,
    const guint8 *info, gsize info_size, guint8 *out, gsize size)
{
  const guint8 length[] = { (guint8) (size >> 8), (guint8) size };
  g_autoptr (BUF_MEM) input =
      labelled (length, sizeof length, label, info, info_size);

  hkdf (EVP_KDF_HKDF_MODE_EXPAND_ONLY,
      octets (OSSL_KDF_PARAM_KEY, prk, QGZP_PRK_SIZE),
      octets (OSSL_KDF_PARAM_INFO, input->data, input->length), out, size);
}

void
qgzp_sha256 (const guint8 *data, gsize size, guint8 digest[32])
{
  QGZP_CRYPTO_CHECK (
      EVP_Digest (data, size, digest, NULL, qgzp_crypto_sha256 (), NULL));
}

void
qgzp_random_bytes (guint8 *out, gsize size)
{
  QGZP_CRYPTO_CHECK (RAND_priv_bytes_ex (NULL, out, size, 0) > 0);
}
