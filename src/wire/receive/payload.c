/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/payload.h"

#include "wire/format/record-cipher.h"
#include "wire/format/bytes.h"

#define STAGE_SIZE (QGZP_SLAB_SIZE + QGZP_MAX_FRAME)
#define MAX_WAITING_RECORDS 1024

struct _QgzpPayload {
  QgzpWorkers *workers;
  QgzpRecordCipher *batch;

  /* Chained ciphertext is joined up here. The batch has been given the bytes up
   * to stage_queued. */
  guint8 *stage;
  gsize stage_queued;
  gsize stage_used;
  /* Datagrams are decrypted from where they are. */
  GPtrArray *records;
  gsize records_size;

  QgzpItem *item;
  gsize plain_queued;
  gsize cipher_left; /* of a chained buffer */
};

QgzpPayload *
qgzp_payload_new (guint n_threads)
{
  QgzpPayload *payload = g_new0 (QgzpPayload, 1);

  payload->workers = qgzp_workers_new (n_threads);
  payload->batch = qgzp_record_cipher_new (QGZP_DECRYPT, payload->workers);
  payload->stage = g_malloc (STAGE_SIZE);
  payload->records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  return payload;
}

void
qgzp_payload_free (QgzpPayload *payload)
{
  qgzp_record_cipher_free (payload->batch);
  qgzp_workers_free (payload->workers);
  g_ptr_array_unref (payload->records);
  g_free (payload->stage);
  g_free (payload);
}

void
qgzp_payload_run (QgzpPayload *payload)
{
  qgzp_record_cipher_run (payload->batch);
  if (payload->records->len > 0)
    g_ptr_array_set_size (payload->records, 0);
  payload->records_size = 0;
  if (payload->stage_queued == 0)
    return;
  payload->stage_used -= payload->stage_queued;
  memmove (payload->stage, payload->stage + payload->stage_queued,
      payload->stage_used);
  payload->stage_queued = 0;
}

void
qgzp_payload_restart (
    QgzpPayload *payload, QgzpSession *session, guint64 counter)
{
  qgzp_record_cipher_restart (payload->batch, session, counter);
}

static gboolean
fail_size (GError **error)
{
  return qgzp_fail (error, DAMAGED, "a buffer does not have its stated size");
}

gboolean
qgzp_payload_begin (QgzpPayload *payload, QgzpItem *item,
    const QgzpRecord *record, GError **error)
{
  const QgzpSession *session = record->announcement->session;
  const QgzpBodyHead *head = &record->head;

  payload->item = item;
  payload->plain_queued = 0;
  if (head->size != QGZP_NONE)
    item->size = head->size;
  else if (session->header.mode == QGZP_MODE_PAPER ||
      !qgzp_session_plain_size (session, record->content.size, &item->size))
    return fail_size (error);
  payload->cipher_left = qgzp_session_cipher_size (session, item->size);
  return item->size <= ((guint64) head->extra + 1) * QGZP_MAX_FRAME ||
      fail_size (error);
}

/* The memory is taken only when there is something to put in it. It has room
 * for paper mode's padding. */
static gboolean
allocate (QgzpItem *item, GError **error)
{
  if (item->data == NULL)
    item->data = g_try_malloc (
        item->size + item->announcement->session->field->plain_size);
  return item->data != NULL ||
      qgzp_fail (error, LIMIT,
          "there is no memory for a buffer of %" G_GSIZE_FORMAT " bytes",
          item->size);
}

static QgzpSpan
next_span (QgzpPayload *payload, const guint8 *in, gsize size)
{
  const QgzpSpan span = { in, payload->item->data + payload->plain_queued,
    size };

  payload->plain_queued += size;
  return span;
}

/* Queues the staged ciphertext, as far as it is a multiple of @unit bytes. */
static gboolean
queue_staged (QgzpPayload *payload, gsize unit, GError **error)
{
  const QgzpSession *session = payload->item->announcement->session;
  const gsize size =
      (payload->stage_used - payload->stage_queued) / unit * unit;
  gsize plain_size;

  if (size == 0)
    return TRUE;
  if (!allocate (payload->item, error))
    return FALSE;
  qgzp_session_plain_size (session, size, &plain_size);
  qgzp_record_cipher_add_span (payload->batch,
      next_span (payload, payload->stage + payload->stage_queued, plain_size));
  payload->stage_queued += size;
  return TRUE;
}

static gboolean
add_chained (QgzpPayload *payload, const QgzpRecord *record, GError **error)
{
  const QgzpSession *session = record->announcement->session;
  const QgzpSlice content = record->content;

  if (content.size > payload->cipher_left)
    return fail_size (error);
  if (payload->stage_used + content.size > STAGE_SIZE) {
    if (!queue_staged (payload,
            session->header.n_lanes * session->field->cipher_size, error))
      return FALSE;
    qgzp_payload_run (payload);
  }
  memcpy (payload->stage + payload->stage_used, content.data, content.size);
  payload->stage_used += content.size;
  payload->cipher_left -= content.size;
  return TRUE;
}

gboolean
qgzp_payload_add (QgzpPayload *payload, QgzpRecord *record, GError **error)
{
  g_autoptr (QgzpRecord) owned = record;
  QgzpSession *session = record->announcement->session;
  gsize size;

  if (qgzp_session_is_chained (session))
    return add_chained (payload, record, error);

  if (!qgzp_session_plain_size (session, record->content.size, &size) ||
      size > payload->item->size - payload->plain_queued)
    return fail_size (error);
  if (!allocate (payload->item, error))
    return FALSE;
  qgzp_record_cipher_add_packet (payload->batch, session, record->counter,
      next_span (payload, record->content.data, size));
  payload->records_size += record->content.size;
  g_ptr_array_add (payload->records, g_steal_pointer (&owned));
  if (payload->records_size >= QGZP_SLAB_SIZE ||
      payload->records->len >= MAX_WAITING_RECORDS)
    qgzp_payload_run (payload);
  return TRUE;
}

gboolean
qgzp_payload_end (QgzpPayload *payload, GError **error)
{
  if (!qgzp_session_is_chained (payload->item->announcement->session))
    return payload->plain_queued == payload->item->size || fail_size (error);
  if (payload->cipher_left > 0)
    return fail_size (error);
  return queue_staged (payload, 1, error);
}

void
qgzp_payload_cut (QgzpPayload *payload)
{
  QgzpItem *item = payload->item;

  queue_staged (payload, item->announcement->session->field->cipher_size, NULL);
  payload->stage_used = payload->stage_queued;
  qgzp_payload_run (payload);
  item->size = MIN (item->size, payload->plain_queued);
}
