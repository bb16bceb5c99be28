/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Labelled HKDF-SHA-256 after RFC 9180, hashing and randomness, all from
 * libcrypto. The caller has asked qgzp_crypto_require () for what it uses. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

#define QGZP_PRK_SIZE 32

/* HKDF-Extract (salt, "qgzp-v1" || label || ikm) */
void qgzp_kdf_extract (const guint8 *salt, gsize salt_size, const gchar *label,
    const guint8 *ikm, gsize ikm_size, guint8 prk[QGZP_PRK_SIZE]);

/* HKDF-Expand (prk, u16 (size) || "qgzp-v1" || label || info, size)
 *
 * @size is 1 to 8160. Early releases of libcrypto 3.0 limit the whole second
 * argument to 1024 bytes. */
void qgzp_kdf_expand (const guint8 prk[QGZP_PRK_SIZE], const gchar *label,
    const guint8 *info, gsize info_size, guint8 *out, gsize size);

void qgzp_sha256 (const guint8 *data, gsize size, guint8 digest[32]);

void qgzp_random_bytes (guint8 *out, gsize size);

G_END_DECLS
