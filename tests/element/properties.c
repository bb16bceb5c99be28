/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The properties, and what is said when they are wrong. */

#include <string.h>

#include "bench.h"

#define PROTECTED KEYS_DIR "/ffdhe3072-protected.key"

typedef struct {
  const gchar *name;
  const gchar *line; /* in which "@" is the folder of the test's keys */
  const gchar *cause;
  const gchar *words;
} Mistake;

static const Mistake mistakes[] = {
  { "no-recipient", "qgzpenc", "no-key", "public-key" },
  { "only-own-key", "qgzpenc private-key=@alice.key", "no-key", "public-key" },
  { "missing-public", "qgzpenc public-key=@none.pub", "key-file", "none.pub" },
  { "missing-private", "qgzpdec private-key=@none.key", "key-file",
      "none.key" },
  { "folder", "qgzpenc public-key=@", "key-file", "qgzp-test" },
  { "not-a-key", "qgzpenc public-key=@words", "bad-key", "words" },
  { "other-kind", "qgzpenc public-key=@ssh.pub", "bad-key", "OpenSSH" },
  { "public-for-private", "qgzpdec private-key=@alice.pub", "bad-key",
      "public key" },
  { "private-for-public", "qgzpenc public-key=@alice.key", "bad-key",
      "private key" },
  { "no-passphrase", "qgzpdec private-key=" PROTECTED, "passphrase",
      "passphrase" },
  { "wrong-passphrase",
      "qgzpdec private-key=" PROTECTED " passphrase-file=@words", "passphrase",
      "passphrase" },
  { "mixed-recipients", "qgzpenc public-key=@mixed.pub", "bad-key",
      "different groups" },
  { "mixed-sender", "qgzpenc public-key=@ffdhe3072.pub private-key=@alice.key",
      "bad-key", "different groups" },
  { "mixed-receiver",
      "qgzpdec public-key=@ffdhe3072.pub private-key=@alice.key", "bad-key",
      "different groups" },
  { "weak-recipient", "qgzpenc public-key=@p98.pub", "bad-key", "mode=paper" },
  { "weak-receiver", "qgzpdec private-key=@p98.key", "bad-key", "mode=paper" },
  { "proof-in-paper",
      "qgzpenc mode=paper public-key=@p98.pub private-key=@p98.key", "bad-key",
      "no proof" },
  { "small-mtu", "qgzpenc public-key=@alice.pub mtu=127", "settings", "128" },
};

static void
write_files (void)
{
  static const gchar ssh[] = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 alice\n";
  g_autoptr (GBytes) one = test_read_file (test_public_key ("alice"));
  g_autoptr (GBytes) other = test_read_file (test_public_key ("ffdhe3072"));
  g_autofree gchar *both = g_strconcat (
      g_bytes_get_data (one, NULL), g_bytes_get_data (other, NULL), NULL);

  test_public_key ("p98");
  test_write_file ("mixed.pub", both, strlen (both));
  test_write_file ("ssh.pub", ssh, strlen (ssh));
  test_write_file ("words", "some words\n", 11);
}

static GstElement *
new_element (const gchar *line)
{
  g_autoptr (GString) text = g_string_new (line);
  g_autofree gchar *folder = g_strconcat ("=", test_path ("/"), NULL);
  g_autoptr (GError) error = NULL;
  GstElement *element;

  g_string_replace (text, "=@", folder, 0);
  element = gst_parse_launch (text->str, &error);
  g_assert_no_error (error);
  return gst_object_ref_sink (element);
}

/* It still reaches READY, where decodebin tries it out. */
static void
assert_does_not_start (
    GstElement *element, const gchar *cause, const gchar *words)
{
  g_autoptr (GstBus) bus = gst_bus_new ();

  gst_element_set_bus (element, bus);
  g_assert_cmpint (gst_element_set_state (element, GST_STATE_READY), ==,
      GST_STATE_CHANGE_SUCCESS);
  g_assert_cmpint (gst_element_set_state (element, GST_STATE_PAUSED), ==,
      GST_STATE_CHANGE_FAILURE);
  bench_assert_message (bus, GST_MESSAGE_ERROR, cause, words);
  bench_assert_message (bus, GST_MESSAGE_ANY, NULL, NULL);
  gst_element_set_bus (element, NULL);
  gst_element_set_state (element, GST_STATE_NULL);
}

static void
test_mistake (gconstpointer data)
{
  const Mistake *mistake = data;
  g_autoptr (GstElement) element = new_element (mistake->line);

  assert_does_not_start (element, mistake->cause, mistake->words);
}

