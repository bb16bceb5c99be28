/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What crashes, power cuts, restarts and strangers make of a recording. Reading
 * it in order and reading it at random must tell the same story. */

#include "disk.h"

#define PERIOD G_GUINT64_CONSTANT (1000)
#define PER_EPOCH 3
#define BIT(name) (1U << QGZP_ERROR_##name)

static QgzpKeySession *alice;

static TestSender *
new_sender (void)
{
  static const QgzpSegment segment = {
    .rate = 1, .applied_rate = 1, .stop = QGZP_NONE, .duration = QGZP_NONE
  };
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "alice", NULL);
  TestSender *sender = test_sender_new (&TEST_SENDER_CONFIG, keys);

  g_assert_true (
      qgzp_sender_set_context (sender->sender, &segment, "a/b", NULL));
  return sender;
}

/* Each epoch begins with a key frame, and the times do not begin at 0. */
static void
send_epochs (TestSender *sender, guint n_epochs, gsize size)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed ((guint32) (n_epochs + size));

  for (guint i = 0; i < n_epochs * PER_EPOCH; i++) {
    g_autoptr (GBytes) plain = test_random_bytes (rand, size);
    QgzpBufferInfo info = QGZP_BUFFER_INFO_INIT;

    info.pts = (50 + i) * PERIOD;
    info.duration = PERIOD;
    if (i % PER_EPOCH == 0)
      qgzp_sender_request_sync (sender->sender, QGZP_SYNC_NOW);
    else
      info.flags = QGZP_FLAG_DELTA_UNIT;
    test_sender_send (sender, test_slice (plain), info);
  }
}

static GBytes *
record (guint n_epochs, gsize size)
{
  g_autoptr (TestSender) sender = new_sender ();

  send_epochs (sender, n_epochs, size);
  test_sender_end (sender);
  return test_join_frames (sender->frames);
}

static QgzpSlice
head_of (GBytes *bytes, gsize size)
{
  return (QgzpSlice){ test_slice (bytes).data, size };
}

static TestReceipt *
play (QgzpSlice input, gboolean skip)
{
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;

  config.skip = skip;
  return test_receive (&config, alice, input, 1000);
}

static guint
warnings_of (const QgzpReader *reader)
{
  const GPtrArray *warnings = qgzp_reader_summary (reader)->warnings;
  guint bits = 0;

  for (guint i = 0; i < warnings->len; i++)
    bits |= 1U << ((const GError *) warnings->pdata[i])->code;
  return bits;
}

/* A seek to the buffer @index of @whole finds its key frame. */
static void
check_seek (
    TestDisk *disk, QgzpReader *reader, const GPtrArray *whole, guint index)
{
  g_autoptr (QgzpReceiver) receiver =
      qgzp_receiver_new (&TEST_RECEIVER_CONFIG, alice);
  g_autoptr (GPtrArray) rest = NULL;
  const QgzpItem *key, *found;
  QgzpSeekPoint point, by_position;

  g_assert_true (qgzp_reader_find_time (
      reader, (50 + index) * PERIOD + 1, QGZP_SNAP_BEFORE, &point, NULL));
  while ((key = whole->pdata[index])->info.flags & QGZP_FLAG_DELTA_UNIT)
    index--;
  g_assert_cmpuint (point.time, ==, (50 + index) * PERIOD);
  g_assert_true (qgzp_reader_find_position (
      reader, key->info.position, &by_position, NULL));
  g_assert_cmpuint (by_position.origin, ==, point.origin);

  rest = test_disk_play_from (disk, receiver, &point);
  g_assert_cmpuint (rest->len - point.skip, ==, whole->len - index);
  found = rest->pdata[point.skip];
  g_assert_cmpuint (found->info.position, ==, key->info.position);
  g_assert_true (qgzp_reader_covers (reader, found));
  g_assert_cmpint (
      (gint64) found->info.pts + qgzp_reader_time_shift (reader, found), ==,
      (gint64) point.time);
}

