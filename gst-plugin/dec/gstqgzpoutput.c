/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpoutput.h"

#include <string.h>

#include "dec/gstqgzpbytestream.h"
#include "dec/gstqgzptimeline.h"
#include "dec/gstqgzptypefind.h"
#include "gstqgzpcommon.h"
#include "gstqgzpconvert.h"
#include "gstqgzpmeta.h"
#include "gstqgzpraw.h"

#define MAX_HELD (32 * QGZP_MIB)

struct _GstQgzpOutput {
  GstQgzpOutputConfig config;
  GstPad *srcpad;
  GstQgzpFile *file;

  GQueue items;
  GstEvent *closing;

  /* The items from this one on wait: to be typefound, or to be rewritten. */
  const QgzpItem *first_held;
  gsize held_size;
  gsize held_cost;
  gboolean can_type; /* enough has come for that */
  gboolean typed;

  QgzpAnnouncement *announcement; /* of the last item */
  guint64 counter; /* the same */
  GstQgzpRaw raw;
  gboolean bad_caps_reported;
  gboolean late_caps_reported;
  gchar *tags[2]; /* in force, by scope */

  gboolean timed; /* which of these two the items go through */
  GstQgzpTimeline timeline;
  GstQgzpByteStream bytes;

  GstQgzpOutlet outlet;
  gboolean delivered;
  gboolean discont;
};

GstQgzpOutput *
gst_qgzp_output_new (
    const GstQgzpOutputConfig *config, GstPad *srcpad, GstQgzpFile *file)
{
  GstQgzpOutput *self = g_new0 (GstQgzpOutput, 1);

  self->config = *config;
  self->srcpad = srcpad;
  self->file = file;
  self->outlet.objects = gst_queue_array_new (8);
  gst_qgzp_output_flush (self, NULL);
  return self;
}

void
gst_qgzp_output_free (GstQgzpOutput *self)
{
  gst_qgzp_output_flush (self, NULL);
  gst_queue_array_free (self->outlet.objects);
  gst_clear_caps (&self->outlet.caps);
  g_free (self);
}

static QgzpItem *
pop_item (GstQgzpOutput *self)
{
  return g_queue_pop_head_link (&self->items)->data;
}

void
gst_qgzp_output_drop (GstQgzpOutput *self)
{
  while (self->items.length > 0)
    qgzp_item_free (pop_item (self));
  while (!gst_queue_array_is_empty (self->outlet.objects))
    gst_mini_object_unref (gst_queue_array_pop_head (self->outlet.objects));
  gst_clear_event (&self->closing);
  self->first_held = NULL;
  self->can_type = self->typed;
}

static void
forget_tags (GstQgzpOutput *self)
{
  for (gsize i = 0; i < G_N_ELEMENTS (self->tags); i++)
    g_clear_pointer (&self->tags[i], g_free);
}

void
gst_qgzp_output_flush (GstQgzpOutput *self, const GstQgzpSeek *seek)
{
  const GstQgzpOutputConfig *config = &self->config;
  const GstClockTime base = seek == NULL || (seek->flags & GST_SEEK_FLAG_FLUSH)
      ? 0
      : gst_qgzp_timeline_get_end (&self->timeline, &self->outlet);

  gst_qgzp_output_drop (self);
  forget_tags (self);
  g_clear_pointer (&self->announcement, qgzp_announcement_unref);
  gst_segment_init (&self->outlet.segment, GST_FORMAT_UNDEFINED);
  self->discont = self->delivered;
  self->timeline =
      (GstQgzpTimeline){ .live = config->live, .latency = config->latency };
  self->bytes = (GstQgzpByteStream){
    .srcpad = self->srcpad, .live = config->live, .warned = self->bytes.warned
  };

  if (seek != NULL && seek->segment.format == GST_FORMAT_TIME)
    gst_qgzp_timeline_seek (&self->timeline, seek, base);
  else if (seek != NULL)
    gst_qgzp_byte_stream_seek (&self->bytes, seek);
}

void
gst_qgzp_output_mark_discont (GstQgzpOutput *self)
{
  self->discont = TRUE;
}

void
gst_qgzp_output_aim (GstQgzpOutput *self, GstClockTime target)
{
  if (self->outlet.segment.format == GST_FORMAT_UNDEFINED)
    gst_qgzp_timeline_aim (&self->timeline, target);
}