static void
test_key_text_is_not_kept (void)
{
  static const gchar *const names[] = { "public-key", "private-key",
    "passphrase-file" };
  g_autoptr (GBytes) pem = test_read_file (test_private_key ("alice"));

  for (gsize i = 0; i < 2 * G_N_ELEMENTS (names); i++) {
    g_autoptr (GstElement) element =
        new_element (i % 2 ? "qgzpenc public-key=@alice.pub"
                           : "qgzpdec private-key=@alice.key");
    g_autofree gchar *kept = NULL;

    g_object_set (element, names[i / 2], g_bytes_get_data (pem, NULL), NULL);
    g_object_get (element, names[i / 2], &kept, NULL);
    g_assert_cmpstr (kept, ==, "(key text, not a path)");
    assert_does_not_start (element, "bad-key", "not key text");
  }
}

static void
set_context (GstElement *element, QgzpKeySession *session)
{
  GstContext *context = gst_context_new (QGZP_CONTEXT_TYPE, TRUE);

  gst_structure_set (gst_context_writable_structure (context), "session",
      QGZP_TYPE_KEY_SESSION, session, NULL);
  gst_element_set_context (element, context);
  gst_context_unref (context);
}

/* Neither may silently win: the stream would go unproven or unchecked. */
static void
test_session_and_file (void)
{
  g_autoptr (QgzpKeySession) session = test_session ("alice", "alice", NULL);
  g_autoptr (GstElement) decoder =
      new_element ("qgzpdec public-key=@alice.pub");
  g_autoptr (GstElement) encoder =
      new_element ("qgzpenc private-key=@alice.key");

  g_object_set (decoder, "session", session, NULL);
  assert_does_not_start (decoder, "bad-key", "both");
  set_context (encoder, session);
  assert_does_not_start (encoder, "bad-key", "both");
}

static void
test_defaults (void)
{
  static const gchar *const names[] = { "qgzpenc", "qgzpdec" };

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (GstElement) element = new_element (names[i]);
    guint n;
    g_autofree GParamSpec **specs =
        g_object_class_list_properties (G_OBJECT_GET_CLASS (element), &n);

    for (guint j = 0; j < n; j++) {
      g_auto (GValue) value = G_VALUE_INIT;

      if (specs[j]->owner_type != G_OBJECT_TYPE (element) ||
          !(specs[j]->flags & G_PARAM_WRITABLE))
        continue;
      g_object_get_property (G_OBJECT (element), specs[j]->name, &value);
      g_assert_true (g_param_value_defaults (specs[j], &value));
    }
  }
}

static void
test_values_read_back (void)
{
  static const gchar *const lines[] = {
    "qgzpenc public-key=a private-key=b passphrase-file=c mode=paper field=f4 "
    "leaders=16 lanes=9 mtu=1400 sync-interval=5 in-band=false n-threads=2",
    "qgzpdec public-key=a private-key=b passphrase-file=c mode=paper "
    "session-header=d on-error=skip max-age=7 latency=8 eos-on-end=true "
    "n-threads=2",
  };

  for (gsize i = 0; i < G_N_ELEMENTS (lines); i++) {
    g_autoptr (GstElement) element = new_element (lines[i]);
    g_auto (GStrv) words = g_strsplit_set (lines[i], " =", -1);

    for (gchar **word = words + 1; *word != NULL; word += 2) {
      g_auto (GValue) value = G_VALUE_INIT;
      g_auto (GValue) expected = G_VALUE_INIT;

      g_object_get_property (G_OBJECT (element), word[0], &value);
      g_value_init (&expected, G_VALUE_TYPE (&value));
      g_assert_true (gst_value_deserialize (&expected, word[1]));
      g_assert_cmpint (gst_value_compare (&value, &expected), ==, 0);
    }
  }
}

static void
assert_paper_warnings (const Bench *bench)
{
  bench_assert_message (bench->bus, GST_MESSAGE_WARNING, "paper-key", "sealed");
  bench_assert_message (
      bench->bus, GST_MESSAGE_WARNING, "paper-mode", "not secure");
}

/* Returns a decoder that was given three buffers. */
static Bench *
send_to (const gchar *encoder_properties, const gchar *decoder_line)
{
  g_autoptr (Bench) encoder = bench_new_encoder (encoder_properties);
  Bench *decoder = bench_new ("%s", decoder_line);
  g_autoptr (GBytes) sealed = NULL;

  if (strstr (encoder_properties, "mode=paper") != NULL)
    assert_paper_warnings (encoder);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  bench_assert_quiet (encoder);
  sealed = bench_take (encoder);
  bench_feed (decoder, sealed, 0);
  return decoder;
}

