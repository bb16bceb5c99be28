/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A sealed file that was changed gives its whole plaintext, or a true prefix
 * and then an error. One that begins at a later sync point says so. */

#include <string.h>

#include "ends.h"

#define N_EPOCHS 3
#define BUFFERS_PER_EPOCH 2
#define N_BUFFERS (N_EPOCHS * BUFFERS_PER_EPOCH)
#define N_RANDOM_EDITS 3000

/* Offsets in the file, and in the plaintext. */
typedef struct {
  gsize wire;
  gsize plain;
} Place;

typedef struct {
  QgzpKeySession *keys;
  GBytes *wire;
  GBytes *plain;
  GArray *boundaries; /* of the frames, as gsize, from 0 to the end */
  Place sync_points[N_EPOCHS];
  Place buffer_ends[N_BUFFERS];
  gsize end; /* of the first end record */
} File;

static void
find_boundaries (File *file, const GPtrArray *frames)
{
  gsize at = 0;

  file->boundaries = g_array_new (FALSE, FALSE, sizeof (gsize));
  g_array_append_val (file->boundaries, at);
  for (guint i = 0; i < frames->len; i++) {
    at += g_bytes_get_size (frames->pdata[i]);
    g_array_append_val (file->boundaries, at);
    if (i == 0 || !g_bytes_equal (frames->pdata[i], frames->pdata[i - 1]))
      file->end = at;
  }
}

/* The second epoch repeats the announcement, and the third has a new session.
 * Among datagrams, one buffer and every announcement need several. */
static void
make_file (File *file, gconstpointer mtu)
{
  static const gsize sizes[N_BUFFERS] = { 7, 20, 9, 420, 1, 12 };
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "alice", NULL);
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  QgzpSenderConfig config = TEST_SENDER_CONFIG;
  g_autoptr (TestSender) sender = NULL;
  gsize sent = 0;

  config.mtu = GPOINTER_TO_SIZE (mtu);
  config.n_lanes = 2;
  sender = test_sender_new (&config, keys);
  file->keys = test_session ("alice", NULL);
  file->plain = test_random_bytes (rand, 1024);
  for (guint i = 0; i < N_BUFFERS; sent += sizes[i++]) {
    const guint epoch = i / BUFFERS_PER_EPOCH;

    if (i % BUFFERS_PER_EPOCH == 0) {
      qgzp_sender_request_sync (
          sender->sender, epoch == 2 ? QGZP_SYNC_REKEY : QGZP_SYNC_NOW);
      file->sync_points[epoch] = (Place){ sender->size, sent };
    }
    test_sender_send (sender,
        (QgzpSlice){ test_slice (file->plain).data + sent, sizes[i] },
        QGZP_BUFFER_INFO_INIT);
    file->buffer_ends[i] = (Place){ sender->size, sent + sizes[i] };
  }
  test_sender_end (sender);
  file->wire = test_join_frames (sender->frames);
  find_boundaries (file, sender->frames);
}

static void
clear_file (File *file, gconstpointer mtu)
{
  g_object_unref (file->keys);
  g_bytes_unref (file->wire);
  g_bytes_unref (file->plain);
  g_array_unref (file->boundaries);
}

/* How many bytes @input has in common with the file from its byte @from. */
static gsize
count_intact (const File *file, gsize from, QgzpSlice input)
{
  const QgzpSlice wire = test_slice (file->wire);
  gsize n = 0;

  while (n < input.size && from + n < wire.size &&
      input.data[n] == wire.data[from + n])
    n++;
  return n;
}

static gsize
skip_pieces (QgzpSlice input, gsize at)
{
  QgzpFrame frame;

  while (at < input.size &&
      qgzp_frame_probe (input.data + at, input.size - at, &frame, NULL) ==
          QGZP_PROBE_VALID &&
      frame.type == QGZP_FRAME_PIECE)
    at += frame.size;
  return MIN (at, input.size);
}

/* The later sync point whose first record is the first of @input. */
static Place
find_late_start (const File *file, QgzpSlice input)
{
  const gsize skipped = skip_pieces (input, 0);
  const QgzpSlice records = { input.data + skipped, input.size - skipped };

  for (guint i = 1; i < N_EPOCHS; i++) {
    const gsize first =
        skip_pieces (test_slice (file->wire), file->sync_points[i].wire);

    if (count_intact (file, first, records) > QGZP_RECORD_HEAD_SIZE)
      return file->sync_points[i];
  }
  g_error ("it started where there is no sync point");
}

