/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/protection.h"

#include "keys/qgzp-error.h"

#include <openssl/pkcs12.h>
#include <string.h>

#define PBKDF2_ITERATIONS 600000
#define PBKDF2_SALT_SIZE 16
#define MAX_NAME_SIZE 80

G_DEFINE_AUTOPTR_CLEANUP_FUNC (PBE2PARAM, PBE2PARAM_free)

X509_SIG *
qgzp_protection_close (PKCS8_PRIV_KEY_INFO *info, const gchar *passphrase)
{
  return PKCS8_encrypt (NID_hmacWithSHA256, EVP_aes_256_cbc (), passphrase,
      (int) strlen (passphrase), NULL, PBKDF2_SALT_SIZE, PBKDF2_ITERATIONS,
      info);
}

static gboolean
require (const ASN1_OBJECT *algorithm,
    gboolean (*is_present) (const gchar *name), GError **error)
{
  gchar name[MAX_NAME_SIZE];

  OBJ_obj2txt (name, sizeof name, algorithm, FALSE);

  return is_present (name) || qgzp_crypto_refuse (name, error);
}

/* The older schemes have one identifier for a cipher and a digest. */
static gboolean
check_old_scheme (const X509_ALGOR *scheme, GError **error)
{
  int cipher, digest;

  if (!EVP_PBE_find (EVP_PBE_TYPE_OUTER, OBJ_obj2nid (scheme->algorithm),
          &cipher, &digest, NULL) ||
      cipher < 0 || digest < 0)
    return TRUE;

  return require (OBJ_nid2obj (cipher), qgzp_crypto_has_cipher, error) &&
      require (OBJ_nid2obj (digest), qgzp_crypto_has_digest, error);
}

/* Whether libcrypto has the algorithms that @scheme names. */
static gboolean
check_scheme (const X509_ALGOR *scheme, GError **error)
{
  g_autoptr (PBE2PARAM) parts = NULL;

  if (OBJ_obj2nid (scheme->algorithm) != NID_pbes2)
    return check_old_scheme (scheme, error);

  parts =
      ASN1_TYPE_unpack_sequence (ASN1_ITEM_rptr (PBE2PARAM), scheme->parameter);

  return parts == NULL ||
      (require (parts->keyfunc->algorithm, qgzp_crypto_has_kdf, error) &&
          require (
              parts->encryption->algorithm, qgzp_crypto_has_cipher, error));
}

PKCS8_PRIV_KEY_INFO *
qgzp_protection_open (
    const X509_SIG *encrypted, const gchar *passphrase, GError **error)
{
  PKCS8_PRIV_KEY_INFO *info =
      PKCS8_decrypt (encrypted, passphrase, (int) strlen (passphrase));
  const X509_ALGOR *scheme;

  X509_SIG_get0 (encrypted, &scheme, NULL);
  if (info == NULL && check_scheme (scheme, error))
    g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_PASSPHRASE,
        "wrong passphrase, or the private key is damaged; check the first "
        "line of the passphrase file, where spaces count too");

  return info;
}
