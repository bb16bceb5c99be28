/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/backlog.h"

#include <string.h>

#define MAX_FRAMES 8192
#define MAX_SIZE (6 * QGZP_MIB)
#define MAX_AGE (10 * G_TIME_SPAN_SECOND)

typedef struct {
  QgzpFrame frame;
  QgzpArrival arrival;
  gint64 time;
  guint8 data[];
} HeldFrame;

static void
drop_oldest (QgzpBacklog *backlog)
{
  HeldFrame *held = g_queue_pop_head (&backlog->frames);

  backlog->size -= held->frame.size;
  g_free (held);
}

void
qgzp_backlog_clear (QgzpBacklog *backlog)
{
  while (backlog->frames.length > 0)
    drop_oldest (backlog);
}

static void
trim (QgzpBacklog *backlog, gint64 now)
{
  const HeldFrame *oldest;

  while ((oldest = g_queue_peek_head (&backlog->frames)) != NULL &&
      (backlog->frames.length > MAX_FRAMES || backlog->size > MAX_SIZE ||
          now - oldest->time > MAX_AGE))
    drop_oldest (backlog);
}

void
qgzp_backlog_add (QgzpBacklog *backlog, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now)
{
  HeldFrame *held = g_malloc (sizeof *held + frame->size);

  memcpy (held->data, frame->data, frame->size);
  held->frame = *frame;
  held->frame.data = held->data;
  held->arrival = arrival;
  held->time = now;
  g_queue_push_tail (&backlog->frames, held);
  backlog->size += frame->size;
  trim (backlog, now);
}

GPtrArray *
qgzp_backlog_open (
    QgzpBacklog *backlog, QgzpDirectory *directory, guint32 tag, gint64 now)
{
  GPtrArray *records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  GList *next;

  trim (backlog, now);
  for (GList *link = backlog->frames.head; link != NULL; link = next) {
    HeldFrame *held = link->data;
    QgzpRecord *record;

    next = link->next;
    if (held->frame.tag != tag)
      continue;
    record = qgzp_directory_open_record (directory, &held->frame, NULL);
    if (record != NULL) {
      record->arrival = held->arrival;
      g_ptr_array_add (records, record);
    }
    backlog->size -= held->frame.size;
    g_queue_delete_link (&backlog->frames, link);
    g_free (held);
  }
  return records;
}
