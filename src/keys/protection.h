/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Private keys under a passphrase: encrypted PKCS#8. */

#pragma once

#include "keys/crypto.h"

G_BEGIN_DECLS

/* Returns NULL if libcrypto lacks an algorithm or refuses the passphrase. */
X509_SIG *qgzp_protection_close (
    PKCS8_PRIV_KEY_INFO *info, const gchar *passphrase);

/* Fails with QGZP_ERROR_PASSPHRASE, or with QGZP_ERROR_MISSING_ALGORITHM if no
 * passphrase could have worked. */
PKCS8_PRIV_KEY_INFO *qgzp_protection_open (
    const X509_SIG *encrypted, const gchar *passphrase, GError **error);

G_END_DECLS
