/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's output in the bytes format, where a muxer may have gone back to
 * rewrite. With a file's index, bytes go out once, in order and final. Without,
 * the rewrites go on as the muxer sent them, if downstream can seek. */

#include <string.h>

#include "dec/gstqgzpdec.h"

#define FILL_SIZE (64 * QGZP_KIB)
/* A few bytes of input can ask for any number of zeros. */
#define MAX_FILLED (512 * QGZP_MIB)

static gboolean
downstream_can_seek (GstQgzpDec *self)
{
  g_autoptr (GstQuery) query = gst_query_new_seeking (GST_FORMAT_BYTES);
  gboolean seekable = FALSE;

  if (gst_pad_peer_query (self->srcpad, query))
    gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
  return seekable;
}

static void
warn_of_rewrites (GstQgzpDec *self)
{
  if (self->output.rewrites_reported)
    return;
  self->output.rewrites_reported = TRUE;
  GST_ELEMENT_WARNING_WITH_DETAILS (self, RESOURCE, SEEK,
      ("the muxer went back to rewrite, but neither side of qgzpdec can seek, "
       "so the container is left unfinished; link filesrc or filesink to it"),
      (NULL), ("cause", G_TYPE_STRING, "rewrite-dropped", NULL));
}

void
gst_qgzp_dec_bytes_move (GstQgzpDec *self, guint64 position)
{
  GstSegment segment = self->output.seek;

  if (segment.format != GST_FORMAT_BYTES)
    gst_segment_init (&segment, GST_FORMAT_BYTES);
  segment.start = segment.position = segment.time =
      self->output.header_size + position;
  segment.stop = MAX (segment.stop, segment.start);
  gst_qgzp_dec_output_push_segment (self, &segment);
}

static void
trim_front (QgzpItem *item, gsize size)
{
  item->size -= size;
  memmove (item->data, item->data + size, item->size);
  item->info.position += size;
  item->rewritten -= MIN (item->rewritten, size);
  if (item->info.offset != QGZP_NONE)
    item->info.offset += size;
}

static GstFlowReturn
make_final (GstQgzpDec *self, QgzpItem *item)
{
  const GstFlowReturn flow = gst_qgzp_dec_file_apply_rewrites (self, item);

  if (flow != GST_FLOW_NOT_SUPPORTED)
    return flow;
  self->output.provisional = TRUE;
  return GST_FLOW_OK;
}

/* Pushes @item, less its first @unwanted bytes and what a seek leaves out. */
static GstFlowReturn
push_part (GstQgzpDec *self, QgzpItem *item, guint64 unwanted)
{
  GstQgzpDecOutput *output = &self->output;
  const gboolean seeking = output->seek.format == GST_FORMAT_BYTES;
  const guint64 start = seeking ? output->seek.start : 0;
  const guint64 stop = seeking ? output->seek.stop : QGZP_NONE;
  const guint64 position = item->info.position;

  if (position >= stop)
    return item->rewritten == 0 ? GST_FLOW_EOS : GST_FLOW_OK;
  item->size = MIN (item->size, stop - position);
  unwanted = MAX (unwanted, start - MIN (start, position));
  if (item->size == 0 ? position < output->position : unwanted >= item->size)
    return GST_FLOW_OK;
  if (unwanted > 0)
    trim_front (item, unwanted);

  if (output->segment.format != GST_FORMAT_BYTES ||
      (item->info.position != output->position &&
          (seeking || downstream_can_seek (self))))
    gst_qgzp_dec_bytes_move (self, item->info.position);
  output->position = item->info.position + item->size;
  return gst_qgzp_dec_output_push_buffer (self, item);
}

/* Pushes the room that the sender left before @next: zeros, unless rewritten.
 */
