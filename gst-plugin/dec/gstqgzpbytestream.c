/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpbytestream.h"

#include <string.h>

#include "dec/gstqgzptypefind.h"

#define FILL_SIZE (64 * QGZP_KIB)
/* A few bytes of input can ask for any number of zeros. */
#define MAX_FILLED (512 * QGZP_MIB)

void
gst_qgzp_byte_stream_seek (GstQgzpByteStream *self, const GstQgzpSeek *seek)
{
  self->seek = seek->segment;
  self->position = seek->segment.start;
}

/* A demuxer expects what filesrc would give it. */
static void
set_offsets (const GstQgzpByteStream *self, QgzpItem *item)
{
  item->info.offset = self->header_size + item->info.position;
  item->info.offset_end = item->info.offset + item->size;
}

static GstBuffer *
get_header (const GValue *array, guint index)
{
  const GValue *value = gst_value_array_get_value (array, index);

  return GST_VALUE_HOLDS_BUFFER (value) ? gst_value_get_buffer (value) : NULL;
}

/* The header flag does not tell: mpegtsmux passes it on from a key frame. */
static gboolean
begins_with (const QgzpItem *item, GstBuffer *header)
{
  const gsize size =
      header != NULL ? MIN (item->size, gst_buffer_get_size (header)) : 0;

  return size > 0 && gst_buffer_memcmp (header, 0, item->data, size) == 0;
}

/* A container that is entered late needs the headers in its caps, which a sink
 * would have put first if it could have seen them. */
static const GValue *
get_missing_headers (
    const GstQgzpByteStream *self, const QgzpItem *item, const GstCaps *caps)
{
  const GValue *array = self->muxed && item->late && caps != NULL
      ? gst_structure_get_value (
            gst_caps_get_structure (caps, 0), "streamheader")
      : NULL;

  return array != NULL && GST_VALUE_HOLDS_ARRAY (array) &&
          gst_value_array_get_size (array) > 0 &&
          !begins_with (item, get_header (array, 0))
      ? array
      : NULL;
}

static void
add_headers (GstQgzpByteStream *self, const GValue *array, QgzpItem *first,
    GstQgzpOutlet *outlet)
{
  for (guint i = 0; i < gst_value_array_get_size (array); i++) {
    const GstBuffer *header = get_header (array, i);
    GstBuffer *buffer;

    if (header == NULL)
      continue;
    buffer = gst_buffer_copy (header);
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_HEADER);
    /* After the headers, a discontinuity would make a demuxer drop them. */
    if (first->discont)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    first->discont = FALSE;
    GST_BUFFER_OFFSET (buffer) = self->position + self->header_size;
    self->header_size += gst_buffer_get_size (buffer);
    gst_qgzp_outlet_add (outlet, buffer);
  }
}

void
gst_qgzp_byte_stream_pass (
    GstQgzpByteStream *self, QgzpItem *item, GstQgzpOutlet *outlet)
{
  const GValue *headers = get_missing_headers (self, item, outlet->caps);

  if (headers != NULL)
    add_headers (self, headers, item, outlet);
  /* flvmux counts from after its headers, which misleads flvdemux. */
  if (self->muxed && item->info.offset != QGZP_NONE)
    set_offsets (self, item);
  self->position = self->timed_end = item->info.position + item->size;
  self->provisional = TRUE;
}

static gboolean
downstream_can_seek (const GstQgzpByteStream *self)
{
  g_autoptr (GstQuery) query = gst_query_new_seeking (GST_FORMAT_BYTES);
  gboolean seekable = FALSE;

  if (gst_pad_peer_query (self->srcpad, query))
    gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
  return seekable;
}

static void
warn_of_rewrites (GstQgzpByteStream *self, GstQgzpOutlet *outlet)
{
  g_autoptr (GError) error = NULL;

  if (self->warned)
    return;
  self->warned = TRUE;
  error = g_error_new_literal (GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SEEK,
      "the muxer went back to rewrite, but neither side of qgzpdec can seek, "
      "so the container is left unfinished; link filesrc or filesink to it");
  gst_qgzp_outlet_add (outlet, gst_message_new_warning (NULL, error, NULL));
}

/* Tells downstream that the next bytes go at @position. */
static void
move (GstQgzpByteStream *self, guint64 position, GstQgzpOutlet *outlet)
{
  GstSegment segment = self->seek;

  if (segment.format != GST_FORMAT_BYTES)
    gst_segment_init (&segment, GST_FORMAT_BYTES);
  segment.start = segment.position = segment.time =
      self->header_size + position;
  segment.stop = MAX (segment.stop, segment.start);
  gst_qgzp_outlet_add_segment (outlet, &segment);
  self->position = position;
}

