/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The subcommands of qgzp. */

#pragma once

#include "keys/key.h"

G_BEGIN_DECLS

/* Each adds its options to @context and parses @args with it. Errors in
 * G_OPTION_ERROR are mistakes of usage. */
gboolean qgzp_tool_keygen (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_pubkey (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_inspect (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_trace (
    GOptionContext *context, gchar ***args, GError **error);

/* Parses @entries, and then exactly one operand, which @args keeps owning. With
 * a NULL @operand, there must be none. */
gboolean qgzp_tool_parse (GOptionContext *context, const GOptionEntry *entries,
    gchar ***args, const gchar **operand, GError **error);

/* Prints what may be shown of @key. */
void qgzp_tool_print_key (const QgzpKey *key);

G_END_DECLS
