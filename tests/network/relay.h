/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Carries datagrams from one pipeline to another. */

#pragma once

#include "run.h"

G_BEGIN_DECLS

/* Raw frames of 4,800 bytes, 50 to the second. */
#define SMALL_VIDEO "video/x-raw,format=GRAY8,width=80,height=60,framerate=50/1"
#define UDP_SOURCE "udpsrc name=src address=127.0.0.1 port=0"
#define UDP_SINK "udpsink host=127.0.0.1 port=%d"

/* Runs @source, then qgzpenc to "alice" with @settings, to the end. */
TestRun *relay_capture (const gchar *source, const gchar *settings);

/* Pushes @capture's buffers from @from up to @to into the appsrc "src" of
 * @receiver, with nothing but their bytes. */
void relay_push (TestRun *receiver, TestRun *capture, guint from, guint to);

/* Ends the appsrc "src", and runs to the end without an error. */
void relay_finish (TestRun *receiver);

/* Plays @receiver, and returns the port that its "src" has bound. */
gint relay_listen (TestRun *receiver);

/* Keeps a copy of each buffer that passes the pad @pad of @element. Read
 * the array once the pipeline has stopped. */
GPtrArray *relay_watch (TestRun *run, const gchar *element, const gchar *pad);

void relay_assert_same (GstBuffer *actual, GstBuffer *expected);

G_END_DECLS
