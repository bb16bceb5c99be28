/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/input.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <poll.h>
#include <unistd.h>

#include "keys/key-file.h"
#include "tool/status.h"

#define PROGRESS_INTERVAL (G_TIME_SPAN_SECOND / 4)
#define PROGRESS_WIDTH 48

static gboolean
is_standard (const gchar *path)
{
  return path == NULL || g_str_equal (path, "-");
}

gchar *
qgzp_tool_describe_path (const gchar *path)
{
  if (is_standard (path))
    return g_strdup ("standard input");
  return qgzp_path_looks_like_key (path) &&
          !g_file_test (path, G_FILE_TEST_EXISTS)
      ? g_strdup ("(key text, not a path)")
      : g_filename_display_name (path);
}

QgzpToolInput *
qgzp_tool_input_open (const gchar *path, gboolean quiet, GError **error)
{
  g_autoptr (QgzpToolInput) self = g_new0 (QgzpToolInput, 1);

  self->name = qgzp_tool_describe_path (path);
  self->fd = is_standard (path) ? dup (STDIN_FILENO)
                                : g_open (path, O_RDONLY | O_CLOEXEC, 0);
  if (self->fd < 0 || fstat (self->fd, &self->status) != 0) {
    qgzp_fail_on_file (error, self->name, errno);
    return NULL;
  }
  if (S_ISDIR (self->status.st_mode)) {
    qgzp_fail_on_file (error, self->name, EISDIR);
    return NULL;
  }
  if (S_ISREG (self->status.st_mode))
    self->start = (guint64) lseek (self->fd, 0, SEEK_CUR);
  self->shows_progress = !quiet && isatty (STDERR_FILENO) && !isatty (self->fd);
  self->began = g_get_monotonic_time ();
  return g_steal_pointer (&self);
}

/* 0 if it is not known. */
static guint64
get_size (const QgzpToolInput *self)
{
  const guint64 size = (guint64) self->status.st_size;

  return S_ISREG (self->status.st_mode) ? size - MIN (size, self->start) : 0;
}

static void
show_progress (QgzpToolInput *self, gint64 now)
{
  const guint64 size = get_size (self);
  const gdouble megabytes = (gdouble) self->done / 1e6;
  const gdouble seconds = (gdouble) MAX (now - self->began, 1) / 1e6;
  g_autoptr (GString) line = g_string_new (NULL);

  if (size > 0)
    g_string_printf (line, "%3d%%, ",
        (gint) (100.0 * (gdouble) MIN (self->done, size) / (gdouble) size));
  g_string_append_printf (
      line, "%.1f MB at %.1f MB/s", megabytes, megabytes / seconds);
  g_printerr ("\r%-*s", PROGRESS_WIDTH, line->str);
  self->next_shown = now + PROGRESS_INTERVAL;
}

void
qgzp_tool_input_free (QgzpToolInput *self)
{
  if (self->next_shown != 0) {
    show_progress (self, g_get_monotonic_time ());
    g_printerr ("\n");
  }
  if (self->fd >= 0)
    close (self->fd);
  g_free (self->name);
  g_free (self);
}

gboolean
qgzp_tool_input_is (const QgzpToolInput *self, const struct stat *other)
{
  return other->st_dev == self->status.st_dev &&
      other->st_ino == self->status.st_ino;
}

gssize
qgzp_tool_input_read (
    QgzpToolInput *self, guint8 *data, gsize size, GError **error)
{
  struct pollfd ready = { self->fd, POLLIN, 0 };
  gssize n;

  /* Whoever shares a pipe with us may have made it non-blocking. */
  while ((n = read (self->fd, data, size)) < 0) {
    if (errno == EAGAIN) {
      poll (&ready, 1, -1);
    } else if (errno != EINTR) {
      qgzp_fail_on_file (error, self->name, errno);
      return -1;
    }
  }
  self->done += (guint64) n;
  if (self->shows_progress && g_get_monotonic_time () >= self->next_shown)
    show_progress (self, g_get_monotonic_time ());
  return n;
}

void
qgzp_tool_input_warn (const QgzpToolInput *self, const gchar *message)
{
  if (self->next_shown != 0)
    g_printerr ("\r%*s\r", PROGRESS_WIDTH, "");
  g_printerr ("%s: %s: %s\n", g_get_prgname (), self->name, message);
}

static GBytes *
read_at (guint64 offset, gsize size, gpointer data, GError **error)
{
  const QgzpToolInput *self = data;
  g_autofree guint8 *bytes = g_malloc (size);
  const gssize n =
      pread (self->fd, bytes, size, (off_t) (self->start + offset));

  if (n >= 0)
    return g_bytes_new_take (g_steal_pointer (&bytes), (gsize) n);
  qgzp_fail_on_file (error, self->name, errno);
  return NULL;
}

gboolean
qgzp_tool_input_get_source (QgzpToolInput *self, QgzpSource *source)
{
  *source =
      (QgzpSource){ .read = read_at, .data = self, .size = get_size (self) };
  return source->size > 0;
}
