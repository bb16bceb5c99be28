/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Names the cause of bad input, which depends on what came before it. */

#pragma once

#include "wire/format.h"

G_BEGIN_DECLS

/* All zero before any input. */
typedef struct {
  gboolean announced; /* an announcement has been opened */
  gboolean following; /* and a record under it has been used */
  GError *refusal; /* why the last announcement was of no use */
} QgzpHistory;

/* The framer found junk at @offset, for @cause. */
GError *qgzp_diagnose_junk (const QgzpHistory *history, const GError *cause,
    guint64 offset, gboolean on_link);

/* The input ended after @size bytes, and not after an end record. */
GError *qgzp_diagnose_ending (const QgzpHistory *history, guint64 size,
    gboolean within_frame, gboolean skipping);

G_END_DECLS
