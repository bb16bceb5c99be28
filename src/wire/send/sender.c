/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/sender.h"

#include <math.h>

#include "wire/format/bytes.h"
#include "wire/format/galois.h"
#include "wire/format/index.h"
#include "wire/send/rota.h"
#include "wire/send/session-maker.h"
#include "wire/send/tag-keeper.h"

/* An announcement cannot be repaired, so it gets a copy for each so many
 * percent of repair. They are some records apart, to outlast a burst of loss.
 */
#define PERCENT_PER_COPY 20
#define MAX_COPIES 3
#define COPY_SPACING 4
/* Keeps RTP's announcements within any path's MTU when none was given. */
#define RTP_PIECE_MTU 1200

struct _QgzpSender {
  QgzpSessionMaker sessions;
  gboolean datagrams;
  gsize piece_mtu;
  gboolean compact;
  gboolean in_band;
  QgzpSenderCallbacks callbacks;
  gpointer data;

  QgzpKeySession *keys;
  QgzpKeyring *keyring; /* that the session was made for */
  QgzpRecordWriter *writer;
  QgzpAnnouncement *announcement; /* NULL while there is no session */
  guint64 next_number; /* of the session's next context */
  QgzpRota rota;

  QgzpContext context;
  gboolean context_changed;
  QgzpTagKeeper tags;

  QgzpSyncSchedule schedule;
  QgzpSyncRequest request;
  gboolean begun;
  gboolean mark_sync; /* the next buffer is the first of its sync point */
  gboolean after_delta; /* the last buffer was flagged as a delta unit */
  QgzpNode node;
  guint repair; /* the percentage that was asked for */
  guint copies_due; /* of the announcement */
  guint64 announced_at; /* the counter */

  guint64 length; /* of the plaintext since the beginning */
  guint64 cursor; /* upstream's offset for the next buffer */
  guint64 origin; /* upstream's offset for position 0 */
  gboolean anchored;

  QgzpSenderStats stats;
};

static guint
pick_lanes (const QgzpSenderConfig *config, QgzpTransport transport)
{
  if (config->mode == QGZP_MODE_PAPER)
    return 1;
  if (config->n_lanes > 0)
    return config->n_lanes;
  return transport == QGZP_TRANSPORT_STREAM
      ? qgzp_cipher_default_lanes (config->field)
      : qgzp_cipher_default_packet_lanes (config->field);
}

QgzpSender *
qgzp_sender_new (const QgzpSenderConfig *config, QgzpKeySession *keys,
    const QgzpSenderCallbacks *callbacks, gpointer data)
{
  const gboolean datagram = config->mtu > 0 || config->rtp;
  const gboolean sealed = config->mode == QGZP_MODE_SEALED;
  const gsize mtu =
      config->mtu > 0 ? MIN (config->mtu, QGZP_MAX_FRAME) : QGZP_MAX_FRAME;
  QgzpSender *sender = g_new0 (QgzpSender, 1);
  QgzpHeader *header = &sender->sessions.header;

  header->mode = config->mode;
  header->transport =
      datagram ? QGZP_TRANSPORT_DATAGRAM : QGZP_TRANSPORT_STREAM;
  header->field = config->field;
  header->n_leaders = config->n_leaders;
  header->n_lanes = pick_lanes (config, header->transport);
  sender->piece_mtu = config->rtp && config->mtu == 0 ? RTP_PIECE_MTU : mtu;
  sender->datagrams = datagram;
  sender->compact = config->rtp;
  sender->in_band = config->in_band;
  sender->callbacks = *callbacks;
  sender->data = data;
  sender->keys = g_object_ref (keys);
  sender->writer =
      qgzp_record_writer_new (mtu, config->n_threads, callbacks->output, data);

  sender->context.format = QGZP_FORMAT_BYTES;
  sender->schedule.interval = (gint64) config->sync_interval * 1000 * 1000;
  sender->schedule.by_volume = sealed;
  sender->schedule.by_clock = sealed || datagram;
  sender->schedule.at_each_group = datagram;
  return sender;
}

