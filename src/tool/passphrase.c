/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "keys/key-file.h"
#include "tool/key-output.h"

/* A key that loses its passphrase must not stay open to every user. */
#define ANY_PERMISSIONS 0777
#define NONE_FOR_OTHERS 0770

static gboolean
has_private_key (const GPtrArray *keys)
{
  for (guint i = 0; i < keys->len; i++) {
    if (qgzp_key_is_private (keys->pdata[i]))
      return TRUE;
  }

  return FALSE;
}

static QgzpSecretText *
write_keys (const GPtrArray *keys, const gchar *passphrase, GError **error)
{
  g_autoptr (GPtrArray) blocks =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_secret_text_free);

  for (guint i = 0; i < keys->len; i++) {
    const QgzpKey *key = keys->pdata[i];
    QgzpSecretText *pem = qgzp_key_is_private (key)
        ? qgzp_key_export_private (key, passphrase, error)
        : qgzp_key_to_public_pem (key);

    if (pem == NULL)
      return NULL;
    g_ptr_array_add (blocks, pem);
  }
  g_ptr_array_add (blocks, NULL);

  return g_strjoinv (NULL, (gchar **) blocks->pdata);
}

/* @new_file is NULL to remove the passphrase. */
static gboolean
rewrite (const gchar *path, const GPtrArray *keys, const gchar *new_file,
    GError **error)
{
  g_autofree gchar *name = g_filename_display_name (path);
  g_autoptr (QgzpSecretText) passphrase = NULL;
  g_autoptr (QgzpSecretText) text = NULL;

  if (!has_private_key (keys)) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY,
        "%s: found only public keys, which have no passphrase; use the .key "
        "file",
        name);
    return FALSE;
  }
  if (new_file != NULL) {
    passphrase = qgzp_passphrase_load (new_file, error);
    if (passphrase == NULL)
      return FALSE;
  }

  text = write_keys (keys, passphrase, error);
  if (text == NULL ||
      !qgzp_key_output_replace (path, text,
          passphrase != NULL ? ANY_PERMISSIONS : NONE_FOR_OTHERS, error))
    return FALSE;

  g_print ("%s now has %s\n", name,
      passphrase != NULL ? "the new passphrase" : "no passphrase");

  return TRUE;
}

gboolean
qgzp_tool_passphrase (GOptionContext *context, gchar ***args, GError **error)
{
  g_autofree gchar *old_file = NULL;
  g_autofree gchar *new_file = NULL;
  gboolean removing = FALSE;
  const GOptionEntry entries[] = {
    { "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &old_file,
        "Open the key with the first line of FILE", "FILE" },
    { "new-passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &new_file,
        "Protect the key with the first line of FILE", "FILE" },
    { "remove", 0, 0, G_OPTION_ARG_NONE, &removing,
        "Leave the key without a passphrase", NULL },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (GPtrArray) keys = NULL;
  const gchar *path;

  g_option_context_set_description (context,
      "FILE is replaced in one step by all its keys in PEM, without any text\n"
      "that was around them.");
  if (!qgzp_tool_parse (context, entries, args, &path, error))
    return FALSE;

  if (removing == (new_file != NULL)) {
    g_set_error_literal (error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
        "give either --new-passphrase-file or --remove");
    return FALSE;
  }
  if (!qgzp_key_output_check_replaceable (path, error))
    return FALSE;

  keys = qgzp_keys_load (path, QGZP_KEYS_ANY, old_file, error);

  return keys != NULL && rewrite (path, keys, new_file, error);
}
