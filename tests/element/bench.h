/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Elements in a GstHarness, with a bus and a transcript of each side. */

#pragma once

#include <gst/check/gstharness.h>

#include "run.h"

G_BEGIN_DECLS

#define TEST_CAPS "video/x-test, kind=(string)first"

typedef struct {
  GstHarness *harness;
  GstElement *element; /* a bin, if there are several */
  GstBus *bus;
  GRand *rand;
  gboolean has_segment;
  /* A line for each buffer, caps, segment, tag list, gap and EOS. */
  GString *in;
  GString *out;
} Bench;

/* Starts GStreamer and the test framework. */
void bench_init (int *argc, char ***argv);

/* Takes a launch line, and leaves it playing, not live, after stream-start. */
Bench *bench_new (const gchar *format, ...) G_GNUC_PRINTF (1, 2);
void bench_free (Bench *bench);

/* These have the key "alice", and the given properties besides. */
Bench *bench_new_encoder (const gchar *properties);
Bench *bench_new_decoder (const gchar *properties);
Bench *bench_new_pair (const gchar *encoder, const gchar *decoder);

/* Both take their argument, and assert that it is accepted. */
void bench_event (Bench *bench, GstEvent *event);
void bench_push (Bench *bench, GstBuffer *buffer);

/* Sends @caps, unless they are NULL, and a default segment. */
void bench_begin (Bench *bench, const gchar *caps, GstFormat format);
void bench_set_caps (Bench *bench, const gchar *caps);
void bench_flush (Bench *bench);
void bench_end (Bench *bench);

/* A buffer of random bytes, as frame @index of 10 a second. */
GstBuffer *bench_frame (Bench *bench, guint index, gsize size);
void bench_push_frames (Bench *bench, guint first, guint count);

/* The bytes of the buffers that came out since the last call. */
GBytes *bench_take (Bench *bench);

/* Pushes @bytes in buffers of @cut bytes, or of random sizes if that is 0, up
 * to the first that is refused. */
GstFlowReturn bench_feed (Bench *bench, GBytes *bytes, gsize cut);

/* Gives a new decoder all of @bytes and EOS. */
Bench *bench_decode (const gchar *properties, GBytes *bytes, gsize cut);

/* Asserts that the next error or warning has @type, @cause and @words, or with
 * a NULL @cause that there is none. */
void bench_assert_message (
    GstBus *bus, GstMessageType type, const gchar *cause, const gchar *words);
void bench_assert_quiet (const Bench *bench);

/* Asserts that @decoder gave out what @encoder took in, without complaint. */
void bench_assert_same (const Bench *encoder, const Bench *decoder);

/* Drops the events of other types before it. NULL if there is none. */
GstEvent *bench_pull_event (Bench *bench, GstEventType type);

guint64 bench_stat (const Bench *bench, const gchar *field);

gboolean bytes_contain (GBytes *bytes, gconstpointer part, gsize size);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Bench, bench_free)

G_END_DECLS
