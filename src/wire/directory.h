/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The announcements that a receiver knows, and those that it refused. */

#pragma once

#include "wire/announcement.h"
#include "wire/record.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  guint max_age; /* in seconds; 0 for any */
  gboolean rationed; /* strangers can reach us, so limit the exponentiations */
} QgzpDirectoryConfig;

typedef struct _QgzpDirectory QgzpDirectory;

QgzpDirectory *qgzp_directory_new (
    const QgzpDirectoryConfig *config, QgzpKeySession *keys);
void qgzp_directory_free (QgzpDirectory *directory);

void qgzp_directory_set_keys (QgzpDirectory *directory, QgzpKeySession *keys);

/* If the keys have changed, forgets what they no longer accept, and why
 * anything was refused. Fails if they cannot receive at all. */
gboolean qgzp_directory_refresh (QgzpDirectory *directory, GError **error);

/* Takes a whole piece, after a refresh. Sets @added if that makes an
 * announcement known. One that is over the ration is left for its next repeat,
 * and fails without an error. */
gboolean qgzp_directory_add_piece (QgzpDirectory *directory,
    const QgzpFrame *frame, const QgzpNow *now, QgzpAnnouncement **added,
    GError **error);

gboolean qgzp_directory_knows (const QgzpDirectory *directory, guint32 tag);

/* Why an announcement with @tag was refused lately, or NULL. */
const GError *qgzp_directory_refusal (
    const QgzpDirectory *directory, guint32 tag);

/* Opens a whole record whose tag is known. */
QgzpRecord *qgzp_directory_open_record (
    QgzpDirectory *directory, const QgzpFrame *frame, GError **error);

/* A session turned out to carry on the followed stream: its exponentiation does
 * not count against the ration. */
void qgzp_directory_refund (QgzpDirectory *directory);

G_END_DECLS
