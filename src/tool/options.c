/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/options.h"

#include <unistd.h>

#include "cipher/workers.h"
#include "keys/key-file.h"
#include "tool/status.h"
#include "wire/format/header.h"

#define KEY_VARIABLE "QGZP_PRIVATE_KEY"
#define PASSPHRASE_VARIABLE "QGZP_PASSPHRASE_FILE"

void
qgzp_tool_options_add (
    QgzpToolOptions *self, QgzpToolJob job, GOptionContext *context)
{
  const gboolean sending = job == QGZP_TOOL_ENCRYPT;
  const GOptionEntry common[] = {
    { "public-key", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &self->public_keys,
        sending ? "Encrypt to the keys in FILE; may be repeated"
                : "Accept only the senders in FILE; may be repeated",
        "FILE" },
    { "private-key", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &self->private_keys,
        sending ? "Prove who sends, with the key in FILE"
                : "Decrypt with the keys in FILE (default: $" KEY_VARIABLE ")",
        "FILE" },
    { "passphrase-file", 0, 0, G_OPTION_ARG_FILENAME, &self->passphrase_file,
        "Open the private key with the first line of FILE", "FILE" },
    { "threads", 0, 0, G_OPTION_ARG_INT, &self->n_threads,
        "Use N threads (default: 1; 0 for one a core)", "N" },
    { "quiet", 'q', 0, G_OPTION_ARG_NONE, &self->quiet, "Show no progress",
        NULL },
    G_OPTION_ENTRY_NULL,
  };
  const GOptionEntry writing[] = {
    { "output", 'o', 0, G_OPTION_ARG_FILENAME, &self->output,
        "Write to FILE, and not to standard output", "FILE" },
    { "force", 'f', 0, G_OPTION_ARG_NONE, &self->force,
        "Overwrite a file, or write to a terminal", NULL },
    { "mode", 0, 0, G_OPTION_ARG_STRING, &self->mode_name,
        "sealed (the default), or paper, which is not secure", "MODE" },
    G_OPTION_ENTRY_NULL,
  };

  self->job = job;
  self->n_threads = 1;
  g_option_context_add_main_entries (context, common, NULL);
  if (job != QGZP_TOOL_VERIFY)
    g_option_context_add_main_entries (context, writing, NULL);
}

void
qgzp_tool_options_clear (QgzpToolOptions *self)
{
  g_strfreev (self->private_keys);
  g_strfreev (self->public_keys);
  g_free (self->passphrase_file);
  g_free (self->mode_name);
  g_free (self->output);
}

gboolean
qgzp_tool_parse_mode (const gchar *name, QgzpMode *mode, GError **error)
{
  *mode = g_strcmp0 (name, "paper") == 0 ? QGZP_MODE_PAPER : QGZP_MODE_SEALED;
  return name == NULL || g_str_equal (name, qgzp_mode_name (*mode)) ||
      qgzp_fail_usage (error, "--mode must be sealed or paper");
}

static gchar *
dup_variable (const gchar *name)
{
  const gchar *value = g_getenv (name);

  return value != NULL && *value != '\0' ? g_strdup (value) : NULL;
}

static gboolean
find_key_paths (QgzpToolOptions *self, GError **error)
{
  if (self->private_keys != NULL && self->private_keys[1] != NULL)
    return qgzp_fail_usage (
        error, "--private-key is given twice; put several keys in one file");
  if (self->job == QGZP_TOOL_ENCRYPT)
    return self->public_keys != NULL ||
        qgzp_fail_usage (error,
            "no recipient: give --public-key FILE (`qgzp keygen NAME` makes "
            "NAME.pub)");
  if (self->private_keys == NULL) {
    self->private_keys = g_new0 (gchar *, 2);
    self->private_keys[0] = dup_variable (KEY_VARIABLE);
    if (self->passphrase_file == NULL)
      self->passphrase_file = dup_variable (PASSPHRASE_VARIABLE);
  }
  return self->private_keys[0] != NULL ||
      qgzp_fail_usage (error,
          "no private key: give --private-key FILE, or name the file "
          "in " KEY_VARIABLE);
}

