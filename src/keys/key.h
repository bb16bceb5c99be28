/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An ElGamal key: public, or with its private half. */

#pragma once

#include <glib.h>
#include <gmp.h>

G_BEGIN_DECLS

/* The groups that sealed mode accepts. The values are stored in streams. */
typedef enum {
  QGZP_GROUP_UNNAMED = 0,
  QGZP_GROUP_FFDHE2048 = 1,
  QGZP_GROUP_FFDHE3072 = 2,
  QGZP_GROUP_FFDHE4096 = 3,
  QGZP_GROUP_FFDHE6144 = 4,
  QGZP_GROUP_FFDHE8192 = 5,
} QgzpGroupId;

#define QGZP_FINGERPRINT_SIZE 32

/* SHA-256 ("qgzp-v1 key" || p || g || y), each number as wide as p. */
typedef struct {
  guint8 bytes[QGZP_FINGERPRINT_SIZE];
} QgzpFingerprint;

/* Immutable and reference-counted, so threads may share one. Its numbers were
 * validated when it was made. */
typedef struct {
  QgzpGroupId group;
  gsize width; /* of p, in bytes */
  mpz_t p;
  mpz_t g;
  mpz_t y;
  mpz_t x; /* 0 in a public key */
  QgzpFingerprint fingerprint;
} QgzpKey;

/* Both validate their numbers, and fail with QGZP_ERROR_BAD_KEY or
 * QGZP_ERROR_MISSING_ALGORITHM. */
QgzpKey *qgzp_key_new_public (
    const mpz_t p, const mpz_t g, const mpz_t y, GError **error);
QgzpKey *qgzp_key_new_private (
    const mpz_t p, const mpz_t g, const mpz_t x, GError **error);

gboolean qgzp_key_is_private (const QgzpKey *key);

/* Whether p and g are the same in both. */
gboolean qgzp_key_same_group (const QgzpKey *a, const QgzpKey *b);

/* "ffdhe3072", or "an unnamed 785-bit group". */
gchar *qgzp_key_describe_group (const QgzpKey *key);

QgzpKey *qgzp_key_ref (QgzpKey *key);
void qgzp_key_unref (QgzpKey *key);

/* "ffdhe3072" and so on, or NULL if @group is not a named group. */
const gchar *qgzp_group_name (QgzpGroupId group);

/* The width of a named group's prime, in bytes. */
gsize qgzp_group_width (QgzpGroupId group);

/* In hexadecimal. The first 8 bytes name a key in a message; it takes all of
 * them to tell it from a key that was made to look alike. */
gchar *qgzp_fingerprint_to_string (const QgzpFingerprint *fingerprint);
gchar *qgzp_fingerprint_to_full_string (const QgzpFingerprint *fingerprint);

gboolean qgzp_fingerprint_equal (
    const QgzpFingerprint *a, const QgzpFingerprint *b);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpKey, qgzp_key_unref)

G_END_DECLS
