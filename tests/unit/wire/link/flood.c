/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A real stream beside 100,000 datagrams of junk. CPU is counted in set-ups,
 * which the linker routes through this file. */

#include <malloc.h>

#include "link.h"
#include "wire/format/bytes.h"

#define N_BUFFERS 500
#define JUNK_PER_BUFFER 200
#define N_STRANGERS 150
#define MAX_GROWTH (16 * QGZP_MIB)

static guint n_setups;

__typeof__ (qgzp_session_open) __real_qgzp_session_open,
    __wrap_qgzp_session_open;

QgzpSession *
__wrap_qgzp_session_open (const QgzpHeader *header, const guint8 *data,
    const QgzpKeyring *keys, GError **error)
{
  n_setups++;
  return __real_qgzp_session_open (header, data, keys, error);
}

typedef struct {
  gint64 step;
  guint join_at; /* the first of the real buffers that is heard */
  gsize mtu;
  const gchar *expected;
} Flood;

typedef struct {
  GRand *rand;
  const Talker *real;
  GPtrArray *strangers;
} Forger;

static guint
pick (const Forger *forger, gsize limit)
{
  return (guint) g_rand_int_range (forger->rand, 0, (gint32) limit);
}

static GBytes *
mutate (const Forger *forger, GBytes *bytes)
{
  const gsize size = g_bytes_get_size (bytes);
  guint8 *data = g_memdup2 (g_bytes_get_data (bytes, NULL), size);

  data[pick (forger, size)] ^= 1 + pick (forger, 255);
  return g_bytes_new_take (data, size);
}

/* Well-formed and new, so that only a set-up shows it to be false. */
static GBytes *
forge_announcement (const Forger *forger)
{
  const gsize low_half_of_start = 14;
  GBytes *model = talker_datagram (forger->strangers->pdata[0], 0)->bytes;
  const gsize size = g_bytes_get_size (model);
  guint8 *data = g_memdup2 (g_bytes_get_data (model, NULL), size);
  guint8 *announcement = data + QGZP_PIECE_HEAD_SIZE;

  qgzp_put_uint (
      announcement + low_half_of_start, g_rand_int (forger->rand), 4);
  qgzp_announcement_digest (
      announcement, size - QGZP_PIECE_HEAD_SIZE, data + QGZP_MAGIC_SIZE + 2);
  return g_bytes_new_take (data, size);
}

static GBytes *
forge_record (const Forger *forger)
{
  const gsize size = 1400;
  guint8 *data = g_malloc0 (size);

  data[0] = QGZP_FRAME_DATAGRAM_RECORD;
  qgzp_put_uint (qgzp_put_uint (data + 1, g_rand_int (forger->rand), 4),
      size - QGZP_RECORD_HEAD_SIZE, 2);
  return g_bytes_new_take (data, size);
}

static GBytes *
make_junk (const Forger *forger)
{
  const Talker *stranger = forger->strangers->pdata[pick (forger, N_STRANGERS)];
  const Talker *real = forger->real;
  GBytes *any =
      talker_datagram (real, pick (forger, real->datagrams->len))->bytes;

  switch (pick (forger, 8)) {
    case 0:
      return test_random_bytes (forger->rand, pick (forger, 1400));
    case 1:
      return mutate (forger, any);
    case 2:
      return g_bytes_new_from_bytes (
          any, 0, pick (forger, g_bytes_get_size (any) - MIN_PAYLOAD));
    case 3:
      return mutate (forger, talker_datagram (real, 0)->bytes);
    case 4:
      return forge_record (forger);
    case 5:
      return forge_announcement (forger);
    default:
      return g_bytes_ref (talker_datagram (stranger, 0)->bytes);
  }
}

static gsize
heap_in_use (void)
{
  const struct mallinfo2 info = mallinfo2 ();

  return info.uordblks + info.hblkhd;
}

