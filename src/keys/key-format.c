/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/key-format.h"

#include "keys/armour.h"
#include "keys/der.h"
#include "keys/protection.h"
#include "keys/setup.h"
#include "keys/traces.h"

#include <openssl/pem.h>
#include <string.h>

/* Each key may have a block of parameters above it. */
#define MAX_OBJECTS (2 * QGZP_MAX_SENDERS)

typedef struct {
  QgzpKeysWanted wanted;
  const gchar *passphrase;
  GPtrArray *keys;
  guint n_objects;
  guint n_unnamed;
  gboolean skipped_public;
} Parser;

static gboolean
refuse (GError **error, QgzpError code, const gchar *message)
{
  g_set_error_literal (error, QGZP_ERROR, (gint) code, message);

  return FALSE;
}

static gboolean
refuse_count (GError **error)
{
  g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
      "too many keys; the limit is %d, or %d in unnamed groups",
      QGZP_MAX_SENDERS, QGZP_MAX_RECIPIENTS);

  return FALSE;
}

/* Takes @key, which is NULL if @error is set. Unnamed groups have a lower limit
 * because each costs a primality test. */
static gboolean
add_key (Parser *parser, QgzpKey *key, GError **error)
{
  if (key == NULL)
    return FALSE;

  g_ptr_array_add (parser->keys, key);
  if (key->group == QGZP_GROUP_UNNAMED)
    parser->n_unnamed++;

  if (parser->keys->len > QGZP_MAX_SENDERS ||
      parser->n_unnamed > QGZP_MAX_RECIPIENTS)
    return refuse_count (error);

  return TRUE;
}

static gboolean
check_private_wanted (const Parser *parser, GError **error)
{
  if (parser->wanted == QGZP_KEYS_PUBLIC)
    return refuse (error, QGZP_ERROR_BAD_KEY,
        "found a private key where a public key is needed; use the .pub file, "
        "or make it with 'qgzp pubkey'");

  return TRUE;
}

static gboolean
parse_public (Parser *parser, const X509_PUBKEY *info, GError **error)
{
  g_autoptr (QgzpKey) key = qgzp_der_read_public (info, error);

  if (key != NULL && parser->wanted == QGZP_KEYS_PRIVATE) {
    parser->skipped_public = TRUE;
    return TRUE;
  }

  return add_key (parser, g_steal_pointer (&key), error);
}

static gboolean
parse_private (Parser *parser, const PKCS8_PRIV_KEY_INFO *info, GError **error)
{
  g_autoptr (QgzpKey) key = qgzp_der_read_private (info, error);

  return key != NULL && check_private_wanted (parser, error) &&
      add_key (parser, g_steal_pointer (&key), error);
}

static gboolean
parse_encrypted (Parser *parser, const X509_SIG *encrypted, GError **error)
{
  g_autoptr (PKCS8_PRIV_KEY_INFO) info = NULL;

  if (!check_private_wanted (parser, error))
    return FALSE;
  if (parser->passphrase == NULL)
    return refuse (error, QGZP_ERROR_PASSPHRASE,
        "the private key is protected by a passphrase; put it in a file, and "
        "give that as passphrase-file");

  info = qgzp_protection_open (encrypted, parser->passphrase, error);
  if (info == NULL && parser->keys->len > 0)
    g_prefix_error (error,
        "key %u, which needs the same passphrase as those "
        "before it: ",
        parser->keys->len + 1);

  return info != NULL && parse_private (parser, info, error);
}

/* The d2i functions move the pointer that they are given. */
#define DECODE(type, der, size)                                                \
  d2i_##type (NULL, &(const guint8 *){ der }, size)

static gboolean
is_parameters (const guint8 *der, glong size, int type)
{
  g_autoptr (EVP_PKEY) parameters = d2i_KeyParams (type, NULL, &der, size);

  return parameters != NULL;
}

/* Skips DH parameters, and names anything else. */
static gboolean
parse_other (const guint8 *der, glong size, GError **error)
{
  g_autoptr (X509) certificate = DECODE (X509, der, size);
  g_autoptr (EVP_PKEY) key = DECODE (AutoPrivateKey, der, size);
  g_autofree gchar *what = NULL;

  if (certificate != NULL)
    what = g_strdup ("a certificate");
  else if (key != NULL)
    what = g_strdup_printf ("a key for %s", EVP_PKEY_get0_type_name (key));
  else if (is_parameters (der, size, EVP_PKEY_DH) ||
      is_parameters (der, size, EVP_PKEY_DHX))
    return TRUE;
  else
    what = g_strdup ("damaged data or an unknown format");

  qgzp_set_wrong_kind_error (error, what);

  return FALSE;
}

