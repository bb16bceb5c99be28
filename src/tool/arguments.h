/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Parsing a command's options and operands. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* As g_option_context_parse_strv(), but no error shows a pasted key. */
gboolean qgzp_tool_parse_options (
    GOptionContext *context, gchar ***args, GError **error);

/* Parses @entries, and then exactly one operand, which @args keeps owning. With
 * a NULL @operand, there must be none. */
gboolean qgzp_tool_parse (GOptionContext *context, const GOptionEntry *entries,
    gchar ***args, const gchar **operand, GError **error);

/* The same for @min to @max operands, which it returns, ending in NULL. */
gchar **qgzp_tool_parse_list (GOptionContext *context,
    const GOptionEntry *entries, gchar ***args, guint min, guint max,
    GError **error);

G_END_DECLS
