/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/output.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "tool/status.h"

struct _QgzpToolOutput {
  QgzpOutputFlags flags;
  gchar *name; /* for messages */
  gchar *path; /* of a file that we make */
  gchar *temporary; /* its path until it is whole */
  int fd;
  off_t start; /* or -1 if it cannot seek */
};

static gchar *doomed; /* atomic: the temporary file */

static void
on_signal (int number)
{
  const gchar *path = __atomic_load_n (&doomed, __ATOMIC_SEQ_CST);

  if (path != NULL)
    unlink (path);
  (void) raise (number);
}

static void
remove_on_signals (gchar *path)
{
  static const int fatal[] = { SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM };
  const struct sigaction action = { .sa_handler = on_signal,
    .sa_flags = SA_RESETHAND };

  g_atomic_pointer_set (&doomed, path);
  for (gsize i = 0; i < G_N_ELEMENTS (fatal); i++) {
    struct sigaction before;

    if (sigaction (fatal[i], NULL, &before) == 0 &&
        before.sa_handler != SIG_IGN)
      sigaction (fatal[i], &action, NULL);
  }
}

static gboolean
refuse_existing (const QgzpToolOutput *self, GError **error)
{
  g_set_error (error, G_FILE_ERROR, G_FILE_ERROR_EXIST,
      "%s: already exists; --force overwrites it", self->name);
  return FALSE;
}

/* Gives the temporary file its name, which may have been taken meanwhile. */
static gboolean
publish (QgzpToolOutput *self, GError **error)
{
  const gboolean force = (self->flags & QGZP_OUTPUT_FORCE) != 0;
  GStatBuf status;

  /* Only a link never replaces, but the FAT of a memory card has none. */
  if (!force && link (self->temporary, self->path) == 0)
    g_unlink (self->temporary);
  else if (!force && g_lstat (self->path, &status) == 0)
    return refuse_existing (self, error);
  else if (g_rename (self->temporary, self->path) != 0)
    return qgzp_fail_on_file (error, self->name, errno);
  g_atomic_pointer_set (&doomed, NULL);
  g_clear_pointer (&self->temporary, g_free);
  return TRUE;
}

/* It replaces what a symbolic link leads to, and not the link. */
static gboolean
create_file (QgzpToolOutput *self, const gchar *path, GError **error)
{
  char *real = realpath (path, NULL);
  const gboolean at_once = real == NULL && (self->flags & QGZP_OUTPUT_IN_PLACE);
  g_autofree gchar *folder = NULL;
  g_autofree gchar *temporary = NULL;

  self->path = g_strdup (real != NULL ? real : path);
  free (real);
  folder = g_path_get_dirname (self->path);
  temporary = g_build_filename (folder, ".qgzp-partial-XXXXXX", NULL);
  self->fd = g_mkstemp_full (temporary, O_WRONLY | O_CLOEXEC,
      self->flags & QGZP_OUTPUT_PRIVATE ? 0600 : 0666);
  if (self->fd < 0)
    return qgzp_fail_on_file (error, self->name, errno);
  self->temporary = g_steal_pointer (&temporary);
  remove_on_signals (self->temporary);
  return !at_once || publish (self, error);
}

static gboolean
holds_data (const struct stat *status)
{
  return S_ISREG (status->st_mode) || S_ISBLK (status->st_mode);
}

static gboolean
check_distinct (const QgzpToolOutput *self, const struct stat *status,
    const QgzpToolInput *input, GError **error)
{
  if (!holds_data (status) || !qgzp_tool_input_is (input, status))
    return TRUE;
  g_set_error (error, G_FILE_ERROR, G_FILE_ERROR_INVAL,
      "%s: the output is the same file as the input", self->name);
  return FALSE;
}

