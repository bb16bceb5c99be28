/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Glue between libcrypto and GLib. */

#pragma once

#include <glib.h>
#include <openssl/buffer.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/x509.h>

G_BEGIN_DECLS

/* For calls that fail only when memory or an algorithm is missing. */
#define QGZP_CRYPTO_CHECK(succeeded)                                           \
  G_STMT_START                                                                 \
  {                                                                            \
    if (G_UNLIKELY (!(succeeded)))                                             \
      qgzp_crypto_abort (G_STRFUNC);                                           \
  }                                                                            \
  G_STMT_END

G_GNUC_NORETURN void qgzp_crypto_abort (const gchar *function);

/* Those that can hold a secret are wiped as they are freed. */
G_DEFINE_AUTOPTR_CLEANUP_FUNC (ASN1_INTEGER, ASN1_STRING_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIGNUM, BN_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIO, BIO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BUF_MEM, BUF_MEM_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_KDF_CTX, EVP_KDF_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_PKEY, EVP_PKEY_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_PKEY_CTX, EVP_PKEY_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509, X509_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509_PUBKEY, X509_PUBKEY_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509_SIG, X509_SIG_free)

G_END_DECLS
