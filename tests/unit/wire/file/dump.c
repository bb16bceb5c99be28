/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a relay without a key has written to a file, from the middle of a stream
 * on, plays with the default settings. */

#include "disk.h"
#include "link.h"

#define N_BUFFERS (6 * PER_SYNC)
#define SIZE 3000

static TestReceipt *
play (const TestDisk *disk, gboolean stop, gsize chunk)
{
  g_autoptr (QgzpKeySession) alice = test_session ("alice", NULL);
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;

  config.stop = stop;
  return test_receive (&config, alice, test_disk_slice (disk), chunk);
}

static void
write_datagram (TestDisk *disk, const Talker *talker, guint index)
{
  test_disk_append (disk, test_slice (talker_datagram (talker, index)->bytes));
}

/* Loses, repeats and swaps records. Sets @whole for each buffer that is. */
static TestDisk *
relay (const Talker *talker, guint from, GRand *rand, gboolean *whole)
{
  TestDisk *disk = test_disk_new ();

  for (guint i = 0; i < N_BUFFERS; i++)
    whole[i] = i >= PER_SYNC;
  for (guint i = from; i < talker->datagrams->len; i++) {
    const Datagram *datagram = talker_datagram (talker, i);
    const gint fate = datagram->piece ? -1 : g_rand_int_range (rand, 0, 30);

    if (fate == 0) {
      whole[datagram->number] = FALSE;
      continue;
    }
    if (fate == 1 && i + 1 < talker->datagrams->len)
      write_datagram (disk, talker, i + 1);
    write_datagram (disk, talker, i);
  }
  return disk;
}

static void
check_played (const TestReceipt *receipt, const gboolean *whole)
{
  guint next = PER_SYNC + 1;

  g_assert_no_error (receipt->error);
  g_assert_cmphex (receipt->warnings & ~(1U << QGZP_ERROR_CUT_SHORT), ==,
      1U << QGZP_ERROR_LATE_START | 1U << QGZP_ERROR_LOSS);
  for (guint i = 0; i < receipt->buffers->len; i++) {
    const QgzpItem *item = receipt->buffers->pdata[i];
    const guint64 number = item->info.pts / (PERIOD * 1000);

    g_assert_cmpuint (item->size, ==, SIZE);
    if (i == 0 && number <= PER_SYNC)
      continue;
    g_assert_cmpuint (number, >=, next);
    for (; next < number; next++)
      g_assert_false (whole[next]);
    next++;
  }
  for (; next < N_BUFFERS; next++)
    g_assert_false (whole[next]);
}

static void
test_lossy (void)
{
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, NULL);

  talker_send (talker, N_BUFFERS, SIZE);
  for (guint32 seed = 0; seed < 20; seed++) {
    g_autoptr (GRand) rand = g_rand_new_with_seed (seed);
    gboolean whole[N_BUFFERS];
    /* The last begins with the announcement of the second sync point. */
    g_autoptr (TestDisk) disk =
        relay (talker, 3 * PER_SYNC + 1 - 5 * (19 - seed), rand, whole);
    g_autoptr (TestReceipt) receipt =
        play (disk, FALSE, 1 + g_rand_int (rand) % 9000);
    g_autoptr (TestReceipt) stopped = play (disk, TRUE, G_MAXSIZE);

    check_played (receipt, whole);
    g_assert_nonnull (stopped->error);
  }
}

/* Without an mtu, each buffer is a datagram of the stream transport. */
static void
test_stream_transport (void)
{
  QgzpSenderConfig config = link_defaults;
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (TestReceipt) receipt = NULL;
  g_autoptr (Talker) talker = NULL;

  config.mtu = 0;
  talker = talker_new ('A', EPOCH, &config, NULL);
  talker_send (talker, N_BUFFERS, SIZE);
  for (guint i = 30; i < talker->datagrams->len; i++)
    write_datagram (disk, talker, i);
  receipt = play (disk, FALSE, 4096);
  g_assert_no_error (receipt->error);
  g_assert_cmphex (receipt->warnings, ==,
      1U << QGZP_ERROR_LATE_START | 1U << QGZP_ERROR_CUT_SHORT);
  g_assert_cmpuint (receipt->buffers->len, ==, N_BUFFERS - PER_SYNC);
}

static void
test_sender_restarts (void)
{
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 2 * PER_SYNC);
  g_autoptr (Talker) b = talker_new_sent ('B', EPOCH + SECOND, 2 * PER_SYNC);
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (TestReceipt) receipt = NULL;

  for (guint i = 30; i < a->datagrams->len; i++)
    write_datagram (disk, a, i);
  for (guint i = 0; i < b->datagrams->len; i++)
    write_datagram (disk, b, i);
  receipt = play (disk, FALSE, 4096);
  g_assert_no_error (receipt->error);
  g_assert_true (receipt->warnings & 1U << QGZP_ERROR_APPENDED);
  g_assert_cmpuint (receipt->buffers->len, ==, 3 * (guint64) PER_SYNC);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/dump/lossy", test_lossy);
  g_test_add_func ("/dump/stream-transport", test_stream_transport);
  g_test_add_func ("/dump/sender-restarts", test_sender_restarts);
  return g_test_run ();
}
