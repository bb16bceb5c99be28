/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* All that only a lossy link needs. Authentic records of any stream go in, as
 * they arrive; those of one stream come out, once each and in order. */

#pragma once

#include "wire/link/stream-selector.h"
#include "wire/receive/announcement-cache.h"

G_BEGIN_DECLS

typedef struct {
  /* The records that come next are of another stream. */
  void (*switched) (gpointer data);
  /* @record is of the followed stream, and will come out unless the rest of its
   * message is lost. */
  void (*chosen) (const QgzpRecord *record, gpointer data);
  /* Takes the next record. */
  void (*record) (QgzpRecord *record, gpointer data);
} QgzpLinkCallbacks;

typedef struct _QgzpLink QgzpLink;

/* A whole message waits at most @hold microseconds for earlier ones. @cache and
 * @outbox, which gets the counts, outlive the link. */
QgzpLink *qgzp_link_new (gint64 hold, QgzpAnnouncementCache *cache,
    QgzpOutbox *outbox, const QgzpLinkCallbacks *callbacks, gpointer data);
void qgzp_link_free (QgzpLink *self);

/* Strangers can send from now on. Until then the input is a file, whose streams
 * come one after another. */
void qgzp_link_set_live (QgzpLink *self);

/* Takes an authentic @record. */
void qgzp_link_add (QgzpLink *self, QgzpRecord *record, gint64 now);

/* Keeps a copy of the whole @frame, whose announcement may yet come. It counts
 * as rejected until then. */
void qgzp_link_add_early (
    QgzpLink *self, const QgzpFrame *frame, QgzpArrival arrival, gint64 now);

/* @announcement has just become known to the cache. The records that waited for
 * it count as coming with it, at @stamp: a sink would find them late. */
void qgzp_link_announce (QgzpLink *self, const QgzpAnnouncement *announcement,
    gint64 stamp, gint64 now);

/* Releases what has waited long enough at @now. */
void qgzp_link_expire (QgzpLink *self, gint64 now);

/* When that is next of use, or G_MAXINT64. */
gint64 qgzp_link_deadline (const QgzpLink *self);

/* Releases the whole messages of the followed stream, and drops all else that
 * is in hand. */
void qgzp_link_drop (QgzpLink *self);

/* Forgets which records were seen, so that they may come again. */
void qgzp_link_forget (QgzpLink *self);

G_END_DECLS