static gboolean
open_path (QgzpToolOutput *self, const gchar *path, const QgzpToolInput *input,
    GError **error)
{
  const gboolean force = (self->flags & QGZP_OUTPUT_FORCE) != 0;
  struct stat status;

  self->name = g_filename_display_name (path);
  if (stat (path, &status) != 0) {
    if (errno != ENOENT || *path == '\0')
      return qgzp_fail_on_file (error, self->name, errno);
    return !force && lstat (path, &status) == 0
        ? refuse_existing (self, error)
        : create_file (self, path, error);
  }
  if (!check_distinct (self, &status, input, error))
    return FALSE;
  if (holds_data (&status) && !force)
    return refuse_existing (self, error);
  if (S_ISREG (status.st_mode))
    return create_file (self, path, error);
  self->fd = g_open (path, O_WRONLY | O_CLOEXEC | O_NOCTTY, 0);
  return self->fd >= 0 || qgzp_fail_on_file (error, self->name, errno);
}

static gboolean
open_standard (QgzpToolOutput *self, const QgzpToolInput *input, GError **error)
{
  struct stat status;

  self->name = g_strdup ("standard output");
  self->fd = dup (STDOUT_FILENO);
  if (self->fd < 0 || fstat (self->fd, &status) != 0)
    return qgzp_fail_on_file (error, self->name, errno);
  if (isatty (self->fd) && !(self->flags & QGZP_OUTPUT_FORCE))
    return qgzp_fail_usage (error,
        "standard output is a terminal; give -o FILE, a pipe, or --force");
  return check_distinct (self, &status, input, error);
}

QgzpToolOutput *
qgzp_tool_output_open (const gchar *path, const QgzpToolInput *input,
    QgzpOutputFlags flags, GError **error)
{
  g_autoptr (QgzpToolOutput) self = g_new0 (QgzpToolOutput, 1);

  self->flags = flags;
  self->fd = -1;
  /* Past a limit on file size, fail as on a full disk. */
  (void) signal (SIGXFSZ, SIG_IGN);
  if (path == NULL || g_str_equal (path, "-")
          ? !open_standard (self, input, error)
          : !open_path (self, path, input, error))
    return NULL;
  self->start = (fcntl (self->fd, F_GETFL) & O_APPEND) || isatty (self->fd)
      ? -1
      : lseek (self->fd, 0, SEEK_CUR);
  return g_steal_pointer (&self);
}

void
qgzp_tool_output_free (QgzpToolOutput *self)
{
  if (self->temporary != NULL)
    g_unlink (self->temporary);
  g_atomic_pointer_set (&doomed, NULL);
  if (self->fd >= 0)
    close (self->fd);
  g_free (self->temporary);
  g_free (self->path);
  g_free (self->name);
  g_free (self);
}

gboolean
qgzp_tool_output_can_seek (const QgzpToolOutput *self)
{
  return self->start >= 0;
}

gboolean
qgzp_tool_output_is_pending (const QgzpToolOutput *self)
{
  return self->temporary != NULL;
}

gboolean
qgzp_tool_output_seek (QgzpToolOutput *self, guint64 position, GError **error)
{
  return lseek (self->fd, (off_t) ((guint64) self->start + position),
             SEEK_SET) >= 0 ||
      qgzp_fail_on_file (error, self->name, errno);
}

gboolean
qgzp_tool_output_write (
    QgzpToolOutput *self, const guint8 *data, gsize size, GError **error)
{
  struct pollfd ready = { self->fd, POLLOUT, 0 };

  while (size > 0) {
    const gssize n = write (self->fd, data, size);

    if (n >= 0) {
      data += n;
      size -= (gsize) n;
    } else if (errno == EAGAIN) {
      poll (&ready, 1, -1);
    } else if (errno != EINTR) {
      return qgzp_fail_on_file (error, self->name, errno);
    }
  }
  return TRUE;
}

/* A network file system may report a full disk only now. */
gboolean
qgzp_tool_output_commit (QgzpToolOutput *self, GError **error)
{
  const int fd = self->fd;

  if (self->path != NULL && g_fsync (fd) != 0)
    return qgzp_fail_on_file (error, self->name, errno);
  self->fd = -1;
  if (close (fd) != 0)
    return qgzp_fail_on_file (error, self->name, errno);
  return self->path == NULL || self->temporary == NULL || publish (self, error);
}
