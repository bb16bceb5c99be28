/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpinbox.h"

#define MAX_SIZE (20 * QGZP_MIB)
/* udpsrc allocates about this much, however small the datagram. */
#define MIN_COST 1500
#define MAX_BATCH 64

struct _GstQgzpInbox {
  const GstQgzpInboxCallbacks *callbacks;
  gpointer data;

  GMutex lock; /* guards the rest, and is never held in a callback */
  GCond work; /* for our thread */
  GCond progress; /* for upstream's */
  GThread *thread;
  gboolean stopping;
  gboolean flushing;

  GThread *owner; /* whose turn it is */
  guint depth;
  GQueue arrivals;
  gsize size;
  gint64 deadline;
  GstFlowReturn flow;
};

GstQgzpInbox *
gst_qgzp_inbox_new (const GstQgzpInboxCallbacks *callbacks, gpointer data)
{
  GstQgzpInbox *self = g_new0 (GstQgzpInbox, 1);

  self->callbacks = callbacks;
  self->data = data;
  self->deadline = G_MAXINT64;
  g_mutex_init (&self->lock);
  g_cond_init (&self->work);
  g_cond_init (&self->progress);
  return self;
}

static gsize
cost_of (const GstQgzpArrival *arrival)
{
  return MAX (gst_buffer_get_size (arrival->buffer), MIN_COST);
}

static void
free_arrival (gpointer data)
{
  GstQgzpArrival *arrival = data;

  gst_buffer_unref (arrival->buffer);
  g_free (arrival);
}

void
gst_qgzp_inbox_set_flushing (GstQgzpInbox *self, gboolean flushing)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->flushing = flushing;
  g_queue_clear_full (&self->arrivals, free_arrival);
  self->size = 0;
  self->deadline = G_MAXINT64;
  self->flow = GST_FLOW_OK;
  g_cond_broadcast (&self->progress);
}

void
gst_qgzp_inbox_reset (GstQgzpInbox *self)
{
  GThread *thread;

  g_mutex_lock (&self->lock);
  self->stopping = TRUE;
  thread = g_steal_pointer (&self->thread);
  g_cond_signal (&self->work);
  g_mutex_unlock (&self->lock);
  if (thread != NULL)
    g_thread_join (thread);

  gst_qgzp_inbox_set_flushing (self, FALSE);
  g_mutex_lock (&self->lock);
  self->stopping = FALSE;
  g_mutex_unlock (&self->lock);
}

void
gst_qgzp_inbox_free (GstQgzpInbox *self)
{
  gst_qgzp_inbox_reset (self);
  g_cond_clear (&self->progress);
  g_cond_clear (&self->work);
  g_mutex_clear (&self->lock);
  g_free (self);
}

/* Takes the first arrival or, without one, expires. Returns whether the turn
 * must go on. */
static gboolean
call_back (GstQgzpInbox *self, guint done)
{
  GstQgzpArrival *arrival = g_queue_pop_head (&self->arrivals);
  const gboolean more = self->arrivals.length > 0 && done + 1 < MAX_BATCH;
  GstFlowReturn flow;

  if (arrival != NULL)
    self->size -= cost_of (arrival);
  self->deadline = G_MAXINT64;
  g_mutex_unlock (&self->lock);
  flow = arrival != NULL ? self->callbacks->take (arrival, more, self->data)
                         : self->callbacks->expire (self->data);
  g_clear_pointer (&arrival, free_arrival);
  g_mutex_lock (&self->lock);

  if (flow != GST_FLOW_OK && flow != GST_FLOW_FLUSHING)
    self->flow = flow;
  return more && self->arrivals.length > 0;
}

static void
end_turn (GstQgzpInbox *self)
{
  if (--self->depth == 0)
    self->owner = NULL;
}

static gpointer
run (gpointer data)
{
  GstQgzpInbox *self = data;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  while (!self->stopping) {
    const gboolean idle = self->arrivals.length == 0;

    if (self->owner != NULL || self->flushing ||
        (idle && self->deadline == G_MAXINT64)) {
      g_cond_wait (&self->work, &self->lock);
    } else if (idle && g_get_monotonic_time () < self->deadline) {
      g_cond_wait_until (&self->work, &self->lock, self->deadline);
    } else {
      self->owner = g_thread_self ();
      self->depth = 1;
      for (guint done = 0; call_back (self, done);)
        done++;
      end_turn (self);
      g_cond_broadcast (&self->progress);
    }
  }
  return NULL;
}

static void
wake_thread (GstQgzpInbox *self)
{
  if (self->thread == NULL && !self->stopping)
    self->thread = g_thread_new ("qgzpdec", run, self);
  g_cond_signal (&self->work);
}

void
gst_qgzp_inbox_add (GstQgzpInbox *self, const GstQgzpArrival *arrival)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  while (self->size >= MAX_SIZE)
    g_cond_wait (&self->progress, &self->lock);
  if (self->flushing)
    return;
  gst_buffer_ref (arrival->buffer);
  g_queue_push_tail (&self->arrivals, g_memdup2 (arrival, sizeof *arrival));
  self->size += cost_of (arrival);
  wake_thread (self);
}

gboolean
gst_qgzp_inbox_enter (GstQgzpInbox *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  while (!self->flushing && self->owner != g_thread_self () &&
      (self->owner != NULL || self->arrivals.length > 0))
    g_cond_wait (&self->progress, &self->lock);
  if (self->flushing)
    return FALSE;
  self->owner = g_thread_self ();
  self->depth++;
  return TRUE;
}

void
gst_qgzp_inbox_leave (GstQgzpInbox *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  end_turn (self);
  if (self->deadline != G_MAXINT64)
    wake_thread (self);
}

void
gst_qgzp_inbox_set_deadline (GstQgzpInbox *self, gint64 deadline)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->deadline = deadline;
}

GstFlowReturn
gst_qgzp_inbox_take_flow (GstQgzpInbox *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  const GstFlowReturn flow = self->flow;

  self->flow = GST_FLOW_OK;
  return self->flushing ? GST_FLOW_FLUSHING : flow;
}