/* No byte is made up for a loss. */
QgzpItem *
gst_qgzp_byte_stream_fill (GstQgzpByteStream *self, const QgzpItem *next)
{
  const guint64 hole = next->info.position - self->position;
  QgzpItem *item;

  if (next->info.position <= self->position || next->rewritten > 0 ||
      self->live || self->after_loss || next->discont ||
      hole > MAX_FILLED - self->filled ||
      (self->provisional && downstream_can_seek (self)))
    return NULL;

  item = qgzp_item_new (QGZP_ITEM_BUFFER, NULL);
  item->announcement = qgzp_announcement_ref (next->announcement);
  item->counter = next->counter;
  item->info = QGZP_BUFFER_INFO_INIT;
  item->info.position = self->position;
  item->size = MIN (FILL_SIZE, hole);
  item->data = g_malloc0 (item->size);
  self->filled += item->size;
  return item;
}

/* @item lies past the output's end, and the hole is not to be filled. A
 * container, even one that was only typefound, needs its offsets to hold even
 * after a loss. */
static void
cross_hole (
    GstQgzpByteStream *self, const QgzpItem *item, GstQgzpOutlet *outlet)
{
  if (downstream_can_seek (self))
    self->provisional = TRUE;
  else if (!self->after_loss)
    warn_of_rewrites (self, outlet);
  else if (!self->live && gst_qgzp_caps_are_container (outlet->caps))
    move (self, item->info.position, outlet);
}

static void
trim_front (QgzpItem *item, gsize size)
{
  item->size -= size;
  memmove (item->data, item->data + size, item->size);
  item->info.position += size;
  if (item->info.offset != QGZP_NONE)
    item->info.offset += size;
}

/* Takes @item's first @unwanted bytes off, and what a seek leaves out. */
static GstQgzpVerdict
place (GstQgzpByteStream *self, QgzpItem *item, guint64 unwanted,
    GstQgzpOutlet *outlet)
{
  const gboolean seeking = self->seek.format == GST_FORMAT_BYTES;
  const guint64 start = seeking ? self->seek.start : 0;
  const guint64 stop = seeking ? self->seek.stop : QGZP_NONE;
  const guint64 position = item->info.position;

  if (position >= stop)
    return item->rewritten == 0 ? GST_QGZP_ITEM_PAST_STOP
                                : GST_QGZP_ITEM_UNWANTED;
  item->size = MIN (item->size, stop - position);
  unwanted = MAX (unwanted, start - MIN (start, position));
  if (item->size == 0 ? position < self->position : unwanted >= item->size)
    return GST_QGZP_ITEM_UNWANTED;
  if (unwanted > 0 && item->size > 0)
    trim_front (item, unwanted);

  if (outlet->segment.format != GST_FORMAT_BYTES ||
      (item->info.position != self->position &&
          (seeking || downstream_can_seek (self))))
    move (self, item->info.position, outlet);
  self->position = item->info.position + item->size;
  return GST_QGZP_ITEM_GOES;
}

GstQgzpVerdict
gst_qgzp_byte_stream_take (
    GstQgzpByteStream *self, QgzpItem *item, GstQgzpOutlet *outlet)
{
  const GValue *headers = get_missing_headers (self, item, outlet->caps);

  if (item->type != QGZP_ITEM_BUFFER) {
    if (outlet->segment.format == GST_FORMAT_UNDEFINED)
      move (self, self->position, outlet);
    return GST_QGZP_ITEM_GOES;
  }

  if (headers != NULL) {
    if (outlet->segment.format != GST_FORMAT_BYTES)
      move (self, self->position, outlet);
    add_headers (self, headers, item, outlet);
  }
  if (item->announcement->context.format != QGZP_FORMAT_BYTES)
    set_offsets (self, item);
  /* A muxer may pass on the flag of a frame, though no byte is missing. Its
   * demuxer would drop the part of the chunk that it holds. */
  if (self->muxed && item->info.position > 0)
    item->info.flags &= ~(guint32) GST_BUFFER_FLAG_DISCONT;

  self->after_loss |= item->discont;
  if (item->rewritten == 0 && item->info.position > self->position)
    cross_hole (self, item, outlet);
  self->after_loss &= item->size == item->rewritten;

  if (item->rewritten > 0 && self->provisional) {
    if (downstream_can_seek (self))
      return place (self, item, 0, outlet);
    /* What was written in time plays without them. */
    if (item->info.position >= self->timed_end)
      warn_of_rewrites (self, outlet);
  }
  return place (self, item, item->rewritten, outlet);
}
