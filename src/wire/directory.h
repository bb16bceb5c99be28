/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The announcements that a receiver knows, and those that it refused. */

#pragma once

#include "wire/announcement.h"
#include "wire/record.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  guint max_age; /* in seconds; 0 for any */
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
 * announcement known. One that is over the ration is put off, and fails
 * without an error. */
gboolean qgzp_directory_add_piece (QgzpDirectory *directory,
    const QgzpFrame *frame, const QgzpNow *now, QgzpAnnouncement **added,
    GError **error);

/* A record has the unknown @tag. Returns its announcement if that was put off
 * and has now become known. */
QgzpAnnouncement *qgzp_directory_demand (
    QgzpDirectory *directory, guint32 tag, const QgzpNow *now);

gboolean qgzp_directory_knows (const QgzpDirectory *directory, guint32 tag);

/* Why an announcement with @tag was refused lately, or NULL. */
const GError *qgzp_directory_refusal (
    const QgzpDirectory *directory, guint32 tag);

/* Opens a whole record whose tag is known. */
QgzpRecord *qgzp_directory_open_record (
    QgzpDirectory *directory, const QgzpFrame *frame, GError **error);

/* @announcement is the followed stream's, so a flood must not push it out. */
void qgzp_directory_keep (
    QgzpDirectory *directory, const QgzpAnnouncement *announcement);

/* Whether only proven senders are accepted, after a refresh. */
gboolean qgzp_directory_proves_senders (const QgzpDirectory *directory);

/* Strangers can reach us, so limit the exponentiations from now on. */
void qgzp_directory_ration (QgzpDirectory *directory);

/* A session turned out to carry on the followed stream: its exponentiation does
 * not count against the ration. */
void qgzp_directory_refund (QgzpDirectory *directory);

G_END_DECLS