static void
check_reader (TestDisk *disk, const TestReceipt *receipt)
{
  g_autoptr (QgzpReader) reader =
      test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice);
  const guint n_buffers = receipt->buffers->len;
  g_autofree guint8 *plain = g_malloc (receipt->plain->len);
  const QgzpSummary *summary;

  if (n_buffers == 0)
    return;
  g_assert_nonnull (reader);
  summary = qgzp_reader_summary (reader);
  g_assert_cmpuint (summary->length, ==, receipt->plain->len);
  g_assert_cmpuint (summary->end_time, ==, (50 + n_buffers) * PERIOD);
  g_assert_cmpint (summary->finished, ==, receipt->error == NULL);
  g_assert_cmphex (warnings_of (reader), ==, receipt->warnings);
  g_assert_true (
      qgzp_reader_read (reader, 0, plain, receipt->plain->len, NULL));
  g_assert_cmpmem (
      plain, summary->length, receipt->plain->data, receipt->plain->len);
  check_seek (disk, reader, receipt->buffers, n_buffers - 1);
  check_seek (disk, reader, receipt->buffers, n_buffers / 2);
}

static void
assert_joined (
    const TestReceipt *both, const TestReceipt *a, const TestReceipt *b)
{
  g_autoptr (GByteArray) joined = g_byte_array_new ();

  g_byte_array_append (joined, a->plain->data, a->plain->len);
  g_byte_array_append (joined, b->plain->data, b->plain->len);
  g_assert_cmpmem (
      both->plain->data, both->plain->len, joined->data, joined->len);
}

static void
append_tail (TestDisk *disk, GRand *rand, gboolean stale)
{
  const gsize size = (gsize) g_rand_int_range (rand, 30, 70000);
  g_autoptr (GBytes) tail = stale ? test_random_bytes (rand, size)
                                  : g_bytes_new_take (g_malloc0 (size), size);

  test_disk_append (disk, test_slice (tail));
}

/* The next place to cut @run: every byte of the first frame's head, and then
 * some. A frame that lacks only a byte or two could be completed by chance. */
static gsize
next_cut (GRand *rand, GBytes *run, gsize at)
{
  const QgzpSlice bytes = test_slice (run);
  QgzpFrame frame;
  gsize end = 0;

  at += at < QGZP_PIECE_HEAD_SIZE + 2 ? 1
                                      : (gsize) g_rand_int_range (rand, 1, 24);
  while (end < MIN (at, bytes.size)) {
    qgzp_frame_probe (bytes.data + end, bytes.size - end, &frame, NULL);
    end += frame.size;
  }
  return end - at < 4 ? end : at;
}

static void
test_restart (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  g_autoptr (GBytes) first = record (3, 90);
  g_autoptr (GBytes) second = record (2, 50);
  g_autoptr (TestReceipt) after = play (test_slice (second), FALSE);

  for (gsize at = 1; at < g_bytes_get_size (first);
       at = next_cut (rand, first, at)) {
    g_autoptr (TestReceipt) before = play (head_of (first, at), FALSE);
    g_autoptr (TestDisk) disk = test_disk_new ();
    const gint tail = g_rand_int_range (rand, 0, 4);

    test_disk_append (disk, head_of (first, at));
    if (tail < 2 && at > QGZP_MAGIC_SIZE)
      append_tail (disk, rand, tail);
    test_disk_append (disk, test_slice (second));
    for (gboolean skip = FALSE; skip <= TRUE; skip++) {
      g_autoptr (TestReceipt) both = play (test_disk_slice (disk), skip);

      g_assert_no_error (both->error);
      g_assert_cmphex (both->warnings & BIT (DAMAGED), ==, 0);
      if (before->buffers->len > 0)
        g_assert_cmphex (both->warnings, ==, BIT (CUT_SHORT) | BIT (APPENDED));
      assert_joined (both, before, after);
      if (!skip)
        check_reader (disk, both);
    }
  }
}

static void
test_appended (void)
{
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (TestReceipt) receipt = NULL;
  g_autoptr (QgzpReader) reader = NULL;
  QgzpSeekPoint point;

  for (guint i = 1; i <= 5; i++) {
    g_autoptr (GBytes) run = record (i, 20000);

    test_disk_append (disk, test_slice (run));
  }
  receipt = play (test_disk_slice (disk), FALSE);
  g_assert_no_error (receipt->error);
  g_assert_cmphex (receipt->warnings, ==, BIT (APPENDED));
  g_assert_cmpuint (receipt->buffers->len, ==, 15 * (guint64) PER_EPOCH);

  reader = test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice);
  g_assert_cmpuint (disk->jumps, <=, 2 * (guint64) 5);
  g_assert_true (qgzp_reader_find_time (
      reader, 51 * PERIOD, QGZP_SNAP_AFTER, &point, NULL));
  g_assert_cmpuint (point.time, ==, (50 + PER_EPOCH) * PERIOD);
  check_reader (disk, receipt);
}

