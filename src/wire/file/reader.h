/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Random access to the plaintext of a file, with its rewrites applied. Each
 * run's bytes and times follow those of the run before. It takes one caller at
 * a time. */

#pragma once

#include "wire/file/index-search.h"

G_BEGIN_DECLS

/* Where to resume decoding for a seek. */
typedef struct {
  guint64 offset; /* of a sync point in the file */
  guint64 skip; /* buffers after it that come before the key frame */
  guint64 time; /* of the key frame, or QGZP_NONE */
  guint64 origin; /* for qgzp_receiver_resume() */
} QgzpSeekPoint;

/* Which key frame a seek wants, if none is at its time. */
typedef enum {
  QGZP_SNAP_BEFORE,
  QGZP_SNAP_AFTER,
  QGZP_SNAP_NEAREST,
} QgzpSnap;

typedef struct _QgzpReader QgzpReader;

/* Returns NULL if the file has no usable index, and sets @error only if the
 * source failed. */
QgzpReader *qgzp_reader_open (const QgzpSource *source,
    const QgzpReceiverConfig *config, QgzpKeySession *keys, GError **error);
void qgzp_reader_free (QgzpReader *reader);

/* Nothing that the old keys opened is served again. */
void qgzp_reader_set_keys (QgzpReader *reader, QgzpKeySession *keys);

/* How many sessions the reads have gone on to, each later than the last. */
guint64 qgzp_reader_count_sessions (const QgzpReader *reader);

const QgzpSummary *qgzp_reader_summary (const QgzpReader *reader);

/* Whether @item, which a receiver made of the same file, was there when the
 * reader was opened, at the same position. */
gboolean qgzp_reader_covers (const QgzpReader *reader, const QgzpItem *item);

/* What to add to the index times of such an @item to get the file's. */
gint64 qgzp_reader_time_shift (const QgzpReader *reader, const QgzpItem *item);

/* Reads @size bytes at @position, all of them below the plaintext's length.
 * If it fails, those before the fault have been read. */
gboolean qgzp_reader_read (QgzpReader *reader, guint64 position, guint8 *out,
    gsize size, GError **error);

/* Makes final the @size bytes at @data, which were first written at
 * @position. If damage makes it fail, it has applied the rewrites it could. */
gboolean qgzp_reader_apply_rewrites (QgzpReader *reader, guint64 position,
    guint8 *data, gsize size, GError **error);

gboolean qgzp_reader_find_position (
    QgzpReader *reader, guint64 position, QgzpSeekPoint *point, GError **error);

/* Finds a key frame for the file's time @time. If there is none on the side
 * that @snap asks for, it takes the other. */
gboolean qgzp_reader_find_time (QgzpReader *reader, guint64 time, QgzpSnap snap,
    QgzpSeekPoint *point, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpReader, qgzp_reader_free)

G_END_DECLS
