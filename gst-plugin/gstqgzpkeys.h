/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The key properties of both elements, and the session that they lead to. */

#pragma once

#include "gstqgzpcommon.h"
#include "keys/setup.h"

G_BEGIN_DECLS

enum {
  GST_QGZP_PROP_PUBLIC_KEY = 1,
  GST_QGZP_PROP_PRIVATE_KEY,
  GST_QGZP_PROP_PASSPHRASE_FILE,
  GST_QGZP_PROP_SESSION,
  GST_QGZP_PROP_KEYS_END,
};

typedef enum {
  GST_QGZP_SENDING,
  GST_QGZP_RECEIVING,
} GstQgzpRole;

/* Guarded by the element's object lock. */
typedef struct {
  GstElement *element;
  GstQgzpRole role;
  gchar *public_key;
  gchar *private_key;
  gchar *passphrase_file;
  QgzpKeySession *session;

  QgzpKeySession *resolved;
  guint generation; /* atomic: rises when the above may be out of date */
  guint resolved_generation;
  gint paper; /* atomic: whether it was resolved for paper mode */
  QgzpKeyring *checked; /* the last that was checked for that mode */
} GstQgzpKeys;

void gst_qgzp_keys_install_properties (GObjectClass *klass, GstQgzpRole role);

void gst_qgzp_keys_init (GstQgzpKeys *keys, gpointer element, GstQgzpRole role);
void gst_qgzp_keys_clear (GstQgzpKeys *keys);

/* These need the object lock, and an @id below GST_QGZP_PROP_KEYS_END. */
void gst_qgzp_keys_set_property (
    GstQgzpKeys *keys, guint id, const GValue *value);
void gst_qgzp_keys_get_property (
    const GstQgzpKeys *keys, guint id, GValue *value);

/* The rest are called without it. In paper mode, those that find keys post a
 * warning if sealed mode accepts them too. */

void gst_qgzp_keys_set_context (GstQgzpKeys *keys, const GstContext *context);

/* Whether a property gives the key that the role needs. */
gboolean gst_qgzp_keys_are_set (GstQgzpKeys *keys);

/* Whether the keys changed since the caller last asked with @seen. Call it
 * before each input: it also notices a change within the session. */
gboolean gst_qgzp_keys_changed (GstQgzpKeys *keys, guint *seen);

/* Drops what was read from files, but not what pipes gave. */
void gst_qgzp_keys_forget (GstQgzpKeys *keys);

/* Returns a session that suits the role and @mode. It comes from the session
 * property, the key files, a GstContext or the environment, in that order. */
QgzpKeySession *gst_qgzp_keys_resolve (
    GstQgzpKeys *keys, QgzpMode mode, GError **error);

/* Brings the resolved session up to date with the public-key file, unless that
 * is a pipe. On failure the session is forgotten. */
gboolean gst_qgzp_keys_reread_public (GstQgzpKeys *keys, GError **error);

G_END_DECLS
