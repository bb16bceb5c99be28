/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Plays and seeks as an application does, and notes what a sink renders. */

#pragma once

#include "media.h"

G_BEGIN_DECLS

/* The sink that is watched, in a launch line or as a sink of playbin. */
#define PLAYER_SINK "fakesink name=watched signal-handoffs=true"

typedef struct {
  GstClockTime time; /* stream time; 0 if before the segment's start */
  GstClockTime running; /* GST_CLOCK_TIME_NONE if outside the segment */
  gboolean key;
  gsize size;
  guint hash;
} Frame;

typedef struct {
  GstElement *pipeline;
  GstElement *sink;
  GArray
      *frames; /* rendered since the last flush; read them when it has ended */
  TestRun *run;
} Player;

Player *player_new (const gchar *format, ...) G_GNUC_PRINTF (1, 2);
void player_free (Player *player);

/* Waits for the pipeline to preroll. */
void player_pause (Player *player);

/* The frame that the sink holds, if any. */
gboolean player_get_prerolled (const Player *player, Frame *frame);

/* Makes a flushing seek while paused, and returns the frame that prerolls. */
Frame player_seek (Player *player, GstClockTime time, GstSeekFlags flags);

GstClockTime player_duration (Player *player);
gboolean player_is_seekable (Player *player);

/* Plays until a message of @type, which must come before any error or EOS. */
void player_play_to (Player *player, GstMessageType type);

/* Asserts that @actual rendered the data of @expected's frames from @first. */
void player_assert_frames (
    const Player *actual, const Player *expected, guint first, guint count);

static inline const Frame *
player_frame (const Player *player, guint index)
{
  g_assert_cmpuint (index, <, player->frames->len);
  return &g_array_index (player->frames, Frame, index);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Player, player_free)

G_END_DECLS
