/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The linker sends the wire's ElGamal decryptions here, so that a program that
 * opens the same few sessions over and over pays for each only once. */

#include <string.h>

#include "keys/setup.h"

#define N_ENTRIES 4
#define MAX_WIDTH (QGZP_FIELD_MAX_BITS / 8)

typedef struct {
  QgzpFingerprint key;
  guint8 gamma[MAX_WIDTH];
  guint8 delta[MAX_WIDTH];
  guint8 element[MAX_WIDTH];
} Entry;

__typeof__ (qgzp_keyring_unwrap) __real_qgzp_keyring_unwrap;
__typeof__ (qgzp_keyring_unwrap) __wrap_qgzp_keyring_unwrap;

gboolean
__wrap_qgzp_keyring_unwrap (const QgzpKeyring *keyring, const guint8 *gamma,
    const guint8 *delta, guint8 *element)
{
  static Entry entries[N_ENTRIES];
  static guint n_added;
  const QgzpKey *key = keyring->own;
  Entry *entry;

  for (entry = entries; entry < entries + N_ENTRIES; entry++) {
    if (qgzp_fingerprint_equal (&entry->key, &key->fingerprint) &&
        memcmp (entry->gamma, gamma, key->width) == 0 &&
        memcmp (entry->delta, delta, key->width) == 0) {
      memcpy (element, entry->element, key->width);
      return TRUE;
    }
  }
  if (!__real_qgzp_keyring_unwrap (keyring, gamma, delta, element))
    return FALSE;

  entry = &entries[n_added++ % N_ENTRIES];
  entry->key = key->fingerprint;
  memcpy (entry->gamma, gamma, key->width);
  memcpy (entry->delta, delta, key->width);
  memcpy (entry->element, element, key->width);
  return TRUE;
}
