/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/handover.h"

#include "keys/kdf.h"

#define MARK 0x01
#define LABEL "qgzp-v1 token"

static void
hash_token (const guint8 *token, guint8 promise[QGZP_TOKEN_SIZE])
{
  guint8 text[sizeof LABEL - 1 + QGZP_TOKEN_SIZE];
  guint8 hash[QGZP_HASH_SIZE];

  qgzp_put_bytes (
      qgzp_put_bytes (text, LABEL, sizeof LABEL - 1), token, QGZP_TOKEN_SIZE);
  qgzp_sha256 (text, sizeof text, hash);
  memcpy (promise, hash, QGZP_TOKEN_SIZE);
}

QgzpHandover
qgzp_handover_next (guint8 secret[QGZP_TOKEN_SIZE])
{
  QgzpHandover handover = { .present = TRUE };

  memcpy (handover.token, secret, QGZP_TOKEN_SIZE);
  qgzp_random_bytes (secret, QGZP_TOKEN_SIZE);
  hash_token (secret, handover.promise);
  return handover;
}

gboolean
qgzp_handover_follows (const QgzpHandover *later, const QgzpHandover *earlier)
{
  guint8 promise[QGZP_TOKEN_SIZE];

  hash_token (later->token, promise);
  return later->present && earlier->present &&
      memcmp (promise, earlier->promise, QGZP_TOKEN_SIZE) == 0;
}

guint8 *
qgzp_handover_write (guint8 *out, const QgzpHandover *handover)
{
  if (!handover->present)
    return out;
  out = qgzp_put_uint (out, MARK, 1);
  out = qgzp_put_bytes (out, handover->token, QGZP_TOKEN_SIZE);
  return qgzp_put_bytes (out, handover->promise, QGZP_TOKEN_SIZE);
}

QgzpHandover
qgzp_handover_read (QgzpCursor *in)
{
  QgzpHandover handover = { .present = in->left >= QGZP_HANDOVER_SIZE &&
        in->data[0] == MARK };

  if (handover.present) {
    const guint8 *data = qgzp_get_bytes (in, QGZP_HANDOVER_SIZE) + 1;

    memcpy (handover.token, data, QGZP_TOKEN_SIZE);
    memcpy (handover.promise, data + QGZP_TOKEN_SIZE, QGZP_TOKEN_SIZE);
  }
  return handover;
}
