/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's source side: the receiver's items as buffers, events and messages.
 */

#include <gst/base/base.h>
#include <string.h>

#include "gstqgzpconvert.h"
#include "gstqgzpdec.h"

#define TYPEFIND_SIZE (16 * QGZP_KIB)
#define MAX_UNTYPED_ITEMS (2 * TYPEFIND_SIZE)
/* How many seconds an error waits for downstream to play what came before. */
#define DRAIN_PLAYING 30
#define DRAIN_PAUSED 2

void
gst_qgzp_dec_output_flush (GstQgzpDec *self)
{
  GstQgzpDecOutput *output = &self->output;

  g_queue_clear_full (&output->untyped, (GDestroyNotify) qgzp_item_free);
  output->untyped_size = 0;
  g_clear_pointer (&output->announcement, qgzp_announcement_unref);
  output->time = (GstQgzpDecTime){ 0 };
  gst_segment_init (&output->segment, GST_FORMAT_UNDEFINED);
  gst_segment_init (&output->seek, GST_FORMAT_UNDEFINED);
  output->position = output->skip = 0;
  output->forward_rewrites = FALSE;
  output->discont = output->delivered;
}

void
gst_qgzp_dec_output_reset (GstQgzpDec *self)
{
  GstQgzpDecOutput *output = &self->output;

  output->delivered = output->typed = output->bad_caps_reported = FALSE;
  output->seqnum = GST_SEQNUM_INVALID;
  gst_qgzp_dec_output_flush (self);
}

typedef struct {
  GstQgzpDec *self;
  GError *error;
  gint posted;
  guint seconds;
} Failure;

static void
clear_failure (gpointer data)
{
  Failure *failure = data;

  gst_object_unref (failure->self);
  g_error_free (failure->error);
}

static void
release_failure (gpointer failure)
{
  g_atomic_rc_box_release_full (failure, clear_failure);
}

static void
post_failure (Failure *failure)
{
  if (g_atomic_int_compare_and_exchange (&failure->posted, FALSE, TRUE))
    gst_qgzp_post (failure->self, GST_MESSAGE_ERROR, failure->error);
}

/* Downstream may never drain, if it still waits for data to preroll with. */
static gboolean
on_drain_tick (GstClock *clock, GstClockTime time, GstClockID id, gpointer data)
{
  Failure *failure = data;
  gboolean playing;

  GST_OBJECT_LOCK (failure->self);
  playing = GST_STATE (failure->self) == GST_STATE_PLAYING;
  GST_OBJECT_UNLOCK (failure->self);
  if (++failure->seconds >= (playing ? DRAIN_PLAYING : DRAIN_PAUSED))
    post_failure (failure);
  return TRUE;
}

/* EOS would drain too, but the application could then miss the error. */
static void
drain (GstQgzpDec *self, Failure *failure)
{
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  g_autoptr (GstQuery) query = gst_query_new_drain ();
  GstClockID ticks = gst_clock_new_periodic_id (
      clock, gst_clock_get_time (clock) + GST_SECOND, GST_SECOND);

  gst_clock_id_wait_async (
      ticks, on_drain_tick, g_atomic_rc_box_acquire (failure), release_failure);
  gst_pad_push_event (self->srcpad,
      gst_event_new_segment_done (self->output.segment.format, -1));
  gst_pad_peer_query (self->srcpad, query);
  gst_clock_id_unschedule (ticks);
  gst_clock_id_unref (ticks);
}

static GstFlowReturn
fail (GstQgzpDec *self, const GError *error)
{
  Failure *failure = g_atomic_rc_box_new0 (Failure);
  const guint n_seeks = self->file.n_seeks;
  gboolean flushing;

  failure->self = gst_object_ref (self);
  failure->error = g_error_copy (error);
  if (self->output.segment.format != GST_FORMAT_UNDEFINED)
    drain (self, failure);

  /* After a seek in a file, the fault is met again if it still matters. */
  GST_OBJECT_LOCK (self->srcpad);
  flushing = GST_PAD_IS_FLUSHING (self->srcpad);
  GST_OBJECT_UNLOCK (self->srcpad);
  flushing = gst_qgzp_dec_file_is_active (self) &&
      (flushing || self->file.n_seeks != n_seeks);
  if (!flushing) {
    post_failure (failure);
    self->input.failed = TRUE;
  }
  release_failure (failure);
  return flushing ? GST_FLOW_FLUSHING : GST_FLOW_ERROR;
}

