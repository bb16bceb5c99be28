/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Puts announcements together from their pieces, which anyone can forge. */

#pragma once

#include "wire/format/frame.h"

G_BEGIN_DECLS

/* All zero when empty. */
typedef struct {
  GQueue slots; /* the most recently used first */
  gsize size;
} QgzpPieceJoiner;

void qgzp_piece_joiner_clear (QgzpPieceJoiner *joiner);

/* Takes the whole piece @frame. Sets @announcement if that completes one, and
 * fails if it completes something that does not match its digest. */
gboolean qgzp_piece_joiner_add (QgzpPieceJoiner *joiner, const QgzpFrame *frame,
    GBytes **announcement, GError **error);

G_END_DECLS
