/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc's output with its seals opened, and its cipher left in place. */

#pragma once

#include "wire/receive/piece-joiner.h"
#include "wire/format/record.h"

G_BEGIN_DECLS

typedef struct {
  QgzpKeyring *keys;
  QgzpPieceJoiner collector;
  GPtrArray *announcements; /* no two alike */
  GPtrArray *records;
} Opened;

Opened *opened_new (const gchar *private_key, const gchar *passphrase_file);
void opened_free (Opened *opened);

/* Takes whole frames, and asserts that they are authentic. */
void opened_add (Opened *opened, GBytes *frames);

/* The announcement with this tag, which must be known. */
QgzpAnnouncement *opened_find (const Opened *opened, guint32 tag);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Opened, opened_free)

G_END_DECLS
