/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The two ends of a link, on the wire API and with clocks that the test sets.
 * Each buffer names its sender and its number, and the rest of its bytes follow
 * from those, so a listener can tell whether it is intact. */

#pragma once

#include "support.h"
#include "wire/receive/receiver.h"
#include "wire/send/sender.h"

G_BEGIN_DECLS

#define MS G_TIME_SPAN_MILLISECOND
#define SECOND G_TIME_SPAN_SECOND
/* Buffers are this far apart, so a sync point comes before every 50th. */
#define PERIOD (20 * MS)
#define PER_SYNC 50
#define EPOCH (G_GINT64_CONSTANT (1700000000) * SECOND)
#define MIN_PAYLOAD 8

/* Sealed datagrams of up to 1,400 bytes, in the fastest field. */
extern const QgzpSenderConfig link_defaults;

typedef struct {
  GBytes *bytes;
  guint number; /* of the buffer that it was sent with */
  gboolean piece;
} Datagram;

typedef struct {
  QgzpSender *sender;
  gchar name;
  gint64 start; /* its wall clock at buffer 0 */
  guint count; /* of the buffers sent */
  GArray *datagrams;
  const QgzpAnnouncement *announcement; /* the latest */
  GByteArray *header; /* the same, for out of band */
} Talker;

/* Without @keys it sends to "alice", and without @config by the defaults. */
Talker *talker_new (gchar name, gint64 start, const QgzpSenderConfig *config,
    QgzpKeySession *keys);
void talker_free (Talker *talker);
void talker_send (Talker *talker, guint n_buffers, gsize size);
void talker_end (Talker *talker);
const Datagram *talker_datagram (const Talker *talker, guint index);

/* A talker with the defaults that has sent @n_buffers of one datagram each. */
Talker *talker_new_sent (gchar name, gint64 start, guint n_buffers);

typedef struct {
  gchar name;
  guint number;
  gboolean discont;
} Heard;

typedef struct {
  QgzpReceiver *receiver;
  QgzpNow now;
  GArray *heard;
  guint n_ends;
  guint n_warnings[QGZP_N_ERRORS];
  GString *warnings;
} Listener;

/* Without @keys it is "alice". */
Listener *listener_new (QgzpMode mode, guint max_age, QgzpKeySession *keys);
void listener_free (Listener *listener);
void listener_push (Listener *listener, GBytes *bytes);
void listener_wait (Listener *listener, gint64 time);
void listener_finish (Listener *listener);

/* Pushes what was sent with buffers @from up to @to, and waits @step after
 * each buffer. */
void listener_hear (Listener *listener, const Talker *talker, guint from,
    guint to, gint64 step);

/* The runs of buffers that were heard must be @expected: "A0-9 B5-5". */
#define assert_heard(listener, expected)                                       \
  G_STMT_START                                                                 \
  {                                                                            \
    g_autofree gchar *runs = listener_describe (listener);                     \
    g_assert_cmpstr (runs, ==, expected);                                      \
  }                                                                            \
  G_STMT_END
gchar *listener_describe (const Listener *listener);

static inline QgzpReceiverStats
stats_of (const Listener *listener)
{
  return qgzp_receiver_get_stats (listener->receiver);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Talker, talker_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Listener, listener_free)

G_END_DECLS
