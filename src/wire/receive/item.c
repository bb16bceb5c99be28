/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/item.h"

#include <string.h>

#define WARNING_INTERVAL (5 * G_TIME_SPAN_SECOND)

QgzpItem *
qgzp_item_new (QgzpItemType type, const QgzpRecord *record)
{
  QgzpItem *item = g_new (QgzpItem, 1);

  *item = (QgzpItem){ .link.data = item, .type = type };
  if (record != NULL) {
    item->announcement = qgzp_announcement_ref (record->announcement);
    item->counter = record->counter;
    item->offset = record->arrival.offset;
    item->stamp = record->arrival.stamp;
    item->info = record->head.info;
  }
  return item;
}

void
qgzp_item_free (QgzpItem *item)
{
  g_clear_pointer (&item->announcement, qgzp_announcement_unref);
  g_clear_error (&item->error);
  g_clear_pointer (&item->metas, g_bytes_unref);
  g_free (item->data);
  g_free (item->node);
  g_free (item);
}

void
qgzp_item_copy_part (
    const QgzpItem *item, QgzpRange part, QgzpRange window, guint8 *data)
{
  part = qgzp_range_intersect (part, window);
  if (qgzp_range_size (part) > 0)
    memcpy (data + (part.start - window.start),
        item->data + (part.start - item->info.position),
        qgzp_range_size (part));
}

void
qgzp_outbox_add (QgzpOutbox *outbox, QgzpItem *item)
{
  g_queue_push_tail_link (&outbox->items, &item->link);
}

QgzpItem *
qgzp_outbox_pop (QgzpOutbox *outbox)
{
  const GList *link = g_queue_pop_head_link (&outbox->items);

  return link != NULL ? link->data : NULL;
}

void
qgzp_outbox_clear (QgzpOutbox *outbox)
{
  QgzpItem *item;

  while ((item = qgzp_outbox_pop (outbox)) != NULL)
    qgzp_item_free (item);
  outbox->failed = FALSE;
}

void
qgzp_outbox_hush (QgzpOutbox *outbox, QgzpError code)
{
  outbox->quiet_until[code] = outbox->now + WARNING_INTERVAL;
}

/* Returns the item to fill in, or NULL if it is not wanted. */
static QgzpItem *
add_notice (QgzpOutbox *outbox, QgzpItemType type, QgzpError code)
{
  QgzpItem *item;

  if (outbox->failed)
    return NULL;
  if (type == QGZP_ITEM_ERROR)
    outbox->failed = TRUE;
  else if (outbox->now >= outbox->quiet_until[code])
    qgzp_outbox_hush (outbox, code);
  else if (outbox->free_warnings > 0 &&
      (code == QGZP_ERROR_DAMAGED || code == QGZP_ERROR_CUT_SHORT ||
          code == QGZP_ERROR_APPENDED))
    outbox->free_warnings--;
  else
    return NULL;
  item = qgzp_item_new (type, NULL);
  qgzp_outbox_add (outbox, item);
  return item;
}

void
qgzp_outbox_warn (QgzpOutbox *outbox, QgzpError code, const gchar *format, ...)
{
  QgzpItem *item = add_notice (outbox, QGZP_ITEM_WARNING, code);
  va_list args;

  if (item == NULL)
    return;
  va_start (args, format);
  item->error = g_error_new_valist (QGZP_ERROR, code, format, args);
  va_end (args);
}

void
qgzp_error_locate (GError **error, guint64 offset)
{
  switch ((*error)->code) {
    case QGZP_ERROR_DAMAGED:
      g_prefix_error (error, "damaged at byte %" G_GUINT64_FORMAT ": ", offset);
      break;
    case QGZP_ERROR_CUT_SHORT:
      g_prefix_error (
          error, "cut short at byte %" G_GUINT64_FORMAT ": ", offset);
      break;
    case QGZP_ERROR_APPENDED:
      g_prefix_error (
          error, "appended at byte %" G_GUINT64_FORMAT ": ", offset);
      break;
    case QGZP_ERROR_LIMIT:
      g_prefix_error (error, "refused at byte %" G_GUINT64_FORMAT ": ", offset);
      break;
    case QGZP_ERROR_NOT_QGZP:
      g_prefix_error (error, "not a qgzp stream: ");
      break;
    case QGZP_ERROR_NEWER_VERSION:
      g_prefix_error (error, "newer version: ");
      break;
    case QGZP_ERROR_WRONG_KEY:
      g_prefix_error (error, "wrong key: ");
      break;
    case QGZP_ERROR_UNKNOWN_SENDER:
      g_prefix_error (error, "unknown sender: ");
      break;
    default:
      break;
  }
}

void
qgzp_outbox_report (
    QgzpOutbox *outbox, QgzpItemType type, const GError *cause, guint64 offset)
{
  QgzpItem *item = add_notice (outbox, type, (QgzpError) cause->code);

  if (item == NULL)
    return;
  item->offset = offset;
  item->error = g_error_copy (cause);
  qgzp_error_locate (&item->error, offset);
}
