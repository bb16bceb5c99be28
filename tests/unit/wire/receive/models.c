/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The integers, the replay window, the framer, the piece joiner and the index,
 * each against a model that is too simple to be wrong. */

#include "ends.h"
#include "wire/format/bytes.h"
#include "wire/receive/piece-joiner.h"
#include "wire/receive/framer.h"
#include "wire/link/replay-window.h"

#define N_EPOCHS 700
#define MAX_BODY 65000

static void
check_number (guint64 value, guint64 base)
{
  const gsize size = qgzp_divide_up (64 - __builtin_clzll (value | 1), 7);
  guint8 bytes[3 * QGZP_MAX_VAR_SIZE];
  guint8 *end = qgzp_put_var (bytes, value);
  QgzpCursor in = { bytes, size - 1, FALSE };

  g_assert_cmpuint (end - bytes, ==, size);
  g_assert_cmpuint (qgzp_var_size (value), ==, size);
  for (gsize i = 0; i < size; i++)
    g_assert_cmpuint (
        bytes[i], ==, (value >> 7 * i) % 128 + (i + 1 < size ? 128 : 0));
  qgzp_get_var (&in);
  g_assert_true (in.failed);

  end = qgzp_put_opt (qgzp_put_delta (end, value, base), value);
  in = (QgzpCursor){ bytes, end - bytes, FALSE };
  g_assert_cmpuint (qgzp_get_var (&in), ==, value);
  g_assert_cmpuint (qgzp_get_delta (&in, base), ==, value);
  g_assert_cmpuint (qgzp_get_opt (&in), ==, value);
  g_assert_true (in.left == 0 && !in.failed);

  in = (QgzpCursor){ bytes, size, FALSE };
  qgzp_get_count (&in);
  g_assert_cmpint (in.failed, ==, value >> 62 != 0);
}

static void
test_numbers (void)
{
  for (guint i = 0; i < 64 * 3; i++) {
    const guint64 value = (G_GUINT64_CONSTANT (1) << i / 3) + i % 3 - 1;

    for (guint j = 0; j < 64; j++) {
      check_number (value, G_GUINT64_CONSTANT (1) << j);
      check_number (~value, G_GUINT64_CONSTANT (1) << j);
    }
  }
}

/* Whatever is read is written back the same, so no number has two forms. */
static void
test_one_form (void)
{
  static const guint8 alphabet[] = { 0x00, 0x01, 0x02, 0x7f, 0x80, 0xff };
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  guint n_longest = 0;

  for (guint i = 0; i < 100000; i++) {
    const gint run = g_rand_int_range (rand, 0, QGZP_MAX_VAR_SIZE + 2);
    guint8 bytes[QGZP_MAX_VAR_SIZE + 2], again[QGZP_MAX_VAR_SIZE];
    QgzpCursor in = { bytes, sizeof bytes, FALSE };
    const guint8 *end;

    for (gint j = 0; j < (gint) sizeof bytes; j++)
      bytes[j] = alphabet[g_rand_int_range (rand, 0, sizeof alphabet)] |
          (j < run ? 0x80 : 0);
    end = qgzp_put_var (again, qgzp_get_var (&in));
    if (in.failed)
      continue;
    g_assert_cmpmem (
        again, (gsize) (end - again), bytes, (gsize) (in.data - bytes));
    n_longest += end - again == QGZP_MAX_VAR_SIZE;
  }
  g_assert_cmpuint (n_longest, >, 0);
}

static void
test_window (void)
{
  g_autoptr (GHashTable) seen = g_hash_table_new (NULL, NULL);
  g_autoptr (GRand) rand = g_rand_new_with_seed (2);
  g_autofree QgzpReplayWindow *window = g_new0 (QgzpReplayWindow, 1);
  const guint64 base = QGZP_MAX_COUNT - G_MAXUINT32;
  const gint32 size = QGZP_WINDOW_SIZE;
  gint64 top = 4 * size;

  g_assert_true (qgzp_replay_window_mark (window, base + top - 1));
  g_hash_table_add (seen, GSIZE_TO_POINTER (top - 1));
  for (guint i = 0; i < 400000; i++) {
    const gint32 ahead = i % 20000 == 0 ? g_rand_int_range (rand, 0, 3 * size)
        : i % 4 == 0 ? g_rand_int_range (rand, -size - 200, -size + 200)
        : i % 4 == 1 ? g_rand_int_range (rand, -size, 0)
                     : g_rand_int_range (rand, -100, 100);
    gpointer key = GSIZE_TO_POINTER (top + ahead);
    const gboolean fresh = !g_hash_table_contains (seen, key);
    const gboolean accepted =
        qgzp_replay_window_mark (window, base + top + ahead);

    /* The window moves a word at a time, so its far edge is soft. */
    if (!fresh || ahead < -size)
      g_assert_false (accepted);
    else if (ahead >= -size + 64)
      g_assert_true (accepted);
    if (accepted)
      g_hash_table_add (seen, key);
    top += MAX (ahead + 1, 0);
  }
}

