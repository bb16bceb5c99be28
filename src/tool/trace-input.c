/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/trace-input.h"

#include "keys/crypto.h"
#include "keys/secret.h"
#include "tool/tool.h"

#include <string.h>

#define MIN_PRIME 5
#define MAX_LEADERS 16
#define MAX_MESSAGES 1024

enum {
  PRIME,
  GENERATOR,
  PRIVATE,
  KEY,
  LEADERS,
  EXPONENTS,
  MESSAGES,
  N_OPTIONS,
};

typedef struct {
  const gchar *name;
  const gchar *help;
  const gchar *paper; /* the value in the paper's example */
  guint max_len;
  gulong low; /* the range is low..p-below */
  gulong below;
} Option;

static const Option options[N_OPTIONS] = {
  [PRIME] = { "prime", "The prime p", "65537", 1, 0, 0 },
  [GENERATOR] = { "generator", "The generator alpha", "13", 1, 2, 2 },
  [PRIVATE] = { "private", "Alice's private key a", "10307", 1, 1, 2 },
  [KEY] = { "key", "The quasigroup's key K", "35469", 1, 1, 2 },
  [LEADERS] = { "leaders", "The leaders", "41866,44005,27025", MAX_LEADERS, 1,
      1 },
  [EXPONENTS] = { "exponents", "ElGamal exponents for K and each leader",
      "53882,19495,7737,4256", MAX_LEADERS + 1, 1, 2 },
  [MESSAGES] = { "messages", "The messages", "64816,47513,52916", MAX_MESSAGES,
      0, 2 },
};

void
qgzp_trace_list_init (QgzpTraceList *list, guint len)
{
  list->len = len;
  list->at = g_new (mpz_t, len);
  for (guint i = 0; i < len; i++)
    mpz_init (list->at[i]);
}

void
qgzp_trace_list_clear (QgzpTraceList *list)
{
  for (guint i = 0; i < list->len; i++)
    mpz_clear (list->at[i]);
  g_free (list->at);
}

void
qgzp_trace_input_clear (QgzpTraceInput *input)
{
  qgzp_trace_list_clear (&input->prime);
  qgzp_trace_list_clear (&input->generator);
  qgzp_trace_list_clear (&input->private_key);
  qgzp_trace_list_clear (&input->key);
  qgzp_trace_list_clear (&input->leaders);
  qgzp_trace_list_clear (&input->exponents);
  qgzp_trace_list_clear (&input->messages);
}

G_GNUC_PRINTF (3, 4)
static void
set_error (GError **error, const Option *option, const gchar *format, ...)
{
  g_autofree gchar *message = NULL;
  va_list args;

  va_start (args, format);
  message = g_strdup_vprintf (format, args);
  va_end (args);

  g_set_error (error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "--%s: %s",
      option->name, message);
}

/* By itself, mpz_set_str () would take signs, inner spaces and octal. */
static gboolean
parse_number (mpz_t n, const gchar *text)
{
  gboolean hex = g_ascii_strncasecmp (text, "0x", 2) == 0;
  const gchar *digits = hex ? text + 2 : text;

  return digits[strspn (digits, "0123456789abcdefABCDEF")] == '\0' &&
      mpz_set_str (n, digits, hex ? 16 : 10) == 0;
}

static gboolean
parse_list (QgzpTraceList *list, const Option *option, const gchar *text,
    GError **error)
{
  g_auto (GStrv) words = g_strsplit (text, ",", (gint) option->max_len + 1);
  guint len = g_strv_length (words);

  if (len == 0 || len > option->max_len) {
    if (option->max_len == 1)
      set_error (error, option, "give one number");
    else
      set_error (error, option, "give 1 to %u numbers", option->max_len);
    return FALSE;
  }

  qgzp_trace_list_init (list, len);
  for (guint i = 0; i < len; i++) {
    if (!parse_number (list->at[i], g_strstrip (words[i]))) {
      set_error (error, option,
          "'%s' is not a whole number, in decimal or in hexadecimal after 0x",
          words[i]);
      return FALSE;
    }
  }

  return TRUE;
}

