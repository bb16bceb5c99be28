/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/pipe-memory.h"

#include "keys/key-file.h"

#include <fcntl.h>
#include <glib/gstdio.h>
#include <unistd.h>

/* Reference-counted. */
typedef struct {
  gchar *path;
  dev_t device;
  ino_t inode;
  int pin; /* keeps the inode's number from going to a new pipe */
  gint expects_more; /* atomic */

  GMutex lock; /* held while reading, so that one reader gets it all */
  GBytes *contents;
} Pipe;

/* The most recently used comes first. */
static GQueue pipes = G_QUEUE_INIT;
G_LOCK_DEFINE_STATIC (pipes);

static void
pipe_clear (gpointer data)
{
  Pipe *self = data;

  if (self->pin >= 0)
    close (self->pin);
  g_clear_pointer (&self->contents, g_bytes_unref);
  g_mutex_clear (&self->lock);
  g_free (self->path);
}

static void
pipe_unref (Pipe *self)
{
  g_atomic_rc_box_release_full (self, pipe_clear);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Pipe, pipe_unref)

static Pipe *
pipe_new (const gchar *path, const GStatBuf *status)
{
  Pipe *self = g_atomic_rc_box_new0 (Pipe);

  self->path = g_strdup (path);
  self->device = status->st_dev;
  self->inode = status->st_ino;
#ifdef O_PATH
  self->pin = g_open (path, O_PATH | O_CLOEXEC, 0);
#else
  self->pin = -1;
#endif
  g_mutex_init (&self->lock);

  return self;
}

/* Needs the lock on the list. */
static Pipe *
find (const gchar *path)
{
  for (const GList *link = pipes.head; link != NULL; link = link->next) {
    Pipe *known = link->data;

    if (g_str_equal (known->path, path))
      return known;
  }

  return NULL;
}

/* Returns a reference to the pipe that is at @path or, if nothing is there,
 * was there last. */
static Pipe *
look_up (const gchar *path)
{
  GStatBuf status;
  const gboolean exists = g_stat (path, &status) == 0;
  Pipe *self;

  G_LOCK (pipes);
  self = find (path);
  g_queue_remove (&pipes, self);
  if (self != NULL && exists &&
      (self->device != status.st_dev || self->inode != status.st_ino))
    g_clear_pointer (&self, pipe_unref);
  if (self == NULL && exists && S_ISFIFO (status.st_mode))
    self = pipe_new (path, &status);
  if (self != NULL)
    g_queue_push_head (&pipes, g_atomic_rc_box_acquire (self));
  if (pipes.length > QGZP_MAX_REMEMBERED_PIPES)
    pipe_unref (g_queue_pop_tail (&pipes));
  G_UNLOCK (pipes);

  return self;
}

/* Reads from a writer that is there already, and waits for no other. */
static GBytes *
read_if_written (const gchar *path, gsize limit, GError **error)
{
  const int fd = g_open (path, O_RDONLY | O_NONBLOCK | O_CLOEXEC, 0);
  GBytes *contents;

  if (fd < 0)
    return g_bytes_new (NULL, 0);

  fcntl (fd, F_SETFL, 0);
  contents = qgzp_key_file_read_fd (fd, path, limit, error);
  close (fd);

  return contents;
}

/* Needs the pipe's lock. */
static GBytes *
pipe_read (Pipe *self, gsize limit, GError **error)
{
  const gboolean expects_more =
      g_atomic_int_compare_and_exchange (&self->expects_more, TRUE, FALSE);
  GBytes *contents = expects_more || self->contents == NULL
      ? qgzp_key_file_read (self->path, limit, error)
      : read_if_written (self->path, limit, error);

  if (contents != NULL && g_bytes_get_size (contents) == 0) {
    if (self->contents == NULL)
      return contents;
    g_bytes_unref (contents);
    return g_bytes_ref (self->contents);
  }

  /* Keys that were meant to be replaced are dropped even if that fails. */
  g_clear_pointer (&self->contents, g_bytes_unref);
  self->contents = contents != NULL ? g_bytes_ref (contents) : NULL;

  return contents;
}

GBytes *
qgzp_pipe_memory_read (const gchar *path, gsize limit, GError **error)
{
  g_autoptr (Pipe) known = look_up (path);
  GBytes *contents;

  if (known == NULL)
    return qgzp_key_file_read (path, limit, error);

  g_mutex_lock (&known->lock);
  contents = pipe_read (known, limit, error);
  g_mutex_unlock (&known->lock);

  return contents;
}

gboolean
qgzp_path_is_pipe (const gchar *path)
{
  g_autoptr (Pipe) known = look_up (path);

  return known != NULL;
}

void
qgzp_pipe_memory_expect_more (const gchar *path)
{
  Pipe *known;

  G_LOCK (pipes);
  known = find (path);
  if (known != NULL)
    g_atomic_int_set (&known->expects_more, TRUE);
  G_UNLOCK (pipes);
}