typedef struct {
  GString *events;
  guint64 stop_at;
} Log;

static gboolean
on_expects (const QgzpFrame *frame, gpointer data)
{
  return TRUE;
}

static void
log_frame (GString *events, guint64 offset, QgzpSlice frame)
{
  g_autoptr (GBytes) bytes = g_bytes_new_static (frame.data, frame.size);

  g_string_append_printf (events, "frame %" G_GUINT64_FORMAT " %zu %x\n",
      offset, frame.size, g_bytes_hash (bytes));
}

static void
log_junk (GString *events, guint64 offset)
{
  g_string_append_printf (events, "junk %" G_GUINT64_FORMAT "\n", offset);
}

static QgzpFrameResult
on_frame (const QgzpFrame *frame, guint64 offset, gpointer data)
{
  Log *log = data;

  log_frame (log->events, offset, (QgzpSlice){ frame->data, frame->size });
  return offset == log->stop_at ? QGZP_FRAME_STOP : QGZP_FRAME_TAKEN;
}

static gboolean
on_junk (const GError *cause, guint64 offset, gpointer data)
{
  log_junk (((Log *) data)->events, offset);
  return TRUE;
}

static const QgzpFramerCallbacks callbacks = { on_expects, on_frame, on_junk };

/* Records and pieces of any content, with junk that nearly begins a frame. */
static GBytes *
make_frames (GRand *rand, GString *events)
{
  static const guint8 junk[] = "QGZ.QQG.QGZP\0.QGZP\1......................";
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);

  for (guint i = 0; i < 60; i++) {
    g_autoptr (GBytes) body = test_random_bytes (
        rand, 1 + (g_rand_int_range (rand, 0, MAX_BODY) >> i % 17));
    guint64 offset = forge->size;

    if (g_rand_int_range (rand, 0, 4) == 0) {
      log_junk (events, offset);
      test_forge_raw (forge, (QgzpSlice){ junk, i % 2 ? 4 : sizeof junk });
      offset = forge->size;
    }
    if (g_rand_boolean (rand))
      test_forge_record (forge, test_slice (body));
    else
      test_forge_pieces (forge, test_slice (body), QGZP_MAX_FRAME, 0);
    log_frame (events, offset,
        test_slice (forge->frames->pdata[forge->frames->len - 1]));
  }
  return test_join_frames (forge->frames);
}

static void
test_framer (void)
{
  for (guint32 seed = 0; seed < 34; seed++) {
    g_autoptr (GRand) rand = g_rand_new_with_seed (seed);
    g_autoptr (GString) expected = g_string_new (NULL);
    g_autoptr (GString) events = g_string_new (NULL);
    g_autoptr (GBytes) bytes = make_frames (rand, expected);
    const QgzpSlice input = test_slice (bytes);
    QgzpFramer framer;
    Log log = { events, QGZP_NONE };

    qgzp_framer_init (&framer, &callbacks, &log);
    for (gsize at = 0, size; at < input.size; at += size) {
      size = (gsize) g_rand_int_range (rand, 0, 2 << seed % 17);
      size = MIN (size, input.size - at);
      qgzp_framer_push (&framer, input.data + at, size);
    }
    g_assert_cmpstr (events->str, ==, expected->str);
    g_assert_cmpuint (framer.pending->len, ==, 0);
    g_assert_cmpuint (framer.offset, ==, input.size);
    qgzp_framer_clear (&framer);
  }
}

static void
test_framer_stops (void)
{
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);
  g_autoptr (GString) expected = g_string_new (NULL);
  g_autoptr (GBytes) bytes = NULL;
  QgzpSlice input;

  for (guint i = 0; i < 9; i++)
    test_forge_record (forge, (QgzpSlice){ (const guint8 *) "body", 4 });
  log_frame (expected, 0, test_slice (forge->frames->pdata[0]));
  bytes = test_join_frames (forge->frames);
  input = test_slice (bytes);

  for (gsize cut = 0; cut < g_bytes_get_size (forge->frames->pdata[0]); cut++) {
    g_autoptr (GString) events = g_string_new (NULL);
    Log log = { events, 0 };
    QgzpFramer framer;

    qgzp_framer_init (&framer, &callbacks, &log);
    qgzp_framer_push (&framer, input.data, cut);
    qgzp_framer_push (&framer, input.data + cut, input.size - cut);
    g_assert_cmpstr (events->str, ==, expected->str);
    qgzp_framer_clear (&framer);
  }
}

