/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpranges.h"

#include <string.h>

#include "gstqgzpcommon.h"

#define BLOCK GST_QGZP_RANGES_BLOCK
#define N_BLOCKS 512
/* What lies ahead is waited for, rather than asked for anew, if it is at hand
 * or if the link is fast enough to bring it soon. */
#define AT_HAND (2 * BLOCK)
#define MAX_SKIP (128 * BLOCK)
#define MAX_SKIP_TIME (100 * G_TIME_SPAN_MILLISECOND)
/* A jump often wants only an index node, and a server that is asked for the
 * rest of the file sends megabytes before it can be stopped. */
#define FIRST_REQUEST (2 * BLOCK)

typedef struct {
  guint64 start;
  gsize size;
  guint8 data[BLOCK];
} Block;

struct _GstQgzpRanges {
  GstPad *pad;

  GMutex lock;
  GCond changed;
  Block *blocks[N_BLOCKS]; /* a ring, by offset */
  guint64 size; /* 0 when closed */
  guint64 wanted; /* the end of the block that is read */
  gboolean interrupted;

  /* The request that is running. */
  guint64 start;
  guint64 position;
  guint64 stop;
  gboolean flushing;
  gboolean ended;
};

GstQgzpRanges *
gst_qgzp_ranges_new (GstPad *sinkpad)
{
  GstQgzpRanges *self = g_new0 (GstQgzpRanges, 1);

  self->pad = sinkpad;
  g_mutex_init (&self->lock);
  g_cond_init (&self->changed);
  return self;
}

void
gst_qgzp_ranges_free (GstQgzpRanges *self)
{
  gst_qgzp_ranges_close (self);
  g_cond_clear (&self->changed);
  g_mutex_clear (&self->lock);
  g_free (self);
}

static void
unlock_and_tell (GstQgzpRanges *self)
{
  g_cond_broadcast (&self->changed);
  g_mutex_unlock (&self->lock);
}

static gboolean
promises_ranges (const GstStructure *headers)
{
  for (gint i = 0; i < gst_structure_n_fields (headers); i++) {
    const gchar *name = gst_structure_nth_field_name (headers, (guint) i);

    if (g_ascii_strcasecmp (name, "accept-ranges") == 0)
      return g_strcmp0 (gst_structure_get_string (headers, name), "bytes") == 0;
  }
  return FALSE;
}

/* An HTTP source calls itself seekable until a server has refused, which is
 * fatal. So the server has to say it. */
static gboolean
find_promise (GstPad *pad, GstEvent **event, gpointer promised)
{
  g_autoptr (GstStructure) headers = NULL;

  if (gst_event_has_name (*event, "http-headers") &&
      gst_structure_get (gst_event_get_structure (*event), "response-headers",
          GST_TYPE_STRUCTURE, &headers, NULL))
    *(gboolean *) promised = promises_ranges (headers);
  return TRUE;
}

/* A tee passes neither flag on, and its other branches would suffer. Nor is a
 * file to be sought through what has kept us from pulling it, such as concat.
 */
static gboolean
takes_seeks (GstPad *pad)
{
  g_autoptr (GstQuery) scheduling = gst_query_new_scheduling ();
  g_autoptr (GstQuery) seeking = gst_query_new_seeking (GST_FORMAT_BYTES);
  GstSchedulingFlags flags = 0;
  gboolean promised = FALSE, seekable = FALSE;

  if (!gst_pad_peer_query (pad, scheduling) ||
      gst_query_has_scheduling_mode (scheduling, GST_PAD_MODE_PULL))
    return FALSE;
  gst_query_parse_scheduling (scheduling, &flags, NULL, NULL, NULL);
  if (flags & GST_SCHEDULING_FLAG_BANDWIDTH_LIMITED)
    gst_pad_sticky_events_foreach (pad, find_promise, &promised);
  else
    promised = (flags & GST_SCHEDULING_FLAG_SEEKABLE) != 0;
  if (promised && gst_pad_peer_query (pad, seeking))
    gst_query_parse_seeking (seeking, NULL, &seekable, NULL, NULL);
  return seekable;
}

gboolean
gst_qgzp_ranges_open (GstQgzpRanges *self)
{
  gint64 size;

  if (!takes_seeks (self->pad) ||
      !gst_pad_peer_query_duration (self->pad, GST_FORMAT_BYTES, &size) ||
      size <= 0)
    return FALSE;
  g_mutex_lock (&self->lock);
  self->size = self->stop = (guint64) size;
  self->start = self->position = self->wanted = 0;
  self->interrupted = self->flushing = self->ended = FALSE;
  g_mutex_unlock (&self->lock);
  return TRUE;
}

gint64
gst_qgzp_ranges_get_size (GstQgzpRanges *self)
{
  guint64 size;

  g_mutex_lock (&self->lock);
  size = self->size;
  g_mutex_unlock (&self->lock);
  return (gint64) size;
}

void
gst_qgzp_ranges_close (GstQgzpRanges *self)
{
  g_mutex_lock (&self->lock);
  self->size = 0;
  for (guint i = 0; i < N_BLOCKS; i++)
    g_clear_pointer (&self->blocks[i], g_free);
  unlock_and_tell (self);
}

void
gst_qgzp_ranges_interrupt (GstQgzpRanges *self, gboolean interrupted)
{
  g_mutex_lock (&self->lock);
  self->interrupted = interrupted;
  unlock_and_tell (self);
}

/* Stores @buffer from @at to the end of a block, and returns how much that is.
 */
