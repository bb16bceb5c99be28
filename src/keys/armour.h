/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the DER objects in a key file, however it was saved. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* Returns FALSE, with @error set, to stop the search. */
typedef gboolean (*QgzpDerFunc) (
    const guint8 *der, glong size, gpointer user_data, GError **error);

/* Calls @func for each PEM block in @data, or for each of its consecutive DER
 * objects. Fails if there is neither, or if one is damaged. */
gboolean qgzp_armour_foreach (const guint8 *data, gsize size, QgzpDerFunc func,
    gpointer user_data, GError **error);

G_END_DECLS
