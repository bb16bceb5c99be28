/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/armour.h"

#include "keys/der.h"
#include "keys/qgzp-error.h"
#include "keys/secret.h"

#include <openssl/pem.h>
#include <string.h>

#define DASHES "-----"
#define BEGIN DASHES "BEGIN "
#define END DASHES "END "

typedef struct {
  const gchar *mark;
  const gchar *what;
} Foreign;

/* Blocks whose body is not plain DER, or says less than their label does. */
static const Foreign foreign_blocks[] = {
  { BEGIN "RSA ", "an RSA key" },
  { BEGIN "DSA ", "a DSA key" },
  { BEGIN "EC ", "an EC key" },
  { BEGIN "OPENSSH ", "an OpenSSH key" },
  { BEGIN "PGP ", "an OpenPGP key" },
  { BEGIN "CERTIFICATE REQUEST", "a certificate request" },
  { NULL, NULL },
};

/* Keys that are not PEM at all. */
static const Foreign foreign_text[] = {
  { "ssh-rsa ", "an OpenSSH key" },
  { "ssh-dss ", "an OpenSSH key" },
  { "ssh-ed25519", "an OpenSSH key" },
  { "ecdsa-sha2-", "an OpenSSH key" },
  { "BEGIN SSH2 ", "an SSH key" },
  { "PuTTY-User-Key-File", "a PuTTY key" },
  { "AGE-SECRET-KEY-", "an age key" },
  { NULL, NULL },
};

static gboolean
refuse (GError **error, const gchar *message)
{
  g_set_error_literal (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY, message);

  return FALSE;
}

static gboolean
check_not_foreign (const gchar *text, const Foreign *foreign, GError **error)
{
  for (; foreign->mark != NULL; foreign++) {
    if (strstr (text, foreign->mark) != NULL) {
      qgzp_set_wrong_kind_error (error, foreign->what);
      return FALSE;
    }
  }

  return TRUE;
}

/* PEM is ASCII. Keeping only the ASCII bytes reads it from UTF-8, UTF-16 and
 * code pages alike, and drops byte-order marks, even where files of different
 * encodings were joined. */
static QgzpSecretText *
keep_ascii (const guint8 *data, gsize size)
{
  gchar *text = g_malloc (size + 1);
  gchar *out = text;

  for (gsize i = 0; i < size; i++) {
    if (g_ascii_isprint (data[i]) || g_ascii_isspace (data[i]))
      *out++ = (gchar) data[i];
  }
  *out = '\0';

  return text;
}

/* Returns what follows the BEGIN or END line at @marker, or NULL. */
static const gchar *
skip_marker (const gchar *marker)
{
  const gchar *label = marker + strlen (DASHES);
  const gchar *dashes = label + strcspn (label, "-\r\n");

  return strncmp (dashes, DASHES, strlen (DASHES)) == 0
      ? dashes + strlen (DASHES)
      : NULL;
}

static void
write_line (BIO *bio, const gchar *start, const gchar *end)
{
  QGZP_CRYPTO_CHECK (BIO_write (bio, start, (int) (end - start)) > 0 &&
      BIO_puts (bio, "\n") > 0);
}

/* Lays the block at *@cursor out as libcrypto wants it, with no white space but
 * single newlines, and moves past it. Returns NULL if it has no end. */
static BIO *
tidy_block (const gchar **cursor)
{
  const gchar *body = skip_marker (*cursor);
  const gchar *footer = body != NULL ? strstr (body, END) : NULL;
  const gchar *end = footer != NULL ? skip_marker (footer) : NULL;
  BIO *bio;

  if (end == NULL)
    return NULL;

  bio = BIO_new (BIO_s_mem ());
  QGZP_CRYPTO_CHECK (bio);
  write_line (bio, *cursor, body);
  while (body < footer) {
    const gchar *word = body;

    while (body < footer && !g_ascii_isspace (*body))
      body++;
    if (body > word)
      write_line (bio, word, body);
    else
      body++;
  }
  write_line (bio, footer, end);
  *cursor = end;

  return bio;
}

static gboolean
read_block (
    const gchar **cursor, QgzpDerFunc func, gpointer user_data, GError **error)
{
  g_autoptr (BIO) bio = tidy_block (cursor);
  gchar *label, *header;
  guint8 *der;
  glong size;
  gboolean ok;

  if (bio == NULL ||
      !PEM_read_bio_ex (bio, &label, &header, &der, &size, PEM_FLAG_SECURE))
    return refuse (
        error, "a PEM block is damaged or cut short; copy the file again");

  ok = func (der, size, user_data, error);

  OPENSSL_secure_free (label);
  OPENSSL_secure_free (header);
  OPENSSL_secure_clear_free (der, size);

  return ok;
}

static guint
count (const gchar *text, const gchar *mark)
{
  guint n = 0;

  for (; (text = strstr (text, mark)) != NULL; text++)
    n++;

  return n;
}

static gboolean
foreach_pem (
    const gchar *text, QgzpDerFunc func, gpointer user_data, GError **error)
{
  guint n_blocks = count (text, BEGIN);

  if (!check_not_foreign (text, foreign_blocks, error))
    return FALSE;

  /* Without this, a key that lost one of the two would pass for a comment. */
  if (n_blocks != count (text, END))
    return refuse (error,
        "a PEM block is cut short: its BEGIN or END line is missing or "
        "damaged; copy the file again");

  while ((text = strstr (text, BEGIN)) != NULL) {
    if (!read_block (&text, func, user_data, error))
      return FALSE;
  }

  return TRUE;
}

/* The size of the SEQUENCE at @der, or 0 if there is no whole one. */
static glong
measure_sequence (const guint8 *der, const guint8 *end)
{
  const guint8 *content = der;
  glong length;
  int tag, class;

  if (ASN1_get_object (&content, &length, &tag, &class, end - der) !=
          V_ASN1_CONSTRUCTED ||
      tag != V_ASN1_SEQUENCE || class != V_ASN1_UNIVERSAL)
    return 0;

  return content - der + length;
}

static gboolean
foreach_der (const guint8 *der, const guint8 *end, QgzpDerFunc func,
    gpointer user_data, GError **error)
{
  while (der < end) {
    glong size = measure_sequence (der, end);

    if (size == 0)
      return refuse (
          error, "the DER data is damaged or cut short; copy the file again");
    if (!func (der, size, user_data, error))
      return FALSE;

    for (der += size; der < end && g_ascii_isspace (*der);)
      der++;
  }

  return TRUE;
}

gboolean
qgzp_armour_foreach (const guint8 *data, gsize size, QgzpDerFunc func,
    gpointer user_data, GError **error)
{
  g_autoptr (QgzpSecretText) text = NULL;
  gboolean has_der;

  if (size == 0)
    return refuse (
        error, "no key found: it is empty; make one with 'qgzp keygen NAME'");

  text = keep_ascii (data, size);
  has_der = qgzp_der_mentions_dh (data, size);

  if (strstr (text, BEGIN) != NULL || strstr (text, END) != NULL) {
    if (has_der)
      return refuse (error,
          "PEM and DER keys are mixed; convert each to PEM with 'qgzp pubkey' "
          "and join those");
    return foreach_pem (text, func, user_data, error);
  }

  if (has_der || measure_sequence (data, data + size) > 0)
    return foreach_der (data, data + size, func, user_data, error);

  return check_not_foreign (text, foreign_text, error) &&
      refuse (error,
          "no key found: it is neither PEM nor DER; make a key with "
          "'qgzp keygen NAME'");
}
