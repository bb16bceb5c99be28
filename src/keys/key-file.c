/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/key-file.h"

#include "keys/crypto.h"
#include "keys/keyring.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <string.h>
#include <unistd.h>

#define READ_SIZE 16384
#define UTF8_BOM "\xef\xbb\xbf"

/* The shortest private key, over the smallest prime, has this much base64. */
#define MIN_KEY_TEXT 40

gboolean
qgzp_path_looks_like_key (const gchar *path)
{
  gsize run = 0;
  gsize capitals = 0;

  if (strstr (path, "-----") != NULL || strchr (path, '\n') != NULL)
    return TRUE;
  if (strlen (path) >= MIN_KEY_TEXT &&
      path[strspn (path, "0123456789abcdefABCDEF: ")] == '\0')
    return TRUE;

  /* Paths have long runs of the base64 alphabet too, but with few capitals. */
  for (const gchar *c = path; *c != '\0'; c++) {
    if (!g_ascii_isalnum (*c) && strchr ("+/=", *c) == NULL) {
      run = capitals = 0;
      continue;
    }

    run++;
    capitals += g_ascii_isupper (*c);
    if (run >= MIN_KEY_TEXT && 4 * capitals >= run)
      return TRUE;
  }

  return FALSE;
}

static void
prefix_path (GError **error, const gchar *path)
{
  g_autofree gchar *name = g_filename_display_name (path);

  g_prefix_error (error, "%s: ", name);
}

static void
set_file_error (GError **error, int code)
{
  g_set_error_literal (
      error, G_FILE_ERROR, g_file_error_from_errno (code), g_strerror (code));
}

/* g_file_get_contents () has no limit, and leaves copies in freed memory. */
static BUF_MEM *
read_all (int fd, gsize limit, GError **error)
{
  g_autoptr (BUF_MEM) contents = BUF_MEM_new ();
  gsize size = 0;

  while (size <= limit) {
    gssize n;

    QGZP_CRYPTO_CHECK (
        contents && BUF_MEM_grow_clean (contents, size + READ_SIZE));
    n = read (fd, contents->data + size, READ_SIZE);
    if (n > 0) {
      size += n;
    } else if (n == 0) {
      contents->length = size;
      return g_steal_pointer (&contents);
    } else if (errno != EINTR) {
      set_file_error (error, errno);
      return NULL;
    }
  }

  g_set_error (error, QGZP_ERROR, QGZP_ERROR_LIMIT,
      "too large for a key or a passphrase; the limit here is %zu bytes",
      limit);

  return NULL;
}

GBytes *
qgzp_key_file_read_fd (int fd, const gchar *path, gsize limit, GError **error)
{
  BUF_MEM *contents = read_all (fd, limit, error);

  if (contents == NULL) {
    prefix_path (error, path);
    return NULL;
  }

  return g_bytes_new_with_free_func (contents->data, contents->length,
      (GDestroyNotify) BUF_MEM_free, contents);
}

GBytes *
qgzp_key_file_read (const gchar *path, gsize limit, GError **error)
{
  int fd = g_open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY, 0);
  GBytes *contents = NULL;

  if (fd >= 0) {
    contents = qgzp_key_file_read_fd (fd, path, limit, error);
    close (fd);
  } else if (qgzp_path_looks_like_key (path)) {
    g_set_error_literal (error, G_FILE_ERROR, G_FILE_ERROR_INVAL,
        "what was given as a path looks like the text of a key, and is not "
        "shown; save the key in a file, and give that file's path");
  } else {
    set_file_error (error, errno);
    prefix_path (error, path);
  }

  return contents;
}

/* Text that has no byte-order mark is UTF-16 if it has a zero byte. Most of
 * those are the high bytes of ASCII, which gives the order. */
static gboolean
detect_utf16 (const guint8 *data, gsize size, gboolean *big_endian)
{
  gsize zeros[2] = { 0, 0 };

  if (size >= 2 &&
      (memcmp (data, "\xfe\xff", 2) == 0 ||
          memcmp (data, "\xff\xfe", 2) == 0)) {
    *big_endian = data[0] == 0xfe;
    return TRUE;
  }

  for (gsize i = 0; i < size; i++)
    zeros[i % 2] += data[i] == 0;
  *big_endian = zeros[0] > zeros[1];

  return zeros[0] + zeros[1] > 0;
}

