/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/key-stream.h"

/* Runs grow while at least one record in this many is short. */
#define MAX_SPACING 4

void
qgzp_key_stream_clear (QgzpKeyStream *stream)
{
  qgzp_scratch_clear (&stream->masks);
  *stream = (QgzpKeyStream){ .length = 0 };
}

QgzpSpan
qgzp_key_stream_span (const QgzpKeyStream *stream, guint64 counter)
{
  static const guint8 zeros[QGZP_FIELD_MAX_BITS / 8];
  const gsize index = (gsize) (counter - stream->first);

  return (QgzpSpan){ zeros,
    (guint8 *) stream->masks.data + index * stream->mask_size,
    stream->mask_size };
}

gboolean
qgzp_key_stream_apply (QgzpKeyStream *stream, guint64 counter, QgzpSpan span)
{
  const guint8 *mask;

  if (stream->length < 2 || counter - stream->first >= stream->length)
    return FALSE;

  mask = qgzp_key_stream_span (stream, counter).out +
      (stream->mask_size - span.size);
  for (gsize i = 0; i < span.size; i++)
    span.out[i] = span.in[i] ^ mask[i];
  stream->n_used++;
  return TRUE;
}

guint
qgzp_key_stream_advance (
    QgzpKeyStream *stream, const QgzpField *field, guint64 counter, guint most)
{
  const gboolean dense =
      counter - stream->first <= (guint64) MAX_SPACING * stream->n_used;

  /* A record that comes late does not cost the others their key stream. */
  if (counter < stream->first && stream->first - counter <= most)
    return 0;

  stream->first = counter;
  stream->length = dense ? CLAMP (2 * stream->length, 1, most) : 1;
  stream->n_used = stream->length == 1;
  if (stream->length == 1)
    return 0;

  stream->mask_size = field->plain_size - 1;
  qgzp_scratch_reserve (&stream->masks, most * stream->mask_size);
  return stream->length;
}
