/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Key files, passphrase files, keys given in place of their paths, and the
 * numbers given to 'qgzp trace'. */

#include "fuzz.h"
#include "keys/key-file.h"
#include "support.h"
#include "tool/tool.h"
#include "tool/trace-input.h"

#define PASSPHRASE "fuzz"

/* Those below are QgzpKeysWanted. */
enum {
  PICK_PASSPHRASE = QGZP_KEYS_ANY + 1,
  PICK_TRACE,
  N_PICKS,
};

/* A key that was accepted can be written, and is then the same key. */
static void
check_key (const QgzpKey *key)
{
  g_autofree gchar *pem = qgzp_key_to_public_pem (key);
  g_autoptr (GPtrArray) again = qgzp_keys_parse (
      (const guint8 *) pem, strlen (pem), QGZP_KEYS_PUBLIC, NULL, NULL);

  g_assert_nonnull (again);
  g_assert_true (qgzp_fingerprint_equal (
      &key->fingerprint, &((const QgzpKey *) again->pdata[0])->fingerprint));
}

static gboolean
parse_keys (const QgzpCursor *in, QgzpKeysWanted wanted, GError **error)
{
  g_autoptr (GPtrArray) keys =
      qgzp_keys_parse (in->data, in->left, wanted, PASSPHRASE, error);

  if (keys == NULL)
    return FALSE;
  g_assert_cmpuint (keys->len, >, 0);
  if (wanted != QGZP_KEYS_ANY)
    g_assert_cmpint (
        qgzp_key_is_private (keys->pdata[0]), ==, wanted == QGZP_KEYS_PRIVATE);
  check_key (keys->pdata[0]);
  return TRUE;
}

static gboolean
load_passphrase (const QgzpCursor *in, GError **error)
{
  g_autoptr (QgzpSecretText) passphrase = qgzp_passphrase_load (
      test_write_file ("passphrase", in->data, in->left), error);
  g_autofree gchar *text = g_strndup ((const gchar *) in->data, in->left);

  g_assert_true (
      qgzp_path_looks_like_key (text) || strstr (text, "-----BEGIN") == NULL);
  if (passphrase == NULL)
    return FALSE;
  g_assert_cmpstr (passphrase, !=, "");
  g_assert_null (strpbrk (passphrase, "\r\n"));
  return TRUE;
}

/* The command's own would exit at --help. */
gboolean
qgzp_tool_parse (GOptionContext *context, const GOptionEntry *entries,
    gchar ***args, const gchar **operand, GError **error)
{
  g_option_context_set_help_enabled (context, FALSE);
  g_option_context_add_main_entries (context, entries, NULL);
  return g_option_context_parse_strv (context, args, error);
}

static gboolean
parse_trace (const QgzpCursor *in, GError **error)
{
  g_autoptr (GOptionContext) context = g_option_context_new (NULL);
  g_autofree gchar *text = g_strndup ((const gchar *) in->data, in->left);
  g_autofree gchar *line = g_strconcat ("trace\n", text, NULL);
  g_auto (GStrv) args =
      g_strsplit (g_str_is_ascii (line) ? line : "trace", "\n", -1);
  g_auto (QgzpTraceInput) input = { 0 };

  if (!qgzp_trace_input_parse (&input, context, &args, error))
    return FALSE;
  g_assert_cmpuint (input.exponents.len, ==, input.leaders.len + 1);
  g_assert_cmpint (mpz_cmp (input.key.at[0], input.prime.at[0]), <, 0);
  return TRUE;
}

void
fuzz_one (QgzpCursor *in)
{
  const guint64 pick = qgzp_get_uint (in, 1) % N_PICKS;
  g_autoptr (GError) error = NULL;
  gboolean ok;

  if (pick == PICK_PASSPHRASE)
    ok = load_passphrase (in, &error);
  else if (pick == PICK_TRACE)
    ok = parse_trace (in, &error);
  else
    ok = parse_keys (in, (QgzpKeysWanted) pick, &error);
  g_assert_cmpint (ok, ==, error == NULL);
  if (!ok)
    g_assert_true (g_utf8_validate (error->message, -1, NULL));
}
