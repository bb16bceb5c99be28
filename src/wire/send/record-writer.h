/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Turns messages into frames: numbers, splits, encrypts and seals them. */

#pragma once

#include "wire/format/record.h"

G_BEGIN_DECLS

/* What an RTP packet may grow by. */
#define QGZP_COMPACT_OVERHEAD 40

typedef struct {
  gsize size;
  guint label; /* as set when its message was added */
  gboolean join; /* the first frame of a sync point */
} QgzpOutputFrame;

/* Consecutive frames. The callee takes @data, and frees it with g_free(). */
typedef struct {
  guint8 *data;
  gsize size;
  const QgzpOutputFrame *frames;
  guint n_frames;
} QgzpOutput;

/* Returns FALSE if no more output is wanted. */
typedef gboolean (*QgzpOutputFunc) (const QgzpOutput *output, gpointer data);

typedef struct _QgzpRecordWriter QgzpRecordWriter;

/* No frame passes @mtu, which is QGZP_MIN_MTU..QGZP_MAX_FRAME. */
QgzpRecordWriter *qgzp_record_writer_new (
    gsize mtu, guint n_threads, QgzpOutputFunc func, gpointer data);
void qgzp_record_writer_free (QgzpRecordWriter *writer);

/* The next record's counter, which never goes back, and the next frame's offset
 * in the output. */
guint64 qgzp_record_writer_counter (const QgzpRecordWriter *writer);
guint64 qgzp_record_writer_offset (const QgzpRecordWriter *writer);

/* Flushes, and puts what follows under @announcement. With NULL it forgets the
 * session, and nothing may be added. */
void qgzp_record_writer_set_announcement (
    QgzpRecordWriter *writer, QgzpAnnouncement *announcement);

void qgzp_record_writer_set_label (QgzpRecordWriter *writer, guint label);

/* Marks the next frame as a sync point's first, and restarts running chains at
 * the next record. */
void qgzp_record_writer_begin_sync_point (QgzpRecordWriter *writer);

/* When what follows is sent, in microseconds from any origin. */
void qgzp_record_writer_set_time (QgzpRecordWriter *writer, gint64 time);

/* Adds repair records after each message from here on, as the plan that it
 * returns says. The announcements of those messages must hold it. */
QgzpRepairPlan qgzp_record_writer_begin_plan (
    QgzpRecordWriter *writer, guint percent);

/* Adds the plan's last repair records. Only a new plan may follow. */
void qgzp_record_writer_end_plan (QgzpRecordWriter *writer);

/* Adds the pieces of @announcement, in frames of up to @mtu bytes. */
void qgzp_record_writer_add_announcement (
    QgzpRecordWriter *writer, QgzpAnnouncement *announcement, gsize mtu);

/* Adds a message that is not a buffer. @content is copied. */
void qgzp_record_writer_add_message (
    QgzpRecordWriter *writer, guint kind, QgzpSlice content);

/* Ends the plan, and adds the datagram transport's end record and its copies.
 */
void qgzp_record_writer_add_end (QgzpRecordWriter *writer);

/* Adds a buffer, whose @plain stays valid until the next flush. With @compact,
 * times and offsets are left out where that keeps its growth within
 * QGZP_COMPACT_OVERHEAD. */
void qgzp_record_writer_add_buffer (QgzpRecordWriter *writer,
    const QgzpBufferInfo *info, QgzpSlice plain, gboolean sync,
    gboolean compact);

/* Hands out all that was added. Returns FALSE if output was refused since the
 * last call, in which case the rest was dropped. */
gboolean qgzp_record_writer_flush (QgzpRecordWriter *writer);

G_END_DECLS
