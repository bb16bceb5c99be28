/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/early-records.h"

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
drop_oldest (QgzpEarlyRecords *early)
{
  HeldFrame *held = g_queue_pop_head (&early->frames);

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
  const HeldFrame *oldest;

  while ((oldest = g_queue_peek_head (&early->frames)) != NULL &&
      (early->frames.length > MAX_FRAMES || early->size > MAX_SIZE ||
          now - oldest->time > MAX_AGE))
    drop_oldest (early);
}

void
qgzp_early_records_add (QgzpEarlyRecords *early, const QgzpFrame *frame,
    QgzpArrival arrival, gint64 now)
{
  HeldFrame *held = g_malloc (sizeof *held + frame->size);

  memcpy (held->data, frame->data, frame->size);
  held->frame = *frame;
  held->frame.data = held->data;
  held->arrival = arrival;
  held->time = now;
  g_queue_push_tail (&early->frames, held);
  early->size += frame->size;
  trim (early, now);
}

GPtrArray *
qgzp_early_records_open (QgzpEarlyRecords *early, QgzpAnnouncementCache *cache,
    guint32 tag, gint64 now)
{
  GPtrArray *records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  GList *next;

  trim (early, now);
  for (GList *link = early->frames.head; link != NULL; link = next) {
    HeldFrame *held = link->data;
    QgzpRecord *record;

    next = link->next;
    if (held->frame.tag != tag)
      continue;
    record = qgzp_announcement_cache_open_record (cache, &held->frame, NULL);
    if (record != NULL) {
      record->arrival = held->arrival;
      g_ptr_array_add (records, record);
    }
    early->size -= held->frame.size;
    g_queue_delete_link (&early->frames, link);
    g_free (held);
  }
  return records;
}