/* Each run's rewrites stay within it. */
static void
test_rewrites (void)
{
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "alice", NULL);
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (QgzpReader) reader = NULL;
  guint8 plain[8];

  for (guint i = 0; i < 2; i++) {
    g_autoptr (TestSender) sender = test_sender_new (&TEST_SENDER_CONFIG, keys);

    qgzp_sender_move (sender->sender, 0, FALSE);
    test_sender_send (sender, (QgzpSlice){ (const guint8 *) "....", 4 },
        QGZP_BUFFER_INFO_INIT);
    qgzp_sender_move (sender->sender, 1 + i, FALSE);
    test_sender_send (sender, (QgzpSlice){ (const guint8 *) "AB" + i, 1 },
        QGZP_BUFFER_INFO_INIT);
    test_disk_append_frames (disk, sender->frames);
  }
  disk->tail = 5000;
  reader = test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice);
  g_assert_true (qgzp_reader_read (reader, 0, plain, sizeof plain, NULL));
  g_assert_cmpmem (plain, sizeof plain, ".A....B.", sizeof plain);
}

static void
test_run_comes_again (void)
{
  g_autoptr (GBytes) a = record (1, 10);
  g_autoptr (GBytes) b = record (1, 20);
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (TestReceipt) receipt = NULL;

  test_disk_append (disk, test_slice (a));
  test_disk_append (disk, test_slice (b));
  test_disk_append (disk, test_slice (a));
  receipt = play (test_disk_slice (disk), FALSE);
  g_assert_error (receipt->error, QGZP_ERROR, QGZP_ERROR_DAMAGED);
  g_assert_cmpuint (receipt->buffers->len, ==, 2 * (guint64) PER_EPOCH);
  g_assert_null (test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice));
}

typedef enum {
  ZEROS,
  RANDOM,
  OLD_RECORDING,
} Tail;

static void
test_tail (gconstpointer data)
{
  const Tail kind = (Tail) GPOINTER_TO_INT (data);
  g_autoptr (GRand) rand = g_rand_new_with_seed (2);
  g_autoptr (GBytes) run = record (3, 90);
  g_autoptr (GBytes) old = record (12, 30);

  for (gsize at = kind == ZEROS ? 0 : 1000; at < g_bytes_get_size (run);
       at = next_cut (rand, run, at)) {
    g_autoptr (TestReceipt) whole = play (head_of (run, at), FALSE);
    g_autoptr (TestDisk) disk = test_disk_new ();
    g_autoptr (TestReceipt) strict = NULL;
    g_autoptr (TestReceipt) skipping = NULL;

    test_disk_append (disk, head_of (run, at));
    if (kind == OLD_RECORDING)
      test_disk_append (disk, (QgzpSlice){ test_slice (old).data + 512, 8192 });
    else
      append_tail (disk, rand, kind == RANDOM);
    strict = play (test_disk_slice (disk), FALSE);
    g_assert_error (strict->error, QGZP_ERROR, QGZP_ERROR_CUT_SHORT);
    g_assert_cmpuint (strict->buffers->len, ==, whole->buffers->len);
    check_reader (disk, strict);

    skipping = play (test_disk_slice (disk), TRUE);
    if (kind != OLD_RECORDING && whole->buffers->len > 0) {
      g_assert_no_error (skipping->error);
      g_assert_cmphex (skipping->warnings, ==, BIT (CUT_SHORT));
    }
  }
}