static GstFlowReturn
fill_hole (GstQgzpDec *self, const QgzpItem *next)
{
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow = GST_FLOW_OK;

  while (flow == GST_FLOW_OK && self->file.n_seeks == n_seeks &&
      self->output.position < next->info.position) {
    g_autoptr (QgzpItem) item = qgzp_item_new (QGZP_ITEM_BUFFER, NULL);

    item->counter = next->counter;
    item->info = QGZP_BUFFER_INFO_INIT;
    item->info.position = self->output.position;
    item->size = MIN (FILL_SIZE, next->info.position - item->info.position);
    item->data = g_malloc0 (item->size);
    self->output.filled += item->size;
    flow = make_final (self, item);
    if (flow == GST_FLOW_OK)
      flow = push_part (self, item, 0);
  }
  return flow;
}

/* @item lies past the output's end, as the muxer left room or something was
 * lost. A container needs its offsets to hold even then, but no byte is made up
 * for a loss: downstream is told where the next ones belong. */
static GstFlowReturn
cross_hole (GstQgzpDec *self, const QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (self->srcpad);
  const gboolean fillable = !self->input.live && !output->after_loss &&
      item->info.position - output->position <= MAX_FILLED - output->filled;

  if ((output->provisional || !fillable) && downstream_can_seek (self))
    output->provisional = TRUE;
  else if (fillable)
    return fill_hole (self, item);
  else if (!output->after_loss)
    warn_of_rewrites (self);
  else if (!self->input.live && gst_qgzp_dec_caps_are_container (caps))
    gst_qgzp_dec_bytes_move (self, item->info.position);
  return GST_FLOW_OK;
}

/* A container that is entered late needs the headers in its caps, which a sink
 * would have put first if it could have seen them. */
static GstFlowReturn
push_stream_headers (GstQgzpDec *self, QgzpItem *first)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (self->srcpad);
  const GValue *array = gst_qgzp_dec_caps_are_container (caps)
      ? gst_structure_get_value (
            gst_caps_get_structure (caps, 0), "streamheader")
      : NULL;
  GstFlowReturn flow = GST_FLOW_OK;

  if (array == NULL || !GST_VALUE_HOLDS_ARRAY (array))
    return flow;
  if (self->output.segment.format != GST_FORMAT_BYTES)
    gst_qgzp_dec_bytes_move (self, self->output.position);
  for (guint i = 0; i < gst_value_array_get_size (array) && flow == GST_FLOW_OK;
       i++) {
    const GValue *value = gst_value_array_get_value (array, i);
    GstBuffer *buffer;

    if (!GST_VALUE_HOLDS_BUFFER (value) || gst_value_get_buffer (value) == NULL)
      continue;
    buffer = gst_buffer_copy (gst_value_get_buffer (value));
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_HEADER);
    /* After the headers, a discontinuity would make a demuxer drop them. */
    if (first->discont)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    first->discont = FALSE;
    GST_BUFFER_OFFSET (buffer) =
        self->output.position + self->output.header_size;
    self->output.header_size += gst_buffer_get_size (buffer);
    flow = gst_pad_push (self->srcpad, buffer);
  }
  return flow;
}

GstFlowReturn
gst_qgzp_dec_bytes_push (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow = make_final (self, item);

  if (flow == GST_FLOW_OK && item->late &&
      !(item->info.flags & GST_BUFFER_FLAG_HEADER))
    flow = push_stream_headers (self, item);
  /* A demuxer expects what filesrc would give it. */
  if (item->announcement->context.format != QGZP_FORMAT_BYTES) {
    item->info.offset = output->header_size + item->info.position;
    item->info.offset_end = item->info.offset + item->size;
  }
  output->after_loss |= item->discont;
  output->discont |= item->discont;
  if (flow == GST_FLOW_OK && item->rewritten == 0 &&
      item->info.position > output->position)
    flow = cross_hole (self, item);
  if (flow != GST_FLOW_OK || self->file.n_seeks != n_seeks)
    return flow;
  output->after_loss &= item->size == item->rewritten;

  if (item->rewritten == 0 || !output->provisional)
    return push_part (self, item, item->rewritten);
  if (downstream_can_seek (self))
    return push_part (self, item, 0);
  warn_of_rewrites (self);
  return push_part (self, item, item->rewritten);
}
