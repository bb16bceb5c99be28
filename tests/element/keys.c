/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Several private keys, keys from pipes, keys in the wrong mode, and a
 * libcrypto that lacks what they need. */

#include <fcntl.h>
#include <glib/gstdio.h>
#include <openssl/evp.h>
#include <unistd.h>

#include "bench.h"

static GBytes *
finish (Bench *encoder)
{
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  bench_end (encoder);
  return bench_take (encoder);
}

/* Asserts that a new decoder with @private_key gives what @encoder takes. */
static void
assert_opens (Bench *encoder, const gchar *private_key, const gchar *more)
{
  g_autoptr (GBytes) sealed = finish (encoder);
  g_autoptr (Bench) decoder =
      bench_new ("qgzpdec private-key=%s %s", private_key, more);

  bench_feed (decoder, sealed, 0);
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
}

static const gchar *
join_keys (const gchar *const *names)
{
  g_autoptr (GString) text = g_string_new (NULL);

  for (; *names != NULL; names++) {
    g_autoptr (GBytes) key = test_read_file (test_private_key (*names));

    g_string_append_len (
        text, g_bytes_get_data (key, NULL), (gssize) g_bytes_get_size (key));
  }
  return test_write_file ("joined.key", text->str, text->len);
}

#define JOIN_KEYS(...) join_keys ((const gchar *[]){ __VA_ARGS__, NULL })

static void
test_rotation (void)
{
  static const gchar *const recipients[] = { "alice", "bob", "ffdhe3072" };
  const gchar *keys = JOIN_KEYS ("p98", "alice", "bob", "ffdhe3072");

  for (gsize i = 0; i < G_N_ELEMENTS (recipients); i++) {
    g_autoptr (Bench) encoder =
        bench_new ("qgzpenc public-key=%s", test_public_key (recipients[i]));

    assert_opens (encoder, keys, "");
  }
}

static void
test_rotation_within_a_stream (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  g_object_set (encoder->element, "public-key", test_public_key ("bob"), NULL);
  bench_push_frames (encoder, 3, 3);
  bench_end (encoder);

  g_autoptr (GBytes) sealed = bench_take (encoder);
  g_autoptr (Bench) decoder =
      bench_new ("qgzpdec private-key=%s", JOIN_KEYS ("bob", "alice"));

  bench_feed (decoder, sealed, 0);
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
  g_assert_cmpuint (bench_stat (decoder, "sessions"), ==, 2);
}

static void
assert_refused (
    Bench *encoder, const gchar *line, const gchar *cause, const gchar *words)
{
  g_autoptr (GBytes) sealed = finish (encoder);
  g_autoptr (Bench) decoder = bench_new ("qgzpdec %s", line);

  bench_feed (decoder, sealed, 0);
  bench_assert_message (decoder->bus, GST_MESSAGE_ERROR, cause, words);
  g_assert_cmpuint (gst_harness_buffers_received (decoder->harness), ==, 0);
}

/* No accepted sender is in the first key's group, which must not lift the
 * demand for a proof. */
static void
test_senders_of_several_keys (void)
{
  const gchar *keys = JOIN_KEYS ("ffdhe3072", "alice");
  g_autofree gchar *accept =
      g_strconcat ("public-key=", test_public_key ("bob"), NULL);
  g_autofree gchar *prove =
      g_strconcat ("private-key=", test_private_key ("bob"), NULL);
  g_autofree gchar *line = g_strdup_printf ("private-key=%s %s", keys, accept);
  g_autoptr (Bench) bob = bench_new_encoder (prove);
  g_autoptr (Bench) anyone =
      bench_new ("qgzpenc public-key=%s", test_public_key ("ffdhe3072"));
  g_autoptr (Bench) astray =
      bench_new ("qgzpenc public-key=%s", test_public_key ("bob"));

  assert_opens (bob, keys, accept);
  assert_refused (anyone, line, "unknown-sender", "");
  assert_refused (astray, line, "wrong-key", "private keys are");
}

static void
write_and_close (int fd, const gchar *source)
{
  g_autoptr (GBytes) bytes = test_read_file (source);
  const gsize size = g_bytes_get_size (bytes);

  g_assert_cmpint (write (fd, g_bytes_get_data (bytes, NULL), size), ==, size);
  close (fd);
}

