/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The constants and limits of docs/format.md. */

#pragma once

#include "cipher/cipher.h"
#include "keys/setup.h"

G_BEGIN_DECLS

#define QGZP_MAGIC "QGZP"
#define QGZP_MAGIC_SIZE 4
#define QGZP_FORMAT_VERSION 1

#define QGZP_DIGEST_SIZE 8
#define QGZP_TAG_SIZE 4
#define QGZP_STREAM_ID_SIZE 16
#define QGZP_SECRET_SIZE 32
#define QGZP_AUTHENTICATOR_SIZE 16
#define QGZP_MAX_VAR_SIZE 10

#define QGZP_PIECE_HEAD_SIZE 24
/* A record's type, tag and size; its counter follows. */
#define QGZP_RECORD_HEAD_SIZE 7

#define QGZP_KIB ((gsize) 1024)
#define QGZP_MIB (1024 * QGZP_KIB)

#define QGZP_MIN_MTU 128
#define QGZP_MAX_FRAME 65507
#define QGZP_MAX_ANNOUNCEMENT (2 * QGZP_MIB)
#define QGZP_MAX_PIECES 32768
#define QGZP_MAX_CAPS (512 * QGZP_KIB)
#define QGZP_MAX_BUFFER (512 * QGZP_MIB)
#define QGZP_MAX_MESSAGE (8 * QGZP_MIB)
#define QGZP_MAX_METAS (256 * QGZP_KIB)
#define QGZP_MAX_EXTRA ((1U << 24) - 1)
#define QGZP_MAX_SPANS 64
/* Bounds counters and positions, so that sums of them cannot wrap. */
#define QGZP_MAX_COUNT ((G_GUINT64_CONSTANT (1) << 62) - 1)

/* No time, offset or position. */
#define QGZP_NONE G_MAXUINT64

typedef enum {
  QGZP_MODE_SEALED = 1,
  QGZP_MODE_PAPER = 2,
} QgzpMode;

typedef enum {
  QGZP_TRANSPORT_STREAM = 1,
  QGZP_TRANSPORT_DATAGRAM = 2,
} QgzpTransport;

typedef enum {
  QGZP_FORMAT_BYTES = 1,
  QGZP_FORMAT_TIME = 2,
} QgzpFormat;

/* A frame's first byte. */
typedef enum {
  QGZP_FRAME_PIECE = 'Q',
  QGZP_FRAME_STREAM_RECORD = 0xd5,
  QGZP_FRAME_DATAGRAM_RECORD = 0xd6,
} QgzpFrameType;

typedef enum {
  QGZP_PIECE_DATAGRAM = 1 << 0,
  QGZP_PIECE_JOIN = 1 << 1,
} QgzpPieceFlags;

/* A record body's first byte. */
typedef enum {
  QGZP_KIND_CONTINUATION = 0x01,
  QGZP_KIND_SYNC = 0x02,
  QGZP_KIND_END = 0x03,
  QGZP_KIND_GAP = 0x04,
  QGZP_KIND_TAGS = 0x05,
  QGZP_KIND_OPTIONAL = 0x40, /* and up to 0x7f */
  QGZP_KIND_METAS = 0x4d,
  QGZP_KIND_REPAIR = 0x52,
  QGZP_KIND_BUFFER = 0x80, /* and above */
} QgzpKind;

/* The first four bytes of a nonce. */
typedef enum {
  QGZP_DOMAIN_RECORD = 0,
  QGZP_DOMAIN_CONTEXT = 1,
} QgzpDomain;

/* The buffer flags that have bits of their own, with GStreamer's values. */
typedef enum {
  QGZP_FLAG_DISCONT = 1 << 6,
  QGZP_FLAG_MARKER = 1 << 9,
  QGZP_FLAG_DELTA_UNIT = 1 << 13,
} QgzpBufferFlag;

/* The caller's clocks, in microseconds: this layer reads none itself. */
typedef struct {
  gint64 monotonic;
  gint64 real;
} QgzpNow;

static inline QgzpNow
qgzp_now (void)
{
  return (QgzpNow){ g_get_monotonic_time (), g_get_real_time () };
}

G_END_DECLS
