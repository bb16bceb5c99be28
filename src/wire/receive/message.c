/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/message.h"

#include "wire/format/bytes.h"
#include "wire/receive/payload.h"

struct _QgzpMessage {
  QgzpPayload *payload;
  QgzpSession *chain; /* whose running chains are in step, if any */

  /* The unfinished message. */
  QgzpItem *item;
  guint kind;
  guint64 last; /* the counter of its last record */
  guint64 offset;
  GByteArray *content; /* unless it is a buffer */

  GBytes *metas; /* for the next buffer */
};

QgzpMessage *
qgzp_message_new (guint n_threads)
{
  QgzpMessage *self = g_new0 (QgzpMessage, 1);

  self->payload = qgzp_payload_new (n_threads);
  return self;
}

static void
forget (QgzpMessage *self)
{
  g_clear_pointer (&self->item, qgzp_item_free);
  g_clear_pointer (&self->content, g_byte_array_unref);
  g_clear_pointer (&self->metas, g_bytes_unref);
  g_clear_pointer (&self->chain, qgzp_session_unref);
}

void
qgzp_message_free (QgzpMessage *self)
{
  qgzp_payload_free (self->payload);
  forget (self);
  g_free (self);
}

gboolean
qgzp_message_is_busy (const QgzpMessage *self)
{
  return self->item != NULL;
}

void
qgzp_message_run (QgzpMessage *self)
{
  qgzp_payload_run (self->payload);
}

QgzpItem *
qgzp_message_cut (QgzpMessage *self)
{
  QgzpItem *kept = NULL;

  if (self->item != NULL && self->kind == QGZP_KIND_BUFFER) {
    const QgzpAnnouncement *announcement = self->item->announcement;

    qgzp_payload_cut (self->payload);
    if (self->item->size > 0 &&
        announcement->context.format == QGZP_FORMAT_BYTES &&
        announcement->session->header.transport == QGZP_TRANSPORT_STREAM) {
      kept = g_steal_pointer (&self->item);
      /* It has room for the size that was claimed, which may be the limit. */
      kept->data = g_realloc (kept->data, kept->size);
    }
  }
  forget (self);
  return kept;
}

static void
restart_chain (QgzpMessage *self, QgzpSession *session, guint64 counter)
{
  g_clear_pointer (&self->chain, qgzp_session_unref);
  self->chain = qgzp_session_ref (session);
  qgzp_payload_restart (self->payload, session, counter);
}

gboolean
qgzp_message_offer (QgzpMessage *self, const QgzpRecord *record)
{
  QgzpSession *session = record->announcement->session;

  if (session->header.mode == QGZP_MODE_PAPER &&
      record->counter == session->header.first)
    restart_chain (self, session, record->counter);

  switch (record->head.kind) {
    case QGZP_KIND_CONTINUATION:
      return FALSE;
    case QGZP_KIND_BUFFER:
      return !qgzp_session_is_chained (session) || self->chain == session;
    case QGZP_KIND_SYNC:
      return session->header.transport == QGZP_TRANSPORT_STREAM;
    default:
      return TRUE;
  }
}

static gboolean
read_node (QgzpItem *item, guint64 offset, QgzpCursor in, GError **error)
{
  item->node = g_new (QgzpNode, 1);
  return qgzp_node_read (
      item->node, item->counter, (gint64) offset, in.data, in.left, error);
}

static gboolean
read_gap (QgzpItem *item, QgzpCursor in, GError **error)
{
  item->info.pts = qgzp_get_opt (&in);
  item->info.duration = qgzp_get_opt (&in);
  return !in.failed || qgzp_fail (error, DAMAGED, "a malformed gap");
}

static gboolean
read_tags (QgzpItem *item, QgzpCursor in, GError **error)
{
  const guint64 scope = qgzp_get_uint (&in, 1);

  if (in.failed || scope > 1 ||
      !g_utf8_validate_len ((const gchar *) in.data, in.left, NULL))
    return qgzp_fail (error, DAMAGED, "malformed tags");
  item->global = scope == 1;
  item->data = (guint8 *) g_strndup ((const gchar *) in.data, in.left);
  item->size = in.left;
  return TRUE;
}