/* Returns the path of a pipe, as a shell's <(cat SOURCE) does. */
static gchar *
pipe_from (const gchar *source)
{
  int ends[2];

  g_assert_cmpint (pipe (ends), ==, 0);
  write_and_close (ends[1], source);
  return g_strdup_printf ("/dev/fd/%d", ends[0]);
}

static void
restart (Bench *bench)
{
  gst_element_set_state (bench->element, GST_STATE_READY);
  g_assert_cmpint (gst_element_set_state (bench->element, GST_STATE_PLAYING),
      ==, GST_STATE_CHANGE_SUCCESS);
  bench_assert_quiet (bench);
}

static void
test_pipes_last (void)
{
  g_autofree gchar *public_key = pipe_from (KEYS_DIR "/ffdhe3072.pub");
  g_autofree gchar *key = pipe_from (KEYS_DIR "/ffdhe3072-protected.key");
  g_autofree gchar *passphrase = pipe_from (KEYS_DIR "/passphrase.txt");
  g_autofree gchar *more = g_strconcat ("passphrase-file=", passphrase, NULL);

  for (guint segment = 0; segment < 3; segment++) {
    g_autoptr (Bench) encoder = bench_new ("qgzpenc public-key=%s", public_key);

    assert_opens (encoder, key, more);
    restart (encoder);
  }
}

static gpointer
write_late (gpointer name)
{
  g_usleep (100 * G_TIME_SPAN_MILLISECOND);
  write_and_close (
      g_open (test_path ("fifo"), O_WRONLY, 0), test_public_key (name));
  return NULL;
}

/* Asserts whom an encoder sends to when it is given the named pipe. */
static void
assert_fifo_gives (const gchar *name, gboolean written)
{
  const gchar *key = test_private_key (name);
  const gchar *path = test_path ("fifo");
  GThread *writer =
      written ? g_thread_new ("writer", write_late, (gpointer) name) : NULL;
  g_autoptr (Bench) encoder = bench_new ("qgzpenc public-key=%s", path);

  g_clear_pointer (&writer, g_thread_join);
  g_signal_emit_by_name (encoder->element, "rekey");
  assert_opens (encoder, key, "");
}

static void
test_named_pipe (void)
{
  const gchar *path = test_path ("fifo");

  g_assert_cmpint (mkfifo (path, 0600), ==, 0);
  assert_fifo_gives ("alice", TRUE);
  assert_fifo_gives ("alice", FALSE);

  g_assert_cmpint (g_unlink (path), ==, 0);
  assert_fifo_gives ("alice", FALSE);

  g_assert_cmpint (mkfifo (path, 0600), ==, 0);
  assert_fifo_gives ("bob", TRUE);

  g_autoptr (Bench) encoder = bench_new ("qgzpenc public-key=%s", path);
  const gchar *key = test_private_key ("alice");
  GThread *writer = g_thread_new ("writer", write_late, (gpointer) "alice");

  g_object_set (encoder->element, "public-key", path, NULL);
  g_autoptr (GBytes) sealed = finish (encoder);
  g_autoptr (Bench) decoder = bench_new ("qgzpdec private-key=%s", key);

  g_thread_join (writer);
  bench_feed (decoder, sealed, 0);
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
}

/* Empties the bus. */
static guint
count_key_warnings (const Bench *bench)
{
  GstMessage *message;
  guint count = 0;

  while ((message = gst_bus_pop_filtered (bench->bus, GST_MESSAGE_WARNING))) {
    const GstStructure *details;

    gst_message_parse_warning_details (message, &details);
    count +=
        g_str_equal (gst_structure_get_string (details, "cause"), "paper-key");
    gst_message_unref (message);
  }
  return count;
}

static void
test_encoder_warns (void)
{
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "p98", NULL);
  g_autoptr (GBytes) named = test_read_file (test_public_key ("bob"));
  g_autoptr (Bench) encoder =
      bench_new ("qgzpenc mode=paper public-key=%s", test_public_key ("alice"));

  g_assert_cmpuint (count_key_warnings (encoder), ==, 1);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 2);
  g_object_set (encoder->element, "public-key", NULL, "session", keys, NULL);
  bench_push_frames (encoder, 2, 2);
  g_assert_cmpuint (count_key_warnings (encoder), ==, 0);

  g_assert_true (qgzp_key_session_set_public_keys (keys, named, NULL));
  bench_push_frames (encoder, 4, 2);
  g_assert_cmpuint (count_key_warnings (encoder), ==, 1);
}

