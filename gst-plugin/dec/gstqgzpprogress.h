/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Tells from a demuxer's reads when it has played a file to its end. It may
 * have read that end long before, for an index. */

#pragma once

#include "dec/gstqgzpfile.h"

G_BEGIN_DECLS

/* All zero before the first read. */
typedef struct {
  guint64 run_start; /* of the latest reads that follow on from each other */
  guint64 run_end;
  guint64 index_size; /* how much of the end was read before anything played */
  gboolean at_end;
  QgzpRange last; /* that was asked for */
} GstQgzpProgress;

/* Notes a read of @length bytes at @offset, and returns whether the demuxer has
 * just reached the end or the cut. @srcpad is only asked whether anything plays
 * yet. */
gboolean gst_qgzp_progress_reaches_end (GstQgzpProgress *self,
    const GstQgzpFileInfo *info, guint64 offset, guint length, GstPad *srcpad);

G_END_DECLS
