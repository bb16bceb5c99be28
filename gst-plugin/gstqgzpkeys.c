/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpkeys.h"

#include "keys/key-file.h"
#include "keys/pipe-memory.h"

#define PASSPHRASE_VARIABLE "QGZP_PASSPHRASE_FILE"
/* Stands in a path property for key text, which must not show there. */
#define KEY_TEXT "(key text, not a path)"

void
gst_qgzp_keys_install_properties (GObjectClass *klass, GstQgzpRole role)
{
  const gboolean sending = role == GST_QGZP_SENDING;

  g_object_class_install_property (klass, GST_QGZP_PROP_PUBLIC_KEY,
      g_param_spec_string ("public-key", "Public key",
          sending ? "Path of a file with the recipients' public keys; setting "
                    "it while playing starts a new session"
                  : "Path of a file with the public keys of the only senders "
                    "to accept (NULL = accept anyone)",
          NULL, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, GST_QGZP_PROP_PRIVATE_KEY,
      g_param_spec_string ("private-key", "Private key",
          sending
              ? "Path of the private key that proves who sends (NULL = "
                "send without proof)"
              : "Path of a file with one or more private keys of recipients "
                "(NULL = take them from a GstContext, or the path "
                "from " GST_QGZP_KEY_VARIABLE ")",
          NULL, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, GST_QGZP_PROP_PASSPHRASE_FILE,
      g_param_spec_string ("passphrase-file", "Passphrase file",
          "Path of a file whose first line is the private key's passphrase",
          NULL, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, GST_QGZP_PROP_SESSION,
      g_param_spec_object ("session", "Key session",
          "An object that holds the keys, in place of key files",
          QGZP_TYPE_KEY_SESSION, GST_QGZP_PARAM_PLAYING));
}

void
gst_qgzp_keys_init (GstQgzpKeys *keys, gpointer element, GstQgzpRole role)
{
  *keys = (GstQgzpKeys){ .element = element, .role = role };
}

void
gst_qgzp_keys_clear (GstQgzpKeys *keys)
{
  g_clear_pointer (&keys->public_key, g_free);
  g_clear_pointer (&keys->private_key, g_free);
  g_clear_pointer (&keys->passphrase_file, g_free);
  g_clear_object (&keys->session);
  g_clear_object (&keys->resolved);
  g_clear_pointer (&keys->checked, qgzp_keyring_unref);
}

static void
set_path (gchar **path, const GValue *value)
{
  const gchar *text = g_value_get_string (value);

  /* To set the same path again is to say that there is a new key. */
  if (text != NULL && g_strcmp0 (text, *path) == 0)
    qgzp_pipe_memory_expect_more (text);
  g_free (*path);
  *path = g_strdup (
      text != NULL && qgzp_path_looks_like_key (text) ? KEY_TEXT : text);
}

void
gst_qgzp_keys_set_property (GstQgzpKeys *keys, guint id, const GValue *value)
{
  if (id == GST_QGZP_PROP_PUBLIC_KEY)
    set_path (&keys->public_key, value);
  else if (id == GST_QGZP_PROP_PRIVATE_KEY)
    set_path (&keys->private_key, value);
  else if (id == GST_QGZP_PROP_PASSPHRASE_FILE)
    set_path (&keys->passphrase_file, value);
  else
    g_set_object (&keys->session, g_value_get_object (value));
  g_atomic_int_inc (&keys->generation);
}

void
gst_qgzp_keys_get_property (const GstQgzpKeys *keys, guint id, GValue *value)
{
  if (id == GST_QGZP_PROP_PUBLIC_KEY)
    g_value_set_string (value, keys->public_key);
  else if (id == GST_QGZP_PROP_PRIVATE_KEY)
    g_value_set_string (value, keys->private_key);
  else if (id == GST_QGZP_PROP_PASSPHRASE_FILE)
    g_value_set_string (value, keys->passphrase_file);
  else
    g_value_set_object (value, keys->session);
}

static const gchar *
needed_path (const GstQgzpKeys *keys)
{
  return keys->role == GST_QGZP_SENDING ? keys->public_key : keys->private_key;
}

gboolean
gst_qgzp_keys_are_set (GstQgzpKeys *keys)
{
  gboolean set;

  GST_OBJECT_LOCK (keys->element);
  set = keys->session != NULL || needed_path (keys) != NULL;
  GST_OBJECT_UNLOCK (keys->element);
  return set;
}

void
gst_qgzp_keys_set_context (GstQgzpKeys *keys, const GstContext *context)
{
  if (gst_context_has_context_type (context, QGZP_CONTEXT_TYPE) &&
      !gst_qgzp_keys_are_set (keys))
    g_atomic_int_inc (&keys->generation);
}

/* Warns once of each set of keys in the resolved session. */
static void
check_paper_keys (GstQgzpKeys *keys)
{
  g_autoptr (QgzpKeyring) keyring = NULL;
  g_autoptr (GError) warning = NULL;

  if (!g_atomic_int_get (&keys->paper))
    return;

  GST_OBJECT_LOCK (keys->element);
  if (keys->resolved != NULL)
    keyring = qgzp_key_session_get_keyring (keys->resolved);
  if (keyring != NULL && keyring != keys->checked) {
    qgzp_keyring_check_paper (
        keyring, keys->role == GST_QGZP_SENDING, &warning);
    g_clear_pointer (&keys->checked, qgzp_keyring_unref);
    keys->checked = g_steal_pointer (&keyring);
  }
  GST_OBJECT_UNLOCK (keys->element);

  if (warning != NULL)
    gst_qgzp_post (keys->element, GST_MESSAGE_WARNING, warning);
}

gboolean
gst_qgzp_keys_changed (GstQgzpKeys *keys, guint *seen)
{
  const guint before = *seen;

  check_paper_keys (keys);
  *seen = g_atomic_int_get (&keys->generation);
  return *seen != before;
}

void
gst_qgzp_keys_forget (GstQgzpKeys *keys)
{
  GST_OBJECT_LOCK (keys->element);
  g_clear_object (&keys->resolved);
  g_clear_pointer (&keys->checked, qgzp_keyring_unref);
  GST_OBJECT_UNLOCK (keys->element);
}

static QgzpKeySession *
session_from_context (GstElement *element)
{
  g_autoptr (GstContext) context =
      gst_element_get_context (element, QGZP_CONTEXT_TYPE);
  const GValue *value;

  if (context == NULL) {
    gst_element_post_message (element,
        gst_message_new_need_context (GST_OBJECT (element), QGZP_CONTEXT_TYPE));
    context = gst_element_get_context (element, QGZP_CONTEXT_TYPE);
  }
  if (context == NULL)
    return NULL;
  value =
      gst_structure_get_value (gst_context_get_structure (context), "session");
  if (value == NULL || !G_VALUE_HOLDS_OBJECT (value) ||
      !QGZP_IS_KEY_SESSION (g_value_get_object (value)))
    return NULL;
  return g_value_dup_object (value);
}

static const gchar *
variable (const gchar *name)
{
  const gchar *value = g_getenv (name);

  return value != NULL && value[0] != '\0' ? value : NULL;
}

static QgzpKeySession *
fail (GError **error, QgzpError code, const gchar *message)
{
  g_set_error_literal (error, QGZP_ERROR, code, message);
  return NULL;
}

static QgzpKeySession *
load_session (const QgzpKeyFiles *files, GError **error)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();

  if (!qgzp_key_session_load (session, files, qgzp_pipe_memory_read, error))
    return NULL;
  return g_steal_pointer (&session);
}

static QgzpKeySession *
session_from_files (const GstQgzpKeys *keys, GError **error)
{
  const gchar *private_key = keys->private_key;
  const gchar *passphrase_file = keys->passphrase_file;

  if (g_strcmp0 (private_key, KEY_TEXT) == 0 ||
      g_strcmp0 (keys->public_key, KEY_TEXT) == 0 ||
      g_strcmp0 (passphrase_file, KEY_TEXT) == 0)
    return fail (error, QGZP_ERROR_BAD_KEY,
        "public-key, private-key and passphrase-file take the path of a file, "
        "not key text; for keys in memory, use the session property");
  if (keys->role == GST_QGZP_SENDING && keys->public_key == NULL)
    return fail (error, QGZP_ERROR_NO_KEY,
        "no recipient: set public-key to a public key file (`qgzp keygen NAME` "
        "makes NAME.pub), or give a QgzpKeySession");
  if (keys->role == GST_QGZP_RECEIVING && private_key == NULL) {
    private_key = variable (GST_QGZP_KEY_VARIABLE);
    if (passphrase_file == NULL)
      passphrase_file = variable (PASSPHRASE_VARIABLE);
    if (private_key == NULL)
      return fail (error, QGZP_ERROR_NO_KEY,
          "no private key: set private-key on qgzpdec, or name the key file in "
          "the environment variable " GST_QGZP_KEY_VARIABLE
          ", or give a QgzpKeySession "
          "through the session property or a GstContext of "
          "type " QGZP_CONTEXT_TYPE);
  }
  return load_session (
      &(QgzpKeyFiles){ private_key, passphrase_file, keys->public_key }, error);
}

/* @keys is a copy, which needs no lock. */
static QgzpKeySession *
find_session (const GstQgzpKeys *keys, GError **error)
{
  g_autoptr (QgzpKeySession) session = NULL;

  if (keys->session != NULL)
    session = g_object_ref (keys->session);
  else if (needed_path (keys) == NULL)
    session = session_from_context (keys->element);
  if (session == NULL)
    return session_from_files (keys, error);

  /* Ignoring the file would send without proof, or accept any sender. */
  if (keys->public_key != NULL || keys->private_key != NULL)
    return fail (error, QGZP_ERROR_BAD_KEY,
        "a QgzpKeySession and a key file are both given; put all the keys in "
        "one or the other");
  return g_steal_pointer (&session);
}

static gboolean
check_session (
    QgzpKeySession *session, GstQgzpRole role, QgzpMode mode, GError **error)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (session);
  const gboolean sealed = mode == QGZP_MODE_SEALED;

  return role == GST_QGZP_SENDING
      ? qgzp_keyring_can_send (keyring, sealed, error)
      : qgzp_keyring_can_receive (keyring, sealed, error);
}

static GstQgzpKeys
copy_keys (GstQgzpKeys *keys)
{
  GstQgzpKeys copy;

  gst_qgzp_keys_init (&copy, keys->element, keys->role);
  GST_OBJECT_LOCK (keys->element);
  copy.generation = g_atomic_int_get (&keys->generation);
  copy.public_key = g_strdup (keys->public_key);
  copy.private_key = g_strdup (keys->private_key);
  copy.passphrase_file = g_strdup (keys->passphrase_file);
  g_set_object (&copy.session, keys->session);
  if (keys->resolved_generation == copy.generation)
    g_set_object (&copy.resolved, keys->resolved);
  GST_OBJECT_UNLOCK (keys->element);
  return copy;
}

QgzpKeySession *
gst_qgzp_keys_resolve (GstQgzpKeys *keys, QgzpMode mode, GError **error)
{
  GstQgzpKeys copy = copy_keys (keys);
  g_autoptr (QgzpKeySession) session = copy.resolved != NULL
      ? g_object_ref (copy.resolved)
      : find_session (&copy, error);

  gst_qgzp_keys_clear (&copy);
  if (session == NULL || !check_session (session, keys->role, mode, error))
    return NULL;

  GST_OBJECT_LOCK (keys->element);
  g_set_object (&keys->resolved, session);
  keys->resolved_generation = copy.generation;
  g_atomic_int_set (&keys->paper, mode == QGZP_MODE_PAPER);
  GST_OBJECT_UNLOCK (keys->element);
  check_paper_keys (keys);
  return g_steal_pointer (&session);
}

static gboolean
read_public (QgzpKeySession *session, const gchar *path, GError **error)
{
  g_autoptr (GBytes) bytes = NULL;

  if (qgzp_path_is_pipe (path) ||
      (g_file_test (path, G_FILE_TEST_EXISTS) &&
          !g_file_test (path, G_FILE_TEST_IS_REGULAR)))
    return TRUE;
  bytes = qgzp_key_file_read (path, QGZP_MAX_KEY_FILE_SIZE, error);
  if (bytes == NULL)
    return FALSE;
  if (qgzp_key_session_set_public_keys (session, bytes, error))
    return TRUE;
  g_prefix_error (error, "%s: ", path);
  return FALSE;
}

gboolean
gst_qgzp_keys_reread_public (GstQgzpKeys *keys, GError **error)
{
  GstQgzpKeys copy = copy_keys (keys);
  const gboolean ok = copy.resolved == NULL || copy.public_key == NULL ||
      read_public (copy.resolved, copy.public_key, error);

  gst_qgzp_keys_clear (&copy);
  if (ok)
    check_paper_keys (keys);
  else
    gst_qgzp_keys_forget (keys);
  return ok;
}
