/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "keys/crypto.h"
#include "keys/key-file.h"

void
qgzp_tool_print_key (const QgzpKey *key)
{
  g_autofree gchar *id = qgzp_fingerprint_to_string (&key->fingerprint);
  g_autofree gchar *full = qgzp_fingerprint_to_full_string (&key->fingerprint);
  g_autofree gchar *group = qgzp_key_describe_group (key);
  g_autoptr (QgzpField) field = qgzp_field_new_for_prime (key->p);

  g_print ("  fingerprint: %s\n", id);
  g_print ("  group:       %s", group);
  if (field->id != QGZP_FIELD_OTHER)
    g_print (", over %s", qgzp_field_id_name (field->id));
  g_print ("\n  use:         %s\n",
      key->group != QGZP_GROUP_UNNAMED
          ? "mode=sealed"
          : "mode=paper only, which is for study and not secure");
  g_print ("  sha256:      %s\n", full);
}

static gboolean
inspect_keys (const gchar *path, const gchar *passphrase_file, GError **error)
{
  g_autoptr (GPtrArray) keys =
      qgzp_keys_load (path, QGZP_KEYS_ANY, passphrase_file, error);

  if (keys == NULL)
    return FALSE;

  for (guint i = 0; i < keys->len; i++) {
    const QgzpKey *key = keys->pdata[i];

    g_print ("%s key\n", qgzp_key_is_private (key) ? "private" : "public");
    qgzp_tool_print_key (key);
  }

  return TRUE;
}

gboolean
qgzp_tool_inspect (GOptionContext *context, gchar ***args, GError **error)
{
  g_autofree gchar *private_key = NULL;
  g_autofree gchar *passphrase_file = NULL;
  g_autoptr (QgzpKeySession) keys = NULL;
  const GOptionEntry entries[] = {
    { "private-key", 0, 0, G_OPTION_ARG_FILENAME, &private_key,
        "Decrypt and check a stream with the key in FILE", "FILE" },
    { "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &passphrase_file,
        "Open the private key with the first line of FILE", "FILE" },
    G_OPTION_ENTRY_NULL,
  };
  const gchar *path;
  QgzpToolStart start;

  if (!qgzp_tool_parse (context, entries, args, &path, error) ||
      !qgzp_crypto_require (QGZP_CRYPTO_HASH, error))
    return FALSE;
  start = qgzp_tool_peek (path);
  if (start == QGZP_TOOL_START_OTHER) {
    if (inspect_keys (path, passphrase_file, error))
      return TRUE;
    if (g_error_matches (*error, QGZP_ERROR, QGZP_ERROR_BAD_KEY))
      g_prefix_error (error, "not an encrypted stream, nor a usable key: ");
    return FALSE;
  }
  if (start == QGZP_TOOL_START_RECORD &&
      inspect_keys (path, passphrase_file, NULL))
    return TRUE;
  if (private_key != NULL) {
    keys = qgzp_key_session_new_from_files (
        private_key, passphrase_file, NULL, error);
    if (keys == NULL)
      return FALSE;
  }
  return qgzp_tool_inspect_stream (path, keys, error);
}
