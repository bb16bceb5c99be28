/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Keys in PEM and DER, as people save them and as they get damaged. */

#include "samples.h"

#include <openssl/err.h>

static GPtrArray *
parse (GBytes *bytes, QgzpKeysWanted wanted, GError **error)
{
  return qgzp_keys_parse (g_bytes_get_data (bytes, NULL),
      g_bytes_get_size (bytes), wanted, NULL, error);
}

static GBytes *
join (GBytes *a, GBytes *b)
{
  GByteArray *both = g_byte_array_new ();

  g_byte_array_append (both, g_bytes_get_data (a, NULL), g_bytes_get_size (a));
  g_byte_array_append (both, g_bytes_get_data (b, NULL), g_bytes_get_size (b));

  return g_byte_array_free_to_bytes (both);
}

static void
test_samples (void)
{
  static const struct {
    const gchar *name;
    const gchar *fingerprint;
    QgzpGroupId group;
  } samples[] = {
    { "ffdhe3072.key", FFDHE3072_FINGERPRINT, QGZP_GROUP_FFDHE3072 },
    { "ffdhe3072.pub", FFDHE3072_FINGERPRINT, QGZP_GROUP_FFDHE3072 },
    { "ffdhe3072-protected.key", FFDHE3072_FINGERPRINT, QGZP_GROUP_FFDHE3072 },
    { "dhx2048-der.key", DHX2048_FINGERPRINT, QGZP_GROUP_FFDHE2048 },
    { "dhx2048-der.pub", DHX2048_FINGERPRINT, QGZP_GROUP_FFDHE2048 },
    { "p98.key", P98_FINGERPRINT, QGZP_GROUP_UNNAMED },
    { "p98.pub", P98_FINGERPRINT, QGZP_GROUP_UNNAMED },
    { "paper.key", PAPER_FINGERPRINT, QGZP_GROUP_UNNAMED },
    { "paper.pub", PAPER_FINGERPRINT, QGZP_GROUP_UNNAMED },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (samples); i++) {
    g_autoptr (QgzpKey) key = sample_key (samples[i].name);

    assert_fingerprint (key, samples[i].fingerprint);
    g_assert_cmpint (key->group, ==, samples[i].group);
    g_assert_cmpint (qgzp_key_is_private (key), ==,
        g_str_has_suffix (samples[i].name, ".key"));
  }
}

static void
test_write (void)
{
  static const gchar *const names[] = { "ffdhe3072.key", "ffdhe3072.pub",
    "p98.key", "p98.pub", "paper.key", "paper.pub" };

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (QgzpKey) key = sample_key (names[i]);
    g_autoptr (GBytes) expected = sample_bytes (names[i]);
    g_autofree gchar *pem = qgzp_key_is_private (key)
        ? qgzp_key_to_private_pem (key, NULL)
        : qgzp_key_to_public_pem (key);

    g_assert_cmpstr (pem, ==, g_bytes_get_data (expected, NULL));
  }
}

typedef struct {
  const gchar *name;
  const gchar *encoding;
  const gchar *above;
  const gchar *newline;
} Form;

#define BOM "\xef\xbb\xbf"

static const Form forms[] = {
  { "plain", "UTF-8", "", "\n" },
  { "crlf", "UTF-8", "", "\r\n" },
  { "cr", "UTF-8", "", "\r" },
  { "bom", "UTF-8", BOM, "\r\n" },
  { "utf-16le", "UTF-16LE", "", "\r\n" },
  { "utf-16be", "UTF-16BE", "", "\n" },
  { "utf-16le-bom", "UTF-16LE", BOM, "\r\n" },
  { "utf-16be-bom", "UTF-16BE", BOM "Clé de Zoë\n", "\n" },
  { "latin-1", "ISO-8859-1", "Clé de Zoë\n", "\n" },
  { "indented", "UTF-8", "key: |\n    ", "\n    " },
  { "tabs-and-spaces", "UTF-8", "\t", " \n\t" },
  { "no-break-spaces", "UTF-8", "", "\n\xc2\xa0" },
  { "blank-lines", "UTF-8", "\n", "\n\n" },
  { "one-line", "UTF-8", "", " " },
  { "no-line-breaks", "UTF-8", "", "" },
  { "text-above", "UTF-8", "0 days left: Alice\n----------\n", "\n" },
};

