/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "keys/key-file.h"

gboolean
qgzp_tool_pubkey (GOptionContext *context, gchar ***args, GError **error)
{
  g_autofree gchar *passphrase_file = NULL;
  const GOptionEntry entries[] = {
    { "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &passphrase_file,
        "Open the key with the first line of FILE", "FILE" },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (GPtrArray) keys = NULL;
  const gchar *path;

  if (!qgzp_tool_parse (context, entries, args, &path, error))
    return FALSE;

  keys = qgzp_keys_load (path, QGZP_KEYS_ANY, passphrase_file, error);
  if (keys == NULL)
    return FALSE;

  for (guint i = 0; i < keys->len; i++) {
    g_autofree gchar *pem = qgzp_key_to_public_pem (keys->pdata[i]);

    g_print ("%s", pem);
  }

  return TRUE;
}
