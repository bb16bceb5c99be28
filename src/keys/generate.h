/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Making new keys. */

#pragma once

#include "keys/key.h"

G_BEGIN_DECLS

#define QGZP_DEFAULT_GROUP "ffdhe3072"
#define QGZP_RANDOM_PRIME_MIN_BITS 16

/* Called for each candidate in the search for a random prime. */
typedef void (*QgzpProgressFunc) (gpointer user_data);

/* @group is the name of a named group or of a tuned field, or "random:BITS".
 * Any other fails with QGZP_ERROR_BAD_KEY. @progress may be NULL. */
QgzpKey *qgzp_key_generate (const gchar *group, QgzpProgressFunc progress,
    gpointer user_data, GError **error);

G_END_DECLS