/* Returns NULL for UTF-16 that is not valid. */
static QgzpSecretText *
decode_text (const guint8 *data, gsize size)
{
  gboolean big_endian;
  gunichar2 *units;
  gchar *text;

  if (!detect_utf16 (data, size, &big_endian))
    return g_strndup ((const gchar *) data, size);
  if (size % 2 != 0)
    return NULL;

  units = g_memdup2 (data, size);
  for (gsize i = 0; i < size / 2; i++)
    units[i] =
        big_endian ? GUINT16_FROM_BE (units[i]) : GUINT16_FROM_LE (units[i]);
  text = g_utf16_to_utf8 (units, (glong) (size / 2), NULL, NULL, NULL);

  /* A zero would end the passphrase early; UTF-32 is full of them. */
  for (gsize i = 0; i < size / 2; i++) {
    if (units[i] == 0)
      g_clear_pointer (&text, qgzp_secret_text_free);
  }

  OPENSSL_cleanse (units, size);
  g_free (units);

  return text;
}

static QgzpSecretText *
load_passphrase (const gchar *path, QgzpFileReader reader, GError **error)
{
  g_autoptr (GBytes) contents =
      reader (path, QGZP_MAX_PASSPHRASE_FILE_SIZE, error);
  g_autoptr (QgzpSecretText) text = NULL;

  if (contents == NULL)
    return NULL;

  text = decode_text (
      g_bytes_get_data (contents, NULL), g_bytes_get_size (contents));
  if (text != NULL) {
    const gchar *line =
        g_str_has_prefix (text, UTF8_BOM) ? text + strlen (UTF8_BOM) : text;
    gsize length = strcspn (line, "\r\n");

    if (length > 0)
      return g_strndup (line, length);
  }

  g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_PASSPHRASE,
      "no passphrase found; it must be the file's first line, in UTF-8 or "
      "UTF-16");
  prefix_path (error, path);

  return NULL;
}

QgzpSecretText *
qgzp_passphrase_load (const gchar *path, GError **error)
{
  return load_passphrase (path, qgzp_key_file_read, error);
}

static GPtrArray *
load_keys (const gchar *path, QgzpKeysWanted wanted,
    const gchar *passphrase_file, QgzpFileReader reader, GError **error)
{
  g_autoptr (GBytes) contents = reader (path, QGZP_MAX_KEY_FILE_SIZE, error);
  g_autoptr (QgzpSecretText) passphrase = NULL;
  GPtrArray *keys;

  if (contents == NULL)
    return NULL;

  if (passphrase_file != NULL) {
    passphrase = load_passphrase (passphrase_file, reader, error);
    if (passphrase == NULL)
      return NULL;
  }

  keys = qgzp_keys_parse (g_bytes_get_data (contents, NULL),
      g_bytes_get_size (contents), wanted, passphrase, error);
  if (keys == NULL)
    prefix_path (error, path);

  return keys;
}

GPtrArray *
qgzp_keys_load (const gchar *path, QgzpKeysWanted wanted,
    const gchar *passphrase_file, GError **error)
{
  return load_keys (path, wanted, passphrase_file, qgzp_key_file_read, error);
}

gboolean
qgzp_key_session_load (QgzpKeySession *session, const QgzpKeyFiles *files,
    QgzpFileReader reader, GError **error)
{
  g_autoptr (GPtrArray) own = files->private_keys != NULL
      ? load_keys (files->private_keys, QGZP_KEYS_PRIVATE, files->passphrase,
            reader, error)
      : g_ptr_array_new ();
  g_autoptr (GPtrArray) peers = NULL;

  if (own == NULL)
    return FALSE;

  peers = files->public_keys != NULL
      ? load_keys (files->public_keys, QGZP_KEYS_PUBLIC, NULL, reader, error)
      : g_ptr_array_new ();
  if (peers == NULL)
    return FALSE;

  qgzp_keyring_unref (session->keyring);
  session->keyring = qgzp_keyring_new (
      (QgzpKey **) own->pdata, own->len, (QgzpKey **) peers->pdata, peers->len);

  return TRUE;
}
