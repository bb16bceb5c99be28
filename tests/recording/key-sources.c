/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Where a qgzpdec that the application never sees gets its key. */

#include <gst/base/base.h>
#include <string.h>

#include "player.h"

#define N_PAIRS 4

static const gchar *const routes[][2] = {
  { "qgzpdec",
      "filesrc location=%s ! qgzpdec ! qtdemux ! video/x-h264 ! " PLAYER_SINK },
  { "decodebin",
      "filesrc location=%s ! decodebin ! video/x-raw ! " PLAYER_SINK },
  { "decodebin3",
      "filesrc location=%s ! decodebin3 name=bin bin.video_0 ! " PLAYER_SINK },
  { "playbin",
      "playbin uri=file://%s audio-sink=fakesink video-sink=\"" PLAYER_SINK
      "\"" },
  { "playbin3",
      "playbin3 uri=file://%s audio-sink=fakesink video-sink=\"" PLAYER_SINK
      "\"" },
};

/* @key is what the environment names, or NULL. */
static Player *
open_route (const gchar *route, const gchar *key)
{
  g_autoptr (GString) line = g_string_new (route);

  g_string_replace (line, "%s", media_record (MEDIA_MP4).sealed, 1);
  g_setenv (
      "QGZP_PRIVATE_KEY", key != NULL ? test_private_key (key) : "", TRUE);
  return player_new ("%s", line->str);
}

static void
give_context (gpointer element, QgzpKeySession *session)
{
  g_autoptr (GstContext) context = gst_context_new (QGZP_CONTEXT_TYPE, TRUE);

  gst_structure_set (gst_context_writable_structure (context), "session",
      QGZP_TYPE_KEY_SESSION, session, NULL);
  gst_element_set_context (element, context);
}

static void
assert_plays (Player *player)
{
  g_assert_cmpuint (
      player_seek (player, 5 * GST_SECOND, GST_SEEK_FLAG_ACCURATE).time, ==,
      5 * GST_SECOND);
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, MEDIA_FPS);
}

/* It also counts for more than the environment. */
static void
test_context (gconstpointer route)
{
  g_autoptr (QgzpKeySession) session = test_session ("alice", NULL);
  g_autoptr (Player) player = open_route (route, "bob");

  give_context (player->pipeline, session);
  assert_plays (player);
}

static void
on_need_context (GstBus *bus, GstMessage *message, QgzpKeySession *session)
{
  const gchar *type;

  if (gst_message_parse_context_type (message, &type) &&
      g_str_equal (type, QGZP_CONTEXT_TYPE))
    give_context (GST_MESSAGE_SRC (message), session);
}

static void
test_need_context (gconstpointer route)
{
  g_autoptr (QgzpKeySession) session = test_session ("alice", NULL);
  g_autoptr (Player) player = open_route (route, NULL);
  GstBus *bus = GST_ELEMENT_BUS (player->pipeline);

  gst_bus_enable_sync_message_emission (bus);
  g_signal_connect (
      bus, "sync-message::need-context", G_CALLBACK (on_need_context), session);
  assert_plays (player);
}

static void
assert_fails (Player *player, const gchar *cause, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  g_assert_cmpstr (test_run_finish (player->run), ==, cause);
  for (guint i = 0; error == NULL; i++) {
    if (GST_MESSAGE_TYPE (player->run->messages->pdata[i]) == GST_MESSAGE_ERROR)
      gst_message_parse_error (player->run->messages->pdata[i], &error, NULL);
  }
  g_assert_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_DECRYPT_NOKEY);
  g_assert_true (g_pattern_match_simple (words, error->message));
}

static void
test_no_key (gconstpointer route)
{
  g_autoptr (Player) player = open_route (route, NULL);

  assert_fails (player, "no-key", "*private-key*QGZP_PRIVATE_KEY*GstContext*");
}

static void
test_wrong_key (gconstpointer route)
{
  g_autoptr (QgzpKeySession) alice = test_session ("alice", NULL);
  g_autofree gchar *fingerprint = qgzp_key_session_dup_fingerprint (alice);
  g_autofree gchar *words = g_strdup_printf ("*%s*", fingerprint);
  g_autoptr (Player) player = open_route (route, "bob");

  assert_fails (player, "wrong-key", words);
}

static void
test_typefind (void)
{
  const Recording recording = media_record (MEDIA_MP4);
  g_autoptr (GBytes) sealed = test_read_file (recording.sealed);
  GstTypeFindProbability probability;
  g_autoptr (GstCaps) caps = gst_type_find_helper_for_data (NULL,
      g_bytes_get_data (sealed, NULL), g_bytes_get_size (sealed), &probability);

  g_assert_true (gst_structure_has_name (
      gst_caps_get_structure (caps, 0), "application/x-qgzp"));
  g_assert_cmpint (probability, ==, GST_TYPE_FIND_MAXIMUM);
}

/* Eight elements in eight threads, while the application changes the keys. */
static void
test_shared_session (void)
{
  g_autoptr (QgzpKeySession) session = test_session ("alice", "alice", NULL);
  g_autoptr (GBytes) keys = test_read_file (test_public_key ("alice"));
  g_autoptr (Player) plain = player_new (MEDIA_RAW_VIDEO " ! " PLAYER_SINK);
  Player *pairs[N_PAIRS];

  player_play_to (plain, GST_MESSAGE_EOS);
  for (guint i = 0; i < N_PAIRS; i++) {
    pairs[i] = player_new (
        MEDIA_RAW_VIDEO " ! qgzpenc name=enc ! queue max-size-buffers=8 ! "
                        "qgzpdec name=dec ! " PLAYER_SINK);
    if (i % 2 == 0) {
      give_context (pairs[i]->pipeline, session);
    } else {
      g_object_set (
          test_run_get (pairs[i]->run, "enc"), "session", session, NULL);
      g_object_set (
          test_run_get (pairs[i]->run, "dec"), "session", session, NULL);
    }
    player_pause (pairs[i]);
  }
  for (guint i = 0; i < N_PAIRS; i++) {
    g_assert_true (qgzp_key_session_set_public_keys (session, keys, NULL));
    test_run_play (pairs[i]->run);
  }
  for (guint i = 0; i < N_PAIRS; i++) {
    player_play_to (pairs[i], GST_MESSAGE_EOS);
    player_assert_frames (pairs[i], plain, 0, MEDIA_FRAMES);
    g_assert_cmpuint (test_run_stat (pairs[i]->run, "dec", "sessions"), >, 1);
    player_free (pairs[i]);
  }
}

static void
add_test (const gchar *const route[2], const gchar *name, GTestDataFunc func)
{
  g_autofree gchar *path =
      g_strdup_printf ("/key-sources/%s/%s", route[0], name);

  g_test_add_data_func (path, route[1], func);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  g_test_add_func ("/key-sources/typefind", test_typefind);
  g_test_add_func ("/key-sources/shared-session", test_shared_session);
  for (gsize i = 0; i < G_N_ELEMENTS (routes); i++) {
    add_test (routes[i], "context", test_context);
    add_test (routes[i], "need-context", test_need_context);
    add_test (routes[i], "no-key", test_no_key);
    add_test (routes[i], "wrong-key", test_wrong_key);
  }
  return g_test_run ();
}
