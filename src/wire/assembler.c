/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/assembler.h"

#include "wire/bytes.h"
#include "wire/payload.h"

struct _QgzpAssembler {
  QgzpOutbox *outbox;
  gboolean strict;
  QgzpPayload *payload;

  /* Where we are in the stream. */
  gboolean may_join;
  gboolean seeking;
  gboolean started;
  gboolean ended;
  guint64 next; /* the counter, or QGZP_NONE before the first record */
  guint64 gap_from; /* the first counter missing before a sync, or QGZP_NONE */
  gboolean late;
  gboolean discont;
  QgzpSession *chain; /* whose running chains are in step, if any */

  /* The announcements since the last record. */
  guint n_announcements;
  guint64 announcement_offset;

  /* The plaintext, whose position 0 is at @origin in the output. */
  guint64 origin;
  guint64 length;

  /* The unfinished message. A buffer has no content here. */
  QgzpItem *item;
  GByteArray *content;
  guint kind;
  guint64 first;
  guint32 extra;
  guint64 offset;
};

QgzpAssembler *
qgzp_assembler_new (QgzpOutbox *outbox, gboolean strict, guint n_threads)
{
  QgzpAssembler *self = g_new0 (QgzpAssembler, 1);

  self->outbox = outbox;
  self->strict = strict;
  self->payload = qgzp_payload_new (n_threads);
  self->may_join = !strict;
  self->next = self->gap_from = QGZP_NONE;
  return self;
}

void
qgzp_assembler_free (QgzpAssembler *self)
{
  qgzp_payload_free (self->payload);
  g_clear_pointer (&self->item, qgzp_item_free);
  g_clear_pointer (&self->content, g_byte_array_unref);
  g_clear_pointer (&self->chain, qgzp_session_unref);
  g_free (self);
}

void
qgzp_assembler_run (QgzpAssembler *self)
{
  qgzp_payload_run (self->payload);
}

void
qgzp_assembler_allow_join (QgzpAssembler *self)
{
  self->may_join = TRUE;
}

gboolean
qgzp_assembler_is_joining (const QgzpAssembler *self)
{
  return self->may_join && !self->started && !self->seeking;
}

gboolean
qgzp_assembler_has_ended (const QgzpAssembler *self)
{
  return self->ended;
}

void
qgzp_assembler_note_announcement (QgzpAssembler *self, guint64 offset)
{
  self->n_announcements++;
  self->announcement_offset = offset;
}

static void
deliver (QgzpAssembler *self)
{
  qgzp_outbox_add (self->outbox, g_steal_pointer (&self->item));
}

static void
deliver_buffer (QgzpAssembler *self)
{
  QgzpItem *item = self->item;
  const guint64 position =
      item->info.position != QGZP_NONE ? item->info.position : self->length;

  item->info.position = self->origin + position;
  if (position < self->length)
    item->rewritten = MIN (item->size, self->length - position);
  self->length = MAX (self->length, position + item->size);
  /* After a late start, a rewrite can aim before the output's start. */
  if ((gint64) item->info.position < 0) {
    qgzp_payload_run (self->payload);
    g_clear_pointer (&self->item, qgzp_item_free);
    return;
  }

  item->discont = self->discont;
  item->late = self->late;
  self->discont = self->late = FALSE;
  self->outbox->stats.buffers++;
  self->outbox->stats.bytes += item->size;
  deliver (self);
}

void
qgzp_assembler_cut (QgzpAssembler *self)
{
  if (self->item != NULL && self->kind == QGZP_KIND_BUFFER) {
    const QgzpAnnouncement *announcement = self->item->announcement;

    qgzp_payload_cut (self->payload);
    if (self->item->size > 0 &&
        announcement->context.format == QGZP_FORMAT_BYTES &&
        announcement->session->header.transport == QGZP_TRANSPORT_STREAM)
      deliver_buffer (self);
  }
  g_clear_pointer (&self->item, qgzp_item_free);
  g_clear_pointer (&self->content, g_byte_array_unref);
  g_clear_pointer (&self->chain, qgzp_session_unref);
  self->discont |= self->started;
}