static GBytes *
save_as (const gchar *sample, const Form *form)
{
  g_autoptr (GBytes) bytes = sample_bytes (sample);
  g_autoptr (GString) text = g_string_new (g_bytes_get_data (bytes, NULL));
  gchar *saved;
  gsize size;

  g_string_replace (text, "\n", form->newline, 0);
  g_string_prepend (text, form->above);
  saved = g_convert (text->str, -1, form->encoding, "UTF-8", NULL, &size, NULL);
  g_assert_nonnull (saved);

  return g_bytes_new_take (saved, size);
}

static void
test_form (gconstpointer form)
{
  g_autoptr (GBytes) own = save_as ("ffdhe3072.key", form);
  g_autoptr (GBytes) first = save_as ("paper.pub", form);
  g_autoptr (GError) error = NULL;
  g_autoptr (GPtrArray) private_keys = parse (own, QGZP_KEYS_PRIVATE, &error);

  g_assert_no_error (error);
  assert_fingerprint (private_keys->pdata[0], FFDHE3072_FINGERPRINT);

  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++) {
    g_autoptr (GBytes) second = save_as ("p98.pub", &forms[i]);
    g_autoptr (GBytes) both = join (first, second);
    g_autoptr (GPtrArray) keys = parse (both, QGZP_KEYS_PUBLIC, &error);

    g_assert_no_error (error);
    g_assert_cmpuint (keys->len, ==, 2);
    assert_fingerprint (keys->pdata[0], PAPER_FINGERPRINT);
    assert_fingerprint (keys->pdata[1], P98_FINGERPRINT);
  }
}

static void
test_joined (void)
{
  static const struct {
    const gchar *first;
    const gchar *second;
    QgzpKeysWanted wanted;
    guint n_keys;
    const gchar *words;
  } cases[] = {
    { "dhx2048-der.pub", "dhx2048-der.pub", QGZP_KEYS_PUBLIC, 2, NULL },
    { "p98.pub", "p98.key", QGZP_KEYS_PRIVATE, 1, NULL },
    { "p98.pub", "p98.key", QGZP_KEYS_ANY, 2, NULL },
    { "p98.pub", "p98.key", QGZP_KEYS_PUBLIC, 0, "found a private key" },
    { "p98.pub", "ffdhe3072-protected.key", QGZP_KEYS_PUBLIC, 0,
        "found a private key" },
    { "p98.pub", "paper.pub", QGZP_KEYS_PRIVATE, 0, "found a public key" },
    { "p98.key", "paper.key", QGZP_KEYS_PRIVATE, 2, NULL },
    { "p98.pub", "dhx2048-der.pub", QGZP_KEYS_PUBLIC, 0, "mixed" },
    { "dhx2048-der.pub", "p98.pub", QGZP_KEYS_PUBLIC, 0, "mixed" },
    { "dhx2048-der.pub", "passphrase.txt", QGZP_KEYS_PUBLIC, 0, "damaged" },
  };
  GError *error = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GBytes) first = sample_bytes (cases[i].first);
    g_autoptr (GBytes) second = sample_bytes (cases[i].second);
    g_autoptr (GBytes) both = join (first, second);
    g_autoptr (GPtrArray) keys = parse (both, cases[i].wanted, &error);

    g_assert_cmpuint (keys != NULL ? keys->len : 0, ==, cases[i].n_keys);
    if (cases[i].words != NULL)
      assert_refused (error, QGZP_ERROR_BAD_KEY, cases[i].words);
    g_assert_no_error (error);
  }
}

