/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Notes all that encoders seal, to find a key and a nonce that were used for
 * two different things. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

typedef struct _Ledger Ledger;

typedef struct {
  guint keys;
  guint nonces;
  guint reused;
} LedgerTotals;

Ledger *ledger_new (void);
void ledger_free (Ledger *ledger);

/* Notes the buffers and the session-header of @encoder. */
void ledger_watch (Ledger *ledger, GstElement *encoder);

/* Notes one whole frame. Any thread may. */
void ledger_add (Ledger *ledger, const guint8 *frame, gsize size);

/* Needs a recipient's key, and the encoders at rest. */
LedgerTotals ledger_audit (const Ledger *ledger, const gchar *private_key);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Ledger, ledger_free)

G_END_DECLS
