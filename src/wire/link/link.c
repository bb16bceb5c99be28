/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/link.h"

#include "wire/link/early-records.h"
#include "wire/link/reorder.h"

struct _QgzpLink {
  QgzpAnnouncementCache *cache;
  QgzpOutbox *outbox;
  const QgzpLinkCallbacks *callbacks;
  gpointer data;
  gboolean live;

  /* The stages, in order. */
  QgzpEarlyRecords early;
  QgzpStreamSelector *streams;
  QgzpReorder *reorder;
};

static void
on_switched (guint64 counter, gpointer data)
{
  QgzpLink *self = data;

  qgzp_reorder_restart (self->reorder, counter);
  self->callbacks->switched (self->data);
}

static void
on_selected (QgzpRecord *record, gpointer data)
{
  const QgzpHeader *header = &record->announcement->session->header;
  QgzpLink *self = data;

  self->callbacks->chosen (record, self->data);
  if (header->transport == QGZP_TRANSPORT_DATAGRAM)
    qgzp_reorder_add (self->reorder, record, self->outbox->now);
  else
    self->callbacks->record (record, self->data);
}

static const QgzpStreamSelectorCallbacks selector_callbacks = { on_switched,
  on_selected };

void
qgzp_link_forget (QgzpLink *self)
{
  g_clear_pointer (&self->streams, qgzp_stream_selector_free);
  self->streams = qgzp_stream_selector_new (
      &self->outbox->stats, &selector_callbacks, self);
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
  self->reorder = qgzp_reorder_new (hold, callbacks->record, data);
  qgzp_link_forget (self);
  return self;
}

void
qgzp_link_free (QgzpLink *self)
{
  qgzp_reorder_free (self->reorder);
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

void
qgzp_link_add (QgzpLink *self, QgzpRecord *record,
    G_GNUC_UNUSED const QgzpFrame *frame, gint64 now)
{
  qgzp_stream_selector_add (self->streams, record, get_trust (self), now);
}

void
qgzp_link_add_early (
    QgzpLink *self, const QgzpFrame *frame, QgzpArrival arrival, gint64 now)
{
  self->outbox->stats.rejected++;
  qgzp_early_records_add (&self->early, frame, arrival, now);
}

/* A listener who has just come waits for the sync point. One who was there when
 * the announcement was lost or overtaken catches up. */
void
qgzp_link_announce (
    QgzpLink *self, const QgzpAnnouncement *announcement, gint64 now)
{
  const QgzpContext *context = &announcement->context;
  g_autoptr (GPtrArray) opened = qgzp_early_records_open (
      &self->early, self->cache, qgzp_digest_tag (announcement->digest), now);
  gboolean wanted = qgzp_stream_selector_is_following (self->streams, context);

  for (guint i = 0; i < opened->len; i++) {
    const QgzpEarlyRecord *early = opened->pdata[i];

    wanted |= qgzp_is_near_start (context, early->record->counter);
  }
  for (guint i = 0; wanted && i < opened->len; i++) {
    QgzpEarlyRecord *early = opened->pdata[i];

    self->outbox->stats.rejected--;
    qgzp_link_add (self, g_steal_pointer (&early->record), &early->frame, now);
  }
}

void
qgzp_link_expire (QgzpLink *self, gint64 now)
{
  qgzp_stream_selector_expire (self->streams, now);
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
  qgzp_reorder_restart (self->reorder, QGZP_NONE);
  qgzp_early_records_clear (&self->early);
}
