/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a sender is given, a receiver gives back, whatever the settings. */

#include "ends.h"
#include "wire/format/record-cipher.h"

#define N_TRIALS 160
#define N_BUFFERS 24
#define CHUNK 17
#define SEGMENT_START 5000

#define PICK(rand, ...)                                                        \
  ((const guint64[]){ __VA_ARGS__ }[g_rand_int_range (                         \
      (rand), 0, G_N_ELEMENTS (((const guint64[]){ __VA_ARGS__ })))])

typedef struct {
  GRand *rand;
  QgzpSenderConfig config;
  const gchar *key;
  TestSender *sender;

  /* What was sent. */
  GByteArray *plain;
  GArray *inputs; /* without their data */
  GPtrArray *caps; /* for each input */
} Trial;

static void
begin_trial (Trial *trial)
{
  g_autoptr (QgzpKeySession) keys = test_session (NULL, trial->key, NULL);

  trial->sender = test_sender_new (&trial->config, keys);
  trial->plain = g_byte_array_new ();
  trial->inputs = g_array_new (FALSE, FALSE, sizeof (QgzpInput));
  trial->caps = g_ptr_array_new_with_free_func (g_free);
}

static void
clear_trial (Trial *trial)
{
  g_rand_free (trial->rand);
  test_sender_free (trial->sender);
  g_byte_array_unref (trial->plain);
  g_array_unref (trial->inputs);
  g_ptr_array_unref (trial->caps);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Trial, clear_trial)

static guint64
pick_number (GRand *rand)
{
  const guint64 any = (guint64) g_rand_int (rand) << 32 | g_rand_int (rand);

  return PICK (rand, QGZP_NONE, QGZP_NONE, 0, SEGMENT_START, QGZP_NONE - 1, any,
      any >> 30);
}

static void
send_buffer (Trial *trial, gsize size)
{
  GRand *rand = trial->rand;
  g_autoptr (GBytes) bytes = test_random_bytes (rand, size);
  QgzpInput input = { .info = QGZP_BUFFER_INFO_INIT, .plain.size = size };
  QgzpBufferInfo *info = &input.info;

  info->pts = pick_number (rand);
  info->dts = g_rand_boolean (rand) ? info->pts : pick_number (rand);
  info->duration = pick_number (rand);
  info->offset = pick_number (rand);
  info->offset_end = pick_number (rand);
  info->flags = g_rand_boolean (rand) ? g_rand_int (rand) : 0;
  test_sender_send (trial->sender, test_slice (bytes), *info);

  g_byte_array_append (trial->plain, test_slice (bytes).data, (guint) size);
  g_array_append_val (trial->inputs, input);
  g_ptr_array_add (
      trial->caps, g_strdup (trial->sender->announcement->context.caps));
}

static void
check_buffer (const Trial *trial, guint index, const QgzpItem *item)
{
  const QgzpInput *input = &g_array_index (trial->inputs, QgzpInput, index);

  g_assert_cmpuint (item->size, ==, input->plain.size);
  g_assert_cmpuint (item->info.pts, ==, input->info.pts);
  g_assert_cmpuint (item->info.dts, ==, input->info.dts);
  g_assert_cmpuint (item->info.duration, ==, input->info.duration);
  g_assert_cmpuint (item->info.offset, ==, input->info.offset);
  g_assert_cmpuint (item->info.offset_end, ==, input->info.offset_end);
  g_assert_cmphex (item->info.flags, ==, input->info.flags);
  g_assert_cmpstr (
      item->announcement->context.caps, ==, trial->caps->pdata[index]);
  g_assert_false (item->discont || item->late);
}

/* Ends the stream, and receives it. */
static TestReceipt *
check_trial (const Trial *trial, gsize chunk, gboolean skip)
{
  const QgzpReceiverConfig config = { .mode = trial->config.mode,
    .skip = skip,
    .n_threads = (guint) PICK (trial->rand, 1, 1, 3) };
  const gsize mtu = trial->config.mtu > 0 ? trial->config.mtu : QGZP_MAX_FRAME;
  g_autoptr (QgzpKeySession) keys = test_session (trial->key, NULL);
  const GPtrArray *frames = trial->sender->frames;
  g_autoptr (GBytes) wire = NULL;
  TestReceipt *receipt;

  test_sender_end (trial->sender);
  for (guint i = 0; i < frames->len; i++)
    g_assert_cmpuint (g_bytes_get_size (frames->pdata[i]), <=, mtu);
  wire = test_join_frames (frames);
  receipt = test_receive (&config, keys, test_slice (wire), chunk);

  g_assert_no_error (receipt->error);
  g_assert_cmphex (receipt->warnings, ==, 0);
  g_assert_cmpuint (receipt->buffers->len, ==, trial->inputs->len);
  for (guint i = 0; i < trial->inputs->len; i++)
    check_buffer (trial, i, receipt->buffers->pdata[i]);
  g_assert_cmpmem (receipt->plain->data, receipt->plain->len,
      trial->plain->data, trial->plain->len);
  return receipt;
}