void
qgzp_assembler_switch (QgzpAssembler *self)
{
  qgzp_assembler_cut (self);
  self->started = self->ended = self->late = FALSE;
  self->next = self->gap_from = QGZP_NONE;
}

void
qgzp_assembler_seek (QgzpAssembler *self)
{
  qgzp_assembler_switch (self);
  self->seeking = TRUE;
  self->n_announcements = 0;
  self->discont = FALSE;
}

static void
start (QgzpAssembler *self, gboolean late, guint64 counter)
{
  if (late && !self->seeking) {
    self->late = self->discont = TRUE;
    qgzp_outbox_warn (self->outbox, QGZP_ERROR_LATE_START,
        "the beginning of the stream is missing: starting at record "
        "%" G_GUINT64_FORMAT,
        counter);
  }
  self->started = TRUE;
  self->seeking = FALSE;
}

static gboolean
fail_missing (guint64 from, guint64 to, GError **error)
{
  return qgzp_fail (error, DAMAGED,
      "records %" G_GUINT64_FORMAT " to %" G_GUINT64_FORMAT
      " are missing or out of order",
      from, to - 1);
}

static gboolean
fail_start (GError **error)
{
  return qgzp_fail (error, DAMAGED, "the records of a sync point are missing");
}

static gboolean
finish_sync (QgzpAssembler *self, const QgzpNode *node, GError **error)
{
  const gboolean beginning = node->n_spans == 0;

  if (self->strict && self->started && !beginning) {
    if (self->gap_from != QGZP_NONE)
      return fail_missing (self->gap_from, self->first, error);
    if (self->ended || node->epoch.length != self->length)
      return qgzp_fail (error, DAMAGED, "a sync point is out of place");
  }
  /* Two announcements in a row are the ends of a stretch that was cut out. */
  if (!self->started && !self->may_join && !beginning &&
      self->n_announcements > 1)
    return fail_start (error);
  if (self->gap_from != QGZP_NONE)
    qgzp_outbox_warn (self->outbox, QGZP_ERROR_LOSS,
        "the sender flushed, and records before that are missing");

  if (self->seeking)
    self->origin = 0;
  else if (beginning || !self->started)
    self->origin += self->length - node->epoch.length;
  self->length = node->epoch.length;
  self->gap_from = QGZP_NONE;
  if (!self->started)
    start (self, !beginning, self->first);
  return TRUE;
}

static gboolean
finish_node (QgzpAssembler *self, QgzpSlice content, GError **error)
{
  QgzpItem *item = self->item;

  item->node = g_new (QgzpNode, 1);
  return qgzp_node_read (item->node, self->first, (gint64) self->offset,
             content.data, content.size, error) &&
      (item->type == QGZP_ITEM_END || finish_sync (self, item->node, error));
}

static gboolean
finish_gap (QgzpItem *item, QgzpSlice content, GError **error)
{
  QgzpCursor in = { content.data, content.size, FALSE };

  item->info.pts = qgzp_get_opt (&in);
  item->info.duration = qgzp_get_opt (&in);
  return !in.failed || qgzp_fail (error, DAMAGED, "a malformed gap");
}

static gboolean
finish_tags (QgzpItem *item, QgzpSlice content, GError **error)
{
  QgzpCursor in = { content.data, content.size, FALSE };
  const guint64 scope = qgzp_get_uint (&in, 1);

  if (in.failed || scope > 1 ||
      !g_utf8_validate_len ((const gchar *) in.data, in.left, NULL))
    return qgzp_fail (error, DAMAGED, "malformed tags");
  item->global = scope == 1;
  item->data = (guint8 *) g_strndup ((const gchar *) in.data, in.left);
  item->size = in.left;
  return TRUE;
}

static void
restart_chain (QgzpAssembler *self, QgzpSession *session, guint64 counter)
{
  g_clear_pointer (&self->chain, qgzp_session_unref);
  self->chain = qgzp_session_ref (session);
  qgzp_payload_restart (self->payload, session, counter);
}