static void
check_cause (const GError *error)
{
  static const gchar *const words[QGZP_N_ERRORS] = {
    [QGZP_ERROR_NOT_QGZP] = "not a qgzp stream",
    [QGZP_ERROR_NEWER_VERSION] = "newer version",
    [QGZP_ERROR_DAMAGED] = "damaged at byte ",
    [QGZP_ERROR_CUT_SHORT] = "cut short at byte ",
    [QGZP_ERROR_LIMIT] = "past the limit",
    [QGZP_ERROR_WAITING] = "without an announcement",
  };

  g_assert_cmpuint (error->domain, ==, QGZP_ERROR);
  if (words[error->code] == NULL ||
      strstr (error->message, words[error->code]) == NULL)
    g_error ("this does not name the cause: %s", error->message);
}

/* Returns the error's code, or -1. */
static gint
check (const File *file, QgzpSlice input)
{
  const QgzpReceiverConfig config = {
    .mode = QGZP_MODE_SEALED, .stop = TRUE, .n_threads = 1
  };
  g_autoptr (TestReceipt) receipt =
      test_receive (&config, file->keys, input, G_MAXSIZE);
  const gboolean late = (receipt->warnings & 1U << QGZP_ERROR_LATE_START) != 0;
  const Place start =
      late ? find_late_start (file, input) : file->sync_points[0];
  const gsize intact = start.wire + count_intact (file, start.wire, input);
  const gsize total = file->buffer_ends[N_BUFFERS - 1].plain;
  const gsize reached = start.plain + receipt->plain->len;

  /* Bad bytes before the beginning look like a run that was cut off. */
  g_assert_cmphex (receipt->warnings &
          ~(1U << (late ? QGZP_ERROR_LATE_START : QGZP_ERROR_CUT_SHORT)),
      ==, 0);
  g_assert_cmpuint (reached, <=, total);
  g_assert_cmpmem (receipt->plain->data, receipt->plain->len,
      test_slice (file->plain).data + start.plain, receipt->plain->len);
  /* All that precedes the damage is delivered. */
  for (guint i = 0; i < N_BUFFERS && file->buffer_ends[i].wire <= intact; i++)
    g_assert_cmpuint (reached, >=, file->buffer_ends[i].plain);

  if (receipt->error == NULL) {
    g_assert_cmpuint (reached, ==, total);
    /* Nothing but the head may be missing. */
    if (late)
      g_assert_cmpuint (
          intact, >, skip_pieces (test_slice (file->wire), start.wire));
    return -1;
  }
  check_cause (receipt->error);
  return receipt->error->code;
}

/* Only a piece's flags are outside the seal, and a repeat that is in several
 * pieces is not missed if one goes astray. */
static gboolean
may_go_unnoticed (const guint8 *frame, gsize at, guint bit)
{
  const gsize flags = QGZP_MAGIC_SIZE + 1;

  return frame[0] == QGZP_FRAME_PIECE && at < QGZP_PIECE_HEAD_SIZE &&
      ((frame[flags] & QGZP_PIECE_DATAGRAM) ||
          (at == flags && bit == QGZP_PIECE_JOIN));
}

static void
test_bits (File *file, gconstpointer mtu)
{
  const QgzpSlice wire = test_slice (file->wire);
  const gsize *frame = &g_array_index (file->boundaries, gsize, 0);
  g_autofree guint8 *copy = g_memdup2 (wire.data, wire.size);

  g_assert_cmpint (check (file, wire), ==, -1);
  for (gsize at = 0; at < wire.size; at++) {
    frame += at == frame[1];
    for (guint bit = 1; bit <= G_MAXUINT8; bit <<= 1) {
      copy[at] ^= bit;
      if (check (file, (QgzpSlice){ copy, wire.size }) < 0)
        g_assert_true (may_go_unnoticed (wire.data + *frame, at - *frame, bit));
      copy[at] ^= bit;
    }
  }
  g_test_message ("%zu bits flipped", 8 * wire.size);
}

