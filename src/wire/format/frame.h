/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The outside of a frame: all that can be read without a key. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

typedef struct {
  guint8 flags; /* QgzpPieceFlags */
  guint8 digest[QGZP_DIGEST_SIZE];
  guint32 total;
  guint16 index;
  guint16 count;
} QgzpPiece;

typedef struct {
  QgzpFrameType type;
  const guint8 *data; /* the frame's first byte */
  gsize size; /* the whole frame's, which may be more than has arrived */
  guint32 tag;
  QgzpPiece piece; /* in a piece only */
} QgzpFrame;

typedef enum {
  QGZP_PROBE_INVALID,
  QGZP_PROBE_SHORT, /* too few bytes to tell */
  QGZP_PROBE_VALID,
} QgzpProbe;

/* Reads the head of the frame at @data, of which @size >= 1 bytes have
 * arrived. @error is set with QGZP_PROBE_INVALID. */
QgzpProbe qgzp_frame_probe (
    const guint8 *data, gsize size, QgzpFrame *frame, GError **error);

/* Whether @data is exactly one frame of the datagram transport. */
gboolean qgzp_frame_is_datagram (const guint8 *data, gsize size);

/* Whether @data begins as a stream of any version does. */
gboolean qgzp_frame_has_magic (const guint8 *data, gsize size);

/* Where a piece lies in its announcement. */
gsize qgzp_piece_offset (const QgzpPiece *piece);
gsize qgzp_piece_size (const QgzpPiece *piece);

/* Writes a whole piece of @announcement. */
guint8 *qgzp_piece_write (
    guint8 *out, const QgzpPiece *piece, const guint8 *announcement);

/* Writes what precedes a record's body, which is @body_size bytes sealed. */
guint8 *qgzp_record_head_write (guint8 *out, QgzpTransport transport,
    const guint8 *digest, guint64 counter, gsize body_size);

guint32 qgzp_digest_tag (const guint8 *digest);

QgzpFrameType qgzp_record_type (QgzpTransport transport);

G_END_DECLS