static gboolean
read_prime (QgzpTraceList *list, const gchar *given, GError **error)
{
  const Option *option = &options[PRIME];

  if (!parse_list (list, option, given != NULL ? given : option->paper, error))
    return FALSE;

  if (mpz_cmp_ui (list->at[0], MIN_PRIME) < 0 ||
      mpz_sizeinbase (list->at[0], 2) > QGZP_FIELD_MAX_BITS ||
      !qgzp_number_is_prime (list->at[0])) {
    set_error (error, option, "give a prime of %d or more, in at most %d bits",
        MIN_PRIME, QGZP_FIELD_MAX_BITS);
    return FALSE;
  }

  return TRUE;
}

/* A given number must be in range. The paper's are wrapped into it. */
static gboolean
read_list (QgzpTraceList *list, const Option *option, const gchar *given,
    const mpz_t p, GError **error)
{
  g_auto (QgzpNumber) span;

  mpz_init (span);
  mpz_sub_ui (span, p, option->below + option->low - 1);

  if (!parse_list (list, option, given != NULL ? given : option->paper, error))
    return FALSE;

  for (guint i = 0; i < list->len; i++) {
    mpz_ptr n = list->at[i];

    mpz_sub_ui (n, n, option->low);
    if (given != NULL && (mpz_sgn (n) < 0 || mpz_cmp (n, span) >= 0)) {
      set_error (error, option, "number %u is not in %lu..p-%lu", i + 1,
          option->low, option->below);
      return FALSE;
    }
    mpz_mod (n, n, span);
    mpz_add_ui (n, n, option->low);
  }

  return TRUE;
}

/* The paper's exponents are cut or extended to suit the leaders. */
static gboolean
fit_exponents (QgzpTraceInput *input, gboolean given, GError **error)
{
  guint len = input->leaders.len + 1;
  QgzpTraceList fitted;

  if (given && input->exponents.len != len) {
    set_error (error, &options[EXPONENTS],
        "give %u numbers, one for K and one for each leader", len);
    return FALSE;
  }

  if (input->exponents.len < len &&
      !qgzp_crypto_require (QGZP_CRYPTO_RANDOM, error))
    return FALSE;

  qgzp_trace_list_init (&fitted, len);
  for (guint i = 0; i < len; i++) {
    if (i < input->exponents.len)
      mpz_set (fitted.at[i], input->exponents.at[i]);
    else
      qgzp_number_random (fitted.at[i], 1, input->prime.at[0]);
  }
  qgzp_trace_list_clear (&input->exponents);
  input->exponents = fitted;

  return TRUE;
}

static gboolean
read_input (QgzpTraceInput *input, gchar *const *given, GError **error)
{
  QgzpTraceList *const lists[N_OPTIONS] = {
    [GENERATOR] = &input->generator,
    [PRIVATE] = &input->private_key,
    [KEY] = &input->key,
    [LEADERS] = &input->leaders,
    [EXPONENTS] = &input->exponents,
    [MESSAGES] = &input->messages,
  };

  if (!read_prime (&input->prime, given[PRIME], error))
    return FALSE;

  for (guint i = GENERATOR; i < N_OPTIONS; i++) {
    if (!read_list (lists[i], &options[i], given[i], input->prime.at[0], error))
      return FALSE;
  }

  return fit_exponents (input, given[EXPONENTS] != NULL, error);
}

gboolean
qgzp_trace_input_parse (QgzpTraceInput *input, GOptionContext *context,
    gchar ***args, GError **error)
{
  GOptionEntry entries[N_OPTIONS + 1] = { G_OPTION_ENTRY_NULL };
  gchar *given[N_OPTIONS] = { NULL };
  gboolean ok;

  for (guint i = 0; i < N_OPTIONS; i++)
    entries[i] = (GOptionEntry){ options[i].name, 0, 0, G_OPTION_ARG_STRING,
      &given[i], options[i].help, options[i].max_len > 1 ? "N,..." : "N" };
  g_option_context_set_description (context,
      "Numbers are decimal, or hexadecimal after 0x. Those left out are the\n"
      "paper's, wrapped into range if p is smaller.");

  ok = qgzp_tool_parse (context, entries, args, NULL, error) &&
      read_input (input, given, error);

  for (guint i = 0; i < N_OPTIONS; i++)
    g_free (given[i]);

  return ok;
}