void
qgzp_sender_free (QgzpSender *sender)
{
  qgzp_record_writer_free (sender->writer);
  g_clear_pointer (&sender->announcement, qgzp_announcement_unref);
  g_clear_pointer (&sender->keyring, qgzp_keyring_unref);
  g_object_unref (sender->keys);
  g_free (sender->context.caps);
  qgzp_tag_keeper_set (&sender->tags, FALSE, NULL);
  qgzp_tag_keeper_set (&sender->tags, TRUE, NULL);
  qgzp_rota_clear (&sender->rota);
  qgzp_session_maker_clear (&sender->sessions);
  g_free (sender);
}

void
qgzp_sender_set_keys (QgzpSender *sender, QgzpKeySession *keys)
{
  g_set_object (&sender->keys, keys);
}

void
qgzp_sender_set_compact (QgzpSender *sender, gboolean compact)
{
  sender->compact = compact;
}

void
qgzp_sender_request_sync (QgzpSender *sender, QgzpSyncRequest request)
{
  sender->request = MAX (sender->request, request);
}

gboolean
qgzp_sender_set_repair (QgzpSender *sender, guint percent, GError **error)
{
  sender->repair = 0;
  if (percent > 0 && !sender->datagrams)
    return qgzp_fail (error, LIMIT,
        "only datagrams can be repaired: set mtu too, such as mtu=1400");
  if (percent > 0 && !qgzp_galois_is_available ())
    return qgzp_fail (error, LIMIT,
        "this qgzp was built without ISA-L: install it (libisal-dev in Debian) "
        "and build again");
  sender->repair = percent;
  return TRUE;
}

static gboolean
check_size (const gchar *what, gsize size, gsize limit, GError **error)
{
  return size <= limit ||
      qgzp_fail (error, LIMIT,
          "%s of %" G_GSIZE_FORMAT " bytes: the limit is %" G_GSIZE_FORMAT,
          what, size, limit);
}

/* A receiver takes any other for damage. */
static gboolean
is_sound (const QgzpSegment *segment)
{
  return segment->start != QGZP_NONE && segment->start <= segment->stop &&
      isnormal (segment->rate) && isnormal (segment->applied_rate);
}

gboolean
qgzp_sender_set_context (QgzpSender *sender, const QgzpSegment *segment,
    const gchar *caps, GError **error)
{
  QgzpContext *context = &sender->context;

  if (caps != NULL && !check_size ("caps", strlen (caps), QGZP_MAX_CAPS, error))
    return FALSE;
  if (segment != NULL && !is_sound (segment))
    return qgzp_fail (error, LIMIT,
        "the segment has no start, stops before it, or has no finite rate");
  context->format = segment != NULL ? QGZP_FORMAT_TIME : QGZP_FORMAT_BYTES;
  context->segment = segment != NULL ? *segment : (QgzpSegment){ 0 };
  g_free (context->caps);
  context->caps = g_strdup (caps);
  sender->context_changed = sender->announcement == NULL ||
      !qgzp_context_is_like (context, &sender->announcement->context);
  return TRUE;
}

void
qgzp_sender_move (QgzpSender *sender, guint64 offset, gboolean append)
{
  if (append || !sender->anchored || offset - sender->origin > QGZP_MAX_COUNT)
    sender->origin = offset - sender->length;
  sender->cursor = offset;
  sender->anchored = TRUE;
}

void
qgzp_sender_restart (QgzpSender *sender)
{
  sender->begun = FALSE;
  qgzp_tag_keeper_restart (&sender->tags);
  /* Only a node can tell a receiver that the length starts again. */
  if (!sender->datagrams)
    sender->length = 0;
  sender->origin = sender->cursor - sender->length;
  sender->anchored = FALSE;
}

gboolean
qgzp_sender_queue_tags (
    QgzpSender *sender, gboolean global, const gchar *tags, GError **error)
{
  const gboolean fits = tags == NULL ||
      check_size ("tags", 1 + strlen (tags), QGZP_MAX_MESSAGE, error);

  qgzp_tag_keeper_set (&sender->tags, global, fits ? tags : NULL);
  return fits;
}

