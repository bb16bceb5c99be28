/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/seal.h"

#include <openssl/crypto.h>

#include "keys/crypto.h"
#include "keys/traces.h"
#include "wire/format/bytes.h"

#define NONCE_SIZE 12
#define BLOCK_COUNTER_SIZE 4
/* Up to this size a copy costs less than a second call that starts within a
 * block. */
#define MAX_COPIED 4096

struct _QgzpSeal {
  EVP_CIPHER_CTX *ctx;
};

struct _QgzpSeeds {
  EVP_CIPHER_CTX *ctx;
};

static EVP_CIPHER_CTX *
new_context (const EVP_CIPHER *cipher, const guint8 *key)
{
  EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new ();

  QGZP_CRYPTO_CHECK (
      ctx != NULL && EVP_CipherInit_ex2 (ctx, cipher, key, NULL, 1, NULL));
  qgzp_wipe_traces (QGZP_CHACHA_STACK_SIZE);
  return ctx;
}

/* Without @out, @in is only authenticated. */
static void
update (EVP_CIPHER_CTX *ctx, guint8 *out, QgzpSlice in)
{
  int written;

  if (in.size > 0)
    QGZP_CRYPTO_CHECK (
        EVP_CipherUpdate (ctx, out, &written, in.data, (int) in.size));
}

static void
begin (QgzpSeal *seal, gboolean closing, QgzpDomain domain, guint64 number,
    QgzpSlice aad)
{
  guint8 nonce[NONCE_SIZE];

  qgzp_put_uint (qgzp_put_uint (nonce, domain, 4), number, 8);
  QGZP_CRYPTO_CHECK (
      EVP_CipherInit_ex2 (seal->ctx, NULL, NULL, nonce, closing, NULL));
  update (seal->ctx, NULL, aad);
}

QgzpSeal *
qgzp_seal_new (const guint8 key[QGZP_SECRET_SIZE])
{
  QgzpSeal *seal = g_new (QgzpSeal, 1);

  seal->ctx = new_context (qgzp_crypto_chacha20_poly1305 (), key);
  return seal;
}

void
qgzp_seal_free (QgzpSeal *seal)
{
  if (seal != NULL)
    EVP_CIPHER_CTX_free (seal->ctx);
  g_free (seal);
}

void
qgzp_seal_close (QgzpSeal *seal, QgzpDomain domain, guint64 number,
    QgzpSlice aad, QgzpSlice head, QgzpSlice content, guint8 *out)
{
  guint8 *end = out + head.size + content.size;
  int written;

  if (seal == NULL || content.size <= MAX_COPIED) {
    qgzp_put_bytes (
        qgzp_put_bytes (out, head.data, head.size), content.data, content.size);
    head = (QgzpSlice){ out, head.size + content.size };
    content.size = 0;
  }
  if (seal == NULL)
    return;
  begin (seal, TRUE, domain, number, aad);
  update (seal->ctx, out, head);
  update (seal->ctx, out + head.size, content);
  QGZP_CRYPTO_CHECK (EVP_CipherFinal_ex (seal->ctx, end, &written));
  QGZP_CRYPTO_CHECK (EVP_CIPHER_CTX_ctrl (seal->ctx, EVP_CTRL_AEAD_GET_TAG,
                         QGZP_AUTHENTICATOR_SIZE, end) > 0);
  qgzp_wipe_traces (QGZP_CHACHA_STACK_SIZE);
}

gboolean
qgzp_seal_open (QgzpSeal *seal, QgzpDomain domain, guint64 number,
    QgzpSlice aad, QgzpSlice sealed, guint8 *out)
{
  guint8 authenticator[QGZP_AUTHENTICATOR_SIZE];
  gboolean valid;
  int written;

  if (seal == NULL) {
    qgzp_put_bytes (out, sealed.data, sealed.size);
    return TRUE;
  }
  sealed.size -= sizeof authenticator;
  memcpy (authenticator, sealed.data + sealed.size, sizeof authenticator);
  begin (seal, FALSE, domain, number, aad);
  update (seal->ctx, out, sealed);
  QGZP_CRYPTO_CHECK (EVP_CIPHER_CTX_ctrl (seal->ctx, EVP_CTRL_AEAD_SET_TAG,
                         sizeof authenticator, authenticator) > 0);
  valid = EVP_CipherFinal_ex (seal->ctx, authenticator, &written) > 0;
  qgzp_wipe_traces (QGZP_CHACHA_STACK_SIZE);
  if (!valid)
    OPENSSL_cleanse (out, sealed.size);
  return valid;
}

QgzpSeeds *
qgzp_seeds_new (const guint8 key[QGZP_SECRET_SIZE])
{
  QgzpSeeds *seeds = g_new (QgzpSeeds, 1);

  seeds->ctx = new_context (qgzp_crypto_chacha20 (), key);
  return seeds;
}

void
qgzp_seeds_free (QgzpSeeds *seeds)
{
  if (seeds != NULL)
    EVP_CIPHER_CTX_free (seeds->ctx);
  g_free (seeds);
}

void
qgzp_seeds_start (QgzpSeeds *seeds, guint64 counter)
{
  guint8 iv[BLOCK_COUNTER_SIZE + NONCE_SIZE] = { 0 };

  qgzp_put_uint (iv + sizeof iv - 8, counter, 8);
  QGZP_CRYPTO_CHECK (EVP_CipherInit_ex2 (seeds->ctx, NULL, NULL, iv, 1, NULL));
}

void
qgzp_seeds_read (QgzpSeeds *seeds, guint8 *out, gsize size)
{
  memset (out, 0, size);
  update (seeds->ctx, out, (QgzpSlice){ out, size });
  qgzp_wipe_traces (QGZP_CHACHA_STACK_SIZE);
}
