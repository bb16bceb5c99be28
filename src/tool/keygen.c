/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "keys/generate.h"
#include "keys/key-file.h"
#include "tool/key-output.h"

#define PROGRESS_INTERVAL (G_USEC_PER_SEC / 2)

static gboolean
save_pair (const QgzpKey *key, const gchar *passphrase,
    const gchar *private_path, const gchar *public_path, GError **error)
{
  g_autoptr (QgzpSecretText) private_pem =
      qgzp_key_export_private (key, passphrase, error);
  g_autofree gchar *public_pem = qgzp_key_to_public_pem (key);

  return private_pem != NULL &&
      qgzp_key_output_create_pair (
          private_path, private_pem, public_path, public_pem, error);
}

static void
show_progress (gpointer user_data)
{
  gint64 *next = user_data;
  gint64 now = g_get_monotonic_time ();

  if (now < *next)
    return;

  g_printerr ("%s.", *next == 0 ? "Looking for a prime " : "");
  *next = now + PROGRESS_INTERVAL;
}

static QgzpKey *
generate (const gchar *group, GError **error)
{
  g_autoptr (GError) fault = NULL;
  gint64 next = 0;
  QgzpKey *key = qgzp_key_generate (group, show_progress, &next, &fault);

  if (next != 0)
    g_printerr (" found\n");
  if (g_error_matches (fault, QGZP_ERROR, QGZP_ERROR_BAD_KEY))
    g_set_error_literal (
        error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, fault->message);
  else if (key == NULL)
    g_propagate_error (error, g_steal_pointer (&fault));

  return key;
}

static gboolean
make_pair (const gchar *name, const gchar *group, const gchar *passphrase,
    GError **error)
{
  g_autofree gchar *private_path = g_strconcat (name, ".key", NULL);
  g_autofree gchar *public_path = g_strconcat (name, ".pub", NULL);
  g_autofree gchar *shown = g_filename_display_name (name);
  g_autoptr (QgzpKey) key = NULL;

  if (!qgzp_key_output_check_free (private_path, error) ||
      !qgzp_key_output_check_free (public_path, error))
    return FALSE;

  key = generate (group, error);
  if (key == NULL ||
      !save_pair (key, passphrase, private_path, public_path, error))
    return FALSE;

  g_print (
      "Wrote %s.key (keep it secret) and %s.pub (give it out)\n", shown, shown);
  qgzp_tool_print_key (key);

  return TRUE;
}

gboolean
qgzp_tool_keygen (GOptionContext *context, gchar ***args, GError **error)
{
  g_autofree gchar *group = NULL;
  g_autofree gchar *passphrase_file = NULL;
  const GOptionEntry entries[] = {
    { "group", 'g', 0, G_OPTION_ARG_STRING, &group,
        "The key's group (default: " QGZP_DEFAULT_GROUP ")", "GROUP" },
    { "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &passphrase_file,
        "Protect NAME.key with the first line of FILE", "FILE" },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (QgzpSecretText) passphrase = NULL;
  const gchar *name;

  g_option_context_set_description (context,
      "Groups:\n"
      "  for mode=sealed  ffdhe2048, ffdhe3072, ffdhe4096, ffdhe6144, "
      "ffdhe8192\n"
      "  for mode=paper   p98, p213, p251, f4, random:BITS\n"
      "Never use one key in both modes: a paper-mode decoder can be made to\n"
      "give away what opens the key's sealed recordings.");
  if (!qgzp_tool_parse (context, entries, args, &name, error))
    return FALSE;

  if (*name == '\0' || g_str_has_suffix (name, G_DIR_SEPARATOR_S)) {
    g_set_error_literal (error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
        "NAME must end in a file name, such as alice or keys/alice");
    return FALSE;
  }

  if (passphrase_file != NULL) {
    passphrase = qgzp_passphrase_load (passphrase_file, error);
    if (passphrase == NULL)
      return FALSE;
  }

  return make_pair (
      name, group != NULL ? group : QGZP_DEFAULT_GROUP, passphrase, error);
}
