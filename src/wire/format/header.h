/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The layout of a session's header. */

#pragma once

#include "wire/format/format.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  QgzpTransport transport;
  QgzpFieldId field;
  guint n_leaders;
  guint n_lanes;
  QgzpGroupId group;
  gsize width;
  gint64 start;
  guint64 first;
  guint n_recipients;
  gboolean proven;
} QgzpHeader;

/* The offsets of the parts that follow the fixed fields. */
typedef struct {
  gsize sender;
  gsize gamma;
  gsize stanzas;
  gsize stanza_size; /* a fingerprint and the recipient's numbers */
  gsize proofs;
  gsize size; /* of the whole header */
} QgzpHeaderLayout;

QgzpHeaderLayout qgzp_header_layout (const QgzpHeader *header);

/* Writes the fixed fields. */
void qgzp_header_write (const QgzpHeader *header, guint8 *out);

/* Reads the fixed fields, and checks that the whole header is in @data. */
gboolean qgzp_header_read (
    QgzpHeader *header, const guint8 *data, gsize size, GError **error);

/* The fingerprints in the header at @data. */
QgzpFingerprint qgzp_header_sender (
    const QgzpHeader *header, const guint8 *data);
QgzpFingerprint qgzp_header_recipient (
    const QgzpHeader *header, const guint8 *data, guint index);

const gchar *qgzp_mode_name (QgzpMode mode);

G_END_DECLS