static void
push_caps (GstQgzpDec *self, GstCaps *caps)
{
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (self->srcpad);

  if (current == NULL || !gst_caps_is_strictly_equal (current, caps))
    gst_pad_push_event (self->srcpad, gst_event_new_caps (caps));
}

/* Returns FALSE if its caps are of no use. */
static gboolean
set_announcement (GstQgzpDec *self, QgzpAnnouncement *announcement)
{
  GstQgzpDecOutput *output = &self->output;
  const QgzpContext *context = &announcement->context;
  g_autoptr (QgzpAnnouncement) old = g_steal_pointer (&output->announcement);
  g_autoptr (GstCaps) caps = NULL;

  if (old == NULL || g_strcmp0 (old->context.caps, context->caps) != 0) {
    caps =
        context->caps != NULL ? gst_qgzp_caps_from_wire (context->caps) : NULL;
    if (caps == NULL && context->caps != NULL)
      return FALSE;
    gst_qgzp_raw_set_caps (&output->raw, caps);
    output->is_rtp = gst_qgzp_caps_are_rtp (caps);
  }
  output->announcement = qgzp_announcement_ref (announcement);
  gst_qgzp_dec_time_set_context (self, context,
      old != NULL &&
          memcmp (old->context.stream_id, context->stream_id,
              QGZP_STREAM_ID_SIZE) != 0);
  if (caps != NULL)
    push_caps (self, caps);
  return TRUE;
}

static void
push_segment (GstQgzpDec *self, const GstSegment *segment)
{
  GstQgzpDecOutput *output = &self->output;
  GstEvent *event = gst_event_new_segment (segment);

  if (output->seqnum != GST_SEQNUM_INVALID)
    gst_event_set_seqnum (event, output->seqnum);
  output->segment = *segment;
  gst_pad_push_event (self->srcpad, event);
}

static gboolean
downstream_can_seek (GstQgzpDec *self)
{
  g_autoptr (GstQuery) query = gst_query_new_seeking (GST_FORMAT_BYTES);
  gboolean seekable = FALSE;

  if (gst_pad_peer_query (self->srcpad, query))
    gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
  return seekable;
}

/* Tells downstream where @item's bytes go. Past a loss, a file gets a hole, so
 * that a container's offsets still hold. */
