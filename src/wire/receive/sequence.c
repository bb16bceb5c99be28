/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/sequence.h"

#include "wire/format/bytes.h"
#include "wire/format/galois.h"
#include "wire/receive/diagnosis.h"
#include "wire/receive/message.h"

struct _QgzpSequence {
  QgzpOutbox *outbox;
  QgzpMessage *message;
  gboolean strict;

  /* Where we are in the stream. */
  gboolean may_join;
  gboolean seeking;
  gboolean passed_over; /* records, before it started */
  gboolean started;
  gboolean ended;
  guint64 next; /* the counter, or QGZP_NONE before the first record */
  guint64 furthest; /* that @next has been */
  guint64 gap_from; /* the first counter missing before a sync, or QGZP_NONE */

  /* The marks of the next buffer. */
  gboolean late;
  gboolean discont;

  /* The announcements since the last message. */
  guint n_announcements;
  guint64 announcement_offset; /* of the last */
  guint next_piece;

  /* The plaintext, whose position 0 is at @origin in the output. */
  guint64 origin;
  guint64 length;
};

/* What to do with a record. */
typedef enum {
  USE,
  PASS,
  FAIL,
} Choice;

#define refuse(error, ...)                                                     \
  (g_set_error ((error), QGZP_ERROR, QGZP_ERROR_DAMAGED, __VA_ARGS__), FAIL)

QgzpSequence *
qgzp_sequence_new (QgzpOutbox *outbox, gboolean strict, guint n_threads)
{
  QgzpSequence *self = g_new0 (QgzpSequence, 1);

  self->outbox = outbox;
  self->message = qgzp_message_new (n_threads);
  self->strict = strict;
  self->may_join = !strict;
  self->next = self->gap_from = QGZP_NONE;
  return self;
}

void
qgzp_sequence_free (QgzpSequence *self)
{
  qgzp_message_free (self->message);
  g_free (self);
}

void
qgzp_sequence_run (QgzpSequence *self)
{
  qgzp_message_run (self->message);
}

void
qgzp_sequence_allow_join (QgzpSequence *self)
{
  self->may_join = TRUE;
}

void
qgzp_sequence_relax (QgzpSequence *self)
{
  self->strict = FALSE;
  self->may_join = TRUE;
}

gboolean
qgzp_sequence_is_joining (const QgzpSequence *self)
{
  return self->may_join && !self->started && !self->seeking;
}

gboolean
qgzp_sequence_has_ended (const QgzpSequence *self)
{
  return self->ended && !qgzp_message_is_busy (self->message);
}

void
qgzp_sequence_note_piece (
    QgzpSequence *self, const QgzpPiece *piece, guint64 offset)
{
  if (piece->flags & QGZP_PIECE_JOIN) {
    self->may_join = TRUE;
    return;
  }
  if (piece->index == 0 || piece->index != self->next_piece) {
    self->n_announcements++;
    self->announcement_offset = offset;
  }
  self->next_piece = piece->index + 1;
}

/* Takes @item. */
static void
deliver_buffer (QgzpSequence *self, QgzpItem *item)
{
  const guint64 position =
      item->info.position != QGZP_NONE ? item->info.position : self->length;

  item->info.position = self->origin + position;
  item->origin = self->origin;
  if (position < self->length)
    item->rewritten = MIN (item->size, self->length - position);
  self->length = MAX (self->length, position + item->size);
  /* After a late start, a rewrite can aim before the output's start. */
  if (item->info.position > QGZP_MAX_COUNT) {
    qgzp_message_run (self->message);
    qgzp_item_free (item);
    return;
  }

  item->discont = self->discont;
  item->late = self->late;
  self->discont = self->late = FALSE;
  self->outbox->stats.buffers++;
  self->outbox->stats.bytes += item->size;
  qgzp_outbox_add (self->outbox, item);
}

static void
warn (const QgzpSequence *self, GError *cause)
{
  qgzp_outbox_report (self->outbox, QGZP_ITEM_WARNING, cause, 0);
  g_error_free (cause);
}

/* Takes @item. */
static void
deliver_event (QgzpSequence *self, QgzpItem *item)
{
  if (item->type == QGZP_ITEM_END && qgzp_sequence_is_joining (self))
    warn (self, qgzp_diagnose_late_start (item->counter));
  item->origin = self->origin;
  qgzp_outbox_add (self->outbox, item);
}

