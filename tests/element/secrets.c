/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Nothing secret shows in logs, in graphs or outside the seal. */

#include <glib/gstdio.h>
#include <string.h>

#include "bench.h"
#include "opened.h"

#define PRIVATE_KEY KEYS_DIR "/ffdhe3072-protected.key"
#define PUBLIC_KEY KEYS_DIR "/ffdhe3072.pub"
#define PASSPHRASE KEYS_DIR "/passphrase.txt"
#define KEYS                                                                   \
  "public-key=" PUBLIC_KEY " private-key=" PRIVATE_KEY                         \
  " passphrase-file=" PASSPHRASE

#define PLAINTEXT "ThePlaintextThatNobodyMaySee"
/* This much of a secret gives it away, and fits in a line of a memory dump. */
#define SAMPLE 9
/* A key file's private number comes last, before the closing line. */
#define TAIL 70

/* All that a run showed, with and without what separates bytes in a dump. */
typedef struct {
  GString *text;
  gchar *squeezed;
} Shown;

static void
squeeze (Shown *shown)
{
  gchar *out = shown->squeezed = g_malloc (shown->text->len + 1);

  for (gsize i = 0; i < shown->text->len; i++) {
    if (g_ascii_isalnum (shown->text->str[i]))
      *out++ = g_ascii_tolower (shown->text->str[i]);
  }
  *out = '\0';
}

static gboolean
shows_raw (const Shown *shown, gconstpointer data, gsize size)
{
  g_autoptr (GBytes) text =
      g_bytes_new_static (shown->text->str, shown->text->len);

  return bytes_contain (text, data, size);
}

/* As they are, in hexadecimal, or in base64 at any alignment. */
static gboolean
shows_bytes (const Shown *shown, const guint8 *data, gsize size)
{
  g_autoptr (GString) hex = g_string_new (NULL);
  gboolean found = shows_raw (shown, data, SAMPLE);

  g_assert_cmpuint (size, >=, SAMPLE + 2);
  for (gsize i = 0; i < SAMPLE; i++)
    g_string_append_printf (hex, "%02x", data[i]);
  for (gsize i = 0; i < 3; i++) {
    g_autofree gchar *base64 = g_base64_encode (data + i, SAMPLE);

    found |= shows_raw (shown, base64, strlen (base64));
  }
  return found || strstr (shown->squeezed, hex->str) != NULL;
}

/* In either byte order, or in decimal. */
static gboolean
shows_number (const Shown *shown, const mpz_t number)
{
  guint8 bytes[QGZP_FIELD_MAX_BITS / 8];
  gchar digits[QGZP_FIELD_MAX_BITS / 3];
  gboolean found = shows_raw (shown, mpz_get_str (digits, 10, number), 20);
  gsize size;

  for (gint order = -1; order <= 1; order += 2) {
    mpz_export (bytes, &size, order, 1, 0, 0, number);
    found |= shows_bytes (shown, bytes, size);
  }
  return found;
}

/* Its start or, if it is long, the part that is TAIL bytes from its end. */
static gboolean
shows_file (const Shown *shown, const gchar *path)
{
  g_autoptr (GBytes) file = test_read_file (path);
  gsize size;
  const guint8 *data = g_bytes_get_data (file, &size);
  const gsize part = MIN (size, TAIL);

  return shows_bytes (shown, data + size - part, part);
}

static guint
add_graphs (GString *text)
{
  g_autoptr (GDir) dir = g_dir_open (test_path ("."), 0, NULL);
  const gchar *name;
  guint count = 0;

  while ((name = g_dir_read_name (dir)) != NULL) {
    if (g_str_has_suffix (name, ".dot")) {
      g_autoptr (GBytes) graph = test_read_file (test_path (name));

      g_string_append (text, g_bytes_get_data (graph, NULL));
      g_assert_no_errno (g_remove (test_path (name)));
      count++;
    }
  }
  return count;
}

/* Runs @line as loudly as gst-launch-1.0 can. */
static Shown
launch (const gchar *line)
{
  g_autofree gchar *command = g_strdup_printf (
      "GST_DEBUG=9,GST_REGISTRY:0 GST_DEBUG_NO_COLOR=1 "
      "GST_DEBUG_DUMP_DOT_DIR=. "
      "G_MESSAGES_DEBUG=all gst-launch-1.0 -v -m -t %s >log 2>&1",
      line);
  const gchar *argv[] = { "/bin/sh", "-c", command, NULL };
  g_autoptr (GBytes) log = NULL;
  Shown shown;
  gint status;

  test_write_file ("plain", PLAINTEXT, strlen (PLAINTEXT));
  g_assert_true (g_spawn_sync (test_path ("."), (gchar **) argv, NULL,
      G_SPAWN_DEFAULT, NULL, NULL, NULL, NULL, &status, NULL));
  g_assert_cmpint (status, ==, 0);
  log = test_read_file (test_path ("log"));
  shown.text = g_string_new_len (
      g_bytes_get_data (log, NULL), (gssize) g_bytes_get_size (log));
  g_assert_cmpuint (add_graphs (shown.text), >, 0);
  squeeze (&shown);
  return shown;
}

static void
clear_shown (Shown *shown)
{
  g_string_free (shown->text, TRUE);
  g_free (shown->squeezed);
}