static Trial
pick_trial (guint32 seed)
{
  static const gchar *const paper_keys[] = { "random:16", "random:61", "p98" };
  GRand *rand = g_rand_new_with_seed (seed);
  const gboolean paper = seed % 4 == 0;
  Trial trial = { .rand = rand,
    .config = TEST_SENDER_CONFIG,
    .key = paper ? paper_keys[seed / 4 % G_N_ELEMENTS (paper_keys)] : "alice" };
  QgzpSenderConfig *config = &trial.config;

  config->mode = paper ? QGZP_MODE_PAPER : QGZP_MODE_SEALED;
  config->field = QGZP_FIELD_P251 + seed / 4 % QGZP_FIELD_F4;
  config->n_leaders = (guint) PICK (rand, 3, 3, 4, 7, QGZP_MAX_LEADERS);
  config->n_lanes = (guint) PICK (rand, 0, 0, 1, 2, 7, 33, QGZP_MAX_LANES);
  config->mtu = PICK (rand, 0, 0, 0, QGZP_MIN_MTU, 301, 1400, QGZP_MAX_FRAME);
  config->n_threads = (guint) PICK (rand, 1, 1, 2);
  begin_trial (&trial);
  return trial;
}

static void
change_context (const Trial *trial)
{
  const QgzpSegment segment = {
    .rate = 1.0, .applied_rate = 1.0, .start = SEGMENT_START, .stop = QGZP_NONE
  };
  g_autofree gchar *caps = g_strnfill (PICK (trial->rand, 1, 40, 70000), 'c');

  g_assert_true (qgzp_sender_set_context (trial->sender->sender,
      g_rand_boolean (trial->rand) ? &segment : NULL,
      g_rand_boolean (trial->rand) ? caps : NULL, NULL));
}

/* Sizes gather round the blocks, the mtu and the longest frame. */
static gsize
pick_size (const Trial *trial)
{
  const gsize near = PICK (trial->rand, 0, 0, 98, 213, 251, 502, 3000,
      MIN (trial->config.mtu, 1400));

  return g_rand_int_range (trial->rand, 0, 60) == 0
      ? QGZP_MAX_FRAME - (gsize) g_rand_int_range (trial->rand, 0, 700)
      : near - MIN (near, 60) * PICK (trial->rand, 0, 1) +
          (gsize) g_rand_int_range (trial->rand, 0, 3);
}

static void
test_settings (void)
{
  for (guint32 seed = 0; seed < N_TRIALS; seed++) {
    g_auto (Trial) trial = pick_trial (seed);

    for (guint i = 0; i < N_BUFFERS; i++) {
      const gint event = g_rand_int_range (trial.rand, 0, 24);

      if (event == 0)
        change_context (&trial);
      else if (event <= QGZP_SYNC_REKEY)
        qgzp_sender_request_sync (
            trial.sender->sender, (QgzpSyncRequest) event);
      send_buffer (&trial, pick_size (&trial));
    }
    test_receipt_free (check_trial (&trial,
        PICK (trial.rand, 1, 17, 4096, 300001), g_rand_boolean (trial.rand)));
  }
}

/* Every size on both sides of the point where a buffer needs a second record.
 */
static void
test_split_point (void)
{
  for (guint field = QGZP_FIELD_P251; field <= QGZP_FIELD_F4; field++) {
    g_auto (Trial) trial = { .rand = g_rand_new_with_seed (field),
      .config = TEST_SENDER_CONFIG,
      .key = "alice" };

    trial.config.field = field;
    trial.config.mtu = 600;
    begin_trial (&trial);
    for (gsize size = 480; size <= trial.config.mtu + 1; size++)
      send_buffer (&trial, size);
    test_receipt_free (check_trial (&trial, 4096, FALSE));
  }
}

