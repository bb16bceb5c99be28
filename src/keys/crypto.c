/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/crypto.h"

#include <stdlib.h>

void
qgzp_crypto_abort (const gchar *function)
{
  gchar reason[256];

  ERR_error_string_n (ERR_peek_last_error (), reason, sizeof reason);
  g_critical ("libcrypto failed in %s: %s", function, reason);
  abort ();
}
