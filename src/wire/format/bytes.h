/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reading and writing the format's integers. */

#pragma once

#include <string.h>

#include "wire/format/format.h"

G_BEGIN_DECLS

/* Reads untrusted bytes. A read that fails returns 0 or NULL and sets @failed
 * for good, so that a parser checks once, before it uses what it read. */
typedef struct {
  const guint8 *data;
  gsize left;
  gboolean failed;
} QgzpCursor;

static inline const guint8 *
qgzp_get_bytes (QgzpCursor *in, guint64 size)
{
  const guint8 *bytes = in->data;

  if (in->failed || size > in->left) {
    in->failed = TRUE;
    return NULL;
  }
  in->data += size;
  in->left -= size;
  return bytes;
}

/* A big-endian number of up to 8 bytes. */
static inline guint64
qgzp_get_uint (QgzpCursor *in, guint size)
{
  const guint8 *bytes = qgzp_get_bytes (in, size);
  guint64 value = 0;

  for (guint i = 0; bytes != NULL && i < size; i++)
    value = value << 8 | bytes[i];
  return value;
}

static inline guint64
qgzp_get_var (QgzpCursor *in)
{
  guint64 value = 0;

  for (guint shift = 0; shift < 64; shift += 7) {
    const guint64 byte = qgzp_get_uint (in, 1);

    if ((byte == 0 && shift > 0) || (shift == 63 && byte > 1))
      break;
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80)
      return value;
  }
  in->failed = TRUE;
  return 0;
}

/* A var that is a counter, a length or a position. */
static inline guint64
qgzp_get_count (QgzpCursor *in)
{
  const guint64 value = qgzp_get_var (in);

  in->failed |= value > QGZP_MAX_COUNT;
  return in->failed ? 0 : value;
}

static inline guint64
qgzp_get_delta (QgzpCursor *in, guint64 base)
{
  const guint64 coded = qgzp_get_var (in);

  return base + (coded & 1 ? ~(coded >> 1) : coded >> 1);
}

static inline guint64
qgzp_get_opt (QgzpCursor *in)
{
  return qgzp_get_var (in) - 1;
}

/* The writers need room at @out, and return the end of what they wrote. */

static inline guint8 *
qgzp_put_bytes (guint8 *out, gconstpointer bytes, gsize size)
{
  if (size > 0)
    memcpy (out, bytes, size);
  return out + size;
}

static inline guint8 *
qgzp_put_uint (guint8 *out, guint64 value, guint size)
{
  for (guint i = size; i-- > 0; value >>= 8)
    out[i] = (guint8) value;
  return out + size;
}

static inline guint8 *
qgzp_put_var (guint8 *out, guint64 value)
{
  for (; value >= 0x80; value >>= 7)
    *out++ = (guint8) (value | 0x80);
  *out++ = (guint8) value;
  return out;
}

static inline guint8 *
qgzp_put_delta (guint8 *out, guint64 value, guint64 base)
{
  const guint64 delta = value - base;

  return qgzp_put_var (out, delta >> 63 ? ~(delta << 1) : delta << 1);
}

static inline guint8 *
qgzp_put_opt (guint8 *out, guint64 value)
{
  return qgzp_put_var (out, value + 1);
}

static inline gsize
qgzp_var_size (guint64 value)
{
  gsize size = 1;

  for (; value >= 0x80; value >>= 7)
    size++;
  return size;
}

/* How many bytes are left without the zeros at their end. */
static inline gsize
qgzp_trim_zeros (const guint8 *data, gsize size)
{
  /* A power cut can leave gigabytes of them. */
  if (size == 0 || (data[0] == 0 && memcmp (data, data + 1, size - 1) == 0))
    return 0;
  while (data[size - 1] == 0)
    size--;
  return size;
}

/* Sets a QGZP_ERROR and is FALSE. */
#define qgzp_fail(error, code, ...)                                            \
  (g_set_error ((error), QGZP_ERROR, QGZP_ERROR_##code, __VA_ARGS__), FALSE)

G_END_DECLS
