/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/announcement.h"

#include "keys/kdf.h"
#include "wire/format/bytes.h"

#define NUMBER_SIZE 8

static const QgzpSlice nothing = { NULL, 0 };

static void
clear_announcement (gpointer data)
{
  QgzpAnnouncement *announcement = data;

  qgzp_session_unref (announcement->session);
  g_free (announcement->context.caps);
  g_free (announcement->bytes);
}

QgzpAnnouncement *
qgzp_announcement_ref (QgzpAnnouncement *announcement)
{
  return g_atomic_rc_box_acquire (announcement);
}

void
qgzp_announcement_unref (QgzpAnnouncement *announcement)
{
  g_atomic_rc_box_release_full (announcement, clear_announcement);
}

void
qgzp_announcement_digest (
    const guint8 *data, gsize size, guint8 digest[QGZP_DIGEST_SIZE])
{
  guint8 hash[QGZP_HASH_SIZE];

  qgzp_sha256 (data, size, hash);
  memcpy (digest, hash, QGZP_DIGEST_SIZE);
}

/* Takes @bytes and @context's caps. */
static QgzpAnnouncement *
new_announcement (QgzpSession *session, QgzpContext context, guint64 number,
    guint8 *bytes, gsize size)
{
  QgzpAnnouncement *announcement = g_atomic_rc_box_new (QgzpAnnouncement);

  announcement->session = qgzp_session_ref (session);
  announcement->context = context;
  announcement->number = number;
  announcement->bytes = bytes;
  announcement->size = size;
  qgzp_announcement_digest (bytes, size, announcement->digest);
  return announcement;
}

QgzpAnnouncement *
qgzp_announcement_create (
    QgzpSession *session, const QgzpContext *context, guint64 number)
{
  g_autoptr (GBytes) encoded = qgzp_context_write (context);
  const QgzpSlice plain = { g_bytes_get_data (encoded, NULL),
    g_bytes_get_size (encoded) };
  const gsize size = session->size + NUMBER_SIZE + plain.size +
      qgzp_seal_overhead (session->header.mode);
  guint8 *bytes = g_malloc (size);
  guint8 *out = qgzp_put_bytes (bytes, session->bytes, session->size);
  QgzpContext copy = *context;

  out = qgzp_put_uint (out, number, NUMBER_SIZE);
  qgzp_seal_close (
      session->seal, QGZP_DOMAIN_CONTEXT, number, nothing, nothing, plain, out);
  copy.caps = g_strdup (context->caps);
  return new_announcement (session, copy, number, bytes, size);
}

static gboolean
open_context (QgzpSession *session, guint64 number, const QgzpCursor *in,
    QgzpContext *context, GError **error)
{
  const gsize overhead = qgzp_seal_overhead (session->header.mode);
  g_autofree guint8 *plain = g_malloc (in->left);

  if (in->failed || in->left <= overhead ||
      !qgzp_seal_open (session->seal, QGZP_DOMAIN_CONTEXT, number, nothing,
          (QgzpSlice){ in->data, in->left }, plain))
    return qgzp_fail (error, DAMAGED, "the announcement is not authentic");
  if (!qgzp_context_read (context, plain, in->left - overhead, error))
    return FALSE;
  if (context->first >= session->header.first)
    return TRUE;
  g_free (context->caps);
  return qgzp_fail (error, DAMAGED, "a context is older than its session");
}

QgzpAnnouncement *
qgzp_announcement_open (
    QgzpSession *session, const guint8 *data, gsize size, GError **error)
{
  QgzpCursor in = { data + session->size, size - session->size, FALSE };
  const guint64 number = qgzp_get_uint (&in, NUMBER_SIZE);
  QgzpContext context;

  if (!open_context (session, number, &in, &context, error))
    return NULL;
  return new_announcement (
      session, context, number, g_memdup2 (data, size), size);
}

QgzpPiece
qgzp_announcement_first_piece (const QgzpAnnouncement *announcement, gsize mtu)
{
  const gsize room = mtu - QGZP_PIECE_HEAD_SIZE;
  QgzpPiece piece = { .total = (guint32) announcement->size,
    .count = (guint16) qgzp_divide_up (announcement->size, room) };

  if (announcement->session->header.transport == QGZP_TRANSPORT_DATAGRAM)
    piece.flags = QGZP_PIECE_DATAGRAM;
  memcpy (piece.digest, announcement->digest, QGZP_DIGEST_SIZE);
  return piece;
}

GPtrArray *
qgzp_announcement_join_pieces (const QgzpAnnouncement *announcement, gsize mtu)
{
  GPtrArray *pieces =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  QgzpPiece piece = qgzp_announcement_first_piece (announcement, mtu);

  piece.flags |= QGZP_PIECE_JOIN;
  for (; piece.index < piece.count; piece.index++) {
    const gsize size = QGZP_PIECE_HEAD_SIZE + qgzp_piece_size (&piece);
    guint8 *frame = g_malloc (size);

    qgzp_piece_write (frame, &piece, announcement->bytes);
    g_ptr_array_add (pieces, g_bytes_new_take (frame, size));
  }
  return pieces;
}
