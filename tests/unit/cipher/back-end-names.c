/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Prints each tuned field, and the back end that this CPU and QGZP_CPU give it.
 */

#include "cipher/cipher.h"

int
main (void)
{
  mpz_t key;

  mpz_init_set_ui (key, 1);
  for (QgzpFieldId id = QGZP_FIELD_P251; id <= QGZP_FIELD_F4; id++) {
    g_autoptr (QgzpField) field = qgzp_field_new (id);
    g_autoptr (QgzpCipher) cipher =
        qgzp_cipher_new (field, key, QGZP_MIN_LEADERS, 1, NULL);

    g_print (
        "%s %s\n", qgzp_field_id_name (id), qgzp_cipher_backend_name (cipher));
  }
  mpz_clear (key);
  return 0;
}
