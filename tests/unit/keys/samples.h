/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The frozen keys in data/, and helpers that the tests of keys share.
 *
 * openssl made the samples, all but p98, which 'qgzp keygen' made. */

#pragma once

#include "keys/key-file.h"
#include "keys/setup.h"

#include <string.h>

#define SAMPLE_PASSPHRASE "correct horse"
#define FFDHE3072_FINGERPRINT "6f3f5854a0136bcb"
#define DHX2048_FINGERPRINT "e18e0e16d435d1c0"
#define P98_FINGERPRINT "04ca4187f9c316cb"
#define PAPER_FINGERPRINT "fb7becef23acd8c5"

/* Checks the code and the message of a QgzpError, and clears it. */
#define assert_refused(error, code, words)                                     \
  G_STMT_START                                                                 \
  {                                                                            \
    g_assert_error (error, QGZP_ERROR, code);                                  \
    if (strstr ((error)->message, words) == NULL)                              \
      g_assert_cmpstr ((error)->message, ==, words);                           \
    g_clear_error (&(error));                                                  \
  }                                                                            \
  G_STMT_END

const gchar *sample_path (const gchar *name);
GBytes *sample_bytes (const gchar *name);
QgzpKey *sample_key (const gchar *name);

QgzpKey *generate_key (const gchar *group);

/* The PEM of @count public keys in the group of @like, each different, and
 * different from those with a lower @first. */
GBytes *many_public_keys (const QgzpKey *like, guint first, guint count);

void assert_fingerprint (const QgzpKey *key, const gchar *expected);
