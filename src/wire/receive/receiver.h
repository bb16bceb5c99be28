/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Turns frames, however they were cut up, back into buffers and events. It does
 * no I/O, and takes one caller at a time. */

#pragma once

#include "wire/receive/item.h"
#include "wire/receive/lineage.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  gboolean skip; /* carry on after bad input, rather than stop */
  /* Without this or @skip, a file that begins in the middle of a link's traffic
   * is read as a link is, since a relay has written it. */
  gboolean stop;
  gboolean live; /* the input is a link that strangers can reach, not a file */
  guint max_age; /* in seconds; 0 for any */
  gint64 hold; /* how long a datagram may wait for earlier ones, in µs */
  guint n_threads;
  QgzpLineage *lineage; /* shared by all that read one file; may be NULL */
} QgzpReceiverConfig;

typedef struct _QgzpReceiver QgzpReceiver;

QgzpReceiver *qgzp_receiver_new (
    const QgzpReceiverConfig *config, QgzpKeySession *keys);
void qgzp_receiver_free (QgzpReceiver *self);

void qgzp_receiver_set_keys (QgzpReceiver *self, QgzpKeySession *keys);

/* The input has turned out to be a link. */
void qgzp_receiver_set_live (QgzpReceiver *self);

/* Bad bytes are a fault at once from now on. Otherwise a file is read on, to
 * learn whether they are damage or what a crash left of a run. */
void qgzp_receiver_stop_at_once (QgzpReceiver *self);

/* Takes an announcement's pieces, given out of band. */
void qgzp_receiver_announce (
    QgzpReceiver *self, const guint8 *data, gsize size, const QgzpNow *now);

/* Takes the next input. @stamp comes back with the items that it completes. */
void qgzp_receiver_push (QgzpReceiver *self, const guint8 *data, gsize size,
    gint64 stamp, const QgzpNow *now);

/* When qgzp_receiver_expire() would next release a held datagram if no input
 * came, on the monotonic clock; or G_MAXINT64. */
gint64 qgzp_receiver_deadline (const QgzpReceiver *self);
void qgzp_receiver_expire (QgzpReceiver *self, const QgzpNow *now);

/* The input has ended. */
void qgzp_receiver_finish (QgzpReceiver *self, const QgzpNow *now);

/* Drops all that is in hand, and an error. The input goes on from a sync point
 * of the same file's first run, at @offset. */
void qgzp_receiver_seek (QgzpReceiver *self, guint64 offset);

/* The same in the run whose first byte has the position @origin. */
void qgzp_receiver_resume (QgzpReceiver *self, guint64 offset, guint64 origin);

/* Drops all that is in hand, and an error. The input may go on from anywhere.
 */
void qgzp_receiver_flush (QgzpReceiver *self);

/* The next item, or NULL. Pushing several inputs first lets them share work. */
QgzpItem *qgzp_receiver_pop (QgzpReceiver *self);

/* One above the counter of the last record that was used. */
guint64 qgzp_receiver_next_counter (const QgzpReceiver *self);

QgzpReceiverStats qgzp_receiver_get_stats (const QgzpReceiver *self);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpReceiver, qgzp_receiver_free)

G_END_DECLS