static void
give_context (Bench *bench, QgzpKeySession *keys)
{
  g_autoptr (GstContext) context = gst_context_new (QGZP_CONTEXT_TYPE, TRUE);

  gst_structure_set (gst_context_writable_structure (context), "session",
      QGZP_TYPE_KEY_SESSION, keys, NULL);
  gst_element_set_context (bench->element, context);
}

/* @way is how a named key reaches a decoder that is already playing. */
static void
test_decoder_warns (gconstpointer way)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mode=paper");
  g_autoptr (GBytes) stream = finish (encoder);
  g_autoptr (GBytes) head = g_bytes_new_from_bytes (stream, 0, 10);
  g_autoptr (GBytes) rest =
      g_bytes_new_from_bytes (stream, 10, g_bytes_get_size (stream) - 10);
  g_autoptr (GBytes) key = test_read_file (test_private_key ("alice"));
  g_autoptr (QgzpKeySession) keys = test_session ("p98", NULL);
  g_autoptr (Bench) decoder = bench_new ("qgzpdec mode=paper");

  if (g_str_equal (way, "environment"))
    g_setenv ("QGZP_PRIVATE_KEY", test_private_key ("alice"), TRUE);
  else
    give_context (decoder, keys);
  if (g_str_equal (way, "context"))
    qgzp_key_session_add_private_keys (keys, key, NULL, NULL);
  bench_feed (decoder, head, 0);

  if (g_str_equal (way, "session"))
    qgzp_key_session_add_private_keys (keys, key, NULL, NULL);
  if (g_str_equal (way, "property"))
    g_object_set (
        decoder->element, "private-key", test_private_key ("alice"), NULL);
  bench_feed (decoder, rest, 0);
  bench_end (decoder);
  g_unsetenv ("QGZP_PRIVATE_KEY");

  g_assert_cmpuint (count_key_warnings (decoder), ==, 1);
  g_assert_cmpuint (gst_harness_buffers_received (decoder->harness), ==, 3);
}

/* An application can change libcrypto's configuration at any time. */
static void
test_algorithms_vanish (void)
{
  g_autoptr (Bench) idle = bench_new_encoder ("");
  g_autoptr (Bench) pair = bench_new_pair ("mtu=1200", "");
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autoptr (GBytes) sealed = finish (encoder);
  g_autoptr (Bench) decoder = bench_new_decoder ("");

  bench_begin (idle, TEST_CAPS, GST_FORMAT_TIME);
  bench_begin (pair, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (pair, 0, 3);
  g_assert_true (EVP_set_default_properties (NULL, "provider=absent"));

  bench_push_frames (pair, 3, 30);
  bench_end (pair);
  bench_assert_same (pair, pair);
  gst_harness_push (idle->harness, bench_frame (idle, 0, 10));
  bench_assert_message (
      idle->bus, GST_MESSAGE_ERROR, "missing-algorithm", "ChaCha20-Poly1305");
  bench_feed (decoder, sealed, 0);
  bench_assert_message (
      decoder->bus, GST_MESSAGE_ERROR, "missing-algorithm", "HKDF");

  g_assert_true (EVP_set_default_properties (NULL, ""));
}

int
main (int argc, char **argv)
{
  static const gchar *const ways[] = { "environment", "context", "session",
    "property" };

  bench_init (&argc, &argv);
  g_test_add_func ("/keys/several/rotation", test_rotation);
  g_test_add_func ("/keys/several/one-stream", test_rotation_within_a_stream);
  g_test_add_func ("/keys/several/senders", test_senders_of_several_keys);
  g_test_add_func ("/keys/pipe/lasts", test_pipes_last);
  g_test_add_func ("/keys/pipe/named", test_named_pipe);
  g_test_add_func ("/keys/paper-key/encoder", test_encoder_warns);
  for (gsize i = 0; i < G_N_ELEMENTS (ways); i++) {
    g_autofree gchar *path = g_strconcat ("/keys/paper-key/", ways[i], NULL);

    g_test_add_data_func (path, ways[i], test_decoder_warns);
  }
  g_test_add_func ("/keys/algorithms-vanish", test_algorithms_vanish);
  return g_test_run ();
}