static void
test_long_tail (gconstpointer stale)
{
  g_autoptr (GBytes) run = record (8, 200000);
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (TestReceipt) receipt = NULL;

  test_disk_append (disk, head_of (run, g_bytes_get_size (run) - 300000));
  receipt = play (test_disk_slice (disk), FALSE);
  disk->stale = stale != NULL;
  for (guint bits = 12; bits <= 36; bits += 3) {
    g_autoptr (QgzpReader) reader = NULL;

    disk->tail = G_GUINT64_CONSTANT (1) << bits;
    disk->fetched = disk->jumps = 0;
    reader = test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice);
    g_assert_cmpuint (
        qgzp_reader_summary (reader)->length, ==, receipt->plain->len);
    g_test_message ("a tail of 2^%u bytes: %u jumps, %" G_GUINT64_FORMAT
                    " bytes",
        bits, disk->jumps, disk->fetched);
    g_assert_cmpuint (disk->jumps, <=, 8 + 3 * (guint64) (MAX (bits, 20) - 20));
    g_assert_cmpuint (disk->fetched, <=, (stale != NULL ? 10 : 4) * QGZP_MIB);
  }
}

static void
check_cut (const GPtrArray *frames, guint from, guint to, guint8 flags,
    guint n_buffers)
{
  g_autoptr (TestDisk) disk = test_disk_new ();
  g_autoptr (QgzpReader) reader = NULL;

  for (guint i = 0; i < frames->len; i++) {
    if (i < from || i >= to)
      test_disk_append (disk, test_slice (frames->pdata[i]));
  }
  if (disk->bytes->data[0] == QGZP_FRAME_PIECE)
    disk->bytes->data[QGZP_MAGIC_SIZE + 1] |= flags;
  for (gboolean skip = FALSE; skip <= TRUE; skip++) {
    g_autoptr (TestReceipt) receipt = play (test_disk_slice (disk), skip);

    if (receipt->error == NULL && receipt->warnings == 0)
      g_assert_cmpuint (receipt->buffers->len, ==, n_buffers);
  }
  reader = test_disk_open (disk, &TEST_RECEIVER_CONFIG, alice);
  if (reader != NULL && qgzp_reader_summary (reader)->finished &&
      warnings_of (reader) == 0)
    g_assert_cmpuint (qgzp_reader_summary (reader)->length, ==, n_buffers);
}

/* The join flag is outside the seal, so a stranger can set it. */
static void
test_cuts (gconstpointer mtu)
{
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "alice", NULL);
  QgzpSenderConfig config = TEST_SENDER_CONFIG;
  g_autoptr (TestSender) sender = NULL;
  const guint n_buffers = 12;

  config.mtu = GPOINTER_TO_SIZE (mtu);
  sender = test_sender_new (&config, keys);
  for (guint i = 0; i < n_buffers; i++) {
    if (i % 4 == 0)
      qgzp_sender_restart (sender->sender);
    else if (i % 2 == 0)
      qgzp_sender_request_sync (
          sender->sender, i == 6 ? QGZP_SYNC_REKEY : QGZP_SYNC_NOW);
    test_sender_send (
        sender, (QgzpSlice){ (const guint8 *) "x", 1 }, QGZP_BUFFER_INFO_INIT);
  }
  test_sender_end (sender);

  for (guint from = 0; from < sender->frames->len; from++) {
    for (guint to = from; to < sender->frames->len + (from > 0); to++) {
      check_cut (sender->frames, from, to, 0, n_buffers);
      check_cut (sender->frames, from, to, QGZP_PIECE_JOIN, n_buffers);
    }
  }
}

int
main (int argc, char **argv)
{
  g_autoptr (QgzpKeySession) keys = NULL;

  g_test_init (&argc, &argv, NULL);
  alice = keys = test_session ("alice", NULL);
  g_test_add_func ("/runs/after-any-cut", test_restart);
  g_test_add_func ("/runs/after-an-end", test_appended);
  g_test_add_func ("/runs/rewrites", test_rewrites);
  g_test_add_func ("/runs/none-twice", test_run_comes_again);
  g_test_add_data_func ("/tail/zeros", GINT_TO_POINTER (ZEROS), test_tail);
  g_test_add_data_func ("/tail/random", GINT_TO_POINTER (RANDOM), test_tail);
  g_test_add_data_func (
      "/tail/old-recording", GINT_TO_POINTER (OLD_RECORDING), test_tail);
  g_test_add_data_func ("/tail/long/zeros", NULL, test_long_tail);
  g_test_add_data_func ("/tail/long/random", "stale", test_long_tail);
  g_test_add_data_func ("/no-silent-cut/stream", NULL, test_cuts);
  g_test_add_data_func (
      "/no-silent-cut/datagram", GSIZE_TO_POINTER (1400), test_cuts);
  return g_test_run ();
}
