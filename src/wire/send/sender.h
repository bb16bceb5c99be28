/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Makes one stream from buffers and events. It does no I/O, and takes one
 * caller at a time. */

#pragma once

#include "wire/send/sync-schedule.h"
#include "wire/send/record-writer.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  QgzpFieldId field; /* for sealed mode */
  guint n_leaders;
  guint n_lanes; /* for sealed mode; 0 picks */
  gsize mtu; /* 0 for the stream transport, else at least QGZP_MIN_MTU */
  gboolean rtp; /* buffers are RTP packets: datagrams, with compact records */
  guint sync_interval; /* in milliseconds; 0 for never */
  gboolean in_band;
  guint n_threads;
} QgzpSenderConfig;

typedef struct {
  /* Comes before the first frame under a new announcement, whose pieces are at
   * most @mtu long; not when an earlier one is resumed. */
  void (*announce) (
      const QgzpAnnouncement *announcement, gsize mtu, gpointer data);
  /* A frame's label is the index of its input in the call that is running. */
  QgzpOutputFunc output;
} QgzpSenderCallbacks;

/* Whether a receiver of datagrams does well to start at a buffer. */
typedef enum {
  QGZP_ENTRY_BY_FLAGS,
  QGZP_ENTRY_HERE,
  QGZP_ENTRY_ELSEWHERE,
} QgzpEntry;

typedef struct {
  QgzpBufferInfo info; /* the sender works out the position */
  QgzpSlice plain;
  gint64 running_time; /* or QGZP_UNTIMED */
  QgzpSlice metas; /* if not empty, a message that goes directly before it */
  QgzpEntry entry;
} QgzpInput;

typedef struct {
  guint64 buffers;
  guint64 bytes;
  guint64 records;
  guint64 sync_points;
  guint64 sessions;
} QgzpSenderStats;

typedef enum {
  QGZP_SYNC_WHEN_DUE,
  QGZP_SYNC_AT_KEY_FRAME,
  QGZP_SYNC_NOW,
  QGZP_SYNC_REKEY,
} QgzpSyncRequest;

typedef struct _QgzpSender QgzpSender;

/* It starts in the bytes format, without caps. */
QgzpSender *qgzp_sender_new (const QgzpSenderConfig *config,
    QgzpKeySession *keys, const QgzpSenderCallbacks *callbacks, gpointer data);
void qgzp_sender_free (QgzpSender *sender);

/* Other keys, like any change to the present ones, cause a rekey. */
void qgzp_sender_set_keys (QgzpSender *sender, QgzpKeySession *keys);

/* @segment is NULL in the bytes format, and @caps may be NULL. */
gboolean qgzp_sender_set_context (QgzpSender *sender,
    const QgzpSegment *segment, const gchar *caps, GError **error);

/* Whether a buffer may lose its times and offsets to stay small, as only an RTP
 * packet can. At first it is the config's rtp. */
void qgzp_sender_set_compact (QgzpSender *sender, gboolean compact);

/* Adds @percent of repair records, up to QGZP_MAX_REPAIR, from the next message
 * on. If that cannot be done it adds none, and says why. */
gboolean qgzp_sender_set_repair (
    QgzpSender *sender, guint percent, GError **error);

void qgzp_sender_request_sync (QgzpSender *sender, QgzpSyncRequest request);

/* In the bytes format, the next buffer is at upstream's @offset. With @append,
 * after a restart, and where it would lie before the first byte, that offset
 * stands for the end of what was sent. */
void qgzp_sender_move (QgzpSender *sender, guint64 offset, gboolean append);

/* What was sent may have been discarded, so make a new beginning. */
void qgzp_sender_restart (QgzpSender *sender);

/* The tags go out with the next buffer, gap or end, and again after sync
 * points. They replace those of their scope, as NULL and a failure do too. */
gboolean qgzp_sender_queue_tags (
    QgzpSender *sender, gboolean global, const gchar *tags, GError **error);

/* These hand out all their frames before they return. They return FALSE with
 * @error set or, if the output was refused, without. */
gboolean qgzp_sender_send (QgzpSender *sender, const QgzpInput *inputs,
    guint n_inputs, const QgzpNow *now, GError **error);
gboolean qgzp_sender_send_gap (QgzpSender *sender, guint64 time,
    guint64 duration, const QgzpNow *now, GError **error);
/* Also wipes the session's secrets: what follows has a new one. */
gboolean qgzp_sender_send_end (
    QgzpSender *sender, const QgzpNow *now, GError **error);

/* How long the session has lasted in microseconds, by the clock or by its
 * buffers' running times, whichever is more; 0 if there is none. */
gint64 qgzp_sender_session_age (const QgzpSender *sender, const QgzpNow *now);

QgzpSenderStats qgzp_sender_get_stats (const QgzpSender *sender);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSender, qgzp_sender_free)

G_END_DECLS
