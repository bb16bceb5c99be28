/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The recordings that these tests play, all encrypted to the key "alice". */

#pragma once

#include "run.h"

G_BEGIN_DECLS

/* Each source lasts this long. The video has a key frame every half second. */
#define MEDIA_DURATION (6 * GST_SECOND)
#define MEDIA_FPS 30
#define MEDIA_FRAMES 180
#define MEDIA_GOP 15
/* What the H.264 parser and decoder keep until EOS, and so lose at an error. */
#define MEDIA_HELD_FRAMES (5 + g_get_num_processors ())

#define MEDIA_RAW_VIDEO                                                        \
  "videotestsrc num-buffers=180 pattern=smpte horizontal-speed=1 ! "           \
  "video/x-raw,format=I420,width=64,height=48,framerate=30/1"
#define MEDIA_RAW_AUDIO                                                        \
  "audiotestsrc num-buffers=300 samplesperbuffer=960 ! "                       \
  "audio/x-raw,format=S16LE,rate=48000,channels=1"
#define MEDIA_H264                                                             \
  MEDIA_RAW_VIDEO " ! x264enc threads=1 speed-preset=veryfast bframes=2 "      \
                  "b-adapt=false key-int-max=15 option-string=scenecut=0"
#define MEDIA_OPUS MEDIA_RAW_AUDIO " ! opusenc complexity=0"
#define MEDIA_VORBIS MEDIA_RAW_AUDIO " ! audioconvert ! vorbisenc"

/* Video and audio into @muxer, whose output can be linked on. */
#define MEDIA_MUXED(muxer)                                                     \
  MEDIA_H264 " ! queue ! mux. " MEDIA_OPUS " ! queue ! " muxer " name=mux"

#define MEDIA_MP4 MEDIA_MUXED ("mp4mux")
#define MEDIA_FRAGMENTED_MP4 MEDIA_MUXED ("mp4mux fragment-duration=500")
#define MEDIA_ROBUST_MP4                                                       \
  MEDIA_MUXED ("mp4mux reserved-max-duration=100000000000 "                    \
               "reserved-moov-update-period=500000000")
#define MEDIA_MATROSKA MEDIA_MUXED ("matroskamux")
#define MEDIA_TS MEDIA_MUXED ("mpegtsmux")
#define MEDIA_AVI MEDIA_RAW_VIDEO " ! jpegenc ! avimux"
#define MEDIA_OGG MEDIA_VORBIS " ! oggmux"
#define MEDIA_WAV MEDIA_RAW_AUDIO " ! wavenc"

typedef struct {
  const gchar *plain; /* what filesink made of the source */
  const gchar *sealed; /* what qgzpenc ! filesink made of the same buffers */
} Recording;

/* Calls g_test_init() and gst_init(), and names the key in the environment. */
void media_init (gint *argc, gchar ***argv);

/* Runs a launch line to a clean end. */
void media_run (const gchar *format, ...) G_GNUC_PRINTF (1, 2);

/* Made once for each @source. */
Recording media_record (const gchar *source);

/* Encrypts the finished file @path, without caps, to a new file. */
const gchar *media_encrypt (const gchar *path);

/* A new file with the first @size bytes of @path. */
const gchar *media_truncate (const gchar *path, gsize size);

/* A new file, in which @size bytes of @path at @offset are inverted. */
const gchar *media_damage (const gchar *path, gsize offset, gsize size);

/* A path that has not been handed out before. */
const gchar *media_new_path (void);

gsize media_file_size (const gchar *path);
void media_assert_files_equal (const gchar *actual, const gchar *expected);

G_END_DECLS
