/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/crypto.h"

#include "keys/qgzp-error.h"

#include <openssl/rand.h>
#include <stdlib.h>

typedef struct {
  const gchar *name;
  guint uses;
  gboolean (*is_present) (const gchar *name);
} Algorithm;

/* Keeps the first algorithm that is offered, and returns one that it did not
 * keep. */
static gpointer
keep (gpointer *kept, gpointer fetched)
{
  return g_atomic_pointer_compare_and_exchange (kept, NULL, fetched) ? NULL
                                                                     : fetched;
}

const EVP_MD *
qgzp_crypto_sha256 (void)
{
  static gpointer kept;

  if (g_atomic_pointer_get (&kept) == NULL)
    EVP_MD_free (keep (&kept, EVP_MD_fetch (NULL, "SHA-256", NULL)));
  return g_atomic_pointer_get (&kept);
}

static const EVP_CIPHER *
kept_cipher (gpointer *kept, const gchar *name)
{
  if (g_atomic_pointer_get (kept) == NULL)
    EVP_CIPHER_free (keep (kept, EVP_CIPHER_fetch (NULL, name, NULL)));
  return g_atomic_pointer_get (kept);
}

const EVP_CIPHER *
qgzp_crypto_chacha20 (void)
{
  static gpointer kept;

  return kept_cipher (&kept, "ChaCha20");
}

const EVP_CIPHER *
qgzp_crypto_chacha20_poly1305 (void)
{
  static gpointer kept;

  return kept_cipher (&kept, "ChaCha20-Poly1305");
}

gboolean
qgzp_crypto_has_digest (const gchar *name)
{
  g_autoptr (EVP_MD) digest = EVP_MD_fetch (NULL, name, NULL);

  return digest != NULL;
}

gboolean
qgzp_crypto_has_cipher (const gchar *name)
{
  g_autoptr (EVP_CIPHER) cipher = EVP_CIPHER_fetch (NULL, name, NULL);

  return cipher != NULL;
}

gboolean
qgzp_crypto_has_kdf (const gchar *name)
{
  g_autoptr (EVP_KDF) kdf = EVP_KDF_fetch (NULL, name, NULL);

  return kdf != NULL;
}

static gboolean
has_mac (const gchar *name)
{
  g_autoptr (EVP_MAC) mac = EVP_MAC_fetch (NULL, name, NULL);

  return mac != NULL;
}

static gboolean
has_key_type (const gchar *name)
{
  g_autoptr (EVP_PKEY_CTX) ctx = EVP_PKEY_CTX_new_from_name (NULL, name, NULL);

  return ctx != NULL && EVP_PKEY_fromdata_init (ctx) > 0;
}

static gboolean
has_random (const gchar *name)
{
  guint8 byte;

  return RAND_priv_bytes_ex (NULL, &byte, 1, 0) > 0;
}

#define DERIVING (QGZP_CRYPTO_SEAL | QGZP_CRYPTO_PASSPHRASE)

static const Algorithm algorithms[] = {
  { "SHA-256", QGZP_CRYPTO_HASH | QGZP_CRYPTO_KEYS | DERIVING,
      qgzp_crypto_has_digest },
  { "DH", QGZP_CRYPTO_KEYS, has_key_type },
  { "a random generator (DRBG)", QGZP_CRYPTO_RANDOM | QGZP_CRYPTO_PASSPHRASE,
      has_random },
  { "HMAC", DERIVING, has_mac },
  { "HKDF", QGZP_CRYPTO_SEAL, qgzp_crypto_has_kdf },
  { "ChaCha20", QGZP_CRYPTO_SEAL, qgzp_crypto_has_cipher },
  { "ChaCha20-Poly1305", QGZP_CRYPTO_SEAL, qgzp_crypto_has_cipher },
  { "PBKDF2", QGZP_CRYPTO_PASSPHRASE, qgzp_crypto_has_kdf },
  { "AES-256-CBC", QGZP_CRYPTO_PASSPHRASE, qgzp_crypto_has_cipher },
};

gboolean
qgzp_crypto_refuse (const gchar *names, GError **error)
{
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_MISSING_ALGORITHM,
      "OpenSSL's libcrypto does not offer %s; its configuration (openssl.cnf, "
      "or the file in OPENSSL_CONF) may allow only FIPS algorithms, or leave "
      "out a provider",
      names);

  return FALSE;
}

gboolean
qgzp_crypto_require (guint uses, GError **error)
{
  g_autoptr (GString) missing = g_string_new (NULL);

  /* The application may use libcrypto too: leave its error queue as it was. */
  ERR_set_mark ();
  for (gsize i = 0; i < G_N_ELEMENTS (algorithms); i++) {
    const Algorithm *algorithm = &algorithms[i];

    if ((algorithm->uses & uses) && !algorithm->is_present (algorithm->name))
      g_string_append_printf (
          missing, "%s%s", missing->len > 0 ? ", " : "", algorithm->name);
  }
  qgzp_crypto_sha256 ();
  qgzp_crypto_chacha20 ();
  qgzp_crypto_chacha20_poly1305 ();
  ERR_pop_to_mark ();

  return missing->len == 0 || qgzp_crypto_refuse (missing->str, error);
}

void
qgzp_crypto_abort (const gchar *function)
{
  gchar reason[256];

  ERR_error_string_n (ERR_peek_last_error (), reason, sizeof reason);
  g_critical ("libcrypto failed in %s: %s", function, reason);
  abort ();
}
