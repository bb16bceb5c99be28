/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/early-records.h"

#include <string.h>

#define MAX_FRAMES 8192
#define MAX_SIZE (6 * QGZP_MIB)
#define MAX_AGE (10 * G_TIME_SPAN_SECOND)

static void
free_held (gpointer data)
{
  QgzpEarlyRecord *held = data;

  g_clear_pointer (&held->record, qgzp_record_free);
  g_free (held);
}

static void
drop_oldest (QgzpEarlyRecords *early)
{
  QgzpEarlyRecord *held = g_queue_pop_head (&early->frames);

  early->size -= held->frame.size;
  g_free (held);
}

void
qgzp_early_records_clear (QgzpEarlyRecords *early)
{
  while (early->frames.length > 0)
    drop_oldest (early);
}

static void
trim (QgzpEarlyRecords *early, gint64 now)
{
  const QgzpEarlyRecord *oldest;

  while ((oldest = g_queue_peek_head (&early->frames)) != NULL &&
      (early->frames.length > MAX_FRAMES || early->size > MAX_SIZE ||
          now - oldest->time > MAX_AGE))
    drop_oldest (early);
}

void
qgzp_early_records_add (QgzpEarlyRecords *early, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now)
{
  QgzpEarlyRecord *held = g_malloc (sizeof *held + frame->size);

  memcpy (held->data, frame->data, frame->size);
  held->frame = *frame;
  held->frame.data = held->data;
  held->arrival = arrival;
  held->time = now;
  held->record = NULL;
  g_queue_push_tail (&early->frames, held);
  early->size += frame->size;
  trim (early, now);
}

GPtrArray *
qgzp_early_records_open (QgzpEarlyRecords *early, QgzpAnnouncementCache *cache,
    guint32 tag, gint64 now)
{
  GPtrArray *records = g_ptr_array_new_with_free_func (free_held);
  GList *next;

  trim (early, now);
  for (GList *link = early->frames.head; link != NULL; link = next) {
    QgzpEarlyRecord *held = link->data;

    next = link->next;
    if (held->frame.tag != tag)
      continue;
    early->size -= held->frame.size;
    g_queue_delete_link (&early->frames, link);
    held->record =
        qgzp_announcement_cache_open_record (cache, &held->frame, NULL);
    if (held->record != NULL) {
      held->record->arrival = held->arrival;
      g_ptr_array_add (records, held);
    } else {
      g_free (held);
    }
  }
  return records;
}
