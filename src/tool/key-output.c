/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/key-output.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static gboolean
refuse (GError **error, const gchar *path, int code, const gchar *reason)
{
  g_autofree gchar *name = g_filename_display_name (path);

  g_set_error (error, G_FILE_ERROR, g_file_error_from_errno (code), "%s: %s",
      name, reason);

  return FALSE;
}

static gboolean
file_error (GError **error, const gchar *path, int code)
{
  return refuse (error, path, code,
      code == EEXIST ? "already exists, and keygen never overwrites; choose "
                       "another name, or remove it"
                     : g_strerror (code));
}

/* Returns the mask to put back. */
static sigset_t
block_signals (void)
{
  sigset_t all, before;

  sigfillset (&all);
  sigprocmask (SIG_BLOCK, &all, &before);

  return before;
}

static gboolean
write_all (int fd, const gchar *text)
{
  for (gsize left = strlen (text); left > 0;) {
    gssize n = write (fd, text, left);

    if (n < 0)
      return FALSE;
    text += n;
    left -= n;
  }

  return g_fsync (fd) == 0;
}

gboolean
qgzp_key_output_check_free (const gchar *path, GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (path);
  GStatBuf status;

  if (g_lstat (path, &status) == 0)
    return file_error (error, path, EEXIST);
  if (g_access (folder, W_OK) != 0)
    return file_error (error, path, errno);

  return TRUE;
}

/* Leaves the whole file or none. g_file_set_contents () would overwrite. */
static gboolean
create_file (const gchar *path, int mode, const gchar *text, GError **error)
{
  int fd = g_open (path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  gboolean ok;

  if (fd < 0)
    return file_error (error, path, errno);

  ok = write_all (fd, text) || file_error (error, path, errno);
  close (fd);
  if (!ok)
    g_unlink (path);

  return ok;
}

gboolean
qgzp_key_output_create_pair (const gchar *private_path,
    const gchar *private_pem, const gchar *public_path, const gchar *public_pem,
    GError **error)
{
  const sigset_t before = block_signals ();
  gboolean ok = create_file (private_path, 0600, private_pem, error);

  if (ok && !create_file (public_path, 0644, public_pem, error)) {
    g_unlink (private_path);
    ok = FALSE;
  }
  sigprocmask (SIG_SETMASK, &before, NULL);

  return ok;
}

gboolean
qgzp_key_output_check_replaceable (const gchar *path, GError **error)
{
  GStatBuf status;

  /* Reading it will say why, without showing a pasted key. */
  if (g_stat (path, &status) != 0)
    return TRUE;
  if (!S_ISREG (status.st_mode))
    return refuse (
        error, path, EINVAL, "not a regular file, so it cannot be replaced");
  if (status.st_nlink > 1)
    return refuse (error, path, EMLINK,
        "has other hard links, which would keep the key as it is; remove them, "
        "or work on a copy");

  return TRUE;
}

static gboolean
take_owner (int fd, const GStatBuf *like)
{
  struct stat status;

  return fstat (fd, &status) == 0 &&
      ((status.st_uid == like->st_uid && status.st_gid == like->st_gid) ||
          fchown (fd, like->st_uid, like->st_gid) == 0);
}

/* Makes a rename last through a power cut, where the file system can. */
static void
sync_folder (const gchar *path)
{
  g_autofree gchar *folder = g_path_get_dirname (path);
  const int fd = g_open (folder, O_RDONLY | O_CLOEXEC, 0);

  if (fd >= 0) {
    g_fsync (fd);
    close (fd);
  }
}

/* Returns 0 or an errno. g_file_set_contents () would take the file from its
 * owner. */
static int
replace_file (const gchar *target, const gchar *text, guint mask)
{
  g_autofree gchar *temporary = g_strconcat (target, ".XXXXXX", NULL);
  GStatBuf old;
  int fd, code = 0;

  if (g_stat (target, &old) != 0)
    return errno;
  fd = g_mkstemp_full (temporary, O_WRONLY | O_CLOEXEC, 0600);
  if (fd < 0)
    return errno;

  if (take_owner (fd, &old) && fchmod (fd, old.st_mode & mask) == 0 &&
      write_all (fd, text) && g_rename (temporary, target) == 0) {
    sync_folder (target);
  } else {
    code = errno;
    g_unlink (temporary);
  }
  close (fd);

  return code;
}

gboolean
qgzp_key_output_replace (
    const gchar *path, const gchar *text, guint mask, GError **error)
{
  const sigset_t before = block_signals ();
  gchar *target = realpath (path, NULL);
  const int code = target != NULL ? replace_file (target, text, mask) : errno;
  g_autofree gchar *reason = NULL;

  sigprocmask (SIG_SETMASK, &before, NULL);
  free (target);
  if (code == 0)
    return TRUE;

  reason = g_strconcat (
      "cannot be replaced, and is unchanged: ", g_strerror (code), NULL);

  return refuse (error, path, code, reason);
}
