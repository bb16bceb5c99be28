/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/reorder.h"

/* Unfinished messages are kept in case the rest is merely late. The two that
 * were added to last are in flight, and may be as large as any buffer. */
#define MAX_UNFINISHED 1024
#define MAX_UNFINISHED_SIZE (8 * QGZP_MIB)
#define IN_FLIGHT 2
#define MAX_IN_FLIGHT_SIZE (2 * QGZP_MAX_BUFFER)
#define MAX_WHOLE 2048
#define MAX_WHOLE_SIZE (8 * QGZP_MIB)

typedef struct {
  GList link;
  guint64 first;
  guint count; /* of its records; 0 until the first has come */
  GPtrArray *records;
  gsize size;
  gint64 deadline;
} Message;

typedef struct {
  GQueue messages;
  gsize size;
} Shelf;

struct _QgzpReorder {
  gint64 hold;
  QgzpRecordFunc func;
  gpointer data;

  guint64 next;
  guint64 released; /* the place after the last that was */
  Shelf unfinished; /* the one added to last is last */
  Shelf whole; /* by place */
  gint64 deadline; /* the earliest of the whole ones' */
};

QgzpReorder *
qgzp_reorder_new (gint64 hold, QgzpRecordFunc func, gpointer data)
{
  QgzpReorder *reorder = g_new0 (QgzpReorder, 1);

  reorder->hold = hold;
  reorder->func = func;
  reorder->data = data;
  reorder->deadline = G_MAXINT64;
  return reorder;
}

/* Puts @message after @sibling, or first if that is NULL. */
static void
shelve (Shelf *shelf, GList *sibling, Message *message)
{
  g_queue_insert_after_link (&shelf->messages, sibling, &message->link);
  shelf->size += message->size;
}

static Message *
unshelve (Shelf *shelf, GList *link)
{
  Message *message = link->data;

  g_queue_unlink (&shelf->messages, link);
  shelf->size -= message->size;
  return message;
}

static void
free_message (Message *message)
{
  g_ptr_array_unref (message->records);
  g_free (message);
}

static void
empty_shelf (Shelf *shelf)
{
  while (shelf->messages.head != NULL)
    free_message (unshelve (shelf, shelf->messages.head));
}

void
qgzp_reorder_free (QgzpReorder *reorder)
{
  empty_shelf (&reorder->unfinished);
  empty_shelf (&reorder->whole);
  g_free (reorder);
}

static gint
compare_records (gconstpointer a, gconstpointer b)
{
  const guint64 left = (*(QgzpRecord *const *) a)->counter;
  const guint64 right = (*(QgzpRecord *const *) b)->counter;

  return (left > right) - (left < right);
}

static void
release_first (QgzpReorder *reorder)
{
  Message *message = unshelve (&reorder->whole, reorder->whole.messages.head);
  g_autofree gpointer *records = NULL;
  gsize n;

  reorder->released = MAX (reorder->released, message->first + message->count);
  reorder->next = MAX (reorder->next, reorder->released);
  g_ptr_array_sort (message->records, compare_records);
  records = g_ptr_array_steal (message->records, &n);
  free_message (message);
  for (gsize i = 0; i < n; i++)
    reorder->func (records[i], reorder->data);
}

/* Releases the messages that begin below @limit, and those that then have
 * nothing to wait for or no room to wait in. */
static void
release (QgzpReorder *reorder, guint64 limit)
{
  const GQueue *whole = &reorder->whole.messages;
  const guint before = whole->length;

  while (whole->head != NULL) {
    const Message *first = whole->head->data;

    if (first->first >= limit && first->first > reorder->next &&
        whole->length <= MAX_WHOLE &&
        reorder->whole.size - first->size <= MAX_WHOLE_SIZE)
      break;
    release_first (reorder);
  }
  if (whole->length == before)
    return;
  reorder->deadline = G_MAXINT64;
  for (const GList *link = whole->head; link != NULL; link = link->next)
    reorder->deadline =
        MIN (reorder->deadline, ((const Message *) link->data)->deadline);
}

void
qgzp_reorder_restart (QgzpReorder *reorder, guint64 next)
{
  release (reorder, G_MAXUINT64);
  empty_shelf (&reorder->unfinished);
  reorder->next = next;
  reorder->released = 0;
}

gboolean
qgzp_reorder_is_late (const QgzpReorder *reorder, const QgzpRecord *record)
{
  return record->place < reorder->released;
}

void
qgzp_reorder_expire (QgzpReorder *reorder, gint64 now)
{
  if (now < reorder->deadline)
    return;
  for (const GList *link = reorder->whole.messages.tail; link != NULL;
       link = link->prev) {
    const Message *message = link->data;

    if (message->deadline <= now) {
      release (reorder, message->first + 1);
      return;
    }
  }
}

gint64
qgzp_reorder_deadline (const QgzpReorder *reorder)
{
  return reorder->deadline;
}

/* Takes the message that begins at @first off its shelf, or makes it. */
static Message *
take_unfinished (QgzpReorder *reorder, guint64 first)
{
  Message *message;

  for (GList *link = reorder->unfinished.messages.tail; link != NULL;
       link = link->prev) {
    if (((const Message *) link->data)->first == first)
      return unshelve (&reorder->unfinished, link);
  }
  message = g_new0 (Message, 1);
  message->link.data = message;
  message->first = first;
  message->records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  return message;
}

static void
add_unfinished (QgzpReorder *reorder, Message *message)
{
  Shelf *shelf = &reorder->unfinished;
  const GQueue *messages = &shelf->messages;

  shelve (shelf, messages->tail, message);
  while (messages->length > MAX_UNFINISHED ||
      shelf->size > (messages->length > IN_FLIGHT ? MAX_UNFINISHED_SIZE
                                                  : MAX_IN_FLIGHT_SIZE))
    free_message (unshelve (shelf, messages->head));
}

static void
add_whole (QgzpReorder *reorder, Message *message, gint64 now)
{
  GList *before = reorder->whole.messages.tail;

  while (before != NULL &&
      ((const Message *) before->data)->first > message->first)
    before = before->prev;
  message->deadline = now + reorder->hold;
  reorder->deadline = MIN (reorder->deadline, message->deadline);
  shelve (&reorder->whole, before, message);
  release (reorder, 0);
}

void
qgzp_reorder_add (QgzpReorder *reorder, QgzpRecord *record, gint64 now)
{
  const gboolean begins = record->head.kind != QGZP_KIND_CONTINUATION;
  Message *message;

  if (reorder->next == QGZP_NONE)
    reorder->next = record->place - record->head.index;
  if (begins && record->head.extra == 0 && record->place == reorder->next) {
    reorder->released = ++reorder->next;
    reorder->func (record, reorder->data);
    release (reorder, 0);
    return;
  }

  message = take_unfinished (reorder, record->place - record->head.index);
  if (begins)
    message->count = record->head.extra + 1;
  message->size += sizeof *record + record->content.size;
  g_ptr_array_add (message->records, record);
  if (message->records->len == message->count)
    add_whole (reorder, message, now);
  else
    add_unfinished (reorder, message);
}
