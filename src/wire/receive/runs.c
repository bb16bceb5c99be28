/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/runs.h"

#include "wire/format/bytes.h"
#include "wire/receive/diagnosis.h"

#define MAX_IDS 4096
/* A damaged frame may end in one zero by chance. */
#define MIN_ZEROS 2

void
qgzp_runs_clear (QgzpRuns *self)
{
  g_clear_pointer (&self->ids, g_array_unref);
  g_clear_error (&self->fault);
  *self = (QgzpRuns){ 0 };
}

static const gchar *
id_at (const QgzpRuns *self, guint index)
{
  return self->ids->data + (gsize) index * QGZP_STREAM_ID_SIZE;
}

void
qgzp_runs_restart (QgzpRuns *self, gboolean sought)
{
  QgzpRuns next = { .sought = sought };

  memcpy (next.flushed,
      self->ids != NULL ? id_at (self, self->ids->len - 1)
                        : (const gchar *) self->flushed,
      QGZP_STREAM_ID_SIZE);
  qgzp_runs_clear (self);
  *self = next;
}

void
qgzp_runs_note_input (
    QgzpRuns *self, const guint8 *data, gsize size, guint64 offset)
{
  if (size > 0 && offset == 0)
    self->lead = data[0];
  size = qgzp_trim_zeros (data, size);
  if (size > 0)
    self->data_end = offset + size;
}

gboolean
qgzp_runs_may_survive (const QgzpRuns *self, const GError *cause)
{
  if (cause->code == QGZP_ERROR_NOT_QGZP)
    return self->lead == 0 || self->lead == QGZP_FRAME_PIECE;
  return cause->code == QGZP_ERROR_DAMAGED ||
      cause->code == QGZP_ERROR_CUT_SHORT || cause->code == QGZP_ERROR_LIMIT;
}

void
qgzp_runs_defer (QgzpRuns *self, const GError *cause, QgzpRange faulty)
{
  if (self->fault != NULL)
    return;
  self->fault = g_error_copy (cause);
  self->faulty = faulty;
}

GError *
qgzp_runs_take_fault (QgzpRuns *self)
{
  if (self->fault != NULL && self->fault->code == QGZP_ERROR_CUT_SHORT)
    self->fault->code = QGZP_ERROR_DAMAGED;
  return g_steal_pointer (&self->fault);
}

static gboolean
is_beginning (const QgzpRecord *record)
{
  QgzpNode node;

  if (record->announcement->session->header.transport ==
      QGZP_TRANSPORT_DATAGRAM)
    return record->counter == 0;
  return record->head.kind == QGZP_KIND_SYNC &&
      qgzp_node_read (&node, record->counter, 0, record->content.data,
          record->content.size, NULL) &&
      node.n_spans == 0;
}

QgzpRunStep
qgzp_runs_judge (const QgzpRuns *self, const QgzpRecord *record)
{
  const guint8 *id = record->announcement->context.stream_id;
  const guint count = self->ids != NULL ? self->ids->len : 0;

  for (guint i = count; i-- > 0;) {
    if (memcmp (id_at (self, i), id, QGZP_STREAM_ID_SIZE) == 0)
      return i + 1 == count ? QGZP_RUN_GOES_ON : QGZP_RUN_FOREIGN;
  }
  if (is_beginning (record))
    return QGZP_RUN_BEGINS;
  return count == 0 ? QGZP_RUN_GOES_ON : QGZP_RUN_FOREIGN;
}

static void
warn (QgzpOutbox *outbox, GError *cause, guint64 offset)
{
  qgzp_outbox_report (outbox, QGZP_ITEM_WARNING, cause, offset);
  g_error_free (cause);
}

/* @record is the first of a run. */
static void
begin_run (QgzpRuns *self, const QgzpRecord *record, QgzpOutbox *outbox)
{
  const guint8 *id = record->announcement->context.stream_id;

  if (record->counter > 0 && is_beginning (record) && !self->sought &&
      memcmp (id, self->flushed, QGZP_STREAM_ID_SIZE) != 0)
    warn (outbox, qgzp_diagnose_flushed_start (), record->arrival.offset);
  self->sought = FALSE;

  if (self->ids == NULL)
    self->ids = g_array_new (FALSE, FALSE, QGZP_STREAM_ID_SIZE);
  if (self->ids->len == MAX_IDS)
    g_array_remove_index (self->ids, 0);
  g_array_append_vals (self->ids, id, 1);
}

void
qgzp_runs_follow (QgzpRuns *self, const QgzpRecord *record, gboolean ended,
    QgzpOutbox *outbox)
{
  const QgzpRunStep step = qgzp_runs_judge (self, record);
  const gboolean appended = self->ids != NULL && step != QGZP_RUN_GOES_ON;
  const guint64 offset =
      self->fault != NULL ? self->faulty.start : record->arrival.offset;

  if (self->fault != NULL && step != QGZP_RUN_BEGINS)
    warn (outbox, qgzp_runs_take_fault (self), offset);
  if (self->fault != NULL || (appended && !ended))
    warn (outbox, qgzp_diagnose_cut_run (), offset);
  g_clear_error (&self->fault);
  self->tag = qgzp_digest_tag (record->announcement->digest);

  if (appended)
    warn (outbox, qgzp_diagnose_appended (), record->arrival.offset);
  if (appended || self->ids == NULL)
    begin_run (self, record, outbox);
}

gboolean
qgzp_runs_end_in_a_tail (const QgzpRuns *self, guint64 size, gboolean open)
{
  const guint64 torn_end =
      MAX (self->faulty.end, self->faulty.start + QGZP_PIECE_HEAD_SIZE);

  if (self->fault->code == QGZP_ERROR_LIMIT)
    return FALSE;
  if (self->fault->code == QGZP_ERROR_CUT_SHORT ||
      self->data_end <= self->faulty.start ||
      (self->data_end <= torn_end && size - self->data_end >= MIN_ZEROS))
    return TRUE;
  return open && self->fault->code == QGZP_ERROR_DAMAGED &&
      self->faulty.end != size;
}