/* Reads the whole content of a message that is not a buffer. One of an unknown
 * kind leaves no item. */
static gboolean
read_content (QgzpMessage *self, GError **error)
{
  g_autoptr (GByteArray) content = g_steal_pointer (&self->content);
  const QgzpCursor in = { content->data, content->len, FALSE };
  QgzpItem *item = self->item;
  QgzpSession *session = item->announcement->session;

  switch (self->kind) {
    case QGZP_KIND_SYNC:
      item->type = QGZP_ITEM_SYNC;
      if (session->header.mode == QGZP_MODE_SEALED)
        restart_chain (self, session, item->counter);
      return read_node (item, self->offset, in, error);
    case QGZP_KIND_END:
      item->type = QGZP_ITEM_END;
      return session->header.transport == QGZP_TRANSPORT_DATAGRAM ||
          read_node (item, self->offset, in, error);
    case QGZP_KIND_GAP:
      item->type = QGZP_ITEM_GAP;
      return read_gap (item, in, error);
    case QGZP_KIND_TAGS:
      item->type = QGZP_ITEM_TAGS;
      return read_tags (item, in, error);
    case QGZP_KIND_METAS:
      if (in.left <= QGZP_MAX_METAS)
        self->metas = g_bytes_new (in.data, in.left);
      G_GNUC_FALLTHROUGH;
    default:
      g_clear_pointer (&self->item, qgzp_item_free);
      return TRUE;
  }
}

static gboolean
add_content (QgzpMessage *self, QgzpSlice content, GError **error)
{
  if (self->content->len + content.size > QGZP_MAX_MESSAGE)
    return qgzp_fail (error, LIMIT,
        "a message is past the limit of %" G_GSIZE_FORMAT " bytes",
        QGZP_MAX_MESSAGE);
  g_byte_array_append (self->content, content.data, (guint) content.size);
  return TRUE;
}

static gboolean
begin (
    QgzpMessage *self, const QgzpRecord *record, guint64 offset, GError **error)
{
  self->item = qgzp_item_new (QGZP_ITEM_BUFFER, record);
  self->kind = record->head.kind;
  if (self->kind == QGZP_KIND_BUFFER)
    self->item->metas = g_steal_pointer (&self->metas);
  else if (self->kind < QGZP_KIND_OPTIONAL || self->kind == QGZP_KIND_METAS)
    g_clear_pointer (&self->metas, g_bytes_unref);
  self->last = record->counter + record->head.extra;
  self->offset = offset;
  if (self->kind == QGZP_KIND_BUFFER)
    return qgzp_payload_begin (self->payload, self->item, record, error);
  self->content = g_byte_array_new ();
  return TRUE;
}

static gboolean
check_continues (const QgzpItem *item, const QgzpRecord *record, GError **error)
{
  return (record->head.kind == QGZP_KIND_CONTINUATION &&
             record->counter - record->head.index == item->counter &&
             record->announcement == item->announcement) ||
      qgzp_fail (error, DAMAGED, "a message lacks its last records");
}

gboolean
qgzp_message_add (QgzpMessage *self, QgzpRecord *record, guint64 offset,
    QgzpItem **whole, GError **error)
{
  g_autoptr (QgzpRecord) owned = record;
  gboolean last, ok;

  if (!(self->item == NULL ? begin (self, record, offset, error)
                           : check_continues (self->item, record, error)))
    return FALSE;
  last = record->counter == self->last;
  self->item->stamp = MAX (self->item->stamp, record->arrival.stamp);

  if (self->kind == QGZP_KIND_BUFFER)
    ok = qgzp_payload_add (self->payload, g_steal_pointer (&owned), error) &&
        (!last || qgzp_payload_end (self->payload, error));
  else
    ok = add_content (self, record->content, error) &&
        (!last || read_content (self, error));
  if (ok && last)
    *whole = g_steal_pointer (&self->item);
  return ok;
}
