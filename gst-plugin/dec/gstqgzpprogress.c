/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpprogress.h"

gboolean
gst_qgzp_progress_reaches_end (GstQgzpProgress *self, const GstBuffer *buffer,
    guint64 length, GstPad *srcpad)
{
  const gboolean was_at_end = self->at_end;

  if (buffer->offset < self->run_start || buffer->offset > self->run_end)
    self->run_start = self->run_end = buffer->offset;
  self->run_end = MAX (self->run_end, buffer->offset_end);

  self->at_end = buffer->offset_end >= length - self->index_size;
  if (self->at_end && self->run_start > 0 &&
      !gst_pad_peer_query_position (srcpad, GST_FORMAT_TIME, NULL)) {
    self->index_size = MAX (self->index_size, length - self->run_start);
    self->at_end = FALSE;
  }
  return self->at_end && !was_at_end;
}
