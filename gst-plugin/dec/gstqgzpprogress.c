/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpprogress.h"

#define BOX_HEAD_SIZE 16

static gboolean
is_at_end (GstQgzpProgress *self, guint64 size, guint64 start, guint64 end,
    GstPad *srcpad)
{
  if (start < self->run_start || start > self->run_end)
    self->run_start = self->run_end = start;
  self->run_end = MAX (self->run_end, end);

  if (end < size - self->index_size)
    return FALSE;
  if (self->run_start == 0 ||
      gst_pad_peer_query_position (srcpad, GST_FORMAT_TIME, NULL))
    return TRUE;
  self->index_size = MAX (self->index_size, size - MIN (size, self->run_start));
  return FALSE;
}

/* matroskademux reads ahead, and asks again once it needs what was not there.
 * qtdemux reads each sample as it plays it, but looks for the next fragment
 * early: first at a box's head, and then at the box. */
static gboolean
is_at_cut (GstQgzpProgress *self, const GstQgzpFileInfo *info, guint64 start,
    guint64 end)
{
  const guint64 size = (guint64) info->duration;
  const QgzpRange before = self->last;

  self->last = (QgzpRange){ start, end };
  if (info->container == GST_QGZP_CONTAINER_TS)
    return start >= size;
  if (info->container == GST_QGZP_CONTAINER_MATROSKA)
    return start >= size ||
        (end > size && before.end > size && start >= before.start);
  return end >= size && end - start > BOX_HEAD_SIZE && start != before.start;
}

gboolean
gst_qgzp_progress_reaches_end (GstQgzpProgress *self,
    const GstQgzpFileInfo *info, guint64 offset, guint length, GstPad *srcpad)
{
  const gboolean was_at_end = self->at_end;

  if (!info->finished)
    return is_at_cut (self, info, offset, offset + length);
  self->at_end = is_at_end (
      self, (guint64) info->duration, offset, offset + length, srcpad);
  return self->at_end && !was_at_end;
}
