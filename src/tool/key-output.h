/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Writing key files, whole or not at all. Errors name the file. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* Whether @path could be created. It spares a search for a key that could not
 * be saved. */
gboolean qgzp_key_output_check_free (const gchar *path, GError **error);

/* Creates both files or neither, and never overwrites. */
gboolean qgzp_key_output_create_pair (const gchar *private_path,
    const gchar *private_pem, const gchar *public_path, const gchar *public_pem,
    GError **error);

/* Whether @path is, or links to, a regular file that has no other name. */
gboolean qgzp_key_output_check_replaceable (const gchar *path, GError **error);

/* Replaces such a file in one step. It keeps its owner and its group, and those
 * of its permissions that are in @mask. */
gboolean qgzp_key_output_replace (
    const gchar *path, const gchar *text, guint mask, GError **error);

G_END_DECLS