static void
test_slabs (void)
{
  static const struct {
    const gchar *key;
    QgzpMode mode;
    QgzpFieldId field;
    guint n_lanes;
    gsize mtu;
  } cases[] = {
    { "alice", QGZP_MODE_SEALED, QGZP_FIELD_P251, 0, 0 },
    { "alice", QGZP_MODE_SEALED, QGZP_FIELD_P98, 7, 0 },
    { "alice", QGZP_MODE_SEALED, QGZP_FIELD_F4, 1000, 0 },
    { "alice", QGZP_MODE_SEALED, QGZP_FIELD_P213, 0, 1400 },
    { "alice", QGZP_MODE_SEALED, QGZP_FIELD_F4, 0, QGZP_MIN_MTU },
    { "p98", QGZP_MODE_PAPER, QGZP_FIELD_P98, 0, 0 },
    { "p98", QGZP_MODE_PAPER, QGZP_FIELD_P98, 0, 1400 },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_auto (Trial) trial = { .rand = g_rand_new_with_seed (i),
      .config = TEST_SENDER_CONFIG,
      .key = cases[i].key };

    trial.config.mode = cases[i].mode;
    trial.config.field = cases[i].field;
    trial.config.n_lanes = cases[i].n_lanes;
    trial.config.mtu = cases[i].mtu;
    begin_trial (&trial);
    send_buffer (&trial, 5);
    send_buffer (&trial, 2 * QGZP_SLAB_SIZE + 12345);
    send_buffer (&trial, 700);
    test_receipt_free (check_trial (&trial, 300001, i % 2 != 0));
  }
}

static void
test_events (void)
{
  g_autofree gchar *tags = g_strnfill (100000, 't');

  for (guint32 seed = 0; seed < 8; seed++) {
    g_auto (Trial) trial = pick_trial (seed);
    TestSender *sender = trial.sender;
    g_autoptr (TestReceipt) receipt = NULL;
    const QgzpItem *item;

    g_assert_true (qgzp_sender_queue_tags (sender->sender, TRUE, tags, NULL));
    send_buffer (&trial, 10);
    g_assert_true (qgzp_sender_send_gap (
        sender->sender, seed, QGZP_NONE, &sender->now, NULL));
    send_buffer (&trial, 10);
    receipt = check_trial (&trial, 17, seed % 2 != 0);

    g_assert_cmpuint (receipt->events->len, ==, 2);
    item = receipt->events->pdata[0];
    g_assert_true (item->type == QGZP_ITEM_TAGS && item->global);
    g_assert_cmpstr ((const gchar *) item->data, ==, tags);
    item = receipt->events->pdata[1];
    g_assert_cmpint (item->type, ==, QGZP_ITEM_GAP);
    g_assert_cmpuint (item->info.pts, ==, seed);
    g_assert_cmpuint (item->info.duration, ==, QGZP_NONE);
  }
}

/* It comes when the wait for it is over, and is still of use. */
static void
test_overtaken_by_end (void)
{
  g_autoptr (QgzpKeySession) keys = test_session ("alice", NULL);
  g_auto (Trial) trial = { .rand = g_rand_new_with_seed (0),
    .config = TEST_SENDER_CONFIG,
    .key = "alice" };
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;
  g_autoptr (TestReceipt) receipt = NULL;
  g_autoptr (GBytes) wire = NULL;
  GPtrArray *frames;
  GBytes *late;

  trial.config.mtu = 1400;
  begin_trial (&trial);
  send_buffer (&trial, 10);
  send_buffer (&trial, 20);
  frames = trial.sender->frames;
  late = g_ptr_array_steal_index (frames, frames->len - 1);
  test_sender_end (trial.sender);
  g_ptr_array_add (frames, late);

  config.skip = TRUE;
  wire = test_join_frames (frames);
  receipt = test_receive (&config, keys, test_slice (wire), 1);
  g_assert_cmpmem (receipt->plain->data, receipt->plain->len, trial.plain->data,
      trial.plain->len);
  g_assert_cmphex (receipt->warnings, ==, 1U << QGZP_ERROR_LOSS);
}

static void
push_start_of (QgzpReceiver *receiver, GBytes *frame, gsize size)
{
  const QgzpSlice bytes = test_slice (frame);
  const QgzpNow now = { 0, 0 };

  qgzp_receiver_push (receiver, bytes.data, MIN (size, bytes.size), 0, &now);
}

/* The next datagram is not taken for the rest of one that was cut. */
static void
test_cut_datagram (gconstpointer live)
{
  g_autoptr (QgzpKeySession) keys = test_session ("alice", NULL);
  g_auto (Trial) trial = { .rand = g_rand_new_with_seed (0),
    .config = TEST_SENDER_CONFIG,
    .key = "alice" };
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;
  g_autoptr (QgzpReceiver) receiver = NULL;
  const GPtrArray *frames;
  QgzpItem *item;
  gsize size = 0;

  trial.config.mtu = 1400;
  begin_trial (&trial);
  send_buffer (&trial, 10);
  send_buffer (&trial, 1000);
  frames = trial.sender->frames;

  config.skip = TRUE;
  config.live = GPOINTER_TO_INT (live);
  receiver = qgzp_receiver_new (&config, keys);
  if (!config.live)
    qgzp_receiver_set_live (receiver);
  for (guint i = 0; i < frames->len - 2; i++)
    push_start_of (receiver, frames->pdata[i], G_MAXSIZE);
  push_start_of (receiver, frames->pdata[frames->len - 1], 100);
  push_start_of (receiver, frames->pdata[frames->len - 2], G_MAXSIZE);

  while ((item = qgzp_receiver_pop (receiver)) != NULL) {
    size += item->type == QGZP_ITEM_BUFFER ? item->size : 0;
    qgzp_item_free (item);
  }
  g_assert_cmpuint (size, ==, 10);
}

