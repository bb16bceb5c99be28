/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's source side: the receiver's items as buffers, events and messages.
 */

#include <string.h>

#include "gstqgzpconvert.h"
#include "dec/gstqgzpdec.h"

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
  output->position = output->header_size = output->filled = output->skip = 0;
  output->provisional = output->after_loss = FALSE;
  output->discont = output->delivered;
}

void
gst_qgzp_dec_output_reset (GstQgzpDec *self)
{
  GstQgzpDecOutput *output = &self->output;

  output->delivered = output->typed = FALSE;
  output->bad_caps_reported = output->rewrites_reported = FALSE;
  output->seqnum = GST_SEQNUM_INVALID;
  gst_qgzp_dec_output_flush (self);
}

void
gst_qgzp_dec_output_push_event (GstQgzpDec *self, GstEvent *event)
{
  if (self->output.seqnum != GST_SEQNUM_INVALID)
    gst_event_set_seqnum (event, self->output.seqnum);
  gst_pad_push_event (self->srcpad, event);
}

void
gst_qgzp_dec_output_push_caps (GstQgzpDec *self, GstCaps *caps)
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
    output->as_file = gst_qgzp_dec_file_is_active (self) &&
        gst_qgzp_dec_caps_are_container (caps);
  }
  output->announcement = qgzp_announcement_ref (announcement);
  gst_qgzp_dec_time_set_context (self, context,
      old != NULL &&
          memcmp (old->context.stream_id, context->stream_id,
              QGZP_STREAM_ID_SIZE) != 0);
  if (caps != NULL)
    gst_qgzp_dec_output_push_caps (self, caps);
  return TRUE;
}

void
gst_qgzp_dec_output_push_segment (GstQgzpDec *self, const GstSegment *segment)
{
  self->output.segment = *segment;
  gst_qgzp_dec_output_push_event (self, gst_event_new_segment (segment));
}

/* Returns GST_FLOW_CUSTOM_SUCCESS for a buffer before a seek's key frame, and
 * GST_FLOW_EOS for one past its stop. */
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

GstFlowReturn
gst_qgzp_dec_output_push_buffer (GstQgzpDec *self, QgzpItem *item)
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
    return gst_qgzp_dec_fail (self, error);
  if (!self->output.bad_caps_reported)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
  self->output.bad_caps_reported = self->output.discont = TRUE;
  return GST_FLOW_OK;
}

GstFlowReturn
gst_qgzp_dec_output_push_item (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;
  GstFlowReturn flow = GST_FLOW_OK;
  gboolean timed;

  if (item->announcement != output->announcement &&
      !set_announcement (self, item->announcement))
    return refuse_caps (self);
  /* The caps may have brought a demuxer that reads by itself. */
  if (g_atomic_int_get (&self->file.rewind))
    return GST_FLOW_FLUSHING;
  timed = item->announcement->context.format == QGZP_FORMAT_TIME &&
      !output->as_file;
  if (item->type == QGZP_ITEM_BUFFER && !timed)
    return gst_qgzp_dec_bytes_push (self, item);
  if (item->type == QGZP_ITEM_BUFFER)
    flow = settle_timed (output, item);
  else if (item->type == QGZP_ITEM_GAP && output->skip > 0)
    flow = GST_FLOW_CUSTOM_SUCCESS;
  if (flow != GST_FLOW_OK)
    return flow == GST_FLOW_CUSTOM_SUCCESS ? GST_FLOW_OK : flow;

  if (timed) {
    const GstSegment segment = gst_qgzp_dec_time_convert (self, item);

    if (!gst_segment_is_equal (&segment, &output->segment))
      gst_qgzp_dec_output_push_segment (self, &segment);
  } else if (output->segment.format != GST_FORMAT_BYTES) {
    gst_qgzp_dec_bytes_move (self, output->position);
  }

  if (item->type == QGZP_ITEM_BUFFER)
    return gst_qgzp_dec_output_push_buffer (self, item);
  if (item->type == QGZP_ITEM_END)
    return push_end (self);
  if (item->type == QGZP_ITEM_TAGS)
    push_tags (self, item);
  else if (GST_CLOCK_TIME_IS_VALID (item->info.pts))
    gst_pad_push_event (
        self->srcpad, gst_event_new_gap (item->info.pts, item->info.duration));
  return GST_FLOW_OK;
}

GstFlowReturn
gst_qgzp_dec_output_push (GstQgzpDec *self, QgzpItem *item)
{
  g_autoptr (QgzpItem) owned = item;
  const guint n_seeks = self->file.n_seeks;
  GstFlowReturn flow;

  if (item == NULL)
    return gst_qgzp_dec_typefind_release (self);
  if (item->type == QGZP_ITEM_WARNING)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, item->error);
  if (item->type == QGZP_ITEM_WARNING || item->type == QGZP_ITEM_SYNC)
    return GST_FLOW_OK;
  if (item->type != QGZP_ITEM_ERROR && !self->output.typed &&
      item->announcement->context.caps == NULL)
    return gst_qgzp_dec_typefind_hold (self, g_steal_pointer (&owned));

  flow = gst_qgzp_dec_typefind_release (self);
  if (self->file.n_seeks != n_seeks)
    return GST_FLOW_OK;
  if (item->type == QGZP_ITEM_ERROR)
    return gst_qgzp_dec_fail (self, item->error);
  self->output.typed = TRUE;
  return flow == GST_FLOW_OK ? gst_qgzp_dec_output_push_item (self, item)
                             : flow;
}
