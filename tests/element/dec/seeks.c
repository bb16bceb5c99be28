/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Every type and flag of seek in a stream without a container. */

#include "player.h"

#define S ((gint64) GST_SECOND)
#define NONE GST_SEEK_TYPE_NONE
#define SET GST_SEEK_TYPE_SET
#define END GST_SEEK_TYPE_END

static Player *
open_video (void)
{
  Player *player = player_new ("filesrc location=%s ! qgzpdec ! " PLAYER_SINK,
      media_record (MEDIA_RAW_VIDEO).sealed);

  player_pause (player);
  return player;
}

static gboolean
seek (Player *player, gdouble rate, GstSeekFlags flags, GstSeekType start_type,
    gint64 start, GstSeekType stop_type, gint64 stop)
{
  return gst_element_seek (player->pipeline, rate, GST_FORMAT_TIME, flags,
      start_type, start, stop_type, stop);
}

static GstEvent *
sticky (const Player *player, GstEventType type)
{
  GstEvent *event =
      gst_pad_get_sticky_event (player->sink->sinkpads->data, type, 0);

  g_assert_nonnull (event);
  return event;
}

/* Each follows a seek to seconds 1 to 4. */
static void
test_types (void)
{
  static const struct {
    GstSeekType type;
    gint64 value;
    gint64 expected;
  } starts[] = { { NONE, 0, 1 }, { SET, 2 * S, 2 }, { SET, -1, 0 },
    { END, -4 * S, 2 }, { END, -60 * S, 0 } },
    stops[] = { { NONE, 0, 4 }, { SET, 3 * S, 3 }, { SET, -1, 6 },
      { SET, 60 * S, 6 }, { END, -S, 5 }, { END, 0, 6 } };
  g_autoptr (Player) player = open_video ();

  for (gsize i = 0; i < G_N_ELEMENTS (starts) * G_N_ELEMENTS (stops); i++) {
    const gsize a = i / G_N_ELEMENTS (stops), b = i % G_N_ELEMENTS (stops);

    g_assert_true (seek (player, 1, GST_SEEK_FLAG_FLUSH, SET, S, SET, 4 * S));
    player_pause (player);
    g_assert_true (seek (player, 1, GST_SEEK_FLAG_FLUSH, starts[a].type,
        starts[a].value, stops[b].type, stops[b].value));
    player_play_to (player, GST_MESSAGE_EOS);
    g_assert_cmpuint (
        player_frame (player, 0)->time, ==, starts[a].expected * S);
    g_assert_cmpuint (player->frames->len, ==,
        (stops[b].expected - starts[a].expected) * MEDIA_FPS);
    player_pause (player);
  }
  g_assert_false (seek (player, 1, GST_SEEK_FLAG_FLUSH, END, -S, SET, S));
}

/* The segment is the one that GStreamer makes of the same seek. */
static void
test_flags (void)
{
  static const GstSeekFlags all[] = { GST_SEEK_FLAG_ACCURATE,
    GST_SEEK_FLAG_KEY_UNIT, GST_SEEK_FLAG_SEGMENT, GST_SEEK_FLAG_TRICKMODE,
    GST_SEEK_FLAG_SNAP_BEFORE | GST_SEEK_FLAG_KEY_UNIT,
    GST_SEEK_FLAG_SNAP_AFTER | GST_SEEK_FLAG_KEY_UNIT,
    GST_SEEK_FLAG_TRICKMODE_KEY_UNITS, GST_SEEK_FLAG_TRICKMODE_NO_AUDIO,
    GST_SEEK_FLAG_TRICKMODE_FORWARD_PREDICTED };
  g_autoptr (Player) player = open_video ();

  for (guint mask = 0; mask < 1U << G_N_ELEMENTS (all); mask += 7) {
    GstSeekFlags flags = GST_SEEK_FLAG_FLUSH;
    g_autoptr (GstEvent) event = NULL;
    GstSegment expected, actual;

    for (gsize i = 0; i < G_N_ELEMENTS (all); i++)
      flags |= mask >> i & 1 ? all[i] : 0;
    gst_segment_init (&expected, GST_FORMAT_TIME);
    gst_segment_do_seek (
        &expected, 2, GST_FORMAT_TIME, flags, SET, 2 * S, SET, 3 * S, NULL);

    g_assert_true (seek (player, 2, flags, SET, 2 * S, SET, 3 * S));
    player_pause (player);
    event = sticky (player, GST_EVENT_SEGMENT);
    gst_event_copy_segment (event, &actual);
    actual.duration = expected.duration;
    g_assert_true (gst_segment_is_equal (&actual, &expected));
  }
}

/* The sink holds the first frame, so a seek that waited would never return. */
static void
test_without_flush (void)
{
  g_autoptr (Player) player = open_video ();

  g_assert_true (seek (player, 1, 0, SET, 5 * S, NONE, 0));
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, 1 + MEDIA_FPS);
  g_assert_cmpuint (player_frame (player, 1)->time, ==, 5 * S);
  g_assert_cmpuint (player_frame (player, 1)->running, ==, S / MEDIA_FPS);
}

static void
test_new_stop_without_flush (void)
{
  g_autoptr (Player) player = open_video ();

  g_assert_true (seek (player, 1, 0, NONE, 0, SET, 2 * S));
  player_play_to (player, GST_MESSAGE_EOS);
  g_assert_cmpuint (player->frames->len, ==, 2 * MEDIA_FPS);
  for (guint i = 0; i < player->frames->len; i++)
    g_assert_cmpuint (
        player_frame (player, i)->running, ==, player_frame (player, i)->time);
}

static void
test_instant_rate (void)
{
  g_autoptr (Player) player = open_video ();
  g_autoptr (GstEvent) event = NULL;
  gdouble multiplier;

  g_assert_true (seek (player, 2, GST_SEEK_FLAG_FLUSH, SET, S, NONE, 0));
  player_pause (player);
  g_assert_false (
      seek (player, -1, GST_SEEK_FLAG_INSTANT_RATE_CHANGE, NONE, 0, NONE, 0));
  g_assert_true (
      seek (player, 8, GST_SEEK_FLAG_INSTANT_RATE_CHANGE, NONE, 0, NONE, 0));
  player_play_to (player, GST_MESSAGE_EOS);
  event = sticky (player, GST_EVENT_INSTANT_RATE_CHANGE);
  gst_event_parse_instant_rate_change (event, &multiplier, NULL);
  g_assert_cmpfloat (multiplier, ==, 4);
  g_assert_cmpuint (player->frames->len, ==, 5 * MEDIA_FPS);
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  g_test_add_func ("/seeks/types", test_types);
  g_test_add_func ("/seeks/flags", test_flags);
  g_test_add_func ("/seeks/without-flush/start", test_without_flush);
  g_test_add_func ("/seeks/without-flush/stop", test_new_stop_without_flush);
  g_test_add_func ("/seeks/instant-rate", test_instant_rate);
  return g_test_run ();
}
