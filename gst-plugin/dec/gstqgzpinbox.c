/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpinbox.h"

#include <gst/base/base.h>

#define MAX_SIZE (20 * QGZP_MIB)
/* udpsrc allocates about this much, however small the datagram. */
#define MIN_COST 1500

struct _GstQgzpInbox {
  GMutex lock;
  GCond added;
  GCond taken;
  GstQueueArray *arrivals;
  gsize size;
  gboolean done; /* the loop has rested since the last arrival */
  gboolean flushing; /* also read atomically */
};

GstQgzpInbox *
gst_qgzp_inbox_new (void)
{
  GstQgzpInbox *self = g_new0 (GstQgzpInbox, 1);

  g_mutex_init (&self->lock);
  g_cond_init (&self->added);
  g_cond_init (&self->taken);
  self->arrivals = gst_queue_array_new_for_struct (sizeof (GstQgzpArrival), 64);
  return self;
}

void
gst_qgzp_inbox_free (GstQgzpInbox *self)
{
  gst_qgzp_inbox_clear (self);
  gst_queue_array_free (self->arrivals);
  g_cond_clear (&self->taken);
  g_cond_clear (&self->added);
  g_mutex_clear (&self->lock);
  g_free (self);
}

static gsize
cost_of (GstMiniObject *object)
{
  const gsize size =
      GST_IS_BUFFER (object) ? gst_buffer_get_size (GST_BUFFER (object)) : 0;

  return MAX (size, MIN_COST);
}

static void
append (GstQgzpInbox *self, GstQgzpArrival arrival)
{
  gst_queue_array_push_tail_struct (self->arrivals, &arrival);
  self->size += cost_of (arrival.object);
  self->done = FALSE;
}

static GstQgzpArrival
take_first (GstQgzpInbox *self)
{
  const GstQgzpArrival *first =
      gst_queue_array_pop_head_struct (self->arrivals);

  self->size -= cost_of (first->object);
  return *first;
}

static gboolean
outlasts_flush (GstMiniObject *object)
{
  return GST_IS_EVENT (object) && GST_EVENT_IS_STICKY (object) &&
      GST_EVENT_TYPE (object) != GST_EVENT_SEGMENT &&
      GST_EVENT_TYPE (object) != GST_EVENT_STREAM_GROUP_DONE &&
      GST_EVENT_TYPE (object) != GST_EVENT_EOS;
}

void
gst_qgzp_inbox_add (GstQgzpInbox *self, const GstQgzpArrival *arrival)
{
  g_mutex_lock (&self->lock);
  if (!self->flushing || outlasts_flush (arrival->object))
    append (self, *arrival);
  else
    gst_mini_object_unref (arrival->object);
  g_mutex_unlock (&self->lock);
}

static gboolean
wait_for_loop (GstQgzpInbox *self, gboolean until_done)
{
  g_cond_signal (&self->added);
  g_mutex_lock (&self->lock);
  while (!self->flushing && (until_done ? !self->done : self->size > MAX_SIZE))
    g_cond_wait (&self->taken, &self->lock);
  g_mutex_unlock (&self->lock);
  return !gst_qgzp_inbox_is_flushing (self);
}

gboolean
gst_qgzp_inbox_wait_for_room (GstQgzpInbox *self)
{
  return wait_for_loop (self, FALSE);
}

gboolean
gst_qgzp_inbox_wait_until_done (GstQgzpInbox *self)
{
  return wait_for_loop (self, TRUE);
}

gboolean
gst_qgzp_inbox_pop (
    GstQgzpInbox *self, gboolean buffers_only, GstQgzpArrival *arrival)
{
  const GstQgzpArrival *first;
  gboolean found;

  g_mutex_lock (&self->lock);
  first = gst_queue_array_peek_head_struct (self->arrivals);
  found = first != NULL && !self->flushing &&
      (!buffers_only || GST_IS_BUFFER (first->object));
  if (self->size > MAX_SIZE)
    g_cond_signal (&self->taken);
  if (found)
    *arrival = take_first (self);
  g_mutex_unlock (&self->lock);
  return found;
}

void
gst_qgzp_inbox_rest (GstQgzpInbox *self, gint64 deadline)
{
  g_mutex_lock (&self->lock);
  if (self->size == 0 && !self->flushing) {
    self->done = TRUE;
    g_cond_signal (&self->taken);
    if (deadline == G_MAXINT64)
      g_cond_wait (&self->added, &self->lock);
    else
      g_cond_wait_until (&self->added, &self->lock, deadline);
  }
  g_mutex_unlock (&self->lock);
}

static void
drop_arrivals (GstQgzpInbox *self, gboolean all)
{
  for (guint n = gst_queue_array_get_length (self->arrivals); n > 0; n--) {
    const GstQgzpArrival arrival = take_first (self);

    if (!all && outlasts_flush (arrival.object))
      append (self, arrival);
    else
      gst_mini_object_unref (arrival.object);
  }
}

void
gst_qgzp_inbox_set_flushing (GstQgzpInbox *self, gboolean flushing)
{
  g_mutex_lock (&self->lock);
  g_atomic_int_set (&self->flushing, flushing);
  drop_arrivals (self, FALSE);
  g_cond_broadcast (&self->added);
  g_cond_broadcast (&self->taken);
  g_mutex_unlock (&self->lock);
}

gboolean
gst_qgzp_inbox_is_flushing (GstQgzpInbox *self)
{
  return g_atomic_int_get (&self->flushing);
}

void
gst_qgzp_inbox_clear (GstQgzpInbox *self)
{
  g_mutex_lock (&self->lock);
  drop_arrivals (self, TRUE);
  g_mutex_unlock (&self->lock);
}
