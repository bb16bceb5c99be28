/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include <stdio.h>

#include "tool/audit.h"
#include "tool/options.h"

/* One file's result. It has either an audit or an error. */
typedef struct {
  const gchar *name;
  QgzpStatus status;
  const QgzpAudit *audit;
  const GError *error;
  gboolean senders_checked;
} Report;

static const gchar *const status_names[] = {
  [QGZP_STATUS_OK] = "whole",
  [QGZP_STATUS_FAILED] = "unreadable",
  [QGZP_STATUS_INCOMPLETE] = "incomplete",
  [QGZP_STATUS_DAMAGED] = "damaged",
  [QGZP_STATUS_REFUSED] = "refused",
};

static gchar *
describe_start (const QgzpAuditSession *session)
{
  g_autoptr (GDateTime) start = g_date_time_new_from_unix_utc (
      session->header.start / G_TIME_SPAN_SECOND);

  return start != NULL ? g_date_time_format_iso8601 (start)
                       : g_strdup ("in the far future");
}

static gchar *
describe_recipient (const QgzpAuditSession *session, guint index)
{
  const QgzpFingerprint print = qgzp_header_recipient (
      &session->header, g_bytes_get_data (session->bytes, NULL), index);

  return qgzp_fingerprint_to_full_string (&print);
}

/* NULL if the session names none. */
static gchar *
describe_sender (const QgzpAuditSession *session)
{
  QgzpFingerprint print;

  if (!session->header.proven)
    return NULL;
  print = qgzp_header_sender (
      &session->header, g_bytes_get_data (session->bytes, NULL));
  return qgzp_fingerprint_to_full_string (&print);
}

static void
print_session (const Report *report, const QgzpAuditSession *session)
{
  g_autofree gchar *start = describe_start (session);
  g_autofree gchar *sender = describe_sender (session);

  g_print ("  session at byte %" G_GUINT64_FORMAT ", started %s%s\n",
      session->offset, start, session->opened ? "" : " (not opened)");
  for (guint i = 0; i < session->header.n_recipients; i++) {
    g_autofree gchar *recipient = describe_recipient (session, i);

    g_print ("    recipient: %s\n", recipient);
  }
  if (sender != NULL)
    g_print ("    sender:    %s (%s)\n", sender,
        report->senders_checked && session->opened ? "proven" : "claimed");
}

static void
print_text (const Report *report)
{
  const QgzpAudit *audit = report->audit;

  g_print ("%s: %s\n", report->name, status_names[report->status]);
  for (guint i = 0; audit != NULL && i < audit->sessions->len; i++)
    print_session (
        report, &g_array_index (audit->sessions, QgzpAuditSession, i));
  for (guint i = 0; audit != NULL && i < audit->faults->len; i++) {
    const QgzpAuditFault *fault =
        &g_array_index (audit->faults, QgzpAuditFault, i);

    if (qgzp_range_size (fault->range) > 0)
      g_print ("  bytes %" G_GUINT64_FORMAT " to %" G_GUINT64_FORMAT ": %s\n",
          fault->range.start, fault->range.end - 1, fault->cause->message);
    else
      g_print ("  %s\n", fault->cause->message);
  }
}

/* Prints @before, and then @text, which may be NULL, as a JSON value. It is all
 * ASCII, so that the locale cannot change it. */
static void
print_string (const gchar *before, const gchar *text)
{
  g_autofree gchar *valid = text != NULL ? g_utf8_make_valid (text, -1) : NULL;
  g_autofree gunichar2 *units =
      valid != NULL ? g_utf8_to_utf16 (valid, -1, NULL, NULL, NULL) : NULL;
  g_autoptr (GString) quoted = g_string_new (NULL);

  for (const gunichar2 *unit = units; unit != NULL && *unit != 0; unit++) {
    if (*unit < ' ' || *unit > '~' || *unit == '"' || *unit == '\\')
      g_string_append_printf (quoted, "\\u%04x", *unit);
    else
      g_string_append_c (quoted, (gchar) *unit);
  }
  if (text == NULL)
    g_print ("%snull", before);
  else
    g_print ("%s\"%s\"", before, quoted->str);
}

