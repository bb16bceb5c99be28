/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpcommon.h"

#define LAUNCH_POLLS 25
#define LAUNCH_POLL_INTERVAL (10 * G_TIME_SPAN_MILLISECOND)

GST_DEBUG_CATEGORY (gst_qgzp_debug);

static GType
register_enum (gsize *once, const gchar *name, const GEnumValue *values)
{
  if (g_once_init_enter (once)) {
    const GType type = g_enum_register_static (name, values);

    gst_type_mark_as_plugin_api (type, 0);
    g_once_init_leave (once, type);
  }
  return *once;
}

GType
gst_qgzp_mode_get_type (void)
{
  static const GEnumValue values[] = {
    { QGZP_MODE_SEALED, "The cipher, sealed with ChaCha20-Poly1305", "sealed" },
    { QGZP_MODE_PAPER, "The bare cipher, which is breakable: for study only",
        "paper" },
    { 0, NULL, NULL },
  };
  static gsize once;

  return register_enum (&once, "GstQgzpMode", values);
}

GType
gst_qgzp_field_get_type (void)
{
  static const GEnumValue values[] = {
    { QGZP_FIELD_P251, "2^2008 + 3, in blocks of 251 bytes", "p251" },
    { QGZP_FIELD_P213, "2^1704 + 3, in blocks of 213 bytes", "p213" },
    { QGZP_FIELD_P98, "2^784 + 3, in blocks of 98 bytes", "p98" },
    { QGZP_FIELD_F4, "65537, in blocks of 2 bytes: the fastest", "f4" },
    { 0, NULL, NULL },
  };
  static gsize once;

  return register_enum (&once, "GstQgzpField", values);
}

GType
gst_qgzp_on_error_get_type (void)
{
  static const GEnumValue values[] = {
    { GST_QGZP_ON_ERROR_AUTO, "Stop for files, skip when live", "auto" },
    { GST_QGZP_ON_ERROR_STOP, "Deliver what came before, then post an error",
        "stop" },
    { GST_QGZP_ON_ERROR_SKIP, "Drop it, warn and carry on", "skip" },
    { 0, NULL, NULL },
  };
  static gsize once;

  return register_enum (&once, "GstQgzpOnError", values);
}

void
gst_qgzp_common_init (void)
{
  GST_DEBUG_CATEGORY_INIT (gst_qgzp_debug, "qgzp", 0, "qgzpenc and qgzpdec");
}

GParamSpec *
gst_qgzp_param_spec_n_threads (void)
{
  return g_param_spec_uint ("n-threads", "Threads",
      "Threads that share the work on large buffers (0 = one for each core); "
      "the output does not depend on it",
      0, QGZP_MAX_THREADS, 1, GST_QGZP_PARAM_READY);
}

static GError *
to_gst_error (const GError *error, gboolean encoding)
{
  GQuark domain = GST_STREAM_ERROR;
  gint code = encoding ? GST_STREAM_ERROR_ENCODE : GST_STREAM_ERROR_DECRYPT;

  if (error->domain == G_FILE_ERROR) {
    domain = GST_RESOURCE_ERROR;
    code = error->code == G_FILE_ERROR_NOENT ? GST_RESOURCE_ERROR_NOT_FOUND
                                             : GST_RESOURCE_ERROR_OPEN_READ;
  } else if (error->domain != QGZP_ERROR) {
    return g_error_copy (error);
  } else if (error->code == QGZP_ERROR_MISSING_ALGORITHM) {
    domain = GST_LIBRARY_ERROR;
    code = GST_LIBRARY_ERROR_INIT;
  } else if (error->code == QGZP_ERROR_BAD_KEY ||
      error->code == QGZP_ERROR_PAPER_KEY ||
      error->code == QGZP_ERROR_PASSPHRASE ||
      (error->code == QGZP_ERROR_NO_KEY && encoding)) {
    domain = GST_RESOURCE_ERROR;
    code = GST_RESOURCE_ERROR_SETTINGS;
  } else if (error->code == QGZP_ERROR_NO_KEY ||
      error->code == QGZP_ERROR_WRONG_KEY) {
    code = GST_STREAM_ERROR_DECRYPT_NOKEY;
  } else if (error->code == QGZP_ERROR_NOT_QGZP) {
    code = GST_STREAM_ERROR_WRONG_TYPE;
  }
  return g_error_new_literal (domain, code, error->message);
}

/* gst-launch hangs if an error is posted before its main loop runs, and a wrong
 * key can be found that soon. */
static void
wait_for_gst_launch (void)
{
  const gchar *program = g_get_prgname ();
  gboolean running =
      program == NULL || !g_str_has_prefix (program, "gst-launch");

  for (guint i = 0; i < LAUNCH_POLLS && !running; i++) {
    running = !g_main_context_acquire (NULL);
    if (!running)
      g_main_context_release (NULL);
    g_usleep (LAUNCH_POLL_INTERVAL);
  }
}

static void
post (GstElement *element, GstMessageType type, const GError *error,
    const gchar *cause)
{
  if (type == GST_MESSAGE_ERROR)
    wait_for_gst_launch ();
  gst_element_message_full_with_details (element, type, error->domain,
      error->code, g_strdup (error->message), NULL, "qgzp", cause, 0,
      gst_structure_new ("details", "cause", G_TYPE_STRING, cause, NULL));
}

static const gchar *
cause_of (const GError *error)
{
  if (error->domain == QGZP_ERROR)
    return qgzp_error_get_name ((QgzpError) error->code);
  if (error->domain == G_FILE_ERROR)
    return "key-file";
  if (g_error_matches (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SEEK))
    return "rewrite-dropped";
  return g_error_matches (
             error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS)
      ? "settings"
      : "bad-input";
}

void
gst_qgzp_post (gpointer element, GstMessageType type, const GError *error)
{
  const gchar *klass =
      gst_element_get_metadata (element, GST_ELEMENT_METADATA_KLASS);
  g_autoptr (GError) posted =
      to_gst_error (error, g_str_has_suffix (klass, "Encryptor"));

  post (element, type, posted, cause_of (error));
}

void
gst_qgzp_post_paper_warning (gpointer element)
{
  g_autoptr (GError) error =
      g_error_new_literal (GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
          "mode=paper is not secure: a little known plaintext gives the key "
          "away, and changes go unnoticed; use it for study only");

  post (element, GST_MESSAGE_WARNING, error, "paper-mode");
}

gboolean
gst_qgzp_query_is_in_bytes (GstQuery *query)
{
  GstFormat format = GST_FORMAT_UNDEFINED;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_POSITION:
      gst_query_parse_position (query, &format, NULL);
      break;
    case GST_QUERY_DURATION:
      gst_query_parse_duration (query, &format, NULL);
      break;
    case GST_QUERY_SEEKING:
      gst_query_parse_seeking (query, &format, NULL, NULL, NULL);
      break;
    case GST_QUERY_CONVERT:
      return TRUE;
    default:
      break;
  }
  return format == GST_FORMAT_BYTES;
}

gboolean
gst_qgzp_event_is_byte_seek (GstEvent *event)
{
  GstFormat format = GST_FORMAT_UNDEFINED;

  if (GST_EVENT_TYPE (event) == GST_EVENT_SEEK)
    gst_event_parse_seek (event, NULL, &format, NULL, NULL, NULL, NULL, NULL);
  return format == GST_FORMAT_BYTES;
}