static void
assert_keeps_session (const Shown *shown, const QgzpSession *session)
{
  /* The header is public, and shows that the search works. */
  g_assert_true (shows_bytes (shown, session->bytes, session->size));

  g_assert_false (shows_number (shown, session->secrets[0]));
  if (session->header.mode == QGZP_MODE_PAPER) {
    for (guint i = 1; i <= session->header.n_leaders; i++)
      g_assert_false (shows_number (shown, session->secrets[i]));
  } else {
    g_assert_false (shows_bytes (shown, session->seal_key, QGZP_SECRET_SIZE));
    g_assert_false (shows_bytes (shown, session->leader_key, QGZP_SECRET_SIZE));
  }
}

static void
check_logs (const gchar *encoder, const gchar *decoder, const gchar *key)
{
  g_autofree gchar *line = g_strdup_printf (
      "filesrc location=plain ! application/x-test ! qgzpenc %s ! tee name=t ! "
      "queue ! filesink location=sealed t. ! queue ! qgzpdec %s ! "
      "filesink location=back",
      encoder, decoder);
  Shown shown = launch (line);
  g_autoptr (Opened) opened = opened_new (key, PASSPHRASE);
  g_autoptr (GBytes) sealed = test_read_file (test_path ("sealed"));
  g_autoptr (GBytes) back = test_read_file (test_path ("back"));
  const QgzpAnnouncement *announcement;

  g_assert_true (bytes_contain (back, PLAINTEXT, strlen (PLAINTEXT)));
  opened_add (opened, sealed);
  announcement = opened->announcements->pdata[0];
  assert_keeps_session (&shown, announcement->session);
  g_assert_false (shows_number (&shown, opened->keys->own->x));
  g_assert_false (shows_file (&shown, key));
  g_assert_false (shows_file (&shown, PASSPHRASE));
  g_assert_false (shows_file (&shown, test_path ("plain")));
  clear_shown (&shown);
}

static void
test_sealed_logs (void)
{
  check_logs (KEYS, KEYS, PRIVATE_KEY);
}

static void
test_paper_logs (void)
{
  check_logs ("mode=paper public-key=" KEYS_DIR "/p98.pub",
      "mode=paper private-key=" KEYS_DIR "/p98.key", KEYS_DIR "/p98.key");
}

static void
test_a_dump_would_be_found (void)
{
  Shown shown = launch ("filesrc location=plain ! fakesink dump=true");

  g_assert_true (shows_file (&shown, test_path ("plain")));
  clear_shown (&shown);
}

static void
describe_plaintext (Bench *encoder)
{
  g_autoptr (GstCaps) caps = gst_caps_from_string ("video/x-confidential");
  g_autoptr (GstTagList) tags =
      gst_tag_list_new (GST_TAG_TITLE, "confidential", NULL);
  g_autoptr (GstStream) stream =
      gst_stream_new ("id", caps, GST_STREAM_TYPE_VIDEO, GST_STREAM_FLAG_NONE);
  g_autoptr (GstStreamCollection) all = gst_stream_collection_new (NULL);
  g_autoptr (GstToc) toc = gst_toc_new (GST_TOC_SCOPE_GLOBAL);
  GstEvent *start = gst_event_new_stream_start ("id");

  gst_event_set_stream (start, stream);
  gst_stream_collection_add_stream (all, gst_object_ref (stream));
  bench_event (encoder, start);
  bench_begin (encoder, "video/x-confidential", GST_FORMAT_TIME);
  bench_event (encoder, gst_event_new_stream_collection (all));
  bench_event (encoder, gst_event_new_toc (toc, FALSE));
  bench_event (encoder, gst_event_new_tag (gst_tag_list_ref (tags)));
}

static void
assert_event_is_bare (GstEvent *event)
{
  g_autoptr (GstStream) stream = NULL;

  if (GST_EVENT_TYPE (event) == GST_EVENT_STREAM_START)
    gst_event_parse_stream (event, &stream);
  else
    g_assert_true (GST_EVENT_TYPE (event) == GST_EVENT_CAPS ||
        GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT);
  g_assert_null (stream);
}

/* Paper mode seals nothing, and so shows that the search works. */
static void
test_caps_and_tags (gconstpointer properties)
{
  const gboolean open = g_str_equal (properties, "mode=paper");
  g_autoptr (Bench) encoder = bench_new_encoder (properties);
  GstBuffer *buffer = gst_buffer_new_memdup (PLAINTEXT, strlen (PLAINTEXT));
  g_autoptr (GBytes) sealed = NULL;
  GstEvent *event;
  Shown shown;

  describe_plaintext (encoder);
  bench_push (encoder, buffer);
  while ((event = gst_harness_try_pull_event (encoder->harness)) != NULL) {
    assert_event_is_bare (event);
    gst_event_unref (event);
  }
  sealed = bench_take (encoder);
  g_assert_cmpint (bytes_contain (sealed, "confidential", 12), ==, open);
  g_assert_false (bytes_contain (sealed, PLAINTEXT, SAMPLE));

  shown.text = g_string_new (encoder->out->str);
  squeeze (&shown);
  g_assert_cmpint (
      shows_bytes (&shown, (const guint8 *) "confidential", 12), ==, open);
  clear_shown (&shown);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  g_test_add_func ("/logs/sealed", test_sealed_logs);
  g_test_add_func ("/logs/paper", test_paper_logs);
  g_test_add_func ("/logs/control", test_a_dump_would_be_found);
  g_test_add_data_func ("/secrecy/stream", "", test_caps_and_tags);
  g_test_add_data_func ("/secrecy/datagrams", "mtu=1400", test_caps_and_tags);
  g_test_add_data_func ("/secrecy/control", "mode=paper", test_caps_and_tags);
  return g_test_run ();
}
