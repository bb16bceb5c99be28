/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Neither the frames nor the plaintext depend on the number of threads. */

#include "ends.h"
#include "wire/format/record-cipher.h"

typedef struct {
  QgzpFieldId field;
  gsize mtu;
} Case;

static gboolean
append_output (const QgzpOutput *output, gpointer whole)
{
  g_byte_array_append (whole, output->data, (guint) output->size);
  g_free (output->data);
  return TRUE;
}

/* A sender draws new secrets each time, so its record writer is driven
 * directly. */
static GBytes *
pack (QgzpAnnouncement *announcement, gsize mtu, GBytes *plain, guint n_threads)
{
  static const guint8 empty_node[4] = { 0 };
  GByteArray *whole = g_byte_array_new ();
  QgzpRecordWriter *writer =
      qgzp_record_writer_new (mtu, n_threads, append_output, whole);
  const QgzpSlice all = test_slice (plain);

  qgzp_record_writer_set_announcement (writer, announcement);
  qgzp_record_writer_begin_sync_point (writer);
  qgzp_record_writer_add_announcement (writer, announcement, mtu);
  if (mtu == QGZP_MAX_FRAME)
    qgzp_record_writer_add_message (
        writer, QGZP_KIND_SYNC, (QgzpSlice){ empty_node, sizeof empty_node });
  /* Buffers of doubling sizes, from one byte to over a slab. */
  for (gsize at = 0; at < all.size; at = 2 * at + 1)
    qgzp_record_writer_add_buffer (writer, &QGZP_BUFFER_INFO_INIT,
        (QgzpSlice){ all.data + at, MIN (at + 1, all.size - at) }, FALSE,
        FALSE);
  g_assert_true (qgzp_record_writer_flush (writer));
  qgzp_record_writer_free (writer);
  return g_byte_array_free_to_bytes (whole);
}

static void
check_plain (GBytes *wire, GBytes *plain, guint n_threads)
{
  const QgzpReceiverConfig config = { .mode = QGZP_MODE_SEALED,
    .n_threads = n_threads };
  g_autoptr (QgzpKeySession) keys = test_session ("alice", NULL);
  g_autoptr (TestReceipt) receipt =
      test_receive (&config, keys, test_slice (wire), G_MAXSIZE);

  g_assert_cmpmem (receipt->plain->data, receipt->plain->len,
      g_bytes_get_data (plain, NULL), g_bytes_get_size (plain));
}

static void
test_same_output (gconstpointer data)
{
  static const guint counts[] = { 2, 5 };
  const Case *test = data;
  const gsize mtu = test->mtu > 0 ? test->mtu : QGZP_MAX_FRAME;
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "alice", NULL);
  g_autoptr (GRand) rand = g_rand_new_with_seed (test->field);
  g_autoptr (GBytes) plain = test_random_bytes (rand, 3 * QGZP_SLAB_SIZE);
  QgzpSenderConfig config = TEST_SENDER_CONFIG;
  g_autoptr (TestSender) sender = NULL;
  g_autoptr (GBytes) alone = NULL;

  config.field = test->field;
  config.mtu = test->mtu;
  sender = test_sender_new (&config, keys);
  test_sender_end (sender);
  alone = pack (sender->announcement, mtu, plain, 1);

  for (gsize i = 0; i < G_N_ELEMENTS (counts); i++) {
    g_autoptr (GBytes) shared =
        pack (sender->announcement, mtu, plain, counts[i]);

    test_assert_bytes_equal (shared, alone);
    check_plain (alone, plain, counts[i]);
  }
}

int
main (int argc, char **argv)
{
  static const Case cases[] = { { QGZP_FIELD_P251, 0 },
    { QGZP_FIELD_P98, 1400 }, { QGZP_FIELD_F4, 0 }, { QGZP_FIELD_F4, 1400 } };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strdup_printf ("/wire/threads/%s/mtu-%zu",
        qgzp_field_id_name (cases[i].field), cases[i].mtu);

    g_test_add_data_func (path, &cases[i], test_same_output);
  }
  return g_test_run ();
}