guint64
gst_qgzp_output_get_position (const GstQgzpOutput *self)
{
  return self->timed ? self->timeline.position : self->bytes.position;
}

/* Without the sender's caps the first bytes are typefound. More are waited for
 * only where that delays nothing. */
static gboolean
waits_for_type (const GstQgzpOutput *self, const QgzpItem *item)
{
  return item->announcement->context.caps == NULL &&
      self->held_size < GST_QGZP_TYPEFIND_SIZE &&
      (item->type == QGZP_ITEM_TAGS || self->config.needs_caps ||
          gst_qgzp_file_is_active (self->file));
}

/* A trailer is finished within moments, and then the stream ends. */
static gboolean
must_wait (GstQgzpOutput *self, const QgzpItem *item)
{
  if (item->type == QGZP_ITEM_ERROR || item->type == QGZP_ITEM_END ||
      self->held_cost > MAX_HELD)
    return FALSE;
  if (item->type == QGZP_ITEM_WARNING || item->type == QGZP_ITEM_SYNC)
    return self->first_held != NULL;
  if (!self->can_type) {
    self->can_type = !waits_for_type (self, item);
    return !self->can_type;
  }
  return self->first_held != NULL ||
      (gst_qgzp_begins_open_trailer (item) && !self->config.live &&
          item->announcement->context.format == QGZP_FORMAT_BYTES);
}

/* Lays @rewrite over the held buffer that it lies in, if there is one. */
static gboolean
absorb (GstQgzpOutput *self, const QgzpItem *rewrite)
{
  for (const GList *link = self->items.tail;
       link != self->first_held->link.prev; link = link->prev) {
    const QgzpItem *item = link->data;
    const guint64 at = rewrite->info.position - item->info.position;

    if (item->type == QGZP_ITEM_BUFFER && at < item->size &&
        rewrite->size <= item->size - at) {
      memcpy (item->data + at, rewrite->data, rewrite->size);
      return TRUE;
    }
    /* Each search is paid for, so that a stream cannot ask for many long ones.
     */
    self->held_cost++;
  }
  return FALSE;
}

void
gst_qgzp_output_take (GstQgzpOutput *self, QgzpItem *item)
{
  if (self->first_held == NULL)
    self->held_size = self->held_cost = 0;
  self->held_size += item->type == QGZP_ITEM_BUFFER ? item->size : 0;
  self->held_cost += sizeof *item + item->size;
  self->held_cost += item->metas != NULL ? g_bytes_get_size (item->metas) : 0;

  if (!must_wait (self, item)) {
    self->first_held = NULL;
  } else if (self->first_held == NULL) {
    self->first_held = item;
  } else if (item->rewritten > 0 && absorb (self, item)) {
    qgzp_item_free (item);
    return;
  }
  g_queue_push_tail_link (&self->items, &item->link);
}

void
gst_qgzp_output_close (GstQgzpOutput *self, GstEvent *event)
{
  gst_event_take (&self->closing, event);
  self->first_held = NULL;
}

static void
add_notice (GstQgzpOutput *self, QgzpItemType type, GError *error)
{
  gst_qgzp_outlet_add (&self->outlet,
      type == QGZP_ITEM_ERROR ? gst_message_new_error (NULL, error, NULL)
                              : gst_message_new_warning (NULL, error, NULL));
}

/* A pad that has had a segment without caps can never be given any. */
static gboolean
is_too_late_for_caps (GstQgzpOutput *self)
{
  g_autoptr (GstEvent) segment =
      gst_pad_get_sticky_event (self->srcpad, GST_EVENT_SEGMENT, 0);
  g_autoptr (GError) error = NULL;

  if (segment != NULL && !self->late_caps_reported) {
    error =
        g_error_new_literal (GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
            "a stream with caps follows one without, so its caps are left out; "
            "give every sender caps");
    add_notice (self, QGZP_ITEM_WARNING, error);
    self->late_caps_reported = TRUE;
  }
  return segment != NULL;
}

static void
add_caps (GstQgzpOutput *self, GstCaps *caps)
{
  GstQgzpOutlet *outlet = &self->outlet;

  if (outlet->caps != NULL ? gst_caps_is_strictly_equal (outlet->caps, caps)
                           : is_too_late_for_caps (self))
    return;
  gst_caps_replace (&outlet->caps, caps);
  gst_qgzp_outlet_add (outlet, gst_event_new_caps (caps));
}

