/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reads a recording once, to its end, and notes its sessions and faults. */

#pragma once

#include "tool/input.h"
#include "tool/status.h"

G_BEGIN_DECLS

typedef struct {
  guint64 offset; /* where it was first met */
  QgzpHeader header;
  GBytes *bytes; /* of the header */
  gboolean opened; /* or else the header is only a claim */
} QgzpAuditSession;

/* The input's bytes start..end-1 cannot be read. The range is empty where
 * something is missing. */
typedef struct {
  QgzpRange range;
  GError *cause;
} QgzpAuditFault;

typedef struct {
  QgzpStatus status;
  GArray *sessions;
  GArray *faults; /* notes too, whose status is QGZP_STATUS_OK */
  guint64 bytes; /* of authentic plaintext, rewrites included */
} QgzpAudit;

/* Fails only if @input cannot be read. */
QgzpAudit *qgzp_audit_run (QgzpToolInput *input, QgzpKeySession *keys,
    guint n_threads, GError **error);
void qgzp_audit_free (QgzpAudit *audit);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpAudit, qgzp_audit_free)

G_END_DECLS
