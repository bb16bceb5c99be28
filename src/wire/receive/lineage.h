/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Which sessions are acceptable. Every authentic announcement and record is
 * judged here, whether it comes from a link, a file, a seek or a pulled read.
 *
 * Whoever could read a session can seal anything under it for ever, so:
 *
 * 1. A session belongs to the stream id that it first came with.
 * 2. It ends at the first counter of any later session of its stream.
 * 3. It is closed from the place in the input where a later session was heard
 *    that lacks one of its recipients, and has its stream or its proven sender.
 * 4. It must be within max-age when it is opened. On a link it may grow older
 *    only while it is never silent for that long.
 * 5. On a link, a session joins a known stream only if its token or its proven
 *    sender shows that it belongs there. Else it is another stream. */

#pragma once

#include "wire/format/announcement.h"

G_BEGIN_DECLS

/* The sessions that have been seen. Receivers of one file share it, from any
 * threads. */
typedef struct _QgzpLineage QgzpLineage;

/* What it knows of one session. */
typedef struct _QgzpLineageEntry QgzpLineageEntry;

/* The circumstances of a frame. */
typedef struct {
  gboolean on_link; /* anyone can add to the input, and it never goes back */
  gboolean proving; /* the keys accept only proven senders */
  guint max_age; /* in seconds; 0 for any */
  guint64 place; /* its offset in the input */
  QgzpNow now;
} QgzpTerms;

QgzpLineage *qgzp_lineage_new (void);
QgzpLineage *qgzp_lineage_ref (QgzpLineage *self);
void qgzp_lineage_unref (QgzpLineage *self);

/* What can be refused before a session is opened. */
gboolean qgzp_lineage_screen (
    const QgzpHeader *header, const QgzpTerms *terms, GError **error);

/* Judges an @announcement that has just been opened, and gives it a stream id
 * of its own if it does not belong to the stream that it names. The entry is
 * remembered at least until it is released. */
QgzpLineageEntry *qgzp_lineage_enrol (QgzpLineage *self,
    QgzpAnnouncement *announcement, const QgzpTerms *terms, GError **error);
void qgzp_lineage_release (QgzpLineageEntry *entry);

/* Judges the authentic record @counter of @entry's session. On a link, one that
 * may merely have been overtaken by a rekey fails without an error. */
gboolean qgzp_lineage_admit (QgzpLineageEntry *entry, guint64 counter,
    const QgzpTerms *terms, GError **error);

/* Rises whenever records that were admitted turn out to be unacceptable. */
guint qgzp_lineage_count_retractions (QgzpLineage *self);

/* Places in a file count from somewhere else from now on. */
void qgzp_lineage_forget_places (QgzpLineage *self);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpLineage, qgzp_lineage_unref)

G_END_DECLS
