/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "link.h"

#include "wire/format/bytes.h"

#define HOLD (50 * MS)

const QgzpSenderConfig link_defaults = { .mode = QGZP_MODE_SEALED,
  .field = QGZP_FIELD_F4,
  .n_leaders = QGZP_MIN_LEADERS,
  .mtu = 1400,
  .sync_interval = 1000,
  .in_band = TRUE,
  .n_threads = 1 };

static guint8 *
make_payload (gchar name, guint number, gsize size)
{
  guint8 *data = g_malloc (size);

  qgzp_put_uint (qgzp_put_uint (data, (guint8) name, 1), number, 3);
  qgzp_put_uint (data + 4, size, 4);
  for (gsize i = MIN_PAYLOAD; i < size; i++)
    data[i] = (guint8) ((number + i) * 2654435761U >> 24);
  return data;
}

static void
on_announce (const QgzpAnnouncement *announcement, gsize mtu, gpointer data)
{
  g_autoptr (GPtrArray) pieces =
      qgzp_announcement_join_pieces (announcement, mtu);
  Talker *talker = data;

  talker->announcement = announcement;
  g_byte_array_set_size (talker->header, 0);
  for (guint i = 0; i < pieces->len; i++)
    g_byte_array_append (talker->header,
        g_bytes_get_data (pieces->pdata[i], NULL),
        (guint) g_bytes_get_size (pieces->pdata[i]));
}

static gboolean
on_output (const QgzpOutput *output, gpointer data)
{
  const Talker *talker = data;
  const guint8 *at = output->data;

  for (guint i = 0; i < output->n_frames; i++) {
    const Datagram datagram = { g_bytes_new (at, output->frames[i].size),
      talker->count, at[0] == QGZP_FRAME_PIECE };

    g_array_append_val (talker->datagrams, datagram);
    at += output->frames[i].size;
  }
  g_free (output->data);
  return TRUE;
}

static void
clear_datagram (gpointer datagram)
{
  g_bytes_unref (((Datagram *) datagram)->bytes);
}

Talker *
talker_new (gchar name, gint64 start, const QgzpSenderConfig *config,
    QgzpKeySession *keys)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };
  static const QgzpSegment segment = {
    .rate = 1, .applied_rate = 1, .stop = QGZP_NONE, .duration = QGZP_NONE
  };
  g_autoptr (QgzpKeySession) alice = test_session (NULL, "alice", NULL);
  Talker *talker = g_new0 (Talker, 1);

  talker->name = name;
  talker->start = start;
  talker->datagrams = g_array_new (FALSE, FALSE, sizeof (Datagram));
  g_array_set_clear_func (talker->datagrams, clear_datagram);
  talker->header = g_byte_array_new ();
  talker->sender = qgzp_sender_new (config != NULL ? config : &link_defaults,
      keys != NULL ? keys : alice, &callbacks, talker);
  g_assert_true (
      qgzp_sender_set_context (talker->sender, &segment, "test/x-link", NULL));
  return talker;
}

Talker *
talker_new_sent (gchar name, gint64 start, guint n_buffers)
{
  Talker *talker = talker_new (name, start, NULL, NULL);

  talker_send (talker, n_buffers, 100);
  return talker;
}

void
talker_free (Talker *talker)
{
  qgzp_sender_free (talker->sender);
  g_array_unref (talker->datagrams);
  g_byte_array_unref (talker->header);
  g_free (talker);
}

static QgzpNow
talker_now (const Talker *talker)
{
  const gint64 time = talker->count * PERIOD;

  return (QgzpNow){ time, talker->start + time };
}

void
talker_send (Talker *talker, guint n_buffers, gsize size)
{
  for (guint i = 0; i < n_buffers; i++, talker->count++) {
    g_autofree guint8 *data = make_payload (talker->name, talker->count, size);
    const QgzpNow now = talker_now (talker);
    QgzpInput input = { .info = QGZP_BUFFER_INFO_INIT,
      .plain = { data, size },
      .running_time = now.monotonic * 1000 };

    input.info.pts = (guint64) input.running_time;
    if (talker->count % PER_SYNC != 0)
      input.info.flags = QGZP_FLAG_DELTA_UNIT;
    g_assert_true (qgzp_sender_send (talker->sender, &input, 1, &now, NULL));
  }
}

void
talker_end (Talker *talker)
{
  const QgzpNow now = talker_now (talker);

  g_assert_true (qgzp_sender_send_end (talker->sender, &now, NULL));
}