void
qgzp_sequence_cut (QgzpSequence *self)
{
  QgzpItem *part;

  self->ended = qgzp_sequence_has_ended (self);
  part = qgzp_message_cut (self->message);
  if (part != NULL)
    deliver_buffer (self, part);
  self->discont |= self->started;
}

void
qgzp_sequence_switch (QgzpSequence *self)
{
  qgzp_sequence_cut (self);
  self->started = self->ended = self->late = self->passed_over = FALSE;
  self->next = self->gap_from = QGZP_NONE;
  self->furthest = 0;
}

void
qgzp_sequence_seek (QgzpSequence *self, guint64 origin)
{
  qgzp_sequence_switch (self);
  self->origin = origin;
  self->length = 0;
  self->seeking = TRUE;
  self->n_announcements = 0;
  self->discont = FALSE;
}

static Choice
refuse_missing (guint64 from, guint64 to, GError **error)
{
  return refuse (error,
      "records %" G_GUINT64_FORMAT " to %" G_GUINT64_FORMAT
      " are missing or out of order",
      from, to - 1);
}

static Choice
refuse_start (GError **error)
{
  return refuse (error, "the records of a sync point are missing");
}

/* Starts at the record @counter, which is @late unless it is a beginning. */
static Choice
start (QgzpSequence *self, gboolean late, guint64 counter, GError **error)
{
  /* Two announcements in a row are the ends of a stretch that was cut out. */
  if (late && !self->may_join && self->n_announcements > 1)
    return refuse_start (error);
  if (late && !self->seeking) {
    self->late = self->discont = TRUE;
    warn (self, qgzp_diagnose_late_start (counter));
  } else if (self->passed_over && !self->seeking) {
    warn (self, qgzp_diagnose_flushed_start ());
  }
  self->started = TRUE;
  self->seeking = FALSE;
  return USE;
}

/* Only a whole sync message shows whether the stream may start or jump there.
 */
static Choice
choose_sync (QgzpSequence *self, const QgzpNode *node, GError **error)
{
  const gboolean beginning = node->n_spans == 0;

  if (self->strict && self->started && !beginning) {
    if (self->gap_from != QGZP_NONE)
      return refuse_missing (self->gap_from, node->epoch.counter, error);
    if (self->ended || node->epoch.length != self->length)
      return refuse (error, "a sync point is out of place");
  }
  if (self->gap_from != QGZP_NONE)
    warn (self, qgzp_diagnose_flush_gap ());

  if (!self->seeking && (beginning || !self->started))
    self->origin += self->length - node->epoch.length;
  self->length = node->epoch.length;
  self->gap_from = QGZP_NONE;
  return self->started ? USE
                       : start (self, !beginning, node->epoch.counter, error);
}

/* Whether the first message can be the one that @record begins. */
static Choice
choose_first (QgzpSequence *self, const QgzpRecord *record, GError **error)
{
  const QgzpHeader *header = &record->announcement->session->header;
  const guint kind = record->head.kind;
  const gboolean joining = qgzp_sequence_is_joining (self);

  if (header->transport == QGZP_TRANSPORT_STREAM) {
    if (kind == QGZP_KIND_SYNC ||
        (kind == QGZP_KIND_END && (joining || self->seeking)))
      return USE;
  } else if (joining || record->counter == 0 || record->head.sync) {
    self->origin += self->length;
    self->length = 0;
    return start (self, record->counter > 0, record->counter, error);
  } else if (kind != QGZP_KIND_BUFFER && kind != QGZP_KIND_END) {
    /* Tags and gaps come before the buffer that marks a sync point. */
    return PASS;
  }
  return joining ? PASS : refuse_start (error);
}

/* For a @record that no unfinished message is waiting for. */
static Choice
choose_message (QgzpSequence *self, const QgzpRecord *record, GError **error)
{
  const gboolean in_stream =
      record->announcement->session->header.transport == QGZP_TRANSPORT_STREAM;
  const gboolean usable = qgzp_message_offer (self->message, record);
  const gboolean past_end =
      in_stream && self->ended && record->head.kind != QGZP_KIND_SYNC;

  if (!self->started)
    return usable || in_stream ? choose_first (self, record, error) : PASS;
  if (self->strict && (!usable || past_end))
    return refuse (error, "a record is out of place");
  self->discont |= !usable;
  return usable ? USE : PASS;
}

