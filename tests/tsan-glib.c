/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* GLib's locks and reference counts are futexes and atomics inside a library
 * that ThreadSanitizer does not see into, so all that they guard would look
 * like a race. Preloaded, these wrappers tell it the order that they impose. */

#include <dlfcn.h>
#include <glib.h>

/* Weak, because scripts and their children load this without the sanitizer. */
__attribute__ ((weak)) void __tsan_acquire (void *address);
__attribute__ ((weak)) void __tsan_release (void *address);

#define DECLARE_REAL(function)                                                 \
  static gpointer cache;                                                       \
  __typeof__ (function) *real = find_next (&cache, #function)

static gpointer
find_next (gpointer *cache, const gchar *name)
{
  if (g_atomic_pointer_get (cache) == NULL)
    g_atomic_pointer_set (cache, dlsym (RTLD_NEXT, name));

  return g_atomic_pointer_get (cache);
}

static void
acquire (gpointer address)
{
  if (__tsan_acquire != NULL)
    __tsan_acquire (address);
}

static void
release (gpointer address)
{
  if (__tsan_release != NULL)
    __tsan_release (address);
}

void
g_mutex_lock (GMutex *mutex)
{
  DECLARE_REAL (g_mutex_lock);

  real (mutex);
  acquire (mutex);
}

gboolean
g_mutex_trylock (GMutex *mutex)
{
  DECLARE_REAL (g_mutex_trylock);
  gboolean locked = real (mutex);

  if (locked)
    acquire (mutex);

  return locked;
}

void
g_mutex_unlock (GMutex *mutex)
{
  DECLARE_REAL (g_mutex_unlock);

  release (mutex);
  real (mutex);
}

void
g_rec_mutex_lock (GRecMutex *mutex)
{
  DECLARE_REAL (g_rec_mutex_lock);

  real (mutex);
  acquire (mutex);
}

gboolean
g_rec_mutex_trylock (GRecMutex *mutex)
{
  DECLARE_REAL (g_rec_mutex_trylock);
  gboolean locked = real (mutex);

  if (locked)
    acquire (mutex);

  return locked;
}

void
g_rec_mutex_unlock (GRecMutex *mutex)
{
  DECLARE_REAL (g_rec_mutex_unlock);

  release (mutex);
  real (mutex);
}

void
g_cond_wait (GCond *cond, GMutex *mutex)
{
  DECLARE_REAL (g_cond_wait);

  release (mutex);
  real (cond, mutex);
  acquire (mutex);
}

gboolean
g_cond_wait_until (GCond *cond, GMutex *mutex, gint64 end_time)
{
  DECLARE_REAL (g_cond_wait_until);
  gboolean signalled;

  release (mutex);
  signalled = real (cond, mutex, end_time);
  acquire (mutex);

  return signalled;
}

/* The parentheses keep GLib's macros of these names out of it. */
gboolean (g_once_init_enter) (volatile void *location)
{
  DECLARE_REAL (g_once_init_enter);
  gboolean first = real (location);

  acquire ((gpointer) location);

  return first;
}

void (g_once_init_leave) (volatile void *location, gsize result)
{
  DECLARE_REAL (g_once_init_leave);

  release ((gpointer) location);
  real (location, result);
}

static _Thread_local GDestroyNotify pending_clear;

/* Runs only for the last reference, so other releases order nothing. */
static void
acquire_and_clear (gpointer mem_block)
{
  acquire (mem_block);
  if (pending_clear != NULL)
    pending_clear (mem_block);
}

void
g_atomic_rc_box_release_full (gpointer mem_block, GDestroyNotify clear_func)
{
  DECLARE_REAL (g_atomic_rc_box_release_full);

  release (mem_block);
  pending_clear = clear_func;
  real (mem_block, acquire_and_clear);
}

/* How a GstMiniObject begins. The tests also build without GStreamer. */
typedef struct {
  gsize type;
  gint refcount;
} MiniObject;

void gst_mini_object_unref (MiniObject *object);

/* Counts down here, so that only the last reference acquires. */
void
gst_mini_object_unref (MiniObject *object)
{
  DECLARE_REAL (gst_mini_object_unref);
  gint count;

  release (object);
  while ((count = g_atomic_int_get (&object->refcount)) > 1) {
    if (g_atomic_int_compare_and_exchange (&object->refcount, count, count - 1))
      return;
  }
  acquire (object);
  real (object);
}
