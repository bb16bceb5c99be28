/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reads the items of a file, from any of its sync points. */

#pragma once

#include "wire/receive/receiver.h"

G_BEGIN_DECLS

/* A file that can be read anywhere. */
typedef struct {
  /* Returns up to @size bytes, none at the end, or NULL with an @error that is
   * not in QGZP_ERROR. */
  GBytes *(*read) (guint64 offset, gsize size, gpointer data, GError **error);
  gpointer data;
  guint64 size;
} QgzpSource;

/* What a sender wrote from one beginning on. */
typedef struct {
  QgzpAnnouncement *announcement; /* its last */
  QgzpIndexSpan *spans; /* all its epochs, with its own positions and times */
  guint n_spans;
  guint64 end; /* the offset of the next run, or the file's size */

  guint64 length;
  guint64 end_time; /* or QGZP_NONE */
  guint64 last_counter; /* of its last message */
  guint64 next_counter; /* after its last record */
  gboolean finished; /* with an end record, and nothing after that */
  gboolean torn; /* bad bytes follow it */

  /* Its place in the file's plaintext and time. */
  guint64 origin;
  guint64 start_time;
  guint64 shift; /* to add to its index times, modulo 2^64 */
} QgzpRun;

typedef struct _QgzpScanner QgzpScanner;

/* It starts at the file's first byte, and stops at any fault, whatever @config
 * says. */
QgzpScanner *qgzp_scanner_new (const QgzpSource *source,
    const QgzpReceiverConfig *config, QgzpKeySession *keys);
void qgzp_scanner_free (QgzpScanner *scanner);

void qgzp_scanner_set_keys (QgzpScanner *scanner, QgzpKeySession *keys);

guint64 qgzp_scanner_size (const QgzpScanner *scanner);

/* Reads the source, as its callback does. The scanner keeps the bytes, so a
 * seek into them costs no read. */
GBytes *qgzp_scanner_peek (
    QgzpScanner *scanner, guint64 offset, gsize size, GError **error);

/* Goes on to read @range of the file, from a run that has @origin. */
void qgzp_scanner_seek (QgzpScanner *scanner, QgzpRange range, guint64 origin);

/* The GError of each warning so far. Later ones are not kept. */
GPtrArray *qgzp_scanner_take_warnings (QgzpScanner *scanner);

guint64 qgzp_scanner_next_counter (const QgzpScanner *scanner);

/* The next item that is not a warning. Returns NULL with @error set on a fault,
 * and without at the end. Either way only a seek makes it go on. */
QgzpItem *qgzp_scanner_next (QgzpScanner *scanner, GError **error);

/* Seeks to @span's first node, checks that it is the one that @run's index
 * names, and returns its item. */
QgzpItem *qgzp_scanner_enter (QgzpScanner *scanner, const QgzpRun *run,
    const QgzpIndexSpan *span, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpScanner, qgzp_scanner_free)

G_END_DECLS
