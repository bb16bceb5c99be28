/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Each file that multifilesink begins at a key frame plays by itself. */

#include "player.h"

#define N_PIECES 3
#define BY_KEY_FRAME "next-file=key-frame min-keyframe-distance=1800000000"

typedef struct {
  const gchar *name;
  const gchar *source; /* up to qgzpenc and its properties */
  const gchar *rule;
} Case;

static const Case cases[] = {
  { "h264", MEDIA_H264 " ! qgzpenc", BY_KEY_FRAME },
  { "raw", MEDIA_RAW_VIDEO " ! qgzpenc", BY_KEY_FRAME },
  { "ts", MEDIA_H264 " ! mpegtsmux pcr-interval=1 ! qgzpenc", BY_KEY_FRAME },
  { "matroska", MEDIA_H264 " ! matroskamux streamable=true ! qgzpenc",
      BY_KEY_FRAME },
  { "syncs-between-key-frames", MEDIA_H264 " ! qgzpenc sync-interval=150",
      BY_KEY_FRAME },
  { "max-duration", MEDIA_H264 " ! qgzpenc",
      "next-file=max-duration max-file-duration=1200000000 "
      "aggregate-gops=true" },
  /* Its key frames have the header flag, and no tables before them. */
  { "ts-rare-tables",
      MEDIA_H264 " ! h264parse config-interval=-1 ! mpegtsmux pcr-interval=1 "
                 "pat-interval=900000 pmt-interval=900000 ! qgzpenc",
      BY_KEY_FRAME },
};

/* Its first piece is too short for decodebin to start without EOS. */
static const Case flv = { "flv",
  MEDIA_H264 " ! flvmux streamable=true ! qgzpenc", BY_KEY_FRAME };

static const gchar *
piece_path (const gchar *prefix, guint index)
{
  g_autofree gchar *path = g_strdup_printf ("%s-%u", prefix, index);

  return g_intern_string (path);
}

static const gchar *
record_pieces (const Case *test)
{
  const gchar *prefix = media_new_path ();

  media_run ("%s public-key=%s ! multifilesink %s location=%s-%%u",
      test->source, test_public_key ("alice"), test->rule, prefix);
  g_assert_true (
      g_file_test (piece_path (prefix, N_PIECES - 1), G_FILE_TEST_EXISTS));
  return prefix;
}

static Player *
open_file (const gchar *path)
{
  return player_new ("filesrc location=%s ! decodebin ! " PLAYER_SINK, path);
}

/* An error leaves some frames in the decoder, which skipping gives too. */
static guint
count_frames (const gchar *path)
{
  g_autoptr (Player) player = player_new (
      "filesrc location=%s ! qgzpdec on-error=skip ! decodebin ! " PLAYER_SINK,
      path);

  player_play_to (player, GST_MESSAGE_EOS);
  return player->frames->len;
}

static void
test_pieces (gconstpointer data)
{
  const Case *test = data;
  const gchar *prefix = record_pieces (test);
  g_autoptr (Player) whole = open_file (media_record (
      strstr (test->source, "x264enc") != NULL ? MEDIA_H264 : MEDIA_RAW_VIDEO)
                                            .sealed);
  guint played = 0;

  player_play_to (whole, GST_MESSAGE_EOS);
  for (guint i = 0; g_file_test (piece_path (prefix, i), G_FILE_TEST_EXISTS);
       i++) {
    const gboolean last =
        !g_file_test (piece_path (prefix, i + 1), G_FILE_TEST_EXISTS);
    g_autoptr (Player) piece = open_file (piece_path (prefix, i));

    /* The first cannot be told from a recording whose end was removed. */
    g_assert_cmpstr (
        test_run_finish (piece->run), ==, i == 0 ? "cut-short" : NULL);
    g_assert_cmpuint (
        test_run_count_messages (piece->run, "late-start"), ==, i > 0);
    g_assert_cmpint (
        test_run_count_messages (piece->run, "cut-short") > 0, ==, !last);
    /* A synchronised sink would show it at once. */
    g_assert_cmpuint (player_frame (piece, 0)->running, <, GST_SECOND / 2);
    player_assert_frames (piece, whole, played, piece->frames->len);
    played +=
        i == 0 ? count_frames (piece_path (prefix, i)) : piece->frames->len;
    if (i == 0)
      g_assert_cmpuint (piece->frames->len + MEDIA_HELD_FRAMES, >=, played);
  }
  g_assert_cmpuint (played, ==, MEDIA_FRAMES);
}

/* A client that joins tcpserversink gets the same bytes. Not being a file, they
 * come out in time. */
static void
test_piece_as_stream (gconstpointer data)
{
  const gchar *path = piece_path (record_pieces (data), 1);
  g_autoptr (Player) file = open_file (path);
  g_autoptr (Player) stream = player_new (
      "filesrc location=%s ! queue ! qgzpdec ! decodebin ! " PLAYER_SINK, path);

  player_play_to (file, GST_MESSAGE_EOS);
  player_play_to (stream, GST_MESSAGE_EOS);
  g_assert_cmpuint (file->frames->len, >, MEDIA_FPS);
  player_assert_frames (stream, file, 0, file->frames->len);
}

static void
test_piece_cut_within_a_record (void)
{
  const gchar *path = piece_path (record_pieces (&cases[0]), 1);
  g_autoptr (Player) piece =
      open_file (media_truncate (path, media_file_size (path) - 1));

  g_assert_cmpstr (test_run_finish (piece->run), ==, "cut-short");
}

static void
test_pieces_joined (void)
{
  const gchar *prefix = record_pieces (&cases[0]);
  g_autoptr (Player) joined = player_new (
      "splitfilesrc location=%s-* ! qgzpdec ! avdec_h264 ! " PLAYER_SINK,
      prefix);

  player_play_to (joined, GST_MESSAGE_EOS);
  g_assert_cmpuint (joined->frames->len, ==, MEDIA_FRAMES);
  g_assert_cmpuint (joined->run->messages->len, ==,
      test_run_count_messages (joined->run, "qgzp-end-of-stream"));
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strconcat ("/pieces/", cases[i].name, NULL);
    g_autofree gchar *streamed =
        g_strconcat ("/pieces/as-stream/", cases[i].name, NULL);

    g_test_add_data_func (path, &cases[i], test_pieces);
    g_test_add_data_func (streamed, &cases[i], test_piece_as_stream);
  }
  g_test_add_data_func ("/pieces/as-stream/flv", &flv, test_piece_as_stream);
  g_test_add_func (
      "/pieces/cut-within-a-record", test_piece_cut_within_a_record);
  g_test_add_func ("/pieces/joined", test_pieces_joined);
  return g_test_run ();
}
