/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "keys/key-file.h"
#include "tool/status.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  const gchar *name;
  const gchar *operand;
  const gchar *summary;
  gboolean (*run) (GOptionContext *context, gchar ***args, GError **error);
} Command;

static const Command commands[] = {
  { "keygen", "NAME", "Make a key pair, NAME.key and NAME.pub",
      qgzp_tool_keygen },
  { "pubkey", "FILE", "Print the public half of a key, in PEM",
      qgzp_tool_pubkey },
  { "passphrase", "FILE", "Set, change or remove a private key's passphrase",
      qgzp_tool_passphrase },
  { "inspect", "FILE", "Describe a file of keys, or a stream",
      qgzp_tool_inspect },
  { "encrypt", "[FILE]", "Encrypt a file, or standard input",
      qgzp_tool_encrypt },
  { "decrypt", "[FILE]", "Decrypt a recording, or standard input",
      qgzp_tool_decrypt },
  { "verify", "FILE...", "Check that recordings are whole, and who sent them",
      qgzp_tool_verify },
  { "trace", "", "Compute the paper's worked example, step by step",
      qgzp_tool_trace },
};

static gboolean
run_command (const Command *command, gchar **argv, GError **error)
{
  g_autoptr (GOptionContext) context = g_option_context_new (command->operand);
  g_autofree gchar *name = g_strconcat ("qgzp ", command->name, NULL);
  g_auto (GStrv) args = g_strdupv (argv);

  g_set_prgname (name);
  g_option_context_set_summary (context, command->summary);

  return command->run (context, &args, error);
}

static gchar *
summarise (void)
{
  GString *text = g_string_new (
      "Keys and streams of the qgzpenc and qgzpdec GStreamer elements.\n\n"
      "Commands:");

  for (gsize i = 0; i < G_N_ELEMENTS (commands); i++)
    g_string_append_printf (text, "\n  %-10s %-7s  %s", commands[i].name,
        commands[i].operand, commands[i].summary);

  return g_string_free (text, FALSE);
}

static gboolean
run_without_command (gchar **argv, GError **error)
{
  gboolean version = FALSE;
  const GOptionEntry entries[] = {
    { "version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (GOptionContext) context = g_option_context_new ("COMMAND ...");
  g_autofree gchar *summary = summarise ();
  g_auto (GStrv) args = g_strdupv (argv);

  g_set_prgname ("qgzp");
  g_option_context_set_summary (context, summary);
  g_option_context_set_description (
      context, "'qgzp COMMAND --help' lists a command's options.");
  g_option_context_set_strict_posix (context, TRUE);
  g_option_context_add_main_entries (context, entries, NULL);
  if (!qgzp_tool_parse_options (context, &args, error))
    return FALSE;

  if (version) {
    g_print ("qgzp %s\n", QGZP_VERSION);
    return TRUE;
  }

  if (args[1] == NULL || qgzp_path_looks_like_key (args[1]))
    return qgzp_fail_usage (error, "a command is missing");

  g_set_error (error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
      "unknown command '%s'", args[1]);

  return FALSE;
}

static const Command *
find_command (const gchar *name)
{
  for (gsize i = 0; i < G_N_ELEMENTS (commands); i++) {
    if (g_str_equal (name, commands[i].name))
      return &commands[i];
  }

  return NULL;
}

int
main (int argc, char **argv)
{
  const Command *command = argc > 1 ? find_command (argv[1]) : NULL;
  g_autoptr (GError) error = NULL;

  (void) setlocale (LC_ALL, "");

  if (command != NULL ? !run_command (command, argv + 1, &error)
                      : !run_without_command (argv, &error)) {
    g_printerr ("%s: %s\n", g_get_prgname (), error->message);
    if (error->domain == QGZP_STATUS_ERROR)
      return error->code;
    if (error->domain != G_OPTION_ERROR)
      return EXIT_FAILURE;

    g_printerr ("Try '%s --help'.\n", g_get_prgname ());
    return QGZP_STATUS_USAGE;
  }

  if (fflush (stdout) != 0 || ferror (stdout)) {
    g_printerr ("%s: cannot write to standard output\n", g_get_prgname ());
    return EXIT_FAILURE;
  }

  return EXIT_SUCCESS;
}
