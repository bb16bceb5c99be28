/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Datagrams with loss, duplicates, reordering, junk, rekeys and restarts: every
 * whole buffer is delivered once, and the heap stays flat. "-m slow" pushes ten
 * million. */

#include <malloc.h>

#include "ends.h"
#include "wire/format/bytes.h"

#define QUICK_COUNT 1500000
#define SLOW_COUNT 10000000
#define MTU 200
#define MAX_BUFFER 400
#define TICK 500 /* microseconds for each datagram sent */
#define REKEY_EVERY 1500 /* buffers */
#define RESTART_EVERY (2 * REKEY_EVERY)
#define MAX_DELAY 64 /* datagrams */
#define N_FATES 65536
#define N_PERIODS 10
#define WARM_PERIODS 4
#define HEAP_SLACK (256 * QGZP_KIB)

typedef struct {
  gboolean whole;
  guint deliveries;
} Fate;

typedef struct {
  GRand *rand;
  QgzpKeySession *public_keys;
  TestSender *sender;
  QgzpReceiver *receiver;
  QgzpNow now;

  GQueue delayed[MAX_DELAY]; /* of GBytes, by the tick when they are due */
  guint64 ticks;
  guint64 pushed;

  guint64 serial; /* of the next buffer */
  Fate fates[N_FATES]; /* by serial */
  guint64 n_whole;
} Soak;

#ifdef TEST_SANITIZED
size_t __sanitizer_get_current_allocated_bytes (void);
#endif

static gsize
heap_in_use (void)
{
#ifdef TEST_SANITIZED
  return __sanitizer_get_current_allocated_bytes ();
#else
  const struct mallinfo2 info = mallinfo2 ();

  return info.uordblks + info.hblkhd;
#endif
}

static gboolean
chance (const Soak *soak, gint percent)
{
  return g_rand_int_range (soak->rand, 0, 100) < percent;
}

/* Returns the size. */
static gsize
make_buffer (guint64 serial, guint8 data[MAX_BUFFER])
{
  const gsize size = serial * 2654435761U % MAX_BUFFER;

  for (gsize i = 0; i < size; i++)
    data[i] = (guint8) (serial + i * 7);
  return size;
}

static void
collect (Soak *soak)
{
  QgzpItem *item;

  while ((item = qgzp_receiver_pop (soak->receiver)) != NULL) {
    g_assert_cmpint (item->type, !=, QGZP_ITEM_ERROR);
    if (item->type == QGZP_ITEM_BUFFER) {
      guint8 expected[MAX_BUFFER];
      const gsize size = make_buffer (item->info.pts, expected);

      g_assert_cmpuint (soak->serial - item->info.pts, <, N_FATES);
      g_assert_cmpmem (item->data, item->size, expected, size);
      soak->fates[item->info.pts % N_FATES].deliveries++;
    }
    qgzp_item_free (item);
  }
}

static void
push (Soak *soak, const guint8 *data, gsize size)
{
  qgzp_receiver_push (soak->receiver, data, size, 0, &soak->now);
  soak->pushed++;
}

/* Noise, a real datagram that is damaged or cut, or a forged piece. */
static void
push_junk (Soak *soak, QgzpSlice real)
{
  const gsize at = (gsize) g_rand_int_range (soak->rand, 1, (gint) real.size);
  g_autoptr (GBytes) noise = test_random_bytes (soak->rand, MTU);
  QgzpPiece piece = { QGZP_PIECE_DATAGRAM, .total = 2 * 100, .count = 2 };
  guint8 junk[MTU];

  memcpy (junk, real.data, real.size);
  switch (g_rand_int_range (soak->rand, 0, 4)) {
    case 0:
      push (soak, test_slice (noise).data, at);
      break;
    case 1:
      junk[at] ^= 0x10;
      push (soak, junk, real.size);
      break;
    case 2:
      push (soak, junk, at);
      break;
    default:
      memcpy (piece.digest, test_slice (noise).data, QGZP_DIGEST_SIZE);
      push (soak, junk,
          qgzp_piece_write (junk, &piece, test_slice (noise).data) - junk);
      break;
  }
}

static void
tick (Soak *soak)
{
  GQueue *due = &soak->delayed[soak->ticks++ % MAX_DELAY];

  while (due->length > 0) {
    g_autoptr (GBytes) bytes = g_queue_pop_head (due);
    const QgzpSlice datagram = test_slice (bytes);

    if (chance (soak, 2))
      push_junk (soak, datagram);
    push (soak, datagram.data, datagram.size);
  }
  soak->now.monotonic += TICK;
  soak->now.real += TICK;
  if (soak->ticks % 16 == 0)
    collect (soak);
}

static void
enqueue (Soak *soak, GBytes *datagram, gboolean late)
{
  const guint delay = late ? g_rand_int_range (soak->rand, 1, MAX_DELAY) : 0;

  g_queue_push_tail (&soak->delayed[(soak->ticks + delay) % MAX_DELAY],
      g_bytes_ref (datagram));
}

/* Puts the sender's frames on the link. Returns whether all records will come.
 */
