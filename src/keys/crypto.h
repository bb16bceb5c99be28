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

typedef enum {
  QGZP_CRYPTO_HASH = 1 << 0,
  QGZP_CRYPTO_KEYS = 1 << 1,
  QGZP_CRYPTO_RANDOM = 1 << 2,
  QGZP_CRYPTO_SEAL = 1 << 3, /* with the derivation of its keys */
  QGZP_CRYPTO_PASSPHRASE = 1 << 4, /* to protect a key, not to open one */
} QgzpCryptoUse;

/* Whether libcrypto, as it is configured now, has the algorithms for @uses, a
 * set of QgzpCryptoUse. The error names all that it lacks. */
gboolean qgzp_crypto_require (guint uses, GError **error);

/* For algorithms that an input names. These may add to the error queue. */
gboolean qgzp_crypto_has_digest (const gchar *name);
gboolean qgzp_crypto_has_cipher (const gchar *name);
gboolean qgzp_crypto_has_kdf (const gchar *name);

/* Sets QGZP_ERROR_MISSING_ALGORITHM, and returns FALSE. */
gboolean qgzp_crypto_refuse (const gchar *names, GError **error);

/* What a running stream uses. Each is kept once it has been found, so that a
 * later change of libcrypto's configuration cannot take it away. */
const EVP_MD *qgzp_crypto_sha256 (void);
const EVP_CIPHER *qgzp_crypto_chacha20 (void);
const EVP_CIPHER *qgzp_crypto_chacha20_poly1305 (void);

/* For calls that, after qgzp_crypto_require (), fail only when memory runs
 * out. That ends the process, as it does in GLib and GMP. */
#define QGZP_CRYPTO_CHECK(succeeded)                                           \
  G_STMT_START                                                                 \
  {                                                                            \
    if (G_UNLIKELY (!(succeeded)))                                             \
      qgzp_crypto_abort (G_STRFUNC);                                           \
  }                                                                            \
  G_STMT_END

G_GNUC_NORETURN void qgzp_crypto_abort (const gchar *function);

/* Those that can hold a secret are wiped as they are freed. So is a
 * plain memory BIO; a secure one would fail when the application has set up a
 * small secure heap. */
G_DEFINE_AUTOPTR_CLEANUP_FUNC (ASN1_INTEGER, ASN1_STRING_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIGNUM, BN_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIO, BIO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BUF_MEM, BUF_MEM_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_CIPHER, EVP_CIPHER_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_KDF, EVP_KDF_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_KDF_CTX, EVP_KDF_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MAC, EVP_MAC_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MD, EVP_MD_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_PKEY, EVP_PKEY_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_PKEY_CTX, EVP_PKEY_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509, X509_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509_PUBKEY, X509_PUBKEY_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (X509_SIG, X509_SIG_free)

G_END_DECLS