/* A list of recipients must not shrink in silence. */
static void
test_lost_marker (void)
{
  static const gchar *const markers[] = { "-----BEGIN", "-----END" };
  g_autoptr (QgzpKey) like = sample_key ("paper.pub");
  g_autoptr (GBytes) bytes = many_public_keys (like, 0, 2);
  GError *error = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (markers); i++) {
    GString *text = g_string_new_len (
        g_bytes_get_data (bytes, NULL), (gssize) g_bytes_get_size (bytes));
    g_autoptr (GBytes) damaged = NULL;

    g_string_replace (text, markers[i], "", 1);
    damaged = g_string_free_to_bytes (text);
    g_assert_null (parse (damaged, QGZP_KEYS_PUBLIC, &error));
    assert_refused (error, QGZP_ERROR_BAD_KEY, "cut short");
  }
}

static void
test_cut_short (gconstpointer name)
{
  g_autoptr (GBytes) bytes = sample_bytes (name);
  GError *error = NULL;

  /* The last byte of PEM is a newline, which is not needed. */
  for (gsize size = 0; size + 1 < g_bytes_get_size (bytes); size++) {
    g_autoptr (GBytes) part =
        g_bytes_new (g_bytes_get_data (bytes, NULL), size);

    g_assert_null (parse (part, QGZP_KEYS_ANY, &error));
    g_assert_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY);
    g_clear_error (&error);
  }
}

/* Damage gives a valid key or an error, and leaves libcrypto's queue empty. */
static void
test_damaged (gconstpointer name)
{
  g_autoptr (GBytes) bytes = sample_bytes (name);
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  gsize size = g_bytes_get_size (bytes);

  for (guint i = 0; i < 200; i++) {
    g_autofree guint8 *data = g_memdup2 (g_bytes_get_data (bytes, NULL), size);
    g_autoptr (GPtrArray) keys = NULL;
    g_autoptr (GError) error = NULL;

    data[g_rand_int (rand) % size] ^= 1U << g_rand_int (rand) % 8;
    keys = qgzp_keys_parse (data, size, QGZP_KEYS_ANY, NULL, &error);
    if (keys != NULL)
      g_assert_no_error (error);
    else
      g_assert_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY);
    g_assert_cmpuint (ERR_peek_error (), ==, 0);
  }
}

static void
assert_count_limit (const gchar *sample, guint limit)
{
  g_autoptr (QgzpKey) like = sample_key (sample);
  g_autoptr (GBytes) most = many_public_keys (like, 0, limit);
  g_autoptr (GBytes) one = many_public_keys (like, limit, 1);
  g_autoptr (GBytes) too_many = join (most, one);
  GError *error = NULL;
  g_autoptr (GPtrArray) keys = parse (most, QGZP_KEYS_PUBLIC, &error);

  g_assert_no_error (error);
  g_assert_cmpuint (keys->len, ==, limit);
  g_assert_null (parse (too_many, QGZP_KEYS_PUBLIC, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "too many keys");
}

static void
test_limits (void)
{
  g_autoptr (GBytes) large = g_bytes_new_take (
      g_malloc0 (QGZP_MAX_KEY_FILE_SIZE + 1), QGZP_MAX_KEY_FILE_SIZE + 1);
  GError *error = NULL;

  g_assert_null (parse (large, QGZP_KEYS_ANY, &error));
  assert_refused (error, QGZP_ERROR_LIMIT, "too large");

  assert_count_limit ("dhx2048-der.pub", QGZP_MAX_SENDERS);
  assert_count_limit ("paper.pub", QGZP_MAX_RECIPIENTS);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/key-format/samples", test_samples);
  g_test_add_func ("/key-format/write", test_write);
  g_test_add_func ("/key-format/joined", test_joined);
  g_test_add_func ("/key-format/lost-marker", test_lost_marker);
  g_test_add_data_func ("/key-format/cut/pem", "p98.key", test_cut_short);
  g_test_add_data_func (
      "/key-format/cut/der", "dhx2048-der.pub", test_cut_short);
  g_test_add_data_func ("/key-format/damaged/pem", "paper.pub", test_damaged);
  g_test_add_data_func (
      "/key-format/damaged/der", "dhx2048-der.key", test_damaged);
  g_test_add_func ("/key-format/limits", test_limits);

  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++) {
    g_autofree gchar *path =
        g_strconcat ("/key-format/form/", forms[i].name, NULL);

    g_test_add_data_func (path, &forms[i], test_form);
  }

  return g_test_run ();
}