static void
find_type (GstQgzpOutput *self)
{
  const gboolean needed = self->config.needs_caps;
  g_autoptr (GstCaps) caps = gst_qgzp_typefind (&self->items, needed);

  if (caps != NULL &&
      (needed || gst_pad_peer_query_accept_caps (self->srcpad, caps)))
    add_caps (self, caps);
}

static void
refuse_caps (GstQgzpOutput *self)
{
  g_autoptr (GError) error =
      g_error_new_literal (QGZP_ERROR, QGZP_ERROR_DAMAGED,
          "damaged: the stream's caps are not valid, fixed caps");

  if (!self->config.skip)
    add_notice (self, QGZP_ITEM_ERROR, error);
  else if (!self->bad_caps_reported)
    add_notice (self, QGZP_ITEM_WARNING, error);
  self->bad_caps_reported = self->discont = TRUE;
}

/* Returns FALSE if its caps are of no use. A demuxer finds its way in a file by
 * bytes, even if the muxer wrote it in the time format. */
static gboolean
set_announcement (GstQgzpOutput *self, const QgzpItem *item)
{
  QgzpAnnouncement *announcement = item->announcement;
  const QgzpContext *context = &announcement->context;
  g_autoptr (QgzpAnnouncement) old = g_steal_pointer (&self->announcement);
  g_autoptr (GstCaps) caps = NULL;

  if (context->caps != NULL) {
    caps = old != NULL && self->outlet.caps != NULL &&
            g_strcmp0 (old->context.caps, context->caps) == 0
        ? gst_caps_ref (self->outlet.caps)
        : gst_qgzp_caps_from_wire (context->caps);
    if (caps == NULL)
      return FALSE;
    add_caps (self, caps);
  } else if (!self->typed) {
    find_type (self);
  }
  self->typed = self->can_type = TRUE;
  self->announcement = qgzp_announcement_ref (announcement);
  gst_qgzp_raw_set_caps (&self->raw, caps);

  self->bytes.muxed = gst_qgzp_caps_are_container (caps);
  self->timed = context->format == QGZP_FORMAT_TIME &&
      !(gst_qgzp_file_is_active (self->file) && self->bytes.muxed);
  if (self->timed)
    gst_qgzp_timeline_set_context (&self->timeline, context,
        gst_qgzp_file_time_shift (self->file, item),
        gst_qgzp_caps_are_rtp (caps));
  if (old != NULL &&
      memcmp (old->context.stream_id, context->stream_id,
          QGZP_STREAM_ID_SIZE) != 0) {
    gst_qgzp_timeline_break (&self->timeline);
    self->discont |= self->config.live;
  }
  return TRUE;
}

static GstBuffer *
make_buffer (GstQgzpOutput *self, QgzpItem *item)
{
  GstBuffer *buffer = item->size > 0
      ? gst_buffer_new_wrapped (g_steal_pointer (&item->data), item->size)
      : gst_buffer_new ();

  GST_BUFFER_FLAG_UNSET (buffer, GST_BUFFER_FLAG_TAG_MEMORY);
  gst_qgzp_buffer_set_info (buffer, &item->info);
  gst_qgzp_metas_from_wire (self->srcpad, buffer, item->metas);
  if (self->discont)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  gst_qgzp_raw_describe (&self->raw, buffer);
  self->discont = FALSE;
  self->delivered = TRUE;
  return buffer;
}

/* The sender repeats its tags for those who join late. */
static GstEvent *
make_tags (GstQgzpOutput *self, const QgzpItem *item)
{
  const gchar *text = (const gchar *) item->data;
  gchar **in_force = &self->tags[item->global ? 1 : 0];
  GstTagList *tags;

  if (g_strcmp0 (*in_force, text) == 0)
    return NULL;
  g_free (*in_force);
  *in_force = g_strdup (text);
  tags = gst_qgzp_tags_from_wire (text);
  if (tags == NULL) {
    GST_WARNING ("dropping tags that cannot be parsed");
    return NULL;
  }
  gst_tag_list_set_scope (
      tags, item->global ? GST_TAG_SCOPE_GLOBAL : GST_TAG_SCOPE_STREAM);
  return gst_event_new_tag (tags);
}