const Datagram *
talker_datagram (const Talker *talker, guint index)
{
  g_assert_cmpuint (index, <, talker->datagrams->len);
  return &g_array_index (talker->datagrams, Datagram, index);
}

Listener *
listener_new (QgzpMode mode, guint max_age, QgzpKeySession *keys)
{
  const QgzpReceiverConfig config = { .mode = mode,
    .skip = TRUE,
    .live = TRUE,
    .max_age = max_age,
    .hold = HOLD,
    .n_threads = 1 };
  g_autoptr (QgzpKeySession) alice = test_session ("alice", NULL);
  Listener *listener = g_new0 (Listener, 1);

  listener->receiver = qgzp_receiver_new (&config, keys != NULL ? keys : alice);
  listener->now = (QgzpNow){ SECOND, EPOCH };
  listener->heard = g_array_new (FALSE, FALSE, sizeof (Heard));
  listener->warnings = g_string_new (NULL);
  return listener;
}

void
listener_free (Listener *listener)
{
  qgzp_receiver_free (listener->receiver);
  g_array_unref (listener->heard);
  g_string_free (listener->warnings, TRUE);
  g_free (listener);
}

static void
check_buffer (Listener *listener, const QgzpItem *item)
{
  QgzpCursor in = { item->data, item->size, FALSE };
  const gchar name = (gchar) qgzp_get_uint (&in, 1);
  const Heard heard = { name, (guint) qgzp_get_uint (&in, 3), item->discont };
  g_autofree guint8 *sent = NULL;

  g_assert_false (in.failed);
  sent = make_payload (name, heard.number, item->size);
  g_assert_cmpmem (item->data, item->size, sent, item->size);
  g_assert_cmpint (item->info.pts, ==, heard.number * PERIOD * 1000);
  g_array_append_val (listener->heard, heard);
}

static void
collect (Listener *listener)
{
  QgzpItem *item;

  while ((item = qgzp_receiver_pop (listener->receiver)) != NULL) {
    if (item->type == QGZP_ITEM_WARNING) {
      listener->n_warnings[item->error->code]++;
      g_string_append_printf (listener->warnings, "%s\n", item->error->message);
    } else {
      g_assert_no_error (item->error);
    }
    if (item->type == QGZP_ITEM_BUFFER)
      check_buffer (listener, item);
    listener->n_ends += item->type == QGZP_ITEM_END;
    qgzp_item_free (item);
  }
}

void
listener_push (Listener *listener, GBytes *bytes)
{
  qgzp_receiver_push (listener->receiver, g_bytes_get_data (bytes, NULL),
      g_bytes_get_size (bytes), 0, &listener->now);
  collect (listener);
}

void
listener_wait (Listener *listener, gint64 time)
{
  listener->now.monotonic += time;
  listener->now.real += time;
  if (qgzp_receiver_deadline (listener->receiver) <= listener->now.monotonic)
    qgzp_receiver_expire (listener->receiver, &listener->now);
  g_assert_cmpint (
      qgzp_receiver_deadline (listener->receiver), >, listener->now.monotonic);
  collect (listener);
}

void
listener_finish (Listener *listener)
{
  qgzp_receiver_finish (listener->receiver, &listener->now);
  collect (listener);
}

void
listener_hear (
    Listener *listener, const Talker *talker, guint from, guint to, gint64 step)
{
  /* Every buffer has a datagram, so none of @from's comes before this. */
  guint i = from;

  for (guint number = from; number < to; number++) {
    for (; i < talker->datagrams->len &&
         talker_datagram (talker, i)->number <= number;
         i++) {
      if (talker_datagram (talker, i)->number == number)
        listener_push (listener, talker_datagram (talker, i)->bytes);
    }
    listener_wait (listener, step);
  }
}

gchar *
listener_describe (const Listener *listener)
{
  const Heard *heard = (const Heard *) listener->heard->data;
  const guint count = listener->heard->len;
  GString *text = g_string_new (NULL);

  for (guint first = 0, last = 0; first < count; first = ++last) {
    while (last + 1 < count && heard[last + 1].name == heard[first].name &&
        heard[last + 1].number == heard[last].number + 1)
      last++;
    g_string_append_printf (text, "%s%c%u-%u", first > 0 ? " " : "",
        heard[first].name, heard[first].number, heard[last].number);
    if (first > 0)
      g_assert_true (heard[first].discont);
  }
  return g_string_free (text, FALSE);
}
