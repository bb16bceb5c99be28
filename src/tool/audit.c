/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A receiver that skips forgives too much to vouch for a file. So a strict one
 * reads up to each fault, and a new one starts at the next sync point. */

#include "tool/audit.h"

#include <string.h>

#include "wire/receive/piece-joiner.h"

/* A fault can show a frame late, and an announcement's pieces must be whole. */
#define LOOK_BACK (2 * (gsize) QGZP_MAX_FRAME)
#define LOOK_AHEAD QGZP_READ_SIZE

typedef struct {
  QgzpAudit *audit;
  QgzpToolInput *input;
  QgzpKeySession *keys;
  QgzpReceiverConfig config;
  QgzpReceiver *receiver; /* NULL while we look for a sync point */

  GByteArray *window;
  guint64 base; /* the window's offset in the input */
  gboolean at_end; /* the window reaches it */
  guint64 next; /* the offset to go on from */
  guint64 entry; /* where the receiver started */
  guint64 passed; /* no sync point below this is worth a try */
  gboolean in_fault; /* the last fault has no end yet */
} Auditor;

static void
clear_session (gpointer data)
{
  g_bytes_unref (((QgzpAuditSession *) data)->bytes);
}

static void
clear_fault (gpointer data)
{
  g_error_free (((QgzpAuditFault *) data)->cause);
}

void
qgzp_audit_free (QgzpAudit *audit)
{
  g_array_unref (audit->sessions);
  g_array_unref (audit->faults);
  g_free (audit);
}

static void
note_session (Auditor *self, const QgzpHeader *header, const guint8 *data,
    guint64 offset, gboolean opened)
{
  GArray *sessions = self->audit->sessions;
  const gsize size = qgzp_header_layout (header).size;
  QgzpAuditSession session = { offset, *header, NULL, opened };

  if (sessions->len > 0) {
    QgzpAuditSession *last =
        &g_array_index (sessions, QgzpAuditSession, sessions->len - 1);

    if (g_bytes_get_size (last->bytes) == size &&
        memcmp (g_bytes_get_data (last->bytes, NULL), data, size) == 0) {
      last->opened |= opened;
      return;
    }
  }
  session.bytes = g_bytes_new (data, size);
  g_array_append_val (sessions, session);
}

static QgzpAuditFault *
last_fault (const Auditor *self)
{
  GArray *faults = self->audit->faults;

  return &g_array_index (faults, QgzpAuditFault, faults->len - 1);
}

static void
end_fault (Auditor *self, guint64 offset)
{
  if (self->in_fault)
    last_fault (self)->range.end = MAX (last_fault (self)->range.start, offset);
  self->in_fault = FALSE;
}

static void
note_fault (Auditor *self, const QgzpItem *item)
{
  const QgzpStatus status = qgzp_status_of_fault (item->error);
  const gboolean fruitless =
      item->type == QGZP_ITEM_ERROR && self->passed == self->entry + 1;
  const guint64 offset =
      fruitless ? self->entry : MAX (item->offset, self->entry);
  QgzpAuditFault fault = { { offset, offset }, NULL };

  /* Every sync point of a session that is not ours fails alike. */
  if (self->in_fault && last_fault (self)->cause->code == item->error->code &&
      item->type == QGZP_ITEM_ERROR)
    return;
  end_fault (self, self->entry);
  fault.cause = g_error_copy (item->error);
  g_array_append_val (self->audit->faults, fault);
  self->audit->status = MAX (self->audit->status, status);
  self->in_fault = item->type == QGZP_ITEM_ERROR;
}

static void
take_item (Auditor *self, const QgzpItem *item)
{
  const QgzpSession *session;

  if (item->error != NULL) {
    note_fault (self, item);
    return;
  }
  session = item->announcement->session;
  note_session (self, &session->header, session->bytes,
      item->node != NULL ? (guint64) item->node->epoch.offset : item->offset,
      TRUE);
  end_fault (self, self->entry);
  self->passed = MAX (self->passed, item->offset + 1);
  if (item->type == QGZP_ITEM_BUFFER)
    self->audit->bytes += item->size;
}

static void
take_items (Auditor *self)
{
  while (self->receiver != NULL) {
    g_autoptr (QgzpItem) item = qgzp_receiver_pop (self->receiver);

    if (item == NULL)
      return;
    take_item (self, item);
    if (item->type == QGZP_ITEM_ERROR) {
      g_clear_pointer (&self->receiver, qgzp_receiver_free);
      self->next = MAX (self->passed, self->base);
    }
  }
}

