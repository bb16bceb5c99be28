/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The announcements that a receiver knows, and those that it refused. */

#pragma once

#include "wire/format/record.h"
#include "wire/receive/lineage.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  guint max_age; /* in seconds; 0 for any */
  QgzpLineage *lineage; /* that outlives the cache */
} QgzpAnnouncementCacheConfig;

typedef struct _QgzpAnnouncementCache QgzpAnnouncementCache;

QgzpAnnouncementCache *qgzp_announcement_cache_new (
    const QgzpAnnouncementCacheConfig *config, QgzpKeySession *keys);
void qgzp_announcement_cache_free (QgzpAnnouncementCache *cache);

void qgzp_announcement_cache_set_keys (
    QgzpAnnouncementCache *cache, QgzpKeySession *keys);

/* If the keys have changed, refuses what they no longer accept, and forgets why
 * anything else was refused. Fails if they cannot receive at all. */
gboolean qgzp_announcement_cache_refresh (
    QgzpAnnouncementCache *cache, GError **error);

/* Says where and when the frames that follow are met. */
void qgzp_announcement_cache_move (
    QgzpAnnouncementCache *cache, guint64 offset, const QgzpNow *now);

/* Takes a whole piece, after a refresh. Sets @added if that makes an
 * announcement known. One that is over the ration is put off, and fails
 * without an error. */
gboolean qgzp_announcement_cache_add_piece (QgzpAnnouncementCache *cache,
    const QgzpFrame *frame, QgzpAnnouncement **added, GError **error);

/* A record has the unknown @tag. Returns its announcement if that was put off
 * and has now become known. */
QgzpAnnouncement *qgzp_announcement_cache_demand (
    QgzpAnnouncementCache *cache, guint32 tag);

gboolean qgzp_announcement_cache_knows (
    const QgzpAnnouncementCache *cache, guint32 tag);

/* Why an announcement with @tag was refused lately, or NULL. */
const GError *qgzp_announcement_cache_refusal (
    const QgzpAnnouncementCache *cache, guint32 tag);

/* Opens a whole record whose tag is known, if it is authentic and acceptable.
 * It may fail without an error, as qgzp_lineage_admit() does. */
QgzpRecord *qgzp_announcement_cache_open_record (
    QgzpAnnouncementCache *cache, const QgzpFrame *frame, GError **error);

/* Whether the record that it has just failed to open was authentic. */
gboolean qgzp_announcement_cache_refused_authentic (
    const QgzpAnnouncementCache *cache);

/* @announcement is the followed stream's, so a flood must not push it out. */
void qgzp_announcement_cache_keep (
    QgzpAnnouncementCache *cache, const QgzpAnnouncement *announcement);

/* Whether only proven senders are accepted, after a refresh. */
gboolean qgzp_announcement_cache_proves_senders (
    const QgzpAnnouncementCache *cache);

/* The input is a link, or a copy of what came over one. */
void qgzp_announcement_cache_set_on_link (QgzpAnnouncementCache *cache);

/* Strangers can reach us, so limit the exponentiations from now on. */
void qgzp_announcement_cache_limit_set_ups (QgzpAnnouncementCache *cache);

/* A session turned out to carry on the followed stream: its exponentiation does
 * not count against the ration. */
void qgzp_announcement_cache_refund (QgzpAnnouncementCache *cache);

G_END_DECLS