/* Finishes a message that is not a buffer. */
static gboolean
finish_other (QgzpAssembler *self, GError **error)
{
  g_autoptr (GByteArray) bytes = g_steal_pointer (&self->content);
  const QgzpSlice content = { bytes->data, bytes->len };
  QgzpSession *session = self->item->announcement->session;
  gboolean ok;

  switch (self->kind) {
    case QGZP_KIND_SYNC:
      self->item->type = QGZP_ITEM_SYNC;
      ok = finish_node (self, content, error);
      if (ok && session->header.mode == QGZP_MODE_SEALED)
        restart_chain (self, session, self->first);
      break;
    case QGZP_KIND_END:
      self->item->type = QGZP_ITEM_END;
      ok = session->header.transport == QGZP_TRANSPORT_DATAGRAM ||
          finish_node (self, content, error);
      break;
    case QGZP_KIND_GAP:
      self->item->type = QGZP_ITEM_GAP;
      ok = finish_gap (self->item, content, error);
      break;
    case QGZP_KIND_TAGS:
      self->item->type = QGZP_ITEM_TAGS;
      ok = finish_tags (self->item, content, error);
      break;
    default:
      g_clear_pointer (&self->item, qgzp_item_free);
      return TRUE;
  }
  if (!ok)
    return FALSE;
  self->ended = self->kind == QGZP_KIND_END;
  self->n_announcements = 0;
  deliver (self);
  return TRUE;
}

static gboolean
add_content (QgzpAssembler *self, QgzpRecord *record, GError **error)
{
  const gboolean last = record->counter == self->first + self->extra;
  g_autoptr (QgzpRecord) owned = record;

  self->item->stamp = MAX (self->item->stamp, record->arrival.stamp);
  if (self->kind == QGZP_KIND_BUFFER) {
    if (!qgzp_payload_add (self->payload, g_steal_pointer (&owned), error) ||
        (last && !qgzp_payload_end (self->payload, error)))
      return FALSE;
    if (last)
      deliver_buffer (self);
    return TRUE;
  }

  if (self->content->len + record->content.size > QGZP_MAX_MESSAGE)
    return qgzp_fail (error, LIMIT,
        "a message is past the limit of %" G_GSIZE_FORMAT " bytes",
        QGZP_MAX_MESSAGE);
  g_byte_array_append (
      self->content, record->content.data, (guint) record->content.size);
  return !last || finish_other (self, error);
}

static gboolean
begin_message (QgzpAssembler *self, const QgzpRecord *record, GError **error)
{
  self->item = qgzp_item_new (QGZP_ITEM_BUFFER, record);
  self->kind = record->head.kind;
  self->first = record->counter;
  self->extra = record->head.extra;
  self->offset = self->n_announcements > 0 ? self->announcement_offset
                                           : record->arrival.offset;
  if (self->kind == QGZP_KIND_BUFFER) {
    self->ended = FALSE;
    self->n_announcements = 0;
    return qgzp_payload_begin (self->payload, self->item, record, error);
  }
  self->content = g_byte_array_new ();
  return TRUE;
}

typedef enum {
  USE,
  PASS,
  FAIL,
} Choice;

/* Whether the first message, which @record begins, can be this one. */
static Choice
choose_start (QgzpAssembler *self, const QgzpRecord *record, GError **error)
{
  const QgzpAnnouncement *announcement = record->announcement;
  const guint kind = record->head.kind;
  const gboolean joining = qgzp_assembler_is_joining (self);

  if (announcement->session->header.transport == QGZP_TRANSPORT_STREAM) {
    if (kind == QGZP_KIND_SYNC ||
        (kind == QGZP_KIND_END && (joining || self->seeking)))
      return USE;
  } else if (joining || record->counter == 0 || record->head.sync) {
    self->origin += self->length;
    self->length = 0;
    start (self, record->counter > 0, record->counter);
    return USE;
  } else if (kind != QGZP_KIND_BUFFER && kind != QGZP_KIND_END) {
    return PASS;
  }
  return joining || fail_start (error) ? PASS : FAIL;
}

