/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpsettings.h"

#define ON_ERROR_VARIABLE "QGZP_ON_ERROR"

static GstQgzpOnError
resolve (GstQgzpOnError setting, GError **error)
{
  const gchar *nick = g_getenv (ON_ERROR_VARIABLE);
  g_autoptr (GEnumClass) choices = NULL;
  const GEnumValue *choice;

  if (setting != GST_QGZP_ON_ERROR_AUTO || nick == NULL || nick[0] == '\0')
    return setting;
  choices = g_type_class_ref (GST_TYPE_QGZP_ON_ERROR);
  choice = g_enum_get_value_by_nick (choices, nick);
  if (choice != NULL)
    return (GstQgzpOnError) choice->value;
  g_set_error_literal (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
      ON_ERROR_VARIABLE " must be auto, stop or skip");
  return setting;
}

QgzpReceiverConfig
gst_qgzp_settings_to_config (
    GstQgzpSettings settings, gboolean on_link, GError **error)
{
  const GstQgzpOnError on_error = resolve (settings.on_error, error);

  return (QgzpReceiverConfig){ .mode = settings.mode,
    .skip = on_error == GST_QGZP_ON_ERROR_SKIP ||
        (on_error == GST_QGZP_ON_ERROR_AUTO && on_link),
    .stop = on_error == GST_QGZP_ON_ERROR_STOP,
    .live = on_link,
    .max_age = settings.max_age,
    .hold = settings.latency * G_TIME_SPAN_MILLISECOND,
    .n_threads = settings.n_threads };
}

GError *
gst_qgzp_advise_skipping (const QgzpReceiverConfig *config, const GError *error)
{
  if (config->skip ||
      (!g_error_matches (error, QGZP_ERROR, QGZP_ERROR_CUT_SHORT) &&
          !g_error_matches (error, QGZP_ERROR, QGZP_ERROR_DAMAGED)))
    return g_error_copy (error);
  return g_error_new (error->domain, error->code,
      "%s; to play every frame that is left and end cleanly, set on-error=skip "
      "on qgzpdec, or " ON_ERROR_VARIABLE "=skip",
      error->message);
}