static gpointer
make_object (GstQgzpOutput *self, QgzpItem *item)
{
  switch (item->type) {
    case QGZP_ITEM_BUFFER:
      return make_buffer (self, item);
    case QGZP_ITEM_TAGS:
      return make_tags (self, item);
    case QGZP_ITEM_END:
      forget_tags (self);
      return gst_message_new_element (
          NULL, gst_structure_new_empty (GST_QGZP_END_MESSAGE));
    default:
      return GST_CLOCK_TIME_IS_VALID (item->info.pts)
          ? gst_event_new_gap (item->info.pts, item->info.duration)
          : NULL;
  }
}

/* Puts any zeros that precede the first item before it, and makes the bytes of
 * whichever is then first final. */
static GstFlowReturn
prepare_bytes (GstQgzpOutput *self)
{
  QgzpItem *item = g_queue_peek_head (&self->items);
  const gboolean covered = gst_qgzp_file_covers (self->file, item);
  GstFlowReturn flow = GST_FLOW_OK;
  QgzpItem *zeros;

  self->bytes.provisional |= !covered;
  zeros = gst_qgzp_byte_stream_fill (&self->bytes, item);
  if (zeros != NULL)
    g_queue_push_head_link (&self->items, &zeros->link);
  if (covered)
    flow = gst_qgzp_file_apply_rewrites (self->file, self->items.head->data);
  self->bytes.provisional |= flow == GST_FLOW_NOT_SUPPORTED;
  return flow == GST_FLOW_NOT_SUPPORTED ? GST_FLOW_OK : flow;
}

static GstFlowReturn
convert_first (GstQgzpOutput *self, gboolean is_buffer)
{
  const GstFlowReturn flow =
      is_buffer && !self->timed ? prepare_bytes (self) : GST_FLOW_OK;
  g_autoptr (QgzpItem) item = pop_item (self);
  GstQgzpVerdict verdict;
  gpointer object;

  if (flow != GST_FLOW_OK)
    return flow;
  /* A stream that was empty must not keep the next one from having caps. */
  if (item->type == QGZP_ITEM_END && self->outlet.caps == NULL)
    verdict = GST_QGZP_ITEM_GOES;
  else
    verdict = self->timed
        ? gst_qgzp_timeline_take (&self->timeline, item, &self->outlet)
        : gst_qgzp_byte_stream_take (&self->bytes, item, &self->outlet);
  if (is_buffer && self->timed)
    gst_qgzp_byte_stream_pass (&self->bytes, item, &self->outlet);
  /* RTP has its own numbers, and a jitter buffer gives up on what is missing
   * when it sees the flag. */
  self->discont |= item->discont &&
      (item->late || !self->config.live || !self->timeline.is_rtp);
  if (verdict == GST_QGZP_ITEM_GOES && (object = make_object (self, item)))
    gst_qgzp_outlet_add (&self->outlet, object);
  return verdict == GST_QGZP_ITEM_PAST_STOP ? GST_FLOW_EOS : GST_FLOW_OK;
}

/* Takes the first item one step on. New caps are a step of their own, as they
 * may bring the downstream that the next step asks. */
static GstFlowReturn
advance (GstQgzpOutput *self)
{
  const QgzpItem *item = g_queue_peek_head (&self->items);

  if (item->error != NULL) {
    add_notice (self, item->type, item->error);
  } else if (item->type == QGZP_ITEM_SYNC) {
    /* The same recording may follow itself. */
    if (self->announcement != NULL && item->counter < self->counter)
      gst_qgzp_timeline_break (&self->timeline);
  } else if (item->announcement == self->announcement) {
    self->counter = item->counter;
    return convert_first (self, item->type == QGZP_ITEM_BUFFER);
  } else if (set_announcement (self, item)) {
    return GST_FLOW_OK;
  } else {
    refuse_caps (self);
  }
  qgzp_item_free (pop_item (self));
  return GST_FLOW_OK;
}

GstFlowReturn
gst_qgzp_output_next (GstQgzpOutput *self, GstMiniObject **object)
{
  GstQueueArray *objects = self->outlet.objects;
  GstFlowReturn flow = GST_FLOW_OK;

  while (flow == GST_FLOW_OK && gst_queue_array_is_empty (objects) &&
      self->items.length > 0 && self->items.head->data != self->first_held)
    flow = advance (self);

  *object = NULL;
  if (flow == GST_FLOW_OK)
    *object = gst_queue_array_is_empty (objects)
        ? GST_MINI_OBJECT (g_steal_pointer (&self->closing))
        : gst_queue_array_pop_head (objects);
  return flow;
}
