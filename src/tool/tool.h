/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The subcommands of qgzp. */

#pragma once

#include "keys/key.h"
#include "keys/qgzp-key-session.h"
#include "tool/arguments.h"

G_BEGIN_DECLS

/* Each adds its options to @context and parses @args with it. Errors in
 * G_OPTION_ERROR are mistakes of usage. */
gboolean qgzp_tool_keygen (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_pubkey (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_passphrase (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_inspect (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_encrypt (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_decrypt (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_verify (
    GOptionContext *context, gchar ***args, GError **error);
gboolean qgzp_tool_trace (
    GOptionContext *context, gchar ***args, GError **error);

/* Prints what may be shown of @key. */
void qgzp_tool_print_key (const QgzpKey *key);

typedef enum {
  QGZP_TOOL_START_MAGIC,
  QGZP_TOOL_START_RECORD, /* or text that looks like one */
  QGZP_TOOL_START_OTHER,
} QgzpToolStart;

/* How a regular file begins. */
QgzpToolStart qgzp_tool_peek (const gchar *path);

/* Prints what anyone can see of a stream. With @keys, which may be NULL, it is
 * also decrypted and checked to its end. */
gboolean qgzp_tool_inspect_stream (
    const gchar *path, QgzpKeySession *keys, GError **error);

G_END_DECLS
