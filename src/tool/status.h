/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Exit statuses, and errors that carry one. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* From 3 on, a higher one is the more serious. */
typedef enum {
  QGZP_STATUS_OK,
  QGZP_STATUS_FAILED,
  QGZP_STATUS_USAGE,
  QGZP_STATUS_INCOMPLETE,
  QGZP_STATUS_DAMAGED,
  QGZP_STATUS_REFUSED,
} QgzpStatus;

/* The domain whose codes are statuses. */
#define QGZP_STATUS_ERROR (qgzp_status_error_quark ())
GQuark qgzp_status_error_quark (void);

/* What a receiver's warning or error says of the stream. */
QgzpStatus qgzp_status_of_fault (const GError *fault);

/* These set @error, and return FALSE. @code is an errno. */
gboolean qgzp_fail_on_file (GError **error, const gchar *name, int code);
gboolean qgzp_fail_usage (GError **error, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

G_END_DECLS
