/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Making keyrings, and where a session keeps its own.
 *
 * The layout is shared because the plugin and the command link their own copy
 * of this layer, and use it on sessions that libqgzp made. */

#pragma once

#include "keys/setup.h"

G_BEGIN_DECLS

struct _QgzpKeySession {
  GObject parent;

  GMutex lock;
  QgzpKeyring *keyring; /* never NULL; guarded by lock */
};

/* References the keys, and keeps the first of any that are alike. */
QgzpKeyring *qgzp_keyring_new (QgzpKey *const *private_keys, guint n_private,
    QgzpKey *const *peers, guint n_peers);

G_END_DECLS