static GPtrArray *
make_strangers (guint n_buffers)
{
  GPtrArray *strangers =
      g_ptr_array_new_with_free_func ((GDestroyNotify) talker_free);

  for (guint i = 1; i <= N_STRANGERS; i++)
    g_ptr_array_add (
        strangers, talker_new_sent ('X', EPOCH + i * SECOND, n_buffers));
  return strangers;
}

static void
test_flood (gconstpointer data)
{
  const Flood *flood = data;
  const gint64 duration = N_BUFFERS * flood->step;
  QgzpSenderConfig config = link_defaults;
  g_autoptr (GRand) rand = g_rand_new_with_seed (5);
  g_autoptr (GPtrArray) strangers = make_strangers (1);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);
  g_autoptr (Talker) real = NULL;
  Forger forger = { rand, NULL, strangers };
  gsize heap, peak = 0;

  config.mtu = flood->mtu;
  forger.real = real = talker_new ('A', EPOCH, &config, NULL);
  talker_send (real, 3 * N_BUFFERS / 4, 100);
  qgzp_sender_request_sync (real->sender, QGZP_SYNC_REKEY);
  talker_send (real, N_BUFFERS / 4, 100);

  heap = heap_in_use ();
  n_setups = 0;
  for (guint i = 0; i < N_BUFFERS; i++) {
    if (i >= flood->join_at)
      listener_hear (listener, real, i, i + 1, 0);
    for (guint j = 0; j < JUNK_PER_BUFFER; j++) {
      g_autoptr (GBytes) junk = make_junk (&forger);

      listener_push (listener, junk);
    }
    listener_wait (listener, flood->step);
    peak = MAX (peak, heap_in_use ());
  }

  g_test_message ("%u set-ups; the heap grew by %" G_GSIZE_FORMAT " KiB",
      n_setups, (peak - heap) / QGZP_KIB);
  assert_heard (listener, flood->expected);
  g_assert_cmpuint (n_setups, <=, 3 * (32 + 10 * duration / SECOND));
  g_assert_cmpuint (peak, <=, heap + MAX_GROWTH);
  g_assert_cmpuint (stats_of (listener).rejected, >, 80000);
  for (guint i = 0; i < QGZP_N_ERRORS; i++)
    g_assert_cmpuint (listener->n_warnings[i], <=, 1 + duration / (5 * SECOND));
}

static void
test_whole_streams (void)
{
  g_autoptr (GPtrArray) strangers = make_strangers (3);
  g_autoptr (Talker) real = talker_new_sent ('A', EPOCH, N_STRANGERS + 20);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

  for (guint i = 0; i < N_STRANGERS; i++) {
    listener_hear (listener, real, i, i + 1, PERIOD);
    talker_end (strangers->pdata[i]);
    listener_hear (listener, strangers->pdata[i], 0, 4, 0);
  }
  listener_hear (listener, real, N_STRANGERS, real->count, PERIOD);
  listener_finish (listener);
  assert_heard (listener, "A0-169");
  g_assert_cmpuint (listener->n_ends, ==, 0);
}

int
main (int argc, char **argv)
{
  static const Flood floods[] = { { PERIOD, 0, 1400, "A0-499" },
    { 0, 0, 1400, "A0-499" }, { PERIOD, 130, 1400, "A150-499" },
    { 0, 130, 1400, "A150-499" }, { PERIOD, 130, 300, "A150-499" } };

  g_test_init (&argc, &argv, NULL);
  g_test_add_data_func ("/flood/beside", &floods[0], test_flood);
  g_test_add_data_func ("/flood/beside-no-delay", &floods[1], test_flood);
  g_test_add_data_func ("/flood/join", &floods[2], test_flood);
  g_test_add_data_func ("/flood/join-no-delay", &floods[3], test_flood);
  g_test_add_data_func ("/flood/join-in-pieces", &floods[4], test_flood);
  g_test_add_func ("/flood/whole-streams", test_whole_streams);
  return g_test_run ();
}
