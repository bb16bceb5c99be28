/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/context.h"

#include <math.h>

#include "wire/format/bytes.h"

#define SEGMENT_SIZE (4 + 8 * 8)
#define MAX_FIELDS_SIZE                                                        \
  (QGZP_STREAM_ID_SIZE + 1 + SEGMENT_SIZE + 2 * QGZP_MAX_VAR_SIZE +            \
      QGZP_HANDOVER_SIZE)

typedef union {
  gdouble value;
  guint64 bits;
} Rate;

static guint8 *
write_segment (guint8 *out, const QgzpSegment *segment)
{
  const guint64 fields[] = { (Rate){ .value = segment->rate }.bits,
    (Rate){ .value = segment->applied_rate }.bits, segment->base,
    segment->offset, segment->start, segment->stop, segment->time,
    segment->duration };

  out = qgzp_put_uint (out, segment->flags, 4);
  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++)
    out = qgzp_put_uint (out, fields[i], 8);
  return out;
}

GBytes *
qgzp_context_write (const QgzpContext *context)
{
  const gsize caps_size = context->caps != NULL ? strlen (context->caps) : 0;
  guint8 *data = g_malloc (MAX_FIELDS_SIZE + caps_size + QGZP_MAX_PLAN_SIZE);
  guint8 *out = qgzp_put_bytes (data, context->stream_id, QGZP_STREAM_ID_SIZE);

  out = qgzp_put_var (out, context->first);
  out = qgzp_put_uint (out, context->format, 1);
  if (context->format == QGZP_FORMAT_TIME)
    out = write_segment (out, &context->segment);
  out = qgzp_put_var (out, caps_size);
  out = qgzp_put_bytes (out, context->caps, caps_size);
  out = qgzp_handover_write (out, &context->handover);
  out = qgzp_repair_plan_write (out, &context->repair);
  return g_bytes_new_take (data, (gsize) (out - data));
}

gboolean
qgzp_context_is_like (const QgzpContext *a, const QgzpContext *b)
{
  guint8 segments[2][SEGMENT_SIZE];

  write_segment (segments[0], &a->segment);
  write_segment (segments[1], &b->segment);
  return a->format == b->format && g_strcmp0 (a->caps, b->caps) == 0 &&
      memcmp (segments[0], segments[1], SEGMENT_SIZE) == 0;
}

static gdouble
read_rate (QgzpCursor *in)
{
  const Rate rate = { .bits = qgzp_get_uint (in, 8) };

  in->failed |= !isfinite (rate.value) || rate.value == 0.0;
  return rate.value;
}

static void
read_segment (QgzpCursor *in, QgzpSegment *segment)
{
  segment->flags = (guint32) qgzp_get_uint (in, 4);
  segment->rate = read_rate (in);
  segment->applied_rate = read_rate (in);
  segment->base = qgzp_get_uint (in, 8);
  segment->offset = qgzp_get_uint (in, 8);
  segment->start = qgzp_get_uint (in, 8);
  segment->stop = qgzp_get_uint (in, 8);
  segment->time = qgzp_get_uint (in, 8);
  segment->duration = qgzp_get_uint (in, 8);
  in->failed |= segment->start == QGZP_NONE || segment->start > segment->stop;
}

gboolean
qgzp_context_read (
    QgzpContext *context, const guint8 *data, gsize size, GError **error)
{
  QgzpCursor in = { data, size, FALSE };
  const guint8 *stream_id = qgzp_get_bytes (&in, QGZP_STREAM_ID_SIZE);
  const gchar *caps;
  guint64 caps_size;

  *context = (QgzpContext){ .first = qgzp_get_count (&in) };
  context->format = (QgzpFormat) qgzp_get_uint (&in, 1);
  if (context->format == QGZP_FORMAT_TIME)
    read_segment (&in, &context->segment);
  else
    in.failed |= context->format != QGZP_FORMAT_BYTES;
  caps_size = qgzp_get_var (&in);
  if (caps_size > QGZP_MAX_CAPS)
    return qgzp_fail (error, LIMIT,
        "caps of %" G_GUINT64_FORMAT
        " bytes are past the limit of %" G_GSIZE_FORMAT,
        caps_size, QGZP_MAX_CAPS);
  caps = (const gchar *) qgzp_get_bytes (&in, caps_size);
  if (stream_id == NULL || caps == NULL ||
      !g_utf8_validate_len (caps, caps_size, NULL))
    return qgzp_fail (error, DAMAGED, "malformed caps or a malformed segment");

  context->handover = qgzp_handover_read (&in);
  context->repair = qgzp_repair_plan_read (in, context->first);
  memcpy (context->stream_id, stream_id, QGZP_STREAM_ID_SIZE);
  context->caps = caps_size > 0 ? g_strndup (caps, caps_size) : NULL;
  return TRUE;
}

guint64
qgzp_context_index_time (const QgzpContext *context, guint64 pts)
{
  const QgzpSegment *segment = &context->segment;

  if (context->format != QGZP_FORMAT_TIME || pts == QGZP_NONE)
    return QGZP_NONE;
  return (segment->time != QGZP_NONE ? segment->time : 0) +
      (pts > segment->start ? pts - segment->start : 0);
}

guint64
qgzp_context_end_time (
    const QgzpContext *context, guint64 pts, guint64 duration)
{
  const guint64 time = qgzp_context_index_time (context, pts);

  return time != QGZP_NONE && duration != QGZP_NONE ? time + duration : time;
}