static void
place_bytes (GstQgzpDec *self, const QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  const gboolean has_bytes = item->type == QGZP_ITEM_BUFFER;
  const guint64 position = has_bytes ? item->info.position : output->position;
  gboolean jump = position != output->position;
  GstSegment segment = output->seek;

  if (jump && item->discont && item->rewritten == 0)
    jump = !self->input.live && downstream_can_seek (self);
  if (has_bytes)
    output->position = position + item->size;
  if (!jump && output->segment.format == GST_FORMAT_BYTES)
    return;

  if (segment.format != GST_FORMAT_BYTES)
    gst_segment_init (&segment, GST_FORMAT_BYTES);
  segment.start = segment.position = segment.time = position;
  segment.stop = MAX (segment.stop, position);
  push_segment (self, &segment);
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

/* From a file, bytes go out once and in order, with later rewrites applied.
 * Where that cannot be, the rewrites go on as a muxer would send them. Returns
 * GST_FLOW_CUSTOM_SUCCESS if nothing is left of @item. */
static GstFlowReturn
settle_bytes (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  const gboolean seeking = output->seek.format == GST_FORMAT_BYTES;
  const guint64 position = item->info.position;
  guint64 unwanted = seeking && position < output->seek.start
      ? MIN (item->size, output->seek.start - position)
      : 0;
  GstFlowReturn flow;

  if (seeking && position >= output->seek.stop && item->rewritten == 0)
    return GST_FLOW_EOS;
  output->forward_rewrites |= position > output->position;
  if (!output->forward_rewrites) {
    flow = gst_qgzp_dec_file_apply_rewrites (self, item);
    if (flow == GST_FLOW_OK)
      unwanted = MAX (unwanted, item->rewritten);
    else if (flow == GST_FLOW_NOT_SUPPORTED)
      output->forward_rewrites = TRUE;
    else
      return flow;
  }

  if (item->size == 0 ? position < output->position : unwanted == item->size)
    return GST_FLOW_CUSTOM_SUCCESS;
  if (unwanted > 0)
    trim_front (item, unwanted);
  if (seeking && output->seek.stop > item->info.position)
    item->size = MIN (item->size, output->seek.stop - item->info.position);
  return GST_FLOW_OK;
}

/* The same for a seek in time. */
static GstFlowReturn
settle_timed (GstQgzpDecOutput *output, const QgzpItem *item)
{
  const QgzpBufferInfo *info = &item->info;
  const gboolean key = !(info->flags & GST_BUFFER_FLAG_DELTA_UNIT);
  guint64 time = info->dts;

  if (output->skip > 0) {
    output->skip--;
    return GST_FLOW_CUSTOM_SUCCESS;
  }
  /* Without a DTS, only a key frame shows that nothing earlier follows. */
  if (time == QGZP_NONE && key)
    time = info->pts;
  time = qgzp_context_index_time (&item->announcement->context, time);
  if (output->seek.format == GST_FORMAT_TIME && time != QGZP_NONE &&
      time >= output->seek.stop &&
      output->segment.format != GST_FORMAT_UNDEFINED)
    return GST_FLOW_EOS;
  return GST_FLOW_OK;
}

static GstFlowReturn
push_buffer (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  GstBuffer *buffer = item->size > 0
      ? gst_buffer_new_wrapped (g_steal_pointer (&item->data), item->size)
      : gst_buffer_new ();

  GST_BUFFER_FLAG_UNSET (buffer, GST_BUFFER_FLAG_TAG_MEMORY);
  gst_qgzp_buffer_set_info (buffer, &item->info);
  if (item->discont || output->discont)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  gst_qgzp_raw_describe (&output->raw, buffer);
  output->discont = FALSE;
  output->delivered = TRUE;
  return gst_pad_push (self->srcpad, buffer);
}

static void
push_tags (GstQgzpDec *self, const QgzpItem *item)
{
  GstTagList *tags = gst_qgzp_tags_from_wire ((const gchar *) item->data);

  if (tags == NULL) {
    GST_WARNING_OBJECT (self, "dropping tags that cannot be parsed");
    return;
  }
  gst_tag_list_set_scope (
      tags, item->global ? GST_TAG_SCOPE_GLOBAL : GST_TAG_SCOPE_STREAM);
  gst_pad_push_event (self->srcpad, gst_event_new_tag (tags));
}

static GstFlowReturn
push_end (GstQgzpDec *self)
{
  gst_element_post_message (GST_ELEMENT (self),
      gst_message_new_element (
          GST_OBJECT (self), gst_structure_new_empty ("qgzp-end-of-stream")));
  if (!gst_qgzp_dec_get_settings (self).eos_on_end)
    return GST_FLOW_OK;
  /* The file's task sends its own. */
  if (!gst_qgzp_dec_file_is_active (self))
    gst_pad_push_event (self->srcpad, gst_event_new_eos ());
  return GST_FLOW_EOS;
}

static GstFlowReturn
refuse_caps (GstQgzpDec *self)
{
  g_autoptr (GError) error =
      g_error_new_literal (QGZP_ERROR, QGZP_ERROR_DAMAGED,
          "damaged: the stream's caps are not valid, fixed caps");

  if (!self->input.skip)
    return fail (self, error);
  if (!self->output.bad_caps_reported)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  self->output.bad_caps_reported = self->output.discont = TRUE;
  return GST_FLOW_OK;
}

/* Pushes the caps and the segment that @item needs, and then @item. */
static GstFlowReturn
push_item (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  const gboolean timed = item->announcement->context.format == QGZP_FORMAT_TIME;
  GstFlowReturn flow = GST_FLOW_OK;

  if (item->announcement != output->announcement &&
      !set_announcement (self, item->announcement))
    return refuse_caps (self);
  /* The caps may have brought a demuxer that reads by itself. */
  if (g_atomic_int_get (&self->file.pulled))
    return GST_FLOW_FLUSHING;
  if (item->type == QGZP_ITEM_BUFFER)
    flow = timed ? settle_timed (output, item) : settle_bytes (self, item);
  else if (item->type == QGZP_ITEM_GAP && output->skip > 0)
    flow = GST_FLOW_CUSTOM_SUCCESS;
  if (flow != GST_FLOW_OK)
    return flow == GST_FLOW_CUSTOM_SUCCESS ? GST_FLOW_OK : flow;

  if (timed) {
    const GstSegment segment = gst_qgzp_dec_time_convert (self, item);

    if (!gst_segment_is_equal (&segment, &output->segment))
      push_segment (self, &segment);
  } else {
    place_bytes (self, item);
  }

  if (item->type == QGZP_ITEM_BUFFER)
    return push_buffer (self, item);
  if (item->type == QGZP_ITEM_END)
    return push_end (self);
  if (item->type == QGZP_ITEM_TAGS)
    push_tags (self, item);
  else if (GST_CLOCK_TIME_IS_VALID (item->info.pts))
    gst_pad_push_event (
        self->srcpad, gst_event_new_gap (item->info.pts, item->info.duration));
  return GST_FLOW_OK;
}

/* decodebin leaves our pad hanging until it has caps. */
static gboolean
is_being_autoplugged (GstQgzpDec *self)
{
  g_autoptr (GstPad) peer = gst_pad_get_peer (self->srcpad);
  g_autoptr (GstObject) ghost = peer != NULL ? gst_pad_get_parent (peer) : NULL;

  return peer == NULL ||
      (GST_IS_GHOST_PAD (ghost) && !gst_pad_is_linked (GST_PAD (ghost)));
}

static void
find_type (GstQgzpDec *self)
{
  const gboolean needed = is_being_autoplugged (self);
  g_autoptr (GByteArray) head = g_byte_array_new ();
  GstTypeFindProbability probability = GST_TYPE_FIND_NONE;
  g_autoptr (GstCaps) caps = NULL;

  for (const GList *link = self->output.untyped.head; link != NULL;
       link = link->next) {
    const QgzpItem *item = link->data;

    if (item->type == QGZP_ITEM_BUFFER && item->rewritten == 0)
      g_byte_array_append (
          head, item->data, (guint) MIN (item->size, 4 * TYPEFIND_SIZE));
  }
  if (head->len > 0)
    caps = gst_type_find_helper_for_data (
        GST_OBJECT (self), head->data, head->len, &probability);
  if (caps == NULL && needed)
    caps = gst_caps_new_empty_simple ("application/octet-stream");
  if (caps != NULL && gst_caps_is_fixed (caps) &&
      (needed ||
          (probability >= GST_TYPE_FIND_LIKELY &&
              gst_pad_peer_query_accept_caps (self->srcpad, caps))))
    push_caps (self, caps);
}

static GstFlowReturn
release_untyped (GstQgzpDec *self)
{
  GstQgzpDecOutput *output = &self->output;
  GstFlowReturn flow = GST_FLOW_OK;

  if (output->untyped.length == 0)
    return GST_FLOW_OK;
  output->typed = TRUE;
  find_type (self);
  while (output->untyped.length > 0) {
    g_autoptr (QgzpItem) item = g_queue_pop_head (&output->untyped);

    if (flow == GST_FLOW_OK)
      flow = push_item (self, item);
  }
  return flow;
}

/* Without the sender's caps the first bytes are typefound. More are waited for
 * only where that delays nothing. */
static GstFlowReturn
hold_untyped (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;

  g_queue_push_tail (&output->untyped, item);
  if (item->type == QGZP_ITEM_BUFFER)
    output->untyped_size += item->size;
  if (item->type == QGZP_ITEM_END || output->untyped_size >= TYPEFIND_SIZE ||
      output->untyped.length >= MAX_UNTYPED_ITEMS ||
      (item->type != QGZP_ITEM_TAGS && !gst_qgzp_dec_file_is_active (self) &&
          !is_being_autoplugged (self)))
    return release_untyped (self);
  return GST_FLOW_OK;
}

GstFlowReturn
gst_qgzp_dec_output_push (GstQgzpDec *self, QgzpItem *item)
{
  g_autoptr (QgzpItem) owned = item;
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow;

  if (item == NULL)
    return release_untyped (self);
  if (item->type == QGZP_ITEM_WARNING)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, item->error);
  if (item->type == QGZP_ITEM_WARNING || item->type == QGZP_ITEM_SYNC)
    return GST_FLOW_OK;
  if (item->type != QGZP_ITEM_ERROR && !self->output.typed &&
      item->announcement->context.caps == NULL)
    return hold_untyped (self, g_steal_pointer (&owned));

  flow = release_untyped (self);
  if (self->file.n_seeks != n_seeks)
    return GST_FLOW_OK;
  if (item->type == QGZP_ITEM_ERROR)
    return fail (self, item->error);
  self->output.typed = TRUE;
  return flow == GST_FLOW_OK ? push_item (self, item) : flow;
}
