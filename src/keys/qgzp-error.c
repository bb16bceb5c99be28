/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/qgzp-error.h"

#define VALUE(name, nick)                                                      \
  {                                                                            \
    QGZP_ERROR_##name, "QGZP_ERROR_" #name, nick                               \
  }

static const GEnumValue values[] = {
  VALUE (BAD_KEY, "bad-key"),
  VALUE (PASSPHRASE, "passphrase"),
  VALUE (NO_KEY, "no-key"),
  VALUE (NOT_QGZP, "not-qgzp"),
  VALUE (NEWER_VERSION, "newer-version"),
  VALUE (WRONG_MODE, "wrong-mode"),
  VALUE (WRONG_KEY, "wrong-key"),
  VALUE (UNKNOWN_SENDER, "unknown-sender"),
  VALUE (TOO_OLD, "too-old"),
  VALUE (DAMAGED, "damaged"),
  VALUE (CUT_SHORT, "cut-short"),
  VALUE (LIMIT, "limit"),
  VALUE (WAITING, "waiting"),
  VALUE (LATE_START, "late-start"),
  VALUE (LOSS, "loss"),
  VALUE (MISSING_ALGORITHM, "missing-algorithm"),
  VALUE (PAPER_KEY, "paper-key"),
  VALUE (APPENDED, "appended"),
  VALUE (SECOND_SENDER, "second-sender"),
  { 0, NULL, NULL },
};

GType
qgzp_error_get_type (void)
{
  static gsize type = 0;

  if (g_once_init_enter (&type))
    g_once_init_leave (&type, g_enum_register_static ("QgzpError", values));

  return type;
}

/**
 * qgzp_error_quark:
 *
 * Gets the error domain of #QgzpError.
 *
 * Returns: the domain's quark
 */
GQuark
qgzp_error_quark (void)
{
  return g_quark_from_static_string ("qgzp-error-quark");
}

/**
 * qgzp_error_get_name:
 * @code: an error code
 *
 * Gets the short, stable name of an error code, such as "wrong-key".
 *
 * Returns: (nullable): the name, or %NULL if there is no such code
 */
const gchar *
qgzp_error_get_name (QgzpError code)
{
  for (const GEnumValue *v = values; v->value_nick != NULL; v++) {
    if (v->value == (gint) code)
      return v->value_nick;
  }

  return NULL;
}
