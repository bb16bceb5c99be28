/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* An announcement: a session's header and a context, sealed once. */

#pragma once

#include "wire/format/context.h"
#include "wire/format/frame.h"
#include "wire/format/session.h"

G_BEGIN_DECLS

/* Immutable and reference-counted. */
typedef struct {
  QgzpSession *session;
  QgzpContext context;
  guint64 number;
  guint8 digest[QGZP_DIGEST_SIZE];
  guint8 *bytes;
  gsize size;
} QgzpAnnouncement;

/* @number was not used before in @session. */
QgzpAnnouncement *qgzp_announcement_create (
    QgzpSession *session, const QgzpContext *context, guint64 number);

/* @data begins with @session's header. */
QgzpAnnouncement *qgzp_announcement_open (
    QgzpSession *session, const guint8 *data, gsize size, GError **error);

QgzpAnnouncement *qgzp_announcement_ref (QgzpAnnouncement *announcement);
void qgzp_announcement_unref (QgzpAnnouncement *announcement);

/* Piece 0 of those that carry it in frames of up to @mtu bytes. */
QgzpPiece qgzp_announcement_first_piece (
    const QgzpAnnouncement *announcement, gsize mtu);

/* Its pieces with the join flag, each in a GBytes. */
GPtrArray *qgzp_announcement_join_pieces (
    const QgzpAnnouncement *announcement, gsize mtu);

void qgzp_announcement_digest (
    const guint8 *data, gsize size, guint8 digest[QGZP_DIGEST_SIZE]);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpAnnouncement, qgzp_announcement_unref)

G_END_DECLS