static void
print_json_session (const Report *report, const QgzpAuditSession *session)
{
  g_autofree gchar *start = describe_start (session);
  g_autofree gchar *sender = describe_sender (session);

  g_print ("{\"offset\":%" G_GUINT64_FORMAT ",\"opened\":%s", session->offset,
      session->opened ? "true" : "false");
  print_string (",\"started\":", start);
  print_string (",\"sender\":", sender);
  g_print (",\"proven\":%s,\"recipients\":[",
      report->senders_checked && session->opened ? "true" : "false");
  for (guint i = 0; i < session->header.n_recipients; i++) {
    g_autofree gchar *recipient = describe_recipient (session, i);

    print_string (i > 0 ? "," : "", recipient);
  }
  g_print ("]}");
}

static void
print_json_fault (const QgzpAuditFault *fault)
{
  g_print ("{\"start\":%" G_GUINT64_FORMAT ",\"end\":%" G_GUINT64_FORMAT,
      fault->range.start, fault->range.end);
  print_string (
      ",\"cause\":", qgzp_error_get_name ((QgzpError) fault->cause->code));
  print_string (",\"message\":", fault->cause->message);
  g_print ("}");
}

static void
print_json (const Report *report)
{
  const QgzpAudit *audit = report->audit;

  print_string ("{\"file\":", report->name);
  print_string (",\"status\":", status_names[report->status]);
  print_string (
      ",\"error\":", report->error != NULL ? report->error->message : NULL);
  g_print (",\"bytes\":%" G_GUINT64_FORMAT ",\"sessions\":[",
      audit != NULL ? audit->bytes : 0);
  for (guint i = 0; audit != NULL && i < audit->sessions->len; i++) {
    g_print ("%s", i > 0 ? "," : "");
    print_json_session (
        report, &g_array_index (audit->sessions, QgzpAuditSession, i));
  }
  g_print ("],\"faults\":[");
  for (guint i = 0; audit != NULL && i < audit->faults->len; i++) {
    g_print ("%s", i > 0 ? "," : "");
    print_json_fault (&g_array_index (audit->faults, QgzpAuditFault, i));
  }
  g_print ("]}\n");
}

static QgzpStatus
verify_file (const QgzpToolOptions *options, QgzpKeySession *keys,
    const gchar *path, gboolean json)
{
  g_autofree gchar *name = qgzp_tool_describe_path (path);
  g_autoptr (GError) error = NULL;
  QgzpToolInput *input = qgzp_tool_options_open_input (options, path, &error);
  g_autoptr (QgzpAudit) audit = input != NULL
      ? qgzp_audit_run (input, keys, (guint) options->n_threads, &error)
      : NULL;
  const Report report = { name,
    audit != NULL ? audit->status : QGZP_STATUS_FAILED, audit, error,
    options->public_keys != NULL };

  g_clear_pointer (&input, qgzp_tool_input_free);
  if (error != NULL)
    g_printerr ("%s: %s\n", g_get_prgname (), error->message);
  if (json)
    print_json (&report);
  else
    print_text (&report);
  return report.status;
}

gboolean
qgzp_tool_verify (GOptionContext *context, gchar ***args, GError **error)
{
  g_auto (QgzpToolOptions) options = { 0 };
  gboolean json = FALSE;
  const GOptionEntry entries[] = {
    { "json", 0, 0, G_OPTION_ARG_NONE, &json,
        "Print a line of JSON for each file", NULL },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (QgzpKeySession) keys = NULL;
  QgzpStatus worst = QGZP_STATUS_OK;
  guint n_files = 0, n_bad = 0;
  gchar **paths;

  qgzp_tool_options_add (&options, QGZP_TOOL_VERIFY, context);
  paths = qgzp_tool_parse_list (context, entries, args, 1, G_MAXUINT, error);
  if (paths != NULL)
    keys = qgzp_tool_options_load_keys (&options, error);
  if (keys == NULL)
    return FALSE;
  for (; paths[n_files] != NULL; n_files++) {
    const QgzpStatus status =
        verify_file (&options, keys, paths[n_files], json);

    n_bad += status != QGZP_STATUS_OK;
    worst = MAX (worst, status);
  }
  if (n_bad > 0)
    g_set_error (error, QGZP_STATUS_ERROR, (gint) worst,
        "%u of %u did not pass", n_bad, n_files);
  return n_bad == 0;
}
