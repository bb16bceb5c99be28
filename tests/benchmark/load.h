/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The buffers that the benchmark sends. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

typedef struct {
  const gchar *name;
  gsize size;
  const gchar *caps;
  GstClockTime duration; /* GST_CLOCK_TIME_NONE for untimed bytes */
  gboolean rtp;
} Load;

/* NULL if there is none of this name. */
const Load *load_find (const gchar *name);

/* A buffer of random bytes, for load_buffer() to share or copy. */
GstBuffer *load_pattern (const Load *load);

GstBuffer *load_buffer (const Load *load, GstBuffer *pattern, guint64 index);

G_END_DECLS
