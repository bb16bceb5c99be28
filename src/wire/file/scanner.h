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

typedef struct _QgzpScanner QgzpScanner;

/* It starts at the file's first byte, and stops at any fault, whatever @config
 * says. */
QgzpScanner *qgzp_scanner_new (const QgzpSource *source,
    const QgzpReceiverConfig *config, QgzpKeySession *keys);
void qgzp_scanner_free (QgzpScanner *scanner);

void qgzp_scanner_set_keys (QgzpScanner *scanner, QgzpKeySession *keys);

void qgzp_scanner_seek (QgzpScanner *scanner, guint64 offset);

/* The next item that is not a warning. Returns NULL with @error set on a fault,
 * and without at the end. Either way only a seek makes it go on. */
QgzpItem *qgzp_scanner_next (QgzpScanner *scanner, GError **error);

/* Seeks to @span's first node, checks that it is the one that the index of the
 * stream with @context names, and returns its item. */
QgzpItem *qgzp_scanner_enter (QgzpScanner *scanner, const QgzpIndexSpan *span,
    const QgzpContext *context, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpScanner, qgzp_scanner_free)

G_END_DECLS