static gsize
store (GstQgzpRanges *self, GstBuffer *buffer, gsize at)
{
  const gsize within = self->position % BLOCK;
  const gsize size = MIN (gst_buffer_get_size (buffer) - at, BLOCK - within);
  Block **block = &self->blocks[self->position / BLOCK % N_BLOCKS];

  if (*block == NULL)
    *block = g_new0 (Block, 1);
  if (within == 0) {
    (*block)->start = self->position;
    (*block)->size = 0;
  }
  if ((*block)->start + (*block)->size == self->position)
    (*block)->size +=
        gst_buffer_extract (buffer, at, (*block)->data + within, size);
  self->position += size;
  return size;
}

GstFlowReturn
gst_qgzp_ranges_add (GstQgzpRanges *self, GstBuffer *buffer)
{
  const gsize size = gst_buffer_get_size (buffer);
  gsize at = 0;

  g_mutex_lock (&self->lock);
  while (at < size && !self->flushing && self->size > 0) {
    if (self->position >= self->wanted + FIRST_REQUEST) {
      g_cond_wait (&self->changed, &self->lock);
    } else {
      at += store (self, buffer, at);
      g_cond_broadcast (&self->changed);
    }
  }
  g_mutex_unlock (&self->lock);
  return at < size ? GST_FLOW_FLUSHING : GST_FLOW_OK;
}

void
gst_qgzp_ranges_add_event (GstQgzpRanges *self, GstEvent *event)
{
  const GstSegment *segment;

  g_mutex_lock (&self->lock);
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START) {
    self->flushing = TRUE;
  } else if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP) {
    self->flushing = self->ended = FALSE;
    self->position = self->start;
  } else if (GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT) {
    gst_event_parse_segment (event, &segment);
    self->position = segment->start;
  }
  self->ended |= GST_EVENT_TYPE (event) == GST_EVENT_EOS;
  unlock_and_tell (self);
}

/* After a request with a stop, souphttpsrc takes that for the file's size, and
 * cannot go past it. A request without one puts it right. */
static gboolean
request (GstQgzpRanges *self, guint64 start)
{
  guint64 stop = start == self->stop ? self->size : start + FIRST_REQUEST;
  gint64 believed;
  gboolean sent;

  if (self->stop < self->size && stop > self->stop) {
    g_mutex_unlock (&self->lock);
    sent = gst_pad_peer_query_duration (self->pad, GST_FORMAT_BYTES, &believed);
    g_mutex_lock (&self->lock);
    if (sent && believed > 0 && (guint64) believed < self->size) {
      start = MIN (start, (guint64) (believed - 1) / BLOCK * BLOCK);
      stop = self->size;
    }
  }
  self->start = start;
  self->stop = stop = MIN (stop, self->size);
  believed = stop < self->size ? (gint64) stop : -1;

  g_mutex_unlock (&self->lock);
  GST_DEBUG_OBJECT (self->pad,
      "asking for %" G_GUINT64_FORMAT " to %" G_GUINT64_FORMAT, start, stop);
  sent = gst_pad_push_event (self->pad,
      gst_event_new_seek (1, GST_FORMAT_BYTES, GST_SEEK_FLAG_FLUSH,
          GST_SEEK_TYPE_SET, (gint64) start, GST_SEEK_TYPE_SET, believed));
  g_mutex_lock (&self->lock);
  return sent;
}

/* Whether the block at @start comes within @distance. A request always gets to
 * answer. */
static gboolean
is_coming (const GstQgzpRanges *self, guint64 start, guint64 distance)
{
  return self->position == self->start ||
      (start < self->stop && self->position < start + BLOCK &&
          start < self->position + distance);
}

/* A source that ends before its stop was told to, or has posted its error. */
static GstFlowReturn
wait_for_block (GstQgzpRanges *self, guint64 start, const Block **block)
{
  const gint64 patience = g_get_monotonic_time () + MAX_SKIP_TIME;

  for (guint requests = 0;;) {
    *block = self->blocks[start / BLOCK % N_BLOCKS];
    if (*block != NULL && (*block)->start == start &&
        (*block)->size >= MIN (BLOCK, self->size - start))
      return GST_FLOW_OK;
    if (self->interrupted || self->size == 0)
      return GST_FLOW_FLUSHING;
    if (self->ended && self->position < self->stop)
      return GST_FLOW_EOS;

    self->wanted = start + BLOCK;
    g_cond_broadcast (&self->changed);
    if (is_coming (self, start, AT_HAND))
      g_cond_wait (&self->changed, &self->lock);
    else if (is_coming (self, start, MAX_SKIP) &&
        g_get_monotonic_time () < patience)
      g_cond_wait_until (&self->changed, &self->lock, patience);
    else if (++requests > 2 || !request (self, start))
      return GST_FLOW_ERROR;
  }
}

GstFlowReturn
gst_qgzp_ranges_read (
    GstQgzpRanges *self, guint64 offset, gsize size, GstBuffer **buffer)
{
  g_autofree guint8 *data = g_malloc (size);
  GstFlowReturn flow = GST_FLOW_OK;
  gsize done = 0;

  g_mutex_lock (&self->lock);
  while (flow == GST_FLOW_OK && done < size &&
      (offset + done < self->size || self->size == 0)) {
    const gsize within = (offset + done) % BLOCK;
    const Block *block;

    flow = wait_for_block (self, offset + done - within, &block);
    if (flow == GST_FLOW_OK) {
      const gsize part = MIN (size - done, block->size - within);

      memcpy (data + done, block->data + within, part);
      done += part;
    }
  }
  g_mutex_unlock (&self->lock);

  if (flow != GST_FLOW_OK || done == 0)
    return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
  *buffer = gst_buffer_new_wrapped (g_steal_pointer (&data), done);
  return GST_FLOW_OK;
}
