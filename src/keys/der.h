/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* DH keys as PKCS#8 and SubjectPublicKeyInfo structures.
 *
 * These go through libcrypto's ASN.1 types and not through EVP_PKEY, which
 * refuses the small primes that paper mode allows. */

#pragma once

#include "keys/crypto.h"
#include "keys/key.h"

G_BEGIN_DECLS

QgzpKey *qgzp_der_read_public (const X509_PUBKEY *info, GError **error);
QgzpKey *qgzp_der_read_private (
    const PKCS8_PRIV_KEY_INFO *info, GError **error);

X509_PUBKEY *qgzp_der_write_public (const QgzpKey *key);
PKCS8_PRIV_KEY_INFO *qgzp_der_write_private (const QgzpKey *key);

/* Whether the identifier of a DH algorithm occurs anywhere in @data. */
gboolean qgzp_der_mentions_dh (const guint8 *data, gsize size);

/* Sets the error for input that is @what, such as "a certificate". */
void qgzp_set_wrong_kind_error (GError **error, const gchar *what);

G_END_DECLS