/* Notes the session that the pieces at @data claim, which we may not open. */
static void
note_claim (Auditor *self, const guint8 *data, gsize size)
{
  QgzpPieceJoiner joiner = { 0 };
  g_autoptr (GBytes) whole = NULL;
  QgzpHeader header;
  QgzpFrame frame;

  while (whole == NULL && size > 0 && data[0] == QGZP_FRAME_PIECE &&
      qgzp_frame_probe (data, size, &frame, NULL) == QGZP_PROBE_VALID &&
      frame.size <= size &&
      qgzp_piece_joiner_add (&joiner, &frame, &whole, NULL)) {
    data += frame.size;
    size -= frame.size;
  }
  qgzp_piece_joiner_clear (&joiner);
  if (whole == NULL)
    return;
  data = g_bytes_get_data (whole, &size);
  if (qgzp_header_read (&header, data, size, NULL))
    note_session (self, &header, data, self->next, FALSE);
}

static void
enter (Auditor *self)
{
  const gsize at = self->next - self->base;

  note_claim (self, self->window->data + at, self->window->len - at);
  self->receiver = qgzp_receiver_new (&self->config, self->keys);
  if (self->audit->faults->len > 0)
    qgzp_receiver_seek (self->receiver, self->next);
  self->entry = self->next;
  self->passed = self->next + 1;
}

/* Moves on to a sync point below @limit and enters it, or else to @limit. */
static void
search (Auditor *self, guint64 limit)
{
  for (; self->next < limit; self->next++) {
    const gsize at = self->next - self->base;
    const guint8 *data = self->window->data + at;
    QgzpFrame frame;

    if (*data == QGZP_FRAME_PIECE &&
        qgzp_frame_probe (data, self->window->len - at, &frame, NULL) ==
            QGZP_PROBE_VALID &&
        frame.piece.index == 0) {
      enter (self);
      return;
    }
  }
}

static void
feed (Auditor *self, guint64 limit)
{
  const QgzpNow now = qgzp_now ();
  const guint64 from = self->next;

  self->next = MIN (limit, from + QGZP_READ_SIZE);
  qgzp_receiver_push (self->receiver, self->window->data + (from - self->base),
      self->next - from, 0, &now);
  take_items (self);
}

static gboolean
read_more (Auditor *self, GError **error)
{
  GByteArray *window = self->window;
  const gsize used = self->next - self->base;
  const gsize stale = used - MIN (used, LOOK_BACK);
  const gsize wanted = used - stale + LOOK_AHEAD + 4 * QGZP_READ_SIZE;
  gsize size = window->len - stale;
  gssize n = 1;

  g_byte_array_remove_range (window, 0, (guint) stale);
  self->base += stale;
  g_byte_array_set_size (window, (guint) wanted);
  while (size < wanted && n > 0) {
    n = qgzp_tool_input_read (
        self->input, window->data + size, wanted - size, error);
    size += (gsize) MAX (n, 0);
  }
  g_byte_array_set_size (window, (guint) size);
  self->at_end = n == 0;
  return n >= 0;
}

/* Returns FALSE once the receiver has taken the end of the input well. */
static gboolean
finish (Auditor *self)
{
  const QgzpNow now = qgzp_now ();

  if (self->receiver == NULL)
    return FALSE;
  qgzp_receiver_finish (self->receiver, &now);
  take_items (self);
  return self->receiver == NULL;
}

static gboolean
read_all (Auditor *self, GError **error)
{
  if (!read_more (self, error))
    return FALSE;
  enter (self);
  for (;;) {
    const guint64 end = self->base + self->window->len;
    const guint64 limit = self->at_end ? end : end - LOOK_AHEAD;

    if (self->next < limit && self->receiver != NULL)
      feed (self, limit);
    else if (self->next < limit)
      search (self, limit);
    else if (self->at_end && !finish (self))
      break;
    else if (!self->at_end && !read_more (self, error))
      return FALSE;
  }
  end_fault (self, self->base + self->window->len);
  return TRUE;
}

QgzpAudit *
qgzp_audit_run (
    QgzpToolInput *input, QgzpKeySession *keys, guint n_threads, GError **error)
{
  g_autoptr (QgzpAudit) audit = g_new0 (QgzpAudit, 1);
  g_autoptr (GByteArray) window = g_byte_array_new ();
  g_autoptr (QgzpLineage) lineage = qgzp_lineage_new ();
  Auditor self = { .audit = audit,
    .input = input,
    .keys = keys,
    .config = { .mode = QGZP_MODE_SEALED,
        .stop = TRUE,
        .lineage = lineage,
        .n_threads = n_threads },
    .window = window };
  gboolean ok;

  audit->sessions = g_array_new (FALSE, FALSE, sizeof (QgzpAuditSession));
  g_array_set_clear_func (audit->sessions, clear_session);
  audit->faults = g_array_new (FALSE, FALSE, sizeof (QgzpAuditFault));
  g_array_set_clear_func (audit->faults, clear_fault);
  ok = read_all (&self, error);
  g_clear_pointer (&self.receiver, qgzp_receiver_free);
  return ok ? g_steal_pointer (&audit) : NULL;
}