/* What to do with a @record that no unfinished message is waiting for. */
static Choice
choose (QgzpAssembler *self, const QgzpRecord *record, GError **error)
{
  QgzpSession *session = record->announcement->session;
  const gboolean in_stream = session->header.transport == QGZP_TRANSPORT_STREAM;
  const guint kind = record->head.kind;
  Choice choice = USE;
  gboolean usable;

  if (session->header.mode == QGZP_MODE_PAPER &&
      record->counter == session->header.first)
    restart_chain (self, session, record->counter);
  if (kind == QGZP_KIND_CONTINUATION)
    usable = FALSE;
  else if (kind == QGZP_KIND_BUFFER)
    usable = !qgzp_session_is_chained (session) || self->chain == session;
  else
    usable = kind != QGZP_KIND_SYNC || in_stream;

  if (!self->started && (usable || in_stream))
    choice = choose_start (self, record, error);
  if (choice != USE)
    return choice;
  if (self->strict && self->started &&
      (!usable || (in_stream && self->ended && kind != QGZP_KIND_SYNC)))
    return qgzp_fail (error, DAMAGED, "a record is out of place") ? PASS : FAIL;
  if (usable)
    return USE;
  self->discont |= self->started;
  return PASS;
}

static void
warn_of_loss (QgzpAssembler *self, const QgzpRecord *record)
{
  const QgzpSession *session = record->announcement->session;
  const gchar *advice = "";

  if (session->header.transport == QGZP_TRANSPORT_STREAM)
    advice = ", and all up to the next sync point with them; over UDP, set mtu "
             "on qgzpenc so that a loss costs only its own buffer";
  else if (session->header.mode == QGZP_MODE_PAPER)
    advice = ", and in paper mode all up to the next sync point with them";
  qgzp_outbox_warn (self->outbox, QGZP_ERROR_LOSS,
      "%" G_GUINT64_FORMAT " records were lost%s", record->counter - self->next,
      advice);
}

/* What to do with a @record that does not have the next counter. */
static Choice
choose_after_jump (
    QgzpAssembler *self, const QgzpRecord *record, GError **error)
{
  const QgzpSession *session = record->announcement->session;
  const gboolean back = record->counter < self->next;
  const guint kind = record->head.kind;

  if (!self->strict || qgzp_assembler_is_joining (self)) {
    /* Running chains cannot go back. */
    if (back && qgzp_session_is_chained (session))
      return PASS;
    if (!back && self->started)
      warn_of_loss (self, record);
  } else if (kind == QGZP_KIND_END && record->counter + 1 == self->next &&
      session->header.transport == QGZP_TRANSPORT_DATAGRAM) {
    return PASS;
  } else if (back) {
    g_set_error (error, QGZP_ERROR, QGZP_ERROR_DAMAGED,
        "record %" G_GUINT64_FORMAT " is repeated or out of order",
        record->counter);
    return FAIL;
  } else if (kind == QGZP_KIND_SYNC && self->started) {
    self->gap_from = self->next;
  } else {
    fail_missing (self->next, record->counter, error);
    return FAIL;
  }
  qgzp_assembler_cut (self);
  return USE;
}

static gboolean
continues_message (const QgzpAssembler *self, const QgzpRecord *record)
{
  return record->head.kind == QGZP_KIND_CONTINUATION &&
      record->counter - record->head.index == self->first &&
      record->announcement == self->item->announcement;
}

gboolean
qgzp_assembler_add (QgzpAssembler *self, QgzpRecord *record, GError **error)
{
  g_autoptr (QgzpRecord) owned = record;
  Choice choice = USE;

  if (self->next != QGZP_NONE && record->counter != self->next)
    choice = choose_after_jump (self, record, error);
  if (choice != USE)
    return choice == PASS;
  self->next = record->counter + 1;

  if (self->item != NULL && !continues_message (self, record))
    return qgzp_fail (error, DAMAGED, "a message lacks its last records");
  if (self->item == NULL) {
    choice = choose (self, record, error);
    if (choice != USE)
      return choice == PASS;
    if (!begin_message (self, record, error))
      return FALSE;
  }
  return add_content (self, g_steal_pointer (&owned), error);
}
