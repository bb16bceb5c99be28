/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Random access to a file whose index, positions and times are hostile. */

#include "script.h"
#include "wire/file/reader.h"

#define MAX_READ (200 * QGZP_KIB)
#define MAX_QUESTIONS 16

static GBytes *
read_file (guint64 offset, gsize size, gpointer file, GError **error)
{
  const gsize length = g_bytes_get_size (file);

  offset = MIN (offset, length);
  return g_bytes_new_from_bytes (file, offset, MIN (size, length - offset));
}

static gboolean
read_plain (
    QgzpReader *reader, guint64 position, QgzpCursor *in, GError **error)
{
  const guint64 wanted = fuzz_number (in) % MAX_READ + 1;
  const gsize size =
      MIN (wanted, qgzp_reader_summary (reader)->length - position);
  g_autofree guint8 *data = g_malloc (size);

  return qgzp_reader_read (reader, position, data, size, error) &&
      qgzp_reader_apply_rewrites (reader, position, data, size, error);
}

static void
ask (QgzpReader *reader, gsize file_size, QgzpCursor *in)
{
  const guint64 length = qgzp_reader_summary (reader)->length;
  const guint64 question = fuzz_number (in) % 5;
  const guint64 target = fuzz_number (in);
  g_autoptr (GError) error = NULL;
  QgzpSeekPoint point = { 0 };
  gboolean ok = TRUE;

  if (question >= 2)
    ok = qgzp_reader_find_time (
        reader, target, (QgzpSnap) (question - 2), &point, &error);
  else if (question == 1)
    ok = qgzp_reader_find_position (reader, target, &point, &error);
  else if (length > 0)
    ok = read_plain (reader, target % length, in, &error);

  g_assert_cmpint (ok, ==, error == NULL);
  if (ok)
    g_assert_cmpuint (point.offset, <, file_size);
  else
    g_assert_cmpuint (error->domain, ==, QGZP_ERROR);
}

void
fuzz_one (QgzpCursor *in)
{
  QgzpCursor questions = fuzz_part (in);
  const QgzpReceiverConfig config = { .mode = 1 + fuzz_number (&questions) % 2,
    .n_threads = 1 };
  g_autoptr (TestForge) forge = fuzz_script_run (in, config.mode);
  g_autoptr (GBytes) file = test_join_frames (forge->frames);
  const QgzpSource source = {
    .read = read_file, .data = file, .size = g_bytes_get_size (file)
  };
  g_autoptr (GError) error = NULL;
  g_autoptr (QgzpReader) reader = qgzp_reader_open (
      &source, &config, test_forge_keys (config.mode), &error);

  g_assert_no_error (error);
  for (guint i = 0; reader != NULL && i < MAX_QUESTIONS && questions.left > 0;
       i++)
    ask (reader, source.size, &questions);
}
