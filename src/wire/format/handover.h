/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* How a session shows that it comes from the sender of the one before. Each
 * promises the hash of a token, which only the next one reveals. */

#pragma once

#include "wire/format/bytes.h"

G_BEGIN_DECLS

#define QGZP_TOKEN_SIZE 16
#define QGZP_HANDOVER_SIZE (1 + 2 * QGZP_TOKEN_SIZE)

/* All zero if the sender gave none. */
typedef struct {
  gboolean present;
  guint8 token[QGZP_TOKEN_SIZE];
  guint8 promise[QGZP_TOKEN_SIZE];
} QgzpHandover;

/* Makes the next session's, which reveals @secret, and draws a new @secret. */
QgzpHandover qgzp_handover_next (guint8 secret[QGZP_TOKEN_SIZE]);

gboolean qgzp_handover_follows (
    const QgzpHandover *later, const QgzpHandover *earlier);

guint8 *qgzp_handover_write (guint8 *out, const QgzpHandover *handover);

/* Reads one if @in begins with it. */
QgzpHandover qgzp_handover_read (QgzpCursor *in);

G_END_DECLS