static void
use_announcement (QgzpSender *sender, QgzpAnnouncement *announcement)
{
  qgzp_record_writer_set_announcement (sender->writer, announcement);
  g_clear_pointer (&sender->announcement, qgzp_announcement_unref);
  if (announcement != NULL)
    sender->announcement = qgzp_announcement_ref (announcement);
  sender->context_changed = FALSE;
}

static gboolean
renew_announcement (
    QgzpSender *sender, gboolean rekey, const QgzpNow *now, GError **error)
{
  const guint64 first = qgzp_record_writer_counter (sender->writer);
  g_autoptr (QgzpSession) session = rekey
      ? qgzp_session_maker_next (&sender->sessions, sender->keyring, first,
            &sender->context, now, error)
      : qgzp_session_ref (sender->announcement->session);
  g_autoptr (QgzpAnnouncement) announcement = NULL;

  if (session == NULL)
    return FALSE;
  if (rekey)
    sender->next_number = 0;
  sender->context.first = first;
  announcement = qgzp_announcement_create (
      session, &sender->context, sender->next_number++);
  if (!check_size ("an announcement", announcement->size, QGZP_MAX_ANNOUNCEMENT,
          error)) {
    /* Its nonce is spent. */
    sender->request = QGZP_SYNC_REKEY;
    return FALSE;
  }

  use_announcement (sender, announcement);
  qgzp_rota_add (&sender->rota, announcement, now->monotonic);
  sender->callbacks.announce (announcement, sender->piece_mtu, sender->data);
  return TRUE;
}

static void
resume_context (QgzpSender *sender, const QgzpNow *now)
{
  QgzpAnnouncement *earlier =
      qgzp_rota_resume (&sender->rota, &sender->context, now->monotonic);

  if (earlier != NULL)
    use_announcement (sender, earlier);
}

/* The one in use comes last. */
static void
send_announcements (QgzpSender *sender)
{
  for (guint i = sender->rota.length; i-- > 0;) {
    const QgzpTurn *turn = &sender->rota.turns[i];

    if (turn->announced && (sender->in_band || turn->announcement->number > 0))
      qgzp_record_writer_add_announcement (
          sender->writer, turn->announcement, sender->piece_mtu);
  }
  sender->announced_at = qgzp_record_writer_counter (sender->writer);
}

static void
send_copy_if_due (QgzpSender *sender)
{
  if (sender->copies_due > 0 &&
      qgzp_record_writer_counter (sender->writer) - sender->announced_at >=
          COPY_SPACING) {
    sender->copies_due--;
    send_announcements (sender);
  }
}

/* Sends the announcement and, in the stream transport, a node. */
static void
send_node (QgzpSender *sender, QgzpKind kind, guint64 key_time)
{
  const guint64 counter = qgzp_record_writer_counter (sender->writer);
  const gint64 offset = (gint64) qgzp_record_writer_offset (sender->writer);
  guint8 content[QGZP_MAX_NODE_SIZE];

  if (sender->begun)
    qgzp_node_advance (
        &sender->node, counter, offset, sender->length, key_time);
  else
    qgzp_node_begin (&sender->node, counter, offset, key_time);
  send_announcements (sender);
  if (!sender->datagrams)
    qgzp_record_writer_add_message (sender->writer, kind,
        (QgzpSlice){ content, qgzp_node_write (&sender->node, content) });
}

/* Renews the session, the plan of repair and the context, as needed. */
static gboolean
renew (QgzpSender *sender, const QgzpNow *now, GError **error)
{
  const gboolean rekey = sender->request == QGZP_SYNC_REKEY ||
      sender->announcement == NULL ||
      sender->sessions.header.mode == QGZP_MODE_PAPER;
  const gboolean replan = rekey || !sender->begun ||
      sender->repair != sender->context.repair.percent;

  if (!replan && !sender->context_changed)
    return TRUE;
  if (replan && sender->begun)
    qgzp_record_writer_end_plan (sender->writer);
  if (replan)
    sender->context.repair =
        qgzp_record_writer_begin_plan (sender->writer, sender->repair);
  /* Chains that run on start afresh with each context. */
  if (replan || qgzp_session_is_chained (sender->announcement->session))
    qgzp_rota_clear (&sender->rota);
  return renew_announcement (sender, rekey, now, error);
}

