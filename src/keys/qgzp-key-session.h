/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include "qgzp-error.h"

G_BEGIN_DECLS

/**
 * QGZP_CONTEXT_TYPE:
 *
 * The type of the GstContext that hands a #QgzpKeySession to the elements. Its
 * structure holds the object in the field "session".
 */
#define QGZP_CONTEXT_TYPE "qgzp.key-session"

#define QGZP_TYPE_KEY_SESSION (qgzp_key_session_get_type ())

QGZP_API
G_DECLARE_FINAL_TYPE (
    QgzpKeySession, qgzp_key_session, QGZP, KEY_SESSION, GObject)

QGZP_API QgzpKeySession *qgzp_key_session_new (void);

QGZP_API QgzpKeySession *qgzp_key_session_new_from_files (
    const gchar *private_key, const gchar *passphrase_file,
    const gchar *public_keys, GError **error);

QGZP_API gboolean qgzp_key_session_generate_private_key (
    QgzpKeySession *self, const gchar *group, GError **error);

QGZP_API gboolean qgzp_key_session_set_private_key (
    QgzpKeySession *self, GBytes *key, const gchar *passphrase, GError **error);

QGZP_API gboolean qgzp_key_session_add_private_keys (QgzpKeySession *self,
    GBytes *keys, const gchar *passphrase, GError **error);

QGZP_API gboolean qgzp_key_session_set_public_keys (
    QgzpKeySession *self, GBytes *keys, GError **error);

QGZP_API gboolean qgzp_key_session_add_public_keys (
    QgzpKeySession *self, GBytes *keys, GError **error);

QGZP_API GBytes *qgzp_key_session_export_public_key (QgzpKeySession *self);

QGZP_API gchar *qgzp_key_session_dup_fingerprint (QgzpKeySession *self);

G_END_DECLS
