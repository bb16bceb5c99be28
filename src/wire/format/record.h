/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The inside of a record. */

#pragma once

#include "wire/format/announcement.h"

G_BEGIN_DECLS

/* The most that precedes the content of a body. */
#define QGZP_MAX_BODY_HEAD 88

/* What a buffer carries beside its bytes. Absent values are QGZP_NONE. */
typedef struct {
  guint64 pts;
  guint64 dts;
  guint64 duration;
  guint64 offset;
  guint64 offset_end;
  guint64 position; /* where it is written, if not at the end */
  guint32 flags;
  /* Samples that a decoder leaves out of this audio; 0 if absent. */
  guint32 clip_start;
  guint32 clip_end;
} QgzpBufferInfo;

#define QGZP_BUFFER_INFO_INIT                                                  \
  ((QgzpBufferInfo){ QGZP_NONE, QGZP_NONE, QGZP_NONE, QGZP_NONE, QGZP_NONE,    \
      QGZP_NONE, 0, 0, 0 })

/* The fields that precede the content of a body. */
typedef struct {
  guint kind; /* a QgzpKind, or an unknown optional kind */
  guint32 extra; /* in a message's first record */
  guint32 index; /* in a continuation */
  /* Buffers only. */
  QgzpBufferInfo info;
  guint64 size;
  gboolean sync;
} QgzpBodyHead;

/* When a frame came in. */
typedef struct {
  guint64 offset; /* in the input */
  gint64 stamp; /* the caller's own mark, handed back with the item */
} QgzpArrival;

/* An authenticated record. */
typedef struct {
  QgzpAnnouncement *announcement;
  guint64 counter;
  /* The same without repair records. One of those has the place that follows
   * what it covers, and does not take it up. */
  guint64 place;
  QgzpArrival arrival;
  QgzpBodyHead head;
  QgzpSlice content; /* within @body */
  guint8 body[];
} QgzpRecord;

/* Returns the size written. Times are counted from @origin. */
gsize qgzp_body_head_write (
    const QgzpBodyHead *head, guint64 origin, guint8 out[QGZP_MAX_BODY_HEAD]);

/* The size of the frame around a body of @body_size bytes. */
gsize qgzp_record_size (QgzpMode mode, guint64 counter, gsize body_size);

/* Writes a whole frame with @seal, which has the announcement's seal key. */
void qgzp_record_write (const QgzpAnnouncement *announcement, QgzpSeal *seal,
    guint64 counter, QgzpSlice head, QgzpSlice content, guint8 *out);

/* Authenticates the whole frame @frame and reads its body. */
QgzpRecord *qgzp_record_open (
    QgzpAnnouncement *announcement, const QgzpFrame *frame, GError **error);

/* Makes the source record at @place from its @body, which is authentic. NULL if
 * no such record can be under @announcement. */
QgzpRecord *qgzp_record_rebuild (
    QgzpAnnouncement *announcement, guint64 place, QgzpSlice body);

static inline gboolean
qgzp_record_is_repair (const QgzpRecord *record)
{
  return record->head.kind == QGZP_KIND_REPAIR &&
      record->announcement->context.repair.percent > 0;
}

void qgzp_record_free (QgzpRecord *record);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpRecord, qgzp_record_free)

G_END_DECLS