static void
assert_received (Bench *decoder, guint n_buffers)
{
  bench_assert_quiet (decoder);
  g_assert_cmpuint (
      gst_harness_buffers_received (decoder->harness), ==, n_buffers);
}

static void
test_modes_must_agree (void)
{
  for (guint i = 0; i < 4; i++) {
    const gboolean sends_paper = i % 2 == 1, takes_paper = i >= 2;
    g_autofree gchar *line = g_strdup_printf ("qgzpdec private-key=%s %s",
        test_private_key ("alice"), takes_paper ? "mode=paper" : "");
    g_autoptr (Bench) decoder = send_to (sends_paper ? "mode=paper" : "", line);

    if (takes_paper)
      assert_paper_warnings (decoder);
    if (sends_paper != takes_paper)
      bench_assert_message (
          decoder->bus, GST_MESSAGE_ERROR, "wrong-mode", "mode=");
    assert_received (decoder, sends_paper == takes_paper ? 3 : 0);
  }
}

static void
test_wrong_key (void)
{
  static const gchar *const names[] = { "alice", "bob" };
  g_autofree gchar *line =
      g_strconcat ("qgzpdec private-key=", test_private_key ("bob"), NULL);

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (QgzpKeySession) keys = test_session (names[i], NULL);
    g_autofree gchar *fingerprint = qgzp_key_session_dup_fingerprint (keys);
    g_autoptr (Bench) decoder = send_to ("", line);

    bench_assert_message (
        decoder->bus, GST_MESSAGE_ERROR, "wrong-key", fingerprint);
    assert_received (decoder, 0);
  }
}

static void
test_no_private_key (void)
{
  g_autoptr (Bench) decoder = send_to ("", "qgzpdec");

  bench_assert_message (
      decoder->bus, GST_MESSAGE_ERROR, "no-key", "QGZP_PRIVATE_KEY");
  assert_received (decoder, 0);
}

static void
test_passphrase (void)
{
  g_autoptr (Bench) decoder =
      send_to ("public-key=" KEYS_DIR "/ffdhe3072.pub private-key=" PROTECTED
               " passphrase-file=" KEYS_DIR "/passphrase.txt",
          "qgzpdec public-key=" KEYS_DIR "/ffdhe3072.pub private-key=" PROTECTED
          " passphrase-file=" KEYS_DIR "/passphrase.txt");

  assert_received (decoder, 3);
}

static void
test_oversized_input (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("");
  g_autofree gchar *text = g_strnfill (8 << 20, 'a');
  g_autoptr (GstCaps) caps =
      gst_caps_new_simple ("text/x-test", "long", G_TYPE_STRING, text, NULL);

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_event (encoder,
      gst_event_new_tag (gst_tag_list_new (GST_TAG_COMMENT, text, NULL)));
  bench_push_frames (encoder, 0, 2);
  bench_assert_message (encoder->bus, GST_MESSAGE_WARNING, "limit", "tags");

  bench_event (encoder, gst_event_new_caps (caps));
  g_assert_cmpint (
      gst_harness_push (encoder->harness, bench_frame (encoder, 2, 9)), ==,
      GST_FLOW_ERROR);
  bench_assert_message (encoder->bus, GST_MESSAGE_ERROR, "limit", "caps");
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  write_files ();
  for (gsize i = 0; i < G_N_ELEMENTS (mistakes); i++) {
    g_autofree gchar *path = g_strconcat ("/mistake/", mistakes[i].name, NULL);

    g_test_add_data_func (path, &mistakes[i], test_mistake);
  }
  g_test_add_func ("/mistake/key-text", test_key_text_is_not_kept);
  g_test_add_func ("/mistake/session-and-file", test_session_and_file);
  g_test_add_func ("/mistake/modes", test_modes_must_agree);
  g_test_add_func ("/mistake/wrong-key", test_wrong_key);
  g_test_add_func ("/mistake/no-private-key", test_no_private_key);
  g_test_add_func ("/mistake/oversized-input", test_oversized_input);
  g_test_add_func ("/properties/defaults", test_defaults);
  g_test_add_func ("/properties/read-back", test_values_read_back);
  g_test_add_func ("/properties/passphrase", test_passphrase);
  return g_test_run ();
}