static gboolean
send_sync_point (QgzpSender *sender, const QgzpPace *pace, guint64 key_time,
    const QgzpNow *now, GError **error)
{
  if (!renew (sender, now, error))
    return FALSE;
  qgzp_rota_begin_sync_point (&sender->rota, now->monotonic);
  sender->mark_sync =
      sender->datagrams && qgzp_record_writer_counter (sender->writer) > 0;
  qgzp_record_writer_begin_sync_point (sender->writer);
  send_node (sender, QGZP_KIND_SYNC, key_time);
  sender->copies_due =
      MIN (qgzp_divide_up (sender->repair, PERCENT_PER_COPY), MAX_COPIES);

  qgzp_sync_schedule_synced (&sender->schedule, pace, now);
  if (pace->key || sender->request != QGZP_SYNC_AT_KEY_FRAME)
    sender->request = QGZP_SYNC_WHEN_DUE;
  sender->begun = TRUE;
  sender->stats.sync_points++;
  return TRUE;
}

/* Sends whatever must come before a message. @pace is NULL unless that is a
 * buffer. */
static gboolean
prepare (QgzpSender *sender, const QgzpPace *pace, guint64 key_time,
    const QgzpNow *now, GError **error)
{
  static const QgzpPace no_buffer = { .time = QGZP_UNTIMED };
  gboolean sync;

  if (sender->context_changed && sender->begun)
    resume_context (sender, now);
  sync = !sender->begun || sender->context_changed ||
      sender->request >= QGZP_SYNC_NOW ||
      sender->repair != sender->context.repair.percent;
  if (!sync && pace != NULL)
    sync = (pace->key && sender->request == QGZP_SYNC_AT_KEY_FRAME) ||
        qgzp_sync_schedule_is_due (&sender->schedule, pace, now);
  if (sync &&
      !send_sync_point (
          sender, pace != NULL ? pace : &no_buffer, key_time, now, error))
    return FALSE;
  qgzp_tag_keeper_send (&sender->tags, sender->writer, sync);
  return TRUE;
}

static void
begin_call (QgzpSender *sender)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (sender->keys);

  if (keyring != sender->keyring) {
    g_clear_pointer (&sender->keyring, qgzp_keyring_unref);
    sender->keyring = g_steal_pointer (&keyring);
    sender->request = QGZP_SYNC_REKEY;
  }
  qgzp_record_writer_set_label (sender->writer, 0);
}

static gboolean
end_call (QgzpSender *sender, gboolean ok)
{
  if (qgzp_record_writer_flush (sender->writer))
    return ok;
  qgzp_sender_restart (sender);
  return FALSE;
}

gint64
qgzp_sender_session_age (const QgzpSender *sender, const QgzpNow *now)
{
  if (sender->announcement == NULL)
    return 0;
  return qgzp_session_maker_age (&sender->sessions, now);
}

static QgzpPace
take_pace (QgzpSender *sender, const QgzpInput *input, const QgzpNow *now)
{
  QgzpPace pace = { .time = input->running_time,
    .size = input->plain.size,
    .in_bytes = sender->context.format == QGZP_FORMAT_BYTES };

  if (input->entry != QGZP_ENTRY_BY_FLAGS && sender->datagrams) {
    pace.key = pace.begins_group = input->entry == QGZP_ENTRY_HERE;
  } else {
    pace.key = !(input->info.flags & QGZP_FLAG_DELTA_UNIT);
    pace.begins_group = pace.key && sender->after_delta;
    sender->after_delta = !pace.key;
  }
  if (pace.time != QGZP_UNTIMED || !sender->schedule.timed)
    qgzp_record_writer_set_time (sender->writer,
        pace.time != QGZP_UNTIMED ? pace.time / 1000 : now->monotonic);
  return pace;
}

