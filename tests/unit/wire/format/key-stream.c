/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Key stream that is made ahead gives the bytes that a datagram gets on its
 * own, and is made only while it pays. */

#include "forge.h"
#include "wire/format/record-cipher.h"

#define MAX_SIZE 300
#define N_RECORDS 400

void __real_qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets);
void __wrap_qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets);

static gsize n_batches, n_encrypted;

void
__wrap_qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets)
{
  n_batches++;
  n_encrypted += n_packets;
  __real_qgzp_cipher_encrypt_packets (cipher, packets, n_packets);
}

static QgzpSession *
new_session (QgzpFieldId field, guint n_leaders)
{
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_SEALED, QGZP_TRANSPORT_DATAGRAM);

  test_forge_session (forge,
      &(QgzpHeader){ .transport = QGZP_TRANSPORT_DATAGRAM,
          .field = field,
          .n_leaders = n_leaders,
          .n_lanes = 2 });
  return qgzp_session_ref (forge->announcement.session);
}

/* A new cipher has made nothing ahead. */
static void
check_record (QgzpRecordCipher *cipher, QgzpDirection direction,
    QgzpSession *session, guint64 counter, gsize size)
{
  QgzpRecordCipher *alone = qgzp_record_cipher_new (direction, NULL);
  guint8 in[2 * MAX_SIZE], expected[2 * MAX_SIZE] = { 0 };
  guint8 actual[2 * MAX_SIZE] = { 0 };

  for (gsize i = 0; i < sizeof in; i++)
    in[i] = (guint8) (counter + i);
  qgzp_record_cipher_add_packet (
      alone, session, counter, (QgzpSpan){ in, expected, size });
  qgzp_record_cipher_run (alone);
  qgzp_record_cipher_free (alone);

  qgzp_record_cipher_add_packet (
      cipher, session, counter, (QgzpSpan){ in, actual, size });
  qgzp_record_cipher_run (cipher);
  g_assert_cmpmem (actual, sizeof actual, expected, sizeof expected);
}

/* Records of every short size, with a few that are long, late or far ahead. The
 * second session takes over within a run. */
static void
check_field (QgzpFieldId field, guint n_leaders, QgzpDirection direction)
{
  g_autoptr (QgzpSession) first = new_session (field, n_leaders);
  g_autoptr (QgzpSession) second = new_session (field, n_leaders + 1);
  g_autoptr (GRand) rand = g_rand_new_with_seed (field);
  QgzpRecordCipher *cipher = qgzp_record_cipher_new (direction, NULL);
  guint64 counter = G_MAXUINT32 - 100;

  for (guint i = 0; i < N_RECORDS; i++) {
    const gint32 kind = g_rand_int_range (rand, 0, 50);
    const gsize size =
        kind == 0 ? MAX_SIZE : i % (first->field->plain_size + 1);

    counter += kind == 1 ? 70 : 1;
    check_record (cipher, direction, i < 300 ? first : second,
        counter - (kind >= 46 ? g_rand_int_range (rand, 1, 90) : 0), size);
  }
  qgzp_record_cipher_free (cipher);
}

static void
test_same_bytes (void)
{
  check_field (QGZP_FIELD_P251, 3, QGZP_ENCRYPT);
  check_field (QGZP_FIELD_P213, 3, QGZP_DECRYPT);
  check_field (QGZP_FIELD_P98, QGZP_MAX_LEADERS - 1, QGZP_ENCRYPT);
  check_field (QGZP_FIELD_F4, 3, QGZP_DECRYPT);
}

static void
send_short_records (guint64 spacing)
{
  static const guint8 in[160];
  g_autoptr (QgzpSession) session = new_session (QGZP_FIELD_P251, 3);
  QgzpRecordCipher *cipher = qgzp_record_cipher_new (QGZP_ENCRYPT, NULL);
  guint8 out[sizeof in];

  n_batches = n_encrypted = 0;
  for (guint i = 0; i < N_RECORDS; i++) {
    qgzp_record_cipher_add_packet (
        cipher, session, i * spacing, (QgzpSpan){ in, out, sizeof in });
    qgzp_record_cipher_run (cipher);
  }
  qgzp_record_cipher_free (cipher);
}

static void
test_batches (void)
{
  send_short_records (1);
  g_assert_cmpuint (n_batches, <, N_RECORDS / 10);
  g_assert_cmpuint (n_encrypted, <, N_RECORDS + 64);
}

static void
test_rare_records_waste_nothing (void)
{
  send_short_records (10);
  g_assert_cmpuint (n_encrypted, ==, N_RECORDS);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/key-stream/same-bytes", test_same_bytes);
  g_test_add_func ("/key-stream/batches", test_batches);
  g_test_add_func ("/key-stream/rare-records-waste-nothing",
      test_rare_records_waste_nothing);
  return g_test_run ();
}
