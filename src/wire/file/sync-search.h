/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Goes backwards through what look like the sync points of a file. A stretch of
 * more than 1 MiB without frames is crossed in leaps, which can pass over
 * frames that take up less than half as much as the stretch after them. */

#pragma once

#include "wire/file/scanner.h"

G_BEGIN_DECLS

typedef struct _QgzpSyncSearch QgzpSyncSearch;

/* @range begins with a frame. @scanner outlives the search, and may be used
 * between its calls. */
QgzpSyncSearch *qgzp_sync_search_new (QgzpScanner *scanner, QgzpRange range);
void qgzp_sync_search_free (QgzpSyncSearch *self);

/* Returns FALSE if there are no more, or with @error if the source fails. */
gboolean qgzp_sync_search_previous (
    QgzpSyncSearch *self, guint64 *offset, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpSyncSearch, qgzp_sync_search_free)

G_END_DECLS
