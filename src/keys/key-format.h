/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Keys to and from PEM and DER, in memory. Nothing here prompts for a
 * passphrase or puts any of its input in an error. */

#pragma once

#include "keys/key.h"
#include "keys/secret.h"

G_BEGIN_DECLS

/* Enough for the most keys in the largest group. */
#define QGZP_MAX_KEY_FILE_SIZE ((gsize) 8 << 20)

typedef enum {
  QGZP_KEYS_PUBLIC, /* one or more public keys, and no private key */
  QGZP_KEYS_PRIVATE, /* one or more private keys; public keys are skipped */
  QGZP_KEYS_ANY,
} QgzpKeysWanted;

/* Returns an array of 1 to QGZP_MAX_SENDERS QgzpKey, of which at most
 * QGZP_MAX_RECIPIENTS are in unnamed groups. @passphrase may be NULL. */
GPtrArray *qgzp_keys_parse (const guint8 *data, gsize size,
    QgzpKeysWanted wanted, const gchar *passphrase, GError **error);

gchar *qgzp_key_to_public_pem (const QgzpKey *key);

/* @key is private. The PEM is encrypted unless @passphrase is NULL. Returns
 * NULL if libcrypto cannot encrypt it. */
QgzpSecretText *qgzp_key_to_private_pem (
    const QgzpKey *key, const gchar *passphrase);

/* The same, with an error that says why not. */
QgzpSecretText *qgzp_key_export_private (
    const QgzpKey *key, const gchar *passphrase, GError **error);

G_END_DECLS