static gboolean
add_public_keys (QgzpKeySession *session, const gchar *path, GError **error)
{
  g_autoptr (GPtrArray) keys =
      qgzp_keys_load (path, QGZP_KEYS_PUBLIC, NULL, error);
  g_autoptr (GString) text = g_string_new (NULL);
  g_autoptr (GBytes) bytes = NULL;

  if (keys == NULL)
    return FALSE;
  for (guint i = 0; i < keys->len; i++) {
    g_autofree gchar *pem = qgzp_key_to_public_pem (keys->pdata[i]);

    g_string_append (text, pem);
  }
  bytes = g_bytes_new (text->str, text->len);
  return qgzp_key_session_add_public_keys (session, bytes, error);
}

static gboolean
check_keys (const QgzpToolOptions *self, QgzpKeySession *keys, GError **error)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (keys);
  const gboolean sending = self->job == QGZP_TOOL_ENCRYPT;
  const gboolean sealed = self->mode == QGZP_MODE_SEALED;
  g_autoptr (GError) warning = NULL;

  if (sending ? !qgzp_keyring_can_send (keyring, sealed, error)
              : !qgzp_keyring_can_receive (keyring, sealed, error))
    return FALSE;
  if (!sealed)
    g_printerr ("%s: paper mode is breakable, and cannot show changes\n",
        g_get_prgname ());
  if (!sealed && !qgzp_keyring_check_paper (keyring, sending, &warning))
    g_printerr ("%s: %s\n", g_get_prgname (), warning->message);
  return TRUE;
}

QgzpKeySession *
qgzp_tool_options_load_keys (QgzpToolOptions *self, GError **error)
{
  g_autoptr (QgzpKeySession) keys = NULL;
  gchar **public_keys = self->public_keys;

  if (self->n_threads < 0 || self->n_threads > QGZP_MAX_THREADS) {
    qgzp_fail_usage (error, "--threads must be 0 to %d", QGZP_MAX_THREADS);
    return NULL;
  }
  if (!qgzp_tool_parse_mode (self->mode_name, &self->mode, error) ||
      !find_key_paths (self, error))
    return NULL;
  keys = qgzp_key_session_new_from_files (
      self->private_keys != NULL ? self->private_keys[0] : NULL,
      self->passphrase_file, public_keys != NULL ? public_keys[0] : NULL,
      error);
  if (keys == NULL)
    return NULL;
  while (public_keys != NULL && *++public_keys != NULL) {
    if (!add_public_keys (keys, *public_keys, error))
      return NULL;
  }
  return check_keys (self, keys, error) ? g_steal_pointer (&keys) : NULL;
}

static gboolean
was_used_up (const QgzpToolInput *input, gchar *const *paths)
{
  struct stat status;

  for (; paths != NULL && *paths != NULL; paths++) {
    if (stat (*paths, &status) == 0 && !S_ISREG (status.st_mode) &&
        qgzp_tool_input_is (input, &status))
      return TRUE;
  }
  return FALSE;
}

QgzpToolInput *
qgzp_tool_options_open_input (
    const QgzpToolOptions *self, const gchar *path, GError **error)
{
  gchar *const passphrase_files[] = { self->passphrase_file, NULL };
  g_autoptr (QgzpToolInput) input =
      qgzp_tool_input_open (path, self->quiet, error);

  if (input == NULL)
    return NULL;
  if (was_used_up (input, self->private_keys) ||
      was_used_up (input, self->public_keys) ||
      was_used_up (input, passphrase_files)) {
    qgzp_fail_usage (
        error, "%s cannot give both a key and the data", input->name);
    return NULL;
  }
  if (self->job != QGZP_TOOL_ENCRYPT && isatty (input->fd)) {
    qgzp_fail_usage (
        error, "%s is a terminal; name a file, or pipe one in", input->name);
    return NULL;
  }
  return g_steal_pointer (&input);
}
