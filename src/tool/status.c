/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/status.h"

#include "keys/qgzp-error.h"

G_DEFINE_QUARK (qgzp - status - error - quark, qgzp_status_error)

QgzpStatus
qgzp_status_of_fault (const GError *fault)
{
  if (fault->domain != QGZP_ERROR)
    return QGZP_STATUS_FAILED;
  switch (fault->code) {
    case QGZP_ERROR_APPENDED:
      return QGZP_STATUS_OK;
    case QGZP_ERROR_CUT_SHORT:
    case QGZP_ERROR_LATE_START:
    case QGZP_ERROR_LOSS:
    case QGZP_ERROR_WAITING:
      return QGZP_STATUS_INCOMPLETE;
    case QGZP_ERROR_DAMAGED:
    case QGZP_ERROR_LIMIT:
    case QGZP_ERROR_NOT_QGZP:
      return QGZP_STATUS_DAMAGED;
    case QGZP_ERROR_WRONG_KEY:
    case QGZP_ERROR_WRONG_MODE:
    case QGZP_ERROR_UNKNOWN_SENDER:
      return QGZP_STATUS_REFUSED;
    default:
      return QGZP_STATUS_FAILED;
  }
}

gboolean
qgzp_fail_on_file (GError **error, const gchar *name, int code)
{
  g_set_error (error, G_FILE_ERROR, g_file_error_from_errno (code), "%s: %s",
      name, g_strerror (code));
  return FALSE;
}

gboolean
qgzp_fail_usage (GError **error, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_propagate_error (error,
      g_error_new_valist (G_OPTION_ERROR, G_OPTION_ERROR_FAILED, format, args));
  va_end (args);
  return FALSE;
}
