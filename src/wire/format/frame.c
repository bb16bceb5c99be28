/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/frame.h"

#include "wire/format/bytes.h"

/* A counter and a kind. */
#define MIN_RECORD_REST 2

guint32
qgzp_digest_tag (const guint8 *digest)
{
  QgzpCursor in = { digest, QGZP_TAG_SIZE, FALSE };

  return (guint32) qgzp_get_uint (&in, QGZP_TAG_SIZE);
}

QgzpFrameType
qgzp_record_type (QgzpTransport transport)
{
  return transport == QGZP_TRANSPORT_STREAM ? QGZP_FRAME_STREAM_RECORD
                                            : QGZP_FRAME_DATAGRAM_RECORD;
}

gsize
qgzp_piece_offset (const QgzpPiece *piece)
{
  return piece->index * qgzp_divide_up (piece->total, piece->count);
}

gsize
qgzp_piece_size (const QgzpPiece *piece)
{
  const gsize offset = qgzp_piece_offset (piece);

  if (offset >= piece->total)
    return 0;
  return MIN (
      qgzp_divide_up (piece->total, piece->count), piece->total - offset);
}

static gboolean
read_piece (QgzpCursor *in, QgzpFrame *frame, GError **error)
{
  QgzpPiece *piece = &frame->piece;
  gsize size;

  piece->flags = (guint8) qgzp_get_uint (in, 1);
  qgzp_put_uint (
      piece->digest, qgzp_get_uint (in, QGZP_DIGEST_SIZE), QGZP_DIGEST_SIZE);
  piece->total = (guint32) qgzp_get_uint (in, 4);
  piece->index = (guint16) qgzp_get_uint (in, 2);
  piece->count = (guint16) qgzp_get_uint (in, 2);
  size = qgzp_get_uint (in, 2);
  frame->tag = qgzp_digest_tag (piece->digest);
  frame->size = QGZP_PIECE_HEAD_SIZE + size;

  if ((piece->flags & ~(QGZP_PIECE_DATAGRAM | QGZP_PIECE_JOIN)) != 0 ||
      piece->index >= piece->count || size == 0 ||
      size != qgzp_piece_size (piece))
    return qgzp_fail (error, DAMAGED, "a malformed announcement");
  if (piece->total > QGZP_MAX_ANNOUNCEMENT || piece->count > QGZP_MAX_PIECES)
    return qgzp_fail (error, LIMIT,
        "an announcement of %u bytes in %u pieces is past the limit of "
        "%" G_GSIZE_FORMAT " bytes in %u",
        piece->total, piece->count, QGZP_MAX_ANNOUNCEMENT, QGZP_MAX_PIECES);
  return TRUE;
}

static gboolean
read_record (QgzpCursor *in, QgzpFrame *frame, GError **error)
{
  frame->tag = (guint32) qgzp_get_uint (in, QGZP_TAG_SIZE);
  frame->size = QGZP_RECORD_HEAD_SIZE + qgzp_get_uint (in, 2);
  if (frame->size < QGZP_RECORD_HEAD_SIZE + MIN_RECORD_REST)
    return qgzp_fail (error, DAMAGED, "an empty record");
  return TRUE;
}

static gboolean
check_version (guint version, GError **error)
{
  if (version > QGZP_FORMAT_VERSION)
    return qgzp_fail (error, NEWER_VERSION,
        "the stream has format version %u, and this qgzp reads version %u",
        version, QGZP_FORMAT_VERSION);
  if (version == 0)
    return qgzp_fail (error, DAMAGED, "there is no format version 0");
  return TRUE;
}

QgzpProbe
qgzp_frame_probe (
    const guint8 *data, gsize size, QgzpFrame *frame, GError **error)
{
  QgzpCursor in = { data, size, FALSE };
  gboolean valid;

  frame->data = data;
  if (data[0] == QGZP_FRAME_STREAM_RECORD ||
      data[0] == QGZP_FRAME_DATAGRAM_RECORD) {
    if (size < QGZP_RECORD_HEAD_SIZE)
      return QGZP_PROBE_SHORT;
    frame->type = (QgzpFrameType) qgzp_get_uint (&in, 1);
    valid = read_record (&in, frame, error);
  } else if (memcmp (data, QGZP_MAGIC, MIN (size, QGZP_MAGIC_SIZE)) == 0) {
    if (size > QGZP_MAGIC_SIZE && !check_version (data[QGZP_MAGIC_SIZE], error))
      return QGZP_PROBE_INVALID;
    if (size < QGZP_PIECE_HEAD_SIZE)
      return QGZP_PROBE_SHORT;
    frame->type = QGZP_FRAME_PIECE;
    qgzp_get_bytes (&in, QGZP_MAGIC_SIZE + 1);
    valid = read_piece (&in, frame, error);
  } else {
    valid = qgzp_fail (error, NOT_QGZP, "no qgzp frame begins here");
  }

  if (valid && frame->size > QGZP_MAX_FRAME)
    valid = qgzp_fail (error, LIMIT,
        "a frame of %" G_GSIZE_FORMAT " bytes is past the limit of %u",
        frame->size, QGZP_MAX_FRAME);
  return valid ? QGZP_PROBE_VALID : QGZP_PROBE_INVALID;
}

gboolean
qgzp_frame_is_datagram (const guint8 *data, gsize size)
{
  QgzpFrame frame;

  if (size == 0 ||
      qgzp_frame_probe (data, size, &frame, NULL) != QGZP_PROBE_VALID ||
      frame.size != size)
    return FALSE;
  if (frame.type == QGZP_FRAME_PIECE)
    return (frame.piece.flags & QGZP_PIECE_DATAGRAM) != 0;
  return frame.type == QGZP_FRAME_DATAGRAM_RECORD;
}

gboolean
qgzp_frame_has_magic (const guint8 *data, gsize size)
{
  return size >= QGZP_MAGIC_SIZE &&
      memcmp (data, QGZP_MAGIC, QGZP_MAGIC_SIZE) == 0;
}

guint8 *
qgzp_piece_write (
    guint8 *out, const QgzpPiece *piece, const guint8 *announcement)
{
  const gsize size = qgzp_piece_size (piece);

  out = qgzp_put_bytes (out, QGZP_MAGIC, QGZP_MAGIC_SIZE);
  out = qgzp_put_uint (out, QGZP_FORMAT_VERSION, 1);
  out = qgzp_put_uint (out, piece->flags, 1);
  out = qgzp_put_bytes (out, piece->digest, QGZP_DIGEST_SIZE);
  out = qgzp_put_uint (out, piece->total, 4);
  out = qgzp_put_uint (out, piece->index, 2);
  out = qgzp_put_uint (out, piece->count, 2);
  out = qgzp_put_uint (out, size, 2);
  return qgzp_put_bytes (out, announcement + qgzp_piece_offset (piece), size);
}

guint8 *
qgzp_record_head_write (guint8 *out, QgzpTransport transport,
    const guint8 *digest, guint64 counter, gsize body_size)
{
  out = qgzp_put_uint (out, qgzp_record_type (transport), 1);
  out = qgzp_put_bytes (out, digest, QGZP_TAG_SIZE);
  out = qgzp_put_uint (out, qgzp_var_size (counter) + body_size, 2);
  return qgzp_put_var (out, counter);
}