/* A read from the middle of a record, in a file or over TCP, can look like a
 * whole datagram. */
static void
test_false_datagram (gconstpointer live)
{
  const QgzpReceiverConfig config = { .mode = QGZP_MODE_PAPER,
    .skip = TRUE,
    .live = GPOINTER_TO_INT (live),
    .n_threads = 1 };
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);
  guint8 content[CHUNK * (CHUNK + 1)] = { 0 };
  g_autoptr (TestReceipt) receipt = NULL;
  g_autoptr (GBytes) wire = NULL;

  /* One of these falls at the start of a chunk. */
  for (gsize at = 0; at < sizeof content; at += CHUNK + 1)
    qgzp_record_head_write (content + at, QGZP_TRANSPORT_DATAGRAM,
        (const guint8 *) "else", 0, CHUNK - QGZP_RECORD_HEAD_SIZE - 1);
  test_forge_context (forge, (QgzpContext){ .format = QGZP_FORMAT_BYTES });
  test_forge_message (forge, (QgzpBodyHead){ .kind = QGZP_KIND_OPTIONAL },
      (QgzpSlice){ content, sizeof content }, sizeof content);

  wire = test_join_frames (forge->frames);
  receipt = test_receive (
      &config, test_forge_keys (QGZP_MODE_PAPER), test_slice (wire), CHUNK);
  /* A link holds it in case it is one, but gives up nothing for it. */
  g_assert_cmpuint (receipt->stats.rejected, ==, config.live ? 1 : 0);
  g_assert_cmphex (receipt->warnings, ==,
      1U << (config.live ? QGZP_ERROR_WAITING : QGZP_ERROR_CUT_SHORT));
}

/* So can one from the middle of the first announcement, before any tag is
 * known. A sealed piece of this size has dozens of such places. */
static void
test_false_datagram_in_announcement (void)
{
  g_auto (Trial) trial = { .rand = g_rand_new_with_seed (0),
    .config = TEST_SENDER_CONFIG,
    .key = "alice" };
  g_autofree gchar *caps = g_strnfill (70000, 'c');
  QgzpSlice piece;
  QgzpFrame frame;
  gsize at;

  begin_trial (&trial);
  g_assert_true (
      qgzp_sender_set_context (trial.sender->sender, NULL, caps, NULL));
  send_buffer (&trial, 100);
  piece = test_slice (trial.sender->frames->pdata[0]);
  for (at = piece.size - 1; at > 0; at--) {
    if (qgzp_frame_probe (piece.data + at, piece.size - at, &frame, NULL) ==
            QGZP_PROBE_VALID &&
        frame.type == QGZP_FRAME_DATAGRAM_RECORD &&
        frame.size <= MIN (at, 30000))
      break;
  }
  g_assert_cmpuint (at, >, 0);
  send_buffer (&trial, 30000);
  test_receipt_free (check_trial (&trial, at, TRUE));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/wire/round-trip/settings", test_settings);
  g_test_add_func ("/wire/round-trip/split-point", test_split_point);
  g_test_add_func ("/wire/round-trip/slabs", test_slabs);
  g_test_add_func ("/wire/round-trip/events", test_events);
  g_test_add_func ("/wire/round-trip/overtaken-by-end", test_overtaken_by_end);
  g_test_add_data_func ("/wire/round-trip/cut-datagram/live",
      GINT_TO_POINTER (TRUE), test_cut_datagram);
  g_test_add_data_func ("/wire/round-trip/cut-datagram/turned-live",
      GINT_TO_POINTER (FALSE), test_cut_datagram);
  g_test_add_data_func ("/wire/round-trip/false-datagram/file",
      GINT_TO_POINTER (FALSE), test_false_datagram);
  g_test_add_data_func ("/wire/round-trip/false-datagram/live",
      GINT_TO_POINTER (TRUE), test_false_datagram);
  g_test_add_func ("/wire/round-trip/false-datagram/announcement",
      test_false_datagram_in_announcement);
  return g_test_run ();
}
