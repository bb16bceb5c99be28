/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "ledger.h"

#include "opened.h"
#include "wire/format/bytes.h"

/* An authenticator stands for all that it covers. */
typedef struct {
  guint32 tag;
  guint64 counter;
  guint8 authenticator[QGZP_AUTHENTICATOR_SIZE];
} Entry;

struct _Ledger {
  GMutex lock;
  GByteArray *pieces;
  GArray *records;
};

Ledger *
ledger_new (void)
{
  Ledger *ledger = g_new0 (Ledger, 1);

  g_mutex_init (&ledger->lock);
  ledger->pieces = g_byte_array_new ();
  ledger->records = g_array_new (FALSE, FALSE, sizeof (Entry));
  return ledger;
}

void
ledger_free (Ledger *ledger)
{
  g_byte_array_unref (ledger->pieces);
  g_array_unref (ledger->records);
  g_mutex_clear (&ledger->lock);
  g_free (ledger);
}

void
ledger_add (Ledger *ledger, const guint8 *frame, gsize size)
{
  QgzpFrame head;

  g_assert_cmpint (
      qgzp_frame_probe (frame, size, &head, NULL), ==, QGZP_PROBE_VALID);
  g_mutex_lock (&ledger->lock);
  if (head.type == QGZP_FRAME_PIECE) {
    g_byte_array_append (ledger->pieces, frame, (guint) size);
  } else {
    QgzpCursor in = { frame + QGZP_RECORD_HEAD_SIZE,
      size - QGZP_RECORD_HEAD_SIZE, FALSE };
    Entry entry = { .tag = head.tag, .counter = qgzp_get_var (&in) };

    g_assert_cmpuint (head.size, ==, size);
    memcpy (entry.authenticator, frame + size - QGZP_AUTHENTICATOR_SIZE,
        QGZP_AUTHENTICATOR_SIZE);
    g_array_append_val (ledger->records, entry);
  }
  g_mutex_unlock (&ledger->lock);
}

static gboolean
add_buffer (GstBuffer **buffer, guint index, gpointer ledger)
{
  GstMapInfo map;

  g_assert_true (gst_buffer_map (*buffer, &map, GST_MAP_READ));
  ledger_add (ledger, map.data, map.size);
  gst_buffer_unmap (*buffer, &map);
  return TRUE;
}

static GstPadProbeReturn
on_output (GstPad *pad, GstPadProbeInfo *info, gpointer ledger)
{
  GstBuffer *buffer = info->data;

  if (info->type & GST_PAD_PROBE_TYPE_BUFFER)
    add_buffer (&buffer, 0, ledger);
  else
    gst_buffer_list_foreach (info->data, add_buffer, ledger);
  return GST_PAD_PROBE_OK;
}

/* This is given out even if the pad is flushing. */
static void
on_header (GObject *encoder, GParamSpec *pspec, gpointer ledger)
{
  g_autofree gchar *header = NULL;
  const guint8 *pieces;
  gsize size;

  g_object_get (encoder, "session-header", &header, NULL);
  if (header != NULL) {
    pieces = g_base64_decode_inplace (header, &size);
    ledger_add (ledger, pieces, size);
  }
}

void
ledger_watch (Ledger *ledger, GstElement *encoder)
{
  gst_pad_add_probe (encoder->srcpads->data,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, on_output,
      ledger, NULL);
  g_signal_connect (
      encoder, "notify::session-header", G_CALLBACK (on_header), ledger);
}

/* @uses maps each key and nonce to its authenticator. Returns whether this use
 * clashes with an earlier one. */
static gboolean
note_use (GHashTable *uses, const QgzpSession *session, QgzpDomain domain,
    guint64 number, const guint8 *authenticator)
{
  g_autofree gchar *key = g_base64_encode (session->seal_key, QGZP_SECRET_SIZE);
  gchar *name =
      g_strdup_printf ("%s %d %" G_GUINT64_FORMAT, key, domain, number);
  const guint8 *earlier = g_hash_table_lookup (uses, name);

  g_hash_table_insert (uses, name, (gpointer) authenticator);
  return earlier != NULL &&
      memcmp (earlier, authenticator, QGZP_AUTHENTICATOR_SIZE) != 0;
}

LedgerTotals
ledger_audit (const Ledger *ledger, const gchar *private_key)
{
  g_autoptr (Opened) opened = opened_new (private_key, NULL);
  g_autoptr (GBytes) pieces =
      g_bytes_new_static (ledger->pieces->data, ledger->pieces->len);
  g_autoptr (GHashTable) uses =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  g_autoptr (GHashTable) sessions = g_hash_table_new (NULL, NULL);
  LedgerTotals totals = { 0 };

  opened_add (opened, pieces);
  for (guint i = 0; i < opened->announcements->len; i++) {
    const QgzpAnnouncement *one = opened->announcements->pdata[i];

    totals.keys += g_hash_table_add (sessions, one->session);
    totals.reused += note_use (uses, one->session, QGZP_DOMAIN_CONTEXT,
        one->number, one->bytes + one->size - QGZP_AUTHENTICATOR_SIZE);
  }
  for (guint i = 0; i < ledger->records->len; i++) {
    const Entry *entry = &g_array_index (ledger->records, Entry, i);

    totals.reused += note_use (uses, opened_find (opened, entry->tag)->session,
        QGZP_DOMAIN_RECORD, entry->counter, entry->authenticator);
  }
  totals.nonces = g_hash_table_size (uses);
  return totals;
}
