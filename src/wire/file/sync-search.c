/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/file/sync-search.h"

#include "wire/format/bytes.h"

/* Each step back may cost a request, so they grow quickly. */
#define MIN_STEP (16 * QGZP_KIB)
#define MAX_STEP (4 * QGZP_MIB)
#define STEP_GROWTH 4
#define MAX_SEARCHED_JUNK QGZP_MIB
/* So much of a run holds the heads of two frames in a row. */
#define SAMPLE_SIZE (2 * (gsize) QGZP_MAX_FRAME + QGZP_PIECE_HEAD_SIZE)
/* No frame has so many zeros, unless its caps do. */
#define GLANCE_SIZE QGZP_KIB

struct _QgzpSyncSearch {
  QgzpScanner *scanner;
  QgzpRange left; /* to be searched */
  gsize step;
  guint64 junk; /* how much without frames lies just after that */
  GArray *found; /* the offsets that have not been handed out */
};

QgzpSyncSearch *
qgzp_sync_search_new (QgzpScanner *scanner, QgzpRange range)
{
  QgzpSyncSearch *self = g_new (QgzpSyncSearch, 1);

  *self = (QgzpSyncSearch){ scanner, range, MIN_STEP, 0,
    g_array_new (FALSE, FALSE, sizeof (guint64)) };
  return self;
}

void
qgzp_sync_search_free (QgzpSyncSearch *self)
{
  g_array_unref (self->found);
  g_free (self);
}

static gboolean
is_frame (const guint8 *data, const guint8 *end, QgzpFrame *frame)
{
  return data < end &&
      qgzp_frame_probe (data, (gsize) (end - data), frame, NULL) ==
      QGZP_PROBE_VALID;
}

/* The next frame of @type that may begin at or after @from. */
static gboolean
find_frame (
    const guint8 *from, const guint8 *end, QgzpFrameType type, QgzpFrame *frame)
{
  while (from < end &&
      (from = memchr (from, type, (gsize) (end - from))) != NULL) {
    if (is_frame (from++, end, frame))
      return TRUE;
  }
  return FALSE;
}

static gboolean
holds_frames (GBytes *bytes)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);
  QgzpFrame frame, next;

  if (size == 0)
    return FALSE;
  for (const guint8 *at = data;
       find_frame (at, data + size, QGZP_FRAME_STREAM_RECORD, &frame);
       at = frame.data + 1) {
    if (frame.size < (gsize) (data + size - frame.data) &&
        is_frame (frame.data + frame.size, data + size, &next) &&
        next.tag == frame.tag)
      return TRUE;
  }
  return find_frame (data, data + size, QGZP_FRAME_PIECE, &frame);
}

static gboolean
is_blank (GBytes *bytes)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);

  return qgzp_trim_zeros (data, size) == 0;
}

static gboolean
sample (QgzpSyncSearch *self, guint64 offset, gboolean *frames, GError **error)
{
  g_autoptr (GBytes) glance =
      qgzp_scanner_peek (self->scanner, offset, GLANCE_SIZE, error);
  g_autoptr (GBytes) rest = NULL;

  *frames = FALSE;
  if (glance == NULL || is_blank (glance))
    return glance != NULL;
  rest = qgzp_scanner_peek (
      self->scanner, offset + GLANCE_SIZE, SAMPLE_SIZE, error);
  *frames = rest != NULL && (holds_frames (glance) || holds_frames (rest));
  return rest != NULL;
}

/* Leaps back until it finds frames, and then closes in on their end. */
static gboolean
cross_junk (QgzpSyncSearch *self, GError **error)
{
  const guint64 from = self->left.end;
  QgzpRange gap = self->left;

  while (qgzp_range_size (gap) > MAX_SEARCHED_JUNK / 2) {
    const guint64 crossed = self->junk + (from - gap.end);
    const guint64 at = gap.end - MIN (crossed, qgzp_range_size (gap)) / 2;
    gboolean frames;

    if (!sample (self, at, &frames, error))
      return FALSE;
    *(frames ? &gap.start : &gap.end) = at;
  }
  self->left.end = MIN (from, gap.end + GLANCE_SIZE + SAMPLE_SIZE);
  self->step = MAX_SEARCHED_JUNK;
  self->junk = 0;
  return TRUE;
}

static void
note_sync_points (QgzpSyncSearch *self, GBytes *bytes, QgzpRange block)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);
  QgzpFrame frame;

  for (const guint8 *at = data;
       size > 0 && find_frame (at, data + size, QGZP_FRAME_PIECE, &frame);
       at = frame.data + 1) {
    const guint64 offset = block.start + (guint64) (frame.data - data);

    if (offset < block.end && frame.piece.index == 0 && frame.piece.flags == 0)
      g_array_append_val (self->found, offset);
  }
}

static gboolean
step_back (QgzpSyncSearch *self, GError **error)
{
  const gsize size = (gsize) MIN (self->step, qgzp_range_size (self->left));
  const QgzpRange block = { self->left.end - size, self->left.end };
  g_autoptr (GBytes) bytes = qgzp_scanner_peek (
      self->scanner, block.start, size + QGZP_PIECE_HEAD_SIZE, error);

  if (bytes == NULL)
    return FALSE;
  note_sync_points (self, bytes, block);
  self->junk = holds_frames (bytes) ? 0 : self->junk + size;
  self->left.end = block.start;
  self->step = MIN (STEP_GROWTH * self->step, MAX_STEP);
  return TRUE;
}

gboolean
qgzp_sync_search_previous (
    QgzpSyncSearch *self, guint64 *offset, GError **error)
{
  while (self->found->len == 0) {
    if (qgzp_range_size (self->left) == 0 ||
        (self->junk > MAX_SEARCHED_JUNK && !cross_junk (self, error)) ||
        !step_back (self, error))
      return FALSE;
  }
  *offset = g_array_index (self->found, guint64, self->found->len - 1);
  g_array_set_size (self->found, self->found->len - 1);
  return TRUE;
}
