/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a seek in a file asks for. */

#pragma once

#include <gst/gst.h>

#include "wire/file/reader.h"

G_BEGIN_DECLS

typedef struct {
  GstSegment segment; /* in index time or plaintext offsets */
  GstSeekFlags flags;
  guint32 seqnum;
  QgzpSeekPoint point; /* where the file resumes, once that has been found */
} GstQgzpSeek;

/* Applies @event to @seek's segment, which is that of the seek before, at the
 * position that playback has reached. Fails for what a file cannot do. */
gboolean gst_qgzp_seek_apply (GstQgzpSeek *seek, GstEvent *event);

/* The event that answers an instant change from @segment's rate, or NULL. */
GstEvent *gst_qgzp_seek_change_rate (
    const GstSegment *segment, GstEvent *event);

G_END_DECLS
