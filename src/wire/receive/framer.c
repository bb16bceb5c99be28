/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/framer.h"

#include "wire/format/bytes.h"

/* Frames that overlap could make us authenticate each byte many times over, so
 * input pays for such retries. */
#define CREDIT_PER_BYTE 2
#define MAX_CREDIT (8 * (gsize) QGZP_MAX_FRAME)
#define ZERO_STEP (4 * QGZP_KIB)

void
qgzp_framer_init (
    QgzpFramer *framer, const QgzpFramerCallbacks *callbacks, gpointer data)
{
  *framer = (QgzpFramer){ .callbacks = callbacks,
    .data = data,
    .pending = g_byte_array_new (),
    .credit = MAX_CREDIT };
}

void
qgzp_framer_clear (QgzpFramer *framer)
{
  g_clear_pointer (&framer->pending, g_byte_array_unref);
}

void
qgzp_framer_reset (QgzpFramer *framer, guint64 offset)
{
  g_byte_array_set_size (framer->pending, 0);
  framer->offset = offset;
  framer->credited = MIN (framer->credited, offset);
  framer->in_junk = FALSE;
}

/* Returns FALSE to stop. */
static gboolean
enter_junk (QgzpFramer *framer, const guint8 *data, gsize size, guint64 offset)
{
  g_autoptr (GError) cause = NULL;
  QgzpFrame frame;

  if (framer->in_junk)
    return TRUE;
  framer->in_junk = TRUE;
  if (qgzp_frame_probe (data, size, &frame, &cause) == QGZP_PROBE_VALID &&
      !framer->callbacks->expects (&frame, framer->data))
    g_set_error_literal (&cause, QGZP_ERROR, QGZP_ERROR_WAITING,
        "a record belongs to no known announcement");
  /* A piece that was cut after its magic has the next one's for a version. */
  if (qgzp_frame_has_magic (data, size) && size > QGZP_MAGIC_SIZE &&
      data[QGZP_MAGIC_SIZE] == QGZP_FRAME_PIECE)
    g_clear_error (&cause);
  if (cause == NULL)
    g_set_error_literal (
        &cause, QGZP_ERROR, QGZP_ERROR_CUT_SHORT, "a frame is incomplete");
  return framer->callbacks->junk (cause, offset, framer->data);
}

static gsize
next_candidate (const guint8 *data, gsize size, gsize from)
{
  while (size - from >= ZERO_STEP && data[from] == 0 &&
      qgzp_trim_zeros (data + from, ZERO_STEP) == 0)
    from += ZERO_STEP;
  while (from < size && data[from] != QGZP_FRAME_PIECE &&
      data[from] != QGZP_FRAME_STREAM_RECORD &&
      data[from] != QGZP_FRAME_DATAGRAM_RECORD)
    from++;
  return from;
}

static QgzpProbe
probe (QgzpFramer *framer, const guint8 *data, gsize size, QgzpFrame *frame)
{
  const QgzpProbe result = qgzp_frame_probe (data, size, frame, NULL);

  framer->wanted = size + 1;
  if (result != QGZP_PROBE_VALID)
    return result;
  if (!framer->callbacks->expects (frame, framer->data))
    return QGZP_PROBE_INVALID;
  framer->wanted = frame->size;
  return frame->size <= size ? QGZP_PROBE_VALID : QGZP_PROBE_SHORT;
}

static gboolean
pay_for_retry (QgzpFramer *framer, guint64 offset, gsize size)
{
  const guint64 passed = offset - MIN (offset, framer->credited);

  framer->credited += passed;
  framer->credit =
      (gsize) MIN (framer->credit + CREDIT_PER_BYTE * passed, MAX_CREDIT);
  if (framer->credit < size)
    return FALSE;
  framer->credit -= size;
  return TRUE;
}

/* Takes frames from @data, which ends at framer->offset, and returns how much
 * it is done with. That is everything if it is @final, or is told to stop. */
static gsize
scan (QgzpFramer *framer, const guint8 *data, gsize size, gboolean final)
{
  gsize at = 0;

  while (at < size && !framer->stopped) {
    const guint64 offset = framer->offset - (size - at);
    QgzpFrame frame;
    const QgzpProbe found = probe (framer, data + at, size - at, &frame);
    QgzpFrameResult result;

    if (found == QGZP_PROBE_SHORT && !final)
      break;
    if (found != QGZP_PROBE_VALID) {
      framer->stopped = !enter_junk (framer, data + at, size - at, offset);
      at = next_candidate (data, size, at + 1);
      continue;
    }

    result = framer->callbacks->frame (&frame, offset, framer->data);
    framer->stopped = result == QGZP_FRAME_STOP;
    framer->in_junk = result == QGZP_FRAME_BAD;
    if (result == QGZP_FRAME_BAD && pay_for_retry (framer, offset, frame.size))
      at = next_candidate (data, size, at + 1);
    else
      at += frame.size;
  }
  return framer->stopped ? size : at;
}

void
qgzp_framer_drain (QgzpFramer *framer)
{
  scan (framer, framer->pending->data, framer->pending->len, TRUE);
  g_byte_array_set_size (framer->pending, 0);
}

static gboolean
begins_with_whole_frame (QgzpFramer *framer, const guint8 *data, gsize size)
{
  QgzpFrame frame;

  return qgzp_frame_probe (data, size, &frame, NULL) == QGZP_PROBE_VALID &&
      frame.size <= size && framer->callbacks->expects (&frame, framer->data);
}

/* Adds to the unfinished frame no more than it needs, and returns how much. */
static gsize
top_up (QgzpFramer *framer, const guint8 *data, gsize size)
{
  GByteArray *pending = framer->pending;
  const gsize wanted = MAX (framer->wanted, QGZP_PIECE_HEAD_SIZE);
  const gsize taken = MIN (size, wanted - pending->len);

  g_byte_array_append (pending, data, (guint) taken);
  framer->offset += taken;
  if (pending->len >= framer->wanted)
    g_byte_array_remove_range (
        pending, 0, (guint) scan (framer, pending->data, pending->len, FALSE));
  return taken;
}

void
qgzp_framer_push (QgzpFramer *framer, const guint8 *data, gsize size)
{
  gsize done = 0;

  if (size == 0)
    return;
  framer->stopped = FALSE;
  if (framer->lossy && framer->pending->len > 0 &&
      begins_with_whole_frame (framer, data, size))
    qgzp_framer_drain (framer);
  while (done < size && framer->pending->len > 0)
    done += top_up (framer, data + done, size - done);

  framer->offset += size - done;
  done += scan (framer, data + done, size - done, FALSE);
  g_byte_array_append (framer->pending, data + done, (guint) (size - done));
}
