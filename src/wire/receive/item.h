/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a receiver hands out, and the queue that it waits in. */

#pragma once

#include "wire/format/index.h"
#include "wire/format/record.h"

G_BEGIN_DECLS

typedef enum {
  QGZP_ITEM_BUFFER,
  QGZP_ITEM_GAP,
  QGZP_ITEM_TAGS,
  QGZP_ITEM_SYNC,
  QGZP_ITEM_END,
  QGZP_ITEM_WARNING,
  QGZP_ITEM_ERROR, /* nothing follows it */
} QgzpItemType;

typedef struct {
  GList link;
  QgzpItemType type;
  QgzpAnnouncement *announcement; /* NULL in a warning or an error */
  guint64 counter; /* of its first record */
  guint64 offset; /* in the input: of its first record, or of the fault */
  guint64 origin; /* the position at which its run began */
  gint64 stamp; /* of its last record's arrival */

  /* A buffer, whose position in the output is always set; a gap has only the
   * PTS and the duration. */
  QgzpBufferInfo info;
  gsize rewritten; /* how many of its first bytes replace earlier ones */
  gboolean discont; /* something before it is missing */
  gboolean late; /* it is the first of a stream whose beginning is missing */

  guint8
      *data; /* a buffer's plaintext, or the tags as a string; may be taken */
  gsize size;
  GBytes *metas; /* a buffer's, unparsed; may be NULL */
  gboolean global; /* the tags' scope */
  QgzpNode *node; /* in a sync or an end of the stream transport */
  GError *error;
} QgzpItem;

/* @record may be NULL. */
QgzpItem *qgzp_item_new (QgzpItemType type, const QgzpRecord *record);
void qgzp_item_free (QgzpItem *item);

/* Copies the bytes of @item in @part to where they belong in @data, which holds
 * @window. */
void qgzp_item_copy_part (
    const QgzpItem *item, QgzpRange part, QgzpRange window, guint8 *data);

typedef struct {
  guint64 buffers;
  guint64 bytes;
  guint64 lost; /* records that never came */
  guint64 repaired; /* records that were rebuilt in time, and so not lost */
  guint64 duplicate; /* records that came again */
  guint64 rejected; /* frames and stretches of junk that were of no use */
  guint64 sessions;
} QgzpReceiverStats;

#define QGZP_N_ERRORS (QGZP_ERROR_SECOND_SENDER + 1)
/* A file's damaged stretches and runs are each reported, up to this many. */
#define QGZP_FILE_WARNINGS 16

/* All zero when empty. */
typedef struct {
  GQueue items;
  QgzpReceiverStats stats;
  gint64 now;
  gboolean failed;
  guint64 overflow_at; /* the place of a record that a full socket dropped */
  guint free_warnings; /* that may still be given at any rate */
  gint64 quiet_until[QGZP_N_ERRORS];
} QgzpOutbox;

void qgzp_outbox_add (QgzpOutbox *outbox, QgzpItem *item);
QgzpItem *qgzp_outbox_pop (QgzpOutbox *outbox);

/* Drops the items, and forgets a failure. */
void qgzp_outbox_clear (QgzpOutbox *outbox);

/* Acts as if a warning of this class had just been given. */
void qgzp_outbox_hush (QgzpOutbox *outbox, QgzpError code);

/* Queues a warning, unless one of its class was given lately. */
void qgzp_outbox_warn (QgzpOutbox *outbox, QgzpError code, const gchar *format,
    ...) G_GNUC_PRINTF (3, 4);

/* Says in @error's message what class it has, and that it was met at the
 * input's byte @offset. */
void qgzp_error_locate (GError **error, guint64 offset);

/* Reports @cause, met at the input's byte @offset, as a warning or an error. */
void qgzp_outbox_report (
    QgzpOutbox *outbox, QgzpItemType type, const GError *cause, guint64 offset);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpItem, qgzp_item_free)

G_END_DECLS
