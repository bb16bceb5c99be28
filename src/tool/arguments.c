/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/arguments.h"

#include "tool/status.h"

/* GOption would quote a pasted key, which begins with dashes, in its error. */
gboolean
qgzp_tool_parse_options (GOptionContext *context, gchar ***args, GError **error)
{
  for (gchar **arg = *args; *arg != NULL; arg++) {
    if (**arg == '-' && g_strrstr (*arg, "-----") != NULL)
      return qgzp_fail_usage (error,
          "an argument looks like the text of a key, and is not shown; save "
          "the key in a file, and give that file's path");
  }

  return g_option_context_parse_strv (context, args, error);
}

gchar **
qgzp_tool_parse_list (GOptionContext *context, const GOptionEntry *entries,
    gchar ***args, guint min, guint max, GError **error)
{
  gchar **rest;
  guint count;

  g_option_context_add_main_entries (context, entries, NULL);
  if (!qgzp_tool_parse_options (context, args, error))
    return NULL;

  rest = *args + 1;
  if (g_strcmp0 (*rest, "--") == 0)
    rest++;

  count = g_strv_length (rest);
  if (count >= min && count <= max)
    return rest;
  qgzp_fail_usage (
      error, count < min ? "an argument is missing" : "too many arguments");

  return NULL;
}

gboolean
qgzp_tool_parse (GOptionContext *context, const GOptionEntry *entries,
    gchar ***args, const gchar **operand, GError **error)
{
  const guint count = operand != NULL;
  gchar **rest =
      qgzp_tool_parse_list (context, entries, args, count, count, error);

  if (rest != NULL && operand != NULL)
    *operand = *rest;

  return rest != NULL;
}