/* The real pieces replace a forged one, in any order. */
static void
test_collector (void)
{
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);
  const QgzpSlice real = { (const guint8 *) "abc", 3 };
  static const guint order[] = { 2, 1, 0, 2 };
  QgzpPieceJoiner joiner = { 0 };
  g_autoptr (GBytes) whole = NULL;

  test_forge_pieces (forge, real, QGZP_PIECE_HEAD_SIZE + 1, 0);
  for (gsize i = 0; i < G_N_ELEMENTS (order); i++) {
    guint8 data[QGZP_PIECE_HEAD_SIZE + 1];
    QgzpFrame frame;

    memcpy (
        data, test_slice (forge->frames->pdata[order[i]]).data, sizeof data);
    data[QGZP_PIECE_HEAD_SIZE] ^= i == 0;
    qgzp_frame_probe (data, sizeof data, &frame, NULL);
    g_assert_null (whole);
    g_assert_cmpint (
        qgzp_piece_joiner_add (&joiner, &frame, &whole, NULL), ==, i != 2);
  }
  g_assert_cmpmem (
      test_slice (whole).data, test_slice (whole).size, real.data, real.size);
  g_assert_cmpuint (joiner.size, ==, 0);
}

static void
check_span (const QgzpIndexSpan *span, const QgzpIndexSpan *epochs)
{
  QgzpRange hull = { QGZP_NONE, 0 };
  guint64 key_time = QGZP_NONE;

  for (guint64 i = span->epochs; i-- > 0;) {
    if (epochs[i].key_time != QGZP_NONE)
      key_time = epochs[i].key_time;
    if (qgzp_range_size (epochs[i].rewritten) > 0)
      hull = (QgzpRange){ MIN (hull.start, epochs[i].rewritten.start),
        MAX (hull.end, epochs[i].rewritten.end) };
  }
  g_assert_cmpuint (span->counter, ==, epochs->counter);
  g_assert_cmpint (span->offset, ==, epochs->offset);
  g_assert_cmpuint (span->length, ==, epochs->length);
  g_assert_cmpuint (span->key_time, ==, key_time);
  g_assert_cmpuint (span->rewritten.end, ==, hull.end);
  g_assert_cmpuint (span->rewritten.start, ==, hull.end > 0 ? hull.start : 0);
}

/* Node @n has a span for each bit of @n - 1, and then one for the last epoch.
 */
static void
check_node (const QgzpNode *sent, const QgzpIndexSpan *epochs, guint n)
{
  guint8 bytes[QGZP_MAX_NODE_SIZE];
  const gsize size = qgzp_node_write (sent, bytes);
  guint covered = 0;
  QgzpNode node;

  g_assert_false (qgzp_node_read (
      &node, epochs[n].counter, epochs[n].offset, bytes, size - 1, NULL));
  g_assert_true (qgzp_node_read (
      &node, epochs[n].counter, epochs[n].offset, bytes, size, NULL));
  g_assert_cmpuint (node.epoch.length, ==, epochs[n].length);
  g_assert_cmpuint (node.epoch.key_time, ==, epochs[n].key_time);
  g_assert_cmpuint (node.end_time, ==, (n - 1) / 3 * 3);

  for (guint i = 0; i < node.n_spans; covered += node.spans[i++].epochs) {
    g_assert_cmpuint (
        node.spans[i].epochs, ==, 1U << (g_bit_storage (n - 1 - covered) - 1));
    check_span (&node.spans[i], epochs + covered);
  }
  g_assert_cmpuint (covered, ==, n);
}

static void
test_index (void)
{
  g_autofree QgzpIndexSpan *epochs = g_new0 (QgzpIndexSpan, N_EPOCHS);
  g_autoptr (GRand) rand = g_rand_new_with_seed (3);
  QgzpNode node;

  qgzp_node_begin (&node, 0, 0, 0);
  for (guint n = 1; n < N_EPOCHS; n++) {
    QgzpIndexSpan *last = &epochs[n - 1];
    const guint64 start = g_rand_int (rand);

    if (g_rand_int_range (rand, 0, 9) == 0)
      last->rewritten = (QgzpRange){ start, start + n };
    qgzp_node_note_buffer (&node, last->rewritten, (n - 1) % 3 ? 0 : n - 1);
    qgzp_node_note_buffer (&node, (QgzpRange){ start, start }, QGZP_NONE);
    epochs[n] = (QgzpIndexSpan){ .counter = last->counter + 1 + start % 99,
      .offset = last->offset + g_rand_int (rand),
      .length = last->length + g_rand_int (rand),
      .key_time = g_rand_boolean (rand) ? n : QGZP_NONE };
    qgzp_node_advance (&node, epochs[n].counter, epochs[n].offset,
        epochs[n].length, epochs[n].key_time);
    check_node (&node, epochs, n);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/wire/numbers/round-trip", test_numbers);
  g_test_add_func ("/wire/numbers/one-form", test_one_form);
  g_test_add_func ("/wire/window", test_window);
  g_test_add_func ("/wire/framer/any-chunks", test_framer);
  g_test_add_func ("/wire/framer/stops", test_framer_stops);
  g_test_add_func ("/wire/collector", test_collector);
  g_test_add_func ("/wire/index", test_index);
  return g_test_run ();
}