static gboolean
transmit (Soak *soak)
{
  GPtrArray *frames = soak->sender->frames;
  gboolean whole = TRUE;

  for (guint i = 0; i < frames->len; i++) {
    GBytes *frame = frames->pdata[i];

    if (chance (soak, 3)) {
      whole &= test_slice (frame).data[0] == QGZP_FRAME_PIECE;
    } else {
      enqueue (soak, frame, chance (soak, 10));
      if (chance (soak, 3))
        enqueue (soak, frame, TRUE);
    }
    tick (soak);
  }
  g_ptr_array_set_size (frames, 0);
  return whole;
}

static void
settle (Soak *soak, Fate *fate)
{
  g_assert_cmpuint (fate->deliveries, ==, fate->whole);
  soak->n_whole += fate->whole;
  *fate = (Fate){ 0 };
}

static void
empty_link (Soak *soak)
{
  for (guint i = 0; i < MAX_DELAY; i++)
    tick (soak);
}

/* The old sender dies, or ends properly. A receiver drops what it still has on
 * the way once the new one is heard, so that is let through first. */
static void
restart (Soak *soak)
{
  QgzpSenderConfig config = TEST_SENDER_CONFIG;

  if (soak->sender != NULL) {
    if (chance (soak, 50))
      test_sender_end (soak->sender);
    transmit (soak);
    empty_link (soak);
    test_sender_free (soak->sender);
  }
  config.mtu = MTU;
  config.sync_interval = 200;
  soak->sender = test_sender_new (&config, soak->public_keys);
}

static void
send_buffer (Soak *soak)
{
  Fate *fate = &soak->fates[soak->serial % N_FATES];
  QgzpBufferInfo info = QGZP_BUFFER_INFO_INIT;
  guint8 data[MAX_BUFFER];

  if (soak->serial % RESTART_EVERY == 0)
    restart (soak);
  else if (soak->serial % REKEY_EVERY == 0)
    qgzp_sender_request_sync (soak->sender->sender, QGZP_SYNC_REKEY);

  settle (soak, fate);
  info.pts = soak->serial++;
  soak->sender->now = soak->now;
  test_sender_send (
      soak->sender, (QgzpSlice){ data, make_buffer (info.pts, data) }, info);
  fate->whole = transmit (soak);
}

/* Returns the most that the heap held. */
static gsize
run_until (Soak *soak, guint64 pushed)
{
  gsize peak = 0;

  /* The last session has time to be announced. */
  while (soak->pushed < pushed || soak->serial % REKEY_EVERY != 0) {
    send_buffer (soak);
    if (soak->serial % 500 == 0)
      peak = MAX (peak, heap_in_use ());
  }
  return peak;
}

static void
finish (Soak *soak)
{
  const guint64 n_sessions = soak->serial / REKEY_EVERY;
  QgzpReceiverStats stats;

  empty_link (soak);
  qgzp_receiver_finish (soak->receiver, &soak->now);
  collect (soak);
  for (guint i = 0; i < N_FATES; i++)
    settle (soak, &soak->fates[i]);

  stats = qgzp_receiver_get_stats (soak->receiver);
  g_assert_cmpuint (stats.buffers, ==, soak->n_whole);
  g_assert_cmpuint (stats.sessions, ==, n_sessions);
  g_assert_true (stats.lost > 0 && stats.duplicate > 0 && stats.rejected > 0);
  g_test_message ("%" G_GUINT64_FORMAT " datagrams, %" G_GUINT64_FORMAT
                  " sessions, %" G_GUINT64_FORMAT " of %" G_GUINT64_FORMAT
                  " buffers whole and delivered",
      soak->pushed, n_sessions, soak->n_whole, soak->serial);
}

static void
test_soak (void)
{
  const guint64 count = g_test_slow () ? SLOW_COUNT : QUICK_COUNT;
  const QgzpReceiverConfig config = { .mode = QGZP_MODE_SEALED,
    .skip = TRUE,
    .live = TRUE,
    .hold = 50 * G_TIME_SPAN_MILLISECOND,
    .n_threads = 1 };
  g_autoptr (QgzpKeySession) keys = test_session ("alice", NULL);
  g_autofree Soak *soak = g_new0 (Soak, 1);
  gsize warm = 0;

  soak->rand = g_rand_new_with_seed (1);
  soak->public_keys = test_session (NULL, "alice", NULL);
  soak->receiver = qgzp_receiver_new (&config, keys);
  for (guint period = 1; period <= N_PERIODS; period++) {
    const gsize peak = run_until (soak, count * period / N_PERIODS);

    g_test_message ("at most %zu KiB of heap", peak / QGZP_KIB);
    if (period <= WARM_PERIODS)
      warm = MAX (warm, peak);
    else
      g_assert_cmpuint (peak, <, warm + HEAP_SLACK);
  }
  g_assert_cmpuint (warm, >, 0);
  finish (soak);

  qgzp_receiver_free (soak->receiver);
  test_sender_free (soak->sender);
  g_object_unref (soak->public_keys);
  g_rand_free (soak->rand);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/wire/soak", test_soak);
  return g_test_run ();
}