static gboolean
send_buffer (QgzpSender *sender, const QgzpInput *input, const QgzpNow *now,
    GError **error)
{
  const QgzpContext *context = &sender->context;
  const gsize size = input->plain.size;
  QgzpBufferInfo info = input->info;
  const QgzpPace pace = take_pace (sender, input, now);
  const guint64 position =
      pace.in_bytes ? sender->cursor - sender->origin : sender->length;
  const guint64 time = qgzp_context_index_time (context, info.pts);

  if (!check_size ("a buffer", size, QGZP_MAX_BUFFER, error) ||
      !check_size ("metas", input->metas.size, QGZP_MAX_MESSAGE, error))
    return FALSE;
  if (position > QGZP_MAX_COUNT - size)
    return qgzp_fail (error, LIMIT, "a buffer ends past byte 2^62");
  if (!prepare (sender, &pace, pace.key ? time : QGZP_NONE, now, error))
    return FALSE;

  info.position = position != sender->length ? position : QGZP_NONE;
  if (sender->compact)
    info.clip_start = info.clip_end = 0;
  if (input->metas.size > 0)
    qgzp_record_writer_add_message (
        sender->writer, QGZP_KIND_METAS, input->metas);
  qgzp_record_writer_add_buffer (
      sender->writer, &info, input->plain, sender->mark_sync, sender->compact);
  sender->mark_sync = FALSE;
  send_copy_if_due (sender);

  qgzp_node_note_buffer (&sender->node,
      qgzp_range_intersect ((QgzpRange){ position, position + size },
          (QgzpRange){ 0, sender->length }),
      qgzp_context_end_time (context, info.pts, info.duration));
  sender->length = MAX (sender->length, position + size);
  sender->cursor = sender->origin + position + size;
  qgzp_sync_schedule_count (&sender->schedule, &pace);
  qgzp_session_maker_count (&sender->sessions, pace.time, info.duration);
  sender->stats.buffers++;
  sender->stats.bytes += size;
  return TRUE;
}

gboolean
qgzp_sender_send (QgzpSender *sender, const QgzpInput *inputs, guint n_inputs,
    const QgzpNow *now, GError **error)
{
  gboolean ok = TRUE;

  begin_call (sender);
  for (guint i = 0; ok && i < n_inputs; i++) {
    qgzp_record_writer_set_label (sender->writer, i);
    ok = send_buffer (sender, &inputs[i], now, error);
  }
  return end_call (sender, ok);
}

gboolean
qgzp_sender_send_gap (QgzpSender *sender, guint64 time, guint64 duration,
    const QgzpNow *now, GError **error)
{
  guint8 content[2 * QGZP_MAX_VAR_SIZE];
  const guint8 *end = qgzp_put_opt (qgzp_put_opt (content, time), duration);

  begin_call (sender);
  if (!prepare (sender, NULL, QGZP_NONE, now, error))
    return FALSE;
  qgzp_record_writer_add_message (sender->writer, QGZP_KIND_GAP,
      (QgzpSlice){ content, (gsize) (end - content) });
  return end_call (sender, TRUE);
}

gboolean
qgzp_sender_send_end (QgzpSender *sender, const QgzpNow *now, GError **error)
{
  gboolean taken;

  begin_call (sender);
  if (!prepare (sender, NULL, QGZP_NONE, now, error))
    return FALSE;
  if (!sender->datagrams)
    send_node (sender, QGZP_KIND_END, QGZP_NONE);
  else
    qgzp_record_writer_add_end (sender->writer);
  taken = qgzp_record_writer_flush (sender->writer);
  use_announcement (sender, NULL);
  qgzp_rota_clear (&sender->rota);
  qgzp_sender_restart (sender);
  return taken;
}

QgzpSenderStats
qgzp_sender_get_stats (const QgzpSender *sender)
{
  QgzpSenderStats stats = sender->stats;

  stats.sessions = sender->sessions.count;
  stats.records = qgzp_record_writer_counter (sender->writer);
  return stats;
}