static void
test_truncations (File *file, gconstpointer mtu)
{
  const QgzpSlice wire = test_slice (file->wire);

  g_assert_cmpint (
      check (file, (QgzpSlice){ wire.data, 0 }), ==, QGZP_ERROR_NOT_QGZP);
  for (gsize size = 1; size < wire.size; size++) {
    const gint code = check (file, (QgzpSlice){ wire.data, size });

    if (size < file->end || code >= 0)
      g_assert_cmpint (code, ==, QGZP_ERROR_CUT_SHORT);
  }
}

static void
test_late_starts (File *file, gconstpointer mtu)
{
  const QgzpSlice wire = test_slice (file->wire);
  guint epoch = 0;

  for (gsize at = 0; at < wire.size; at++) {
    const gboolean at_sync_point =
        epoch < N_EPOCHS && at == file->sync_points[epoch].wire;
    const gint code =
        check (file, (QgzpSlice){ wire.data + at, wire.size - at });

    g_assert_cmpint (code < 0, ==, at_sync_point);
    epoch += at_sync_point;
  }
}

/* Checks the file that the @n ranges of the original make. */
static void
check_spliced (const File *file, const QgzpRange *ranges, gsize n)
{
  g_autoptr (GByteArray) input = g_byte_array_new ();

  for (gsize i = 0; i < n; i++)
    g_byte_array_append (input, test_slice (file->wire).data + ranges[i].start,
        (guint) qgzp_range_size (ranges[i]));
  check (file, (QgzpSlice){ input->data, input->len });
}

static void
remove_and_repeat (const File *file, gsize a, gsize b)
{
  const gsize end = g_bytes_get_size (file->wire);

  check_spliced (file, (QgzpRange[]){ { 0, a }, { b, end } }, 2);
  check_spliced (file, (QgzpRange[]){ { 0, b }, { a, end } }, 2);
}

/* Swaps a..b with c..d. */
static void
swap (const File *file, gsize a, gsize b, gsize c, gsize d)
{
  const gsize end = g_bytes_get_size (file->wire);

  check_spliced (file,
      (QgzpRange[]){ { 0, a }, { c, d }, { b, c }, { a, b }, { d, end } }, 5);
}

static void
test_frames (File *file, gconstpointer mtu)
{
  const gsize *at = &g_array_index (file->boundaries, gsize, 0);
  const guint n = file->boundaries->len;

  for (guint a = 0; a < n; a++) {
    for (guint b = a + 1; b < n; b++) {
      remove_and_repeat (file, at[a], at[b]);
      for (guint c = b; c < n; c++) {
        for (guint d = c + 1; d < n; d++)
          swap (file, at[a], at[b], at[c], at[d]);
      }
    }
  }
}

static void
test_anywhere (File *file, gconstpointer mtu)
{
  const gint32 size = (gint32) g_bytes_get_size (file->wire);
  g_autoptr (GRand) rand = g_rand_new_with_seed (2);

  for (guint i = 0; i < N_RANDOM_EDITS; i++) {
    gint32 at[4] = { g_rand_int_range (rand, 0, size) };

    /* Short pieces are as likely as long ones. */
    for (guint j = 1; j < G_N_ELEMENTS (at); j++)
      at[j] = at[j - 1] +
          (g_rand_int_range (rand, 0, size - at[j - 1] + 1) >>
              g_rand_int_range (rand, 0, 8));
    remove_and_repeat (file, at[0], at[1]);
    swap (file, at[0], at[1], at[2], at[3]);
  }
}

int
main (int argc, char **argv)
{
  static const struct {
    const gchar *name;
    void (*func) (File *, gconstpointer);
  } tests[] = { { "bits", test_bits }, { "truncations", test_truncations },
    { "late-starts", test_late_starts }, { "frames", test_frames },
    { "anywhere", test_anywhere } };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < 2 * G_N_ELEMENTS (tests); i++) {
    const gsize mtu = i % 2 * 400;
    g_autofree gchar *path = g_strdup_printf ("/wire/tamper/%s/%s",
        tests[i / 2].name, mtu > 0 ? "datagram" : "stream");

    g_test_add (path, File, GSIZE_TO_POINTER (mtu), make_file,
        tests[i / 2].func, clear_file);
  }
  return g_test_run ();
}
