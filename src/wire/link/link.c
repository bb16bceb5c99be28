/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/link.h"

#include "wire/link/early-records.h"
#include "wire/link/reorder.h"
#include "wire/link/repair.h"

/* How long after its sync point a copy of an announcement may come. */
#define COPY_DELAY (250 * G_TIME_SPAN_MILLISECOND)

struct _QgzpLink {
  QgzpAnnouncementCache *cache;
  QgzpOutbox *outbox;
  const QgzpLinkCallbacks *callbacks;
  gpointer data;
  gboolean live;

  /* The stages, in order. */
  QgzpEarlyRecords early;
  QgzpStreamSelector *streams;
  QgzpRepair *repair;
  QgzpReorder *reorder;
};

static void
on_switched (guint64 place, gpointer data)
{
  QgzpLink *self = data;

  qgzp_repair_clear (self->repair);
  qgzp_reorder_restart (self->reorder, place);
  self->callbacks->switched (self->data);
}

static void
on_selected (QgzpRecord *record, gpointer data)
{
  const QgzpHeader *header = &record->announcement->session->header;
  QgzpLink *self = data;

  self->callbacks->chosen (record, self->data);
  if (header->transport != QGZP_TRANSPORT_DATAGRAM) {
    self->callbacks->record (record, self->data);
    return;
  }
  qgzp_repair_add (self->repair, record);
  if (qgzp_record_is_repair (record))
    qgzp_record_free (record);
  else
    qgzp_reorder_add (self->reorder, record, self->outbox->now);
}

static const QgzpStreamSelectorCallbacks selector_callbacks = { on_switched,
  on_selected };

void
qgzp_link_forget (QgzpLink *self)
{
  g_clear_pointer (&self->streams, qgzp_stream_selector_free);
  self->streams =
      qgzp_stream_selector_new (self->outbox, &selector_callbacks, self);
}

QgzpLink *
qgzp_link_new (gint64 hold, QgzpAnnouncementCache *cache, QgzpOutbox *outbox,
    const QgzpLinkCallbacks *callbacks, gpointer data)
{
  QgzpLink *self = g_new0 (QgzpLink, 1);

  self->cache = cache;
  self->outbox = outbox;
  self->callbacks = callbacks;
  self->data = data;
  self->repair = qgzp_repair_new ();
  self->reorder = qgzp_reorder_new (hold, callbacks->record, data);
  qgzp_link_forget (self);
  return self;
}

void
qgzp_link_free (QgzpLink *self)
{
  qgzp_reorder_free (self->reorder);
  qgzp_repair_free (self->repair);
  qgzp_stream_selector_free (self->streams);
  qgzp_early_records_clear (&self->early);
  g_free (self);
}

void
qgzp_link_set_live (QgzpLink *self)
{
  self->live = TRUE;
}

static QgzpTrust
get_trust (const QgzpLink *self)
{
  if (!self->live)
    return QGZP_TRUST_ALL;
  return qgzp_announcement_cache_proves_senders (self->cache) ? QGZP_TRUST_NEWER
                                                              : QGZP_TRUST_NONE;
}

/* Rebuilt records go the way of any other. One that is too late is left lost:
 * out of order, it would only harm what was decoded since. */
static void
add_rebuilt (QgzpLink *self, gint64 now)
{
  QgzpRecord *record;

  while ((record = qgzp_repair_next (self->repair)) != NULL) {
    if (qgzp_reorder_is_late (self->reorder, record)) {
      qgzp_record_free (record);
    } else {
      self->outbox->stats.repaired++;
      qgzp_stream_selector_add (self->streams, record, get_trust (self), now);
    }
  }
}

void
qgzp_link_add (QgzpLink *self, QgzpRecord *record, gint64 now)
{
  qgzp_stream_selector_add (self->streams, record, get_trust (self), now);
  add_rebuilt (self, now);
}

void
qgzp_link_add_early (
    QgzpLink *self, const QgzpFrame *frame, QgzpArrival arrival, gint64 now)
{
  self->outbox->stats.rejected++;
  qgzp_early_records_add (&self->early, frame, arrival, now);
}

/* The first of the @opened early records that is wanted, or their count. A
 * listener who has just come starts at the sync point, which has just passed if
 * this is a copy. One who was there when the announcement was lost or overtaken
 * catches up. */
static guint
first_wanted (const QgzpLink *self, const QgzpContext *context,
    const GPtrArray *opened, gint64 now)
{
  guint first = opened->len;

  if (qgzp_stream_selector_is_following (self->streams, context))
    return 0;
  for (guint i = 0; i < opened->len; i++) {
    const QgzpEarlyRecord *early = opened->pdata[i];

    if (qgzp_is_near_start (context, early->record->counter))
      return 0;
    if (context->repair.percent > 0 && early->record->head.sync &&
        now - early->time <= COPY_DELAY)
      first = i;
  }
  return first;
}

void
qgzp_link_announce (QgzpLink *self, const QgzpAnnouncement *announcement,
    gint64 stamp, gint64 now)
{
  g_autoptr (GPtrArray) opened = qgzp_early_records_open (
      &self->early, self->cache, qgzp_digest_tag (announcement->digest), now);

  for (guint i = first_wanted (self, &announcement->context, opened, now);
       i < opened->len; i++) {
    QgzpEarlyRecord *early = opened->pdata[i];

    self->outbox->stats.rejected--;
    early->record->arrival.stamp = stamp;
    qgzp_link_add (self, g_steal_pointer (&early->record), now);
  }
}

void
qgzp_link_expire (QgzpLink *self, gint64 now)
{
  qgzp_stream_selector_expire (self->streams, now);
  add_rebuilt (self, now);
  qgzp_reorder_expire (self->reorder, now);
}

gint64
qgzp_link_deadline (const QgzpLink *self)
{
  const gint64 takeover = qgzp_stream_selector_deadline (self->streams);
  const gint64 release = qgzp_reorder_deadline (self->reorder);

  return MIN (takeover, release);
}

void
qgzp_link_drop (QgzpLink *self)
{
  qgzp_stream_selector_drop_held (self->streams);
  qgzp_repair_clear (self->repair);
  qgzp_reorder_restart (self->reorder, QGZP_NONE);
  qgzp_early_records_clear (&self->early);
}
