/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "media.h"

#include <glib/gstdio.h>

void
media_init (gint *argc, gchar ***argv)
{
  g_test_init (argc, argv, NULL);
  g_setenv ("QGZP_PRIVATE_KEY", test_private_key ("alice"), TRUE);
  gst_init (argc, argv);
}

void
media_run (const gchar *format, ...)
{
  g_autoptr (TestRun) run = NULL;
  g_autofree gchar *line = NULL;
  va_list args;

  va_start (args, format);
  line = g_strdup_vprintf (format, args);
  va_end (args);
  run = test_run_new ("%s", line);
  g_assert_cmpstr (test_run_finish (run), ==, NULL);
}

const gchar *
media_new_path (void)
{
  static guint count;
  g_autofree gchar *name = g_strdup_printf ("file-%u", count++);

  return test_path (name);
}

Recording
media_record (const gchar *source)
{
  g_autofree gchar *plain = g_strdup_printf ("%x", g_str_hash (source));
  g_autofree gchar *sealed = g_strconcat (plain, ".qgzp", NULL);
  const Recording recording = { test_path (plain), test_path (sealed) };

  if (!g_file_test (recording.sealed, G_FILE_TEST_EXISTS))
    media_run (
        "%s ! tee name=both ! filesink async=false location=%s "
        "both. ! qgzpenc public-key=%s ! filesink async=false location=%s",
        source, recording.plain, test_public_key ("alice"), recording.sealed);
  return recording;
}

const gchar *
media_encrypt (const gchar *path)
{
  const gchar *sealed = media_new_path ();

  media_run ("filesrc location=%s blocksize=65536 ! qgzpenc public-key=%s ! "
             "filesink location=%s",
      path, test_public_key ("alice"), sealed);
  return sealed;
}

static const gchar *
write_new_file (gconstpointer data, gsize size)
{
  g_autofree gchar *name = g_path_get_basename (media_new_path ());

  return test_write_file (name, data, size);
}

const gchar *
media_truncate (const gchar *path, gsize size)
{
  g_autoptr (GBytes) bytes = test_read_file (path);

  g_assert_cmpuint (size, <, g_bytes_get_size (bytes));
  return write_new_file (g_bytes_get_data (bytes, NULL), size);
}

const gchar *
media_damage (const gchar *path, gsize offset, gsize size)
{
  gsize length;
  g_autofree guint8 *data =
      g_bytes_unref_to_data (test_read_file (path), &length);

  g_assert_cmpuint (offset + size, <=, length);
  for (gsize i = offset; i < offset + size; i++)
    data[i] ^= 0xff;
  return write_new_file (data, length);
}

gsize
media_file_size (const gchar *path)
{
  GStatBuf status;

  g_assert_cmpint (g_stat (path, &status), ==, 0);
  return (gsize) status.st_size;
}

void
media_assert_files_equal (const gchar *actual, const gchar *expected)
{
  g_autoptr (GBytes) actual_bytes = test_read_file (actual);
  g_autoptr (GBytes) expected_bytes = test_read_file (expected);

  test_assert_bytes_equal (actual_bytes, expected_bytes);
}
