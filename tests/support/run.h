/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Runs a pipeline, and keeps what its sink and its bus received. */

#pragma once

#include <gst/gst.h>

#include "support.h"

G_BEGIN_DECLS

/* How long anything may take before a test is taken to hang. */
#define TEST_PATIENCE (120 * GST_SECOND)

typedef struct {
  GstElement *pipeline;

  GMutex lock; /* guards the rest while the pipeline runs */
  GCond changed;
  GPtrArray *samples; /* every buffer that reached the element named "sink" */
  GPtrArray *messages; /* every error, warning and element message */
  gboolean ended; /* by EOS or an error */
} TestRun;

/* Takes a launch line. The pipeline is left in NULL. */
TestRun *test_run_new (const gchar *format, ...) G_GNUC_PRINTF (1, 2);
void test_run_free (TestRun *run);

/* The element called @name, which the pipeline keeps owning. */
GstElement *test_run_get (const TestRun *run, const gchar *name);

void test_run_play (TestRun *run);

/* Waits until the sink has had @count buffers, or the pipeline has ended. */
void test_run_wait_for_samples (TestRun *run, guint count);

/* Plays to EOS or an error, and goes to NULL. Returns the first error's cause,
 * "other" if it has none, or NULL without an error. */
const gchar *test_run_finish (TestRun *run);

/* The errors and warnings with this cause, and the element messages with this
 * name. */
guint test_run_count_messages (TestRun *run, const gchar *cause);

/* The sink's buffer @index, which the run keeps owning. */
GstBuffer *test_run_buffer (TestRun *run, guint index);

/* The bytes of all the sink's buffers. */
GBytes *test_run_join (TestRun *run);

/* A field of the stats of the element called @name. */
guint64 test_run_stat (
    const TestRun *run, const gchar *name, const gchar *field);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestRun, test_run_free)

G_END_DECLS
