/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A session: one header, and the secrets that it carries. */

#pragma once

#include "wire/format/header.h"
#include "wire/format/seal.h"

G_BEGIN_DECLS

/* Reference-counted. It belongs to one sender or receiver, so that its nonces
 * do. */
typedef struct {
  QgzpHeader header;
  guint8 *bytes; /* the header as it is sent */
  gsize size;
  QgzpField *field;
  /* K and, in paper mode, the leaders. */
  mpz_t secrets[1 + QGZP_MAX_LEADERS];
  /* Sealed mode only. */
  guint8 seal_key[QGZP_SECRET_SIZE];
  guint8 leader_key[QGZP_SECRET_SIZE];
  QgzpSeal *seal;
} QgzpSession;

/* Makes fresh secrets for keys that passed qgzp_keyring_can_send(). The keys
 * decide the header's group, width, recipients and proof and, in paper mode,
 * its field. */
QgzpSession *qgzp_session_create (
    const QgzpHeader *wanted, const QgzpKeyring *keys);

/* Makes the checks of qgzp_session_open() that cost no exponentiation. */
gboolean qgzp_session_screen (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error);

/* Recovers the secrets of the header at @data, with keys that passed
 * qgzp_keyring_can_receive(). They are confirmed only once a seal opens. */
QgzpSession *qgzp_session_open (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error);

QgzpSession *qgzp_session_ref (QgzpSession *session);
void qgzp_session_unref (QgzpSession *session);

/* Whether the chains run on from record to record. */
static inline gboolean
qgzp_session_is_chained (const QgzpSession *session)
{
  return session->header.mode == QGZP_MODE_PAPER ||
      session->header.transport == QGZP_TRANSPORT_STREAM;
}

/* The size of the ciphertext of @size bytes, with paper mode's padding. */
gsize qgzp_session_cipher_size (const QgzpSession *session, gsize size);

/* The inverse, in sealed mode. FALSE if no plaintext has such a ciphertext. */
gboolean qgzp_session_plain_size (
    const QgzpSession *session, gsize cipher_size, gsize *size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSession, qgzp_session_unref)

G_END_DECLS