/* A link keeps its repair records to itself, so they leave no gap. */
static guint64
number_of (const QgzpSequence *self, const QgzpRecord *record)
{
  return self->strict ? record->counter : record->place;
}

/* For a @record without the next counter, where records may be lost. */
static Choice
choose_after_loss (QgzpSequence *self, const QgzpRecord *record)
{
  const QgzpSession *session = record->announcement->session;
  const guint64 number = number_of (self, record);
  const gchar *advice = "";

  /* Running chains cannot go back. */
  if (number < self->next && qgzp_session_is_chained (session))
    return PASS;

  if (session->header.transport == QGZP_TRANSPORT_STREAM)
    advice = ", and all up to the next sync point with them; over UDP, set mtu "
             "on qgzpenc so that a loss costs only its own buffer";
  else if (session->header.mode == QGZP_MODE_PAPER)
    advice = ", and in paper mode all up to the next sync point with them";
  else if (self->outbox->overflow_at >= self->furthest)
    advice = " after a long burst, as when the socket's buffer overflows; "
             "raise buffer-size on udpsrc, and net.core.rmem_max to match";
  else if (record->announcement->context.repair.percent == 0)
    advice = "; repair on qgzpenc would rebuild most, and a higher latency on "
             "qgzpdec waits for those that are only late";
  else if (!qgzp_galois_is_available ())
    advice = ", and this qgzp cannot repair them: it was built without ISA-L";
  if (self->started && number > self->furthest)
    qgzp_outbox_warn (self->outbox, QGZP_ERROR_LOSS,
        "records were lost (%" G_GUINT64_FORMAT " here)%s",
        number - self->furthest, advice);
  qgzp_sequence_cut (self);
  return USE;
}

/* The same where they may not. */
static Choice
choose_after_jump (QgzpSequence *self, const QgzpRecord *record, GError **error)
{
  const QgzpHeader *header = &record->announcement->session->header;
  const guint kind = record->head.kind;

  if (kind == QGZP_KIND_END && record->counter + 1 == self->next &&
      header->transport == QGZP_TRANSPORT_DATAGRAM)
    return PASS;
  if (record->counter < self->next)
    return refuse (error,
        "record %" G_GUINT64_FORMAT " is repeated or out of order",
        record->counter);
  if (kind != QGZP_KIND_SYNC || !self->started)
    return refuse_missing (self->next, record->counter, error);

  self->gap_from = self->next;
  qgzp_sequence_cut (self);
  return USE;
}

static Choice
choose (QgzpSequence *self, const QgzpRecord *record, GError **error)
{
  if (self->next != QGZP_NONE && number_of (self, record) != self->next) {
    const Choice choice = !self->strict || qgzp_sequence_is_joining (self)
        ? choose_after_loss (self, record)
        : choose_after_jump (self, record, error);

    if (choice != USE)
      return choice;
  }
  self->next = number_of (self, record) + 1;
  self->furthest = MAX (self->furthest, self->next);
  return qgzp_message_is_busy (self->message)
      ? USE
      : choose_message (self, record, error);
}

gboolean
qgzp_sequence_add (QgzpSequence *self, QgzpRecord *record, GError **error)
{
  const Choice choice = choose (self, record, error);
  const guint64 offset = self->n_announcements > 0 ? self->announcement_offset
                                                   : record->arrival.offset;
  g_autoptr (QgzpItem) item = NULL;

  if (choice != USE) {
    self->passed_over = TRUE;
    qgzp_record_free (record);
    return choice == PASS;
  }
  if (!qgzp_message_add (self->message, record, offset, &item, error))
    return FALSE;
  if (item == NULL)
    return TRUE;
  if (item->type == QGZP_ITEM_SYNC &&
      choose_sync (self, item->node, error) == FAIL)
    return FALSE;

  /* A datagram that was overtaken by the end does not undo it. */
  if (self->next == self->furthest)
    self->ended = item->type == QGZP_ITEM_END;
  self->n_announcements = 0;
  if (item->type == QGZP_ITEM_BUFFER)
    deliver_buffer (self, g_steal_pointer (&item));
  else
    deliver_event (self, g_steal_pointer (&item));
  return TRUE;
}