static gboolean
parse_object (const guint8 *der, glong size, gpointer data, GError **error)
{
  Parser *parser = data;
  g_autoptr (X509_PUBKEY) public_key = NULL;
  g_autoptr (PKCS8_PRIV_KEY_INFO) private_key = NULL;
  g_autoptr (X509_SIG) encrypted = NULL;

  if (++parser->n_objects > MAX_OBJECTS)
    return refuse_count (error);

  private_key = DECODE (PKCS8_PRIV_KEY_INFO, der, size);
  if (private_key != NULL)
    return parse_private (parser, private_key, error);

  public_key = DECODE (X509_PUBKEY, der, size);
  if (public_key != NULL)
    return parse_public (parser, public_key, error);

  encrypted = DECODE (X509_SIG, der, size);
  if (encrypted != NULL)
    return parse_encrypted (parser, encrypted, error);

  return parse_other (der, size, error);
}

GPtrArray *
qgzp_keys_parse (const guint8 *data, gsize size, QgzpKeysWanted wanted,
    const gchar *passphrase, GError **error)
{
  g_autoptr (GPtrArray) keys =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_key_unref);
  Parser parser = { .wanted = wanted, .passphrase = passphrase, .keys = keys };
  gboolean ok;

  if (size > QGZP_MAX_KEY_FILE_SIZE) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
        "too large to be keys; the limit is %zu bytes", QGZP_MAX_KEY_FILE_SIZE);
    return NULL;
  }

  if (!qgzp_crypto_require (QGZP_CRYPTO_KEYS, error))
    return NULL;

  /* The application may use libcrypto too: leave its error queue as it was. */
  ERR_set_mark ();
  ok = qgzp_armour_foreach (data, size, parse_object, &parser, error);
  ERR_pop_to_mark ();
  qgzp_wipe_traces (QGZP_SET_UP_STACK_SIZE);

  if (!ok)
    return NULL;
  if (keys->len > 0)
    return g_steal_pointer (&keys);

  if (parser.skipped_public)
    refuse (error, QGZP_ERROR_BAD_KEY,
        "found a public key where a private key is needed; use the .key file");
  else
    qgzp_set_wrong_kind_error (error, "only DH parameters");

  return NULL;
}

static gchar *
dup_contents (BIO *bio)
{
  gchar *text;
  glong size = BIO_get_mem_data (bio, &text);

  return g_strndup (text, size);
}

gchar *
qgzp_key_to_public_pem (const QgzpKey *key)
{
  g_autoptr (X509_PUBKEY) info = qgzp_der_write_public (key);
  g_autoptr (BIO) bio = BIO_new (BIO_s_mem ());

  QGZP_CRYPTO_CHECK (bio && PEM_write_bio_X509_PUBKEY (bio, info));

  return dup_contents (bio);
}

QgzpSecretText *
qgzp_key_to_private_pem (const QgzpKey *key, const gchar *passphrase)
{
  g_autoptr (PKCS8_PRIV_KEY_INFO) info = qgzp_der_write_private (key);
  g_autoptr (BIO) bio = BIO_new (BIO_s_mem ());
  g_autoptr (X509_SIG) encrypted = NULL;

  if (passphrase == NULL) {
    QGZP_CRYPTO_CHECK (bio && PEM_write_bio_PKCS8_PRIV_KEY_INFO (bio, info));
    return dup_contents (bio);
  }

  encrypted = qgzp_protection_close (info, passphrase);
  if (encrypted == NULL)
    return NULL;
  QGZP_CRYPTO_CHECK (bio && PEM_write_bio_PKCS8 (bio, encrypted));

  return dup_contents (bio);
}

QgzpSecretText *
qgzp_key_export_private (
    const QgzpKey *key, const gchar *passphrase, GError **error)
{
  QgzpSecretText *pem = qgzp_key_to_private_pem (key, passphrase);

  if (pem == NULL && qgzp_crypto_require (QGZP_CRYPTO_PASSPHRASE, error))
    refuse (error, QGZP_ERROR_PASSPHRASE,
        "OpenSSL's libcrypto refuses the passphrase; under a FIPS "
        "configuration it may be too short");

  return pem;
}
