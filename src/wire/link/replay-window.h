/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The replay window: which of the latest counters have been seen. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

#define QGZP_WINDOW_SIZE (1U << 17)

/* All zero when nothing has been seen. */
typedef struct {
  guint64 next; /* one above the highest */
  guint64 seen[QGZP_WINDOW_SIZE / 64]; /* by counter, as a ring */
} QgzpReplayWindow;

/* Marks @counter, which is authentic and under 2^63. Returns FALSE if it was
 * seen before, or is too old to tell. */
gboolean qgzp_replay_window_mark (QgzpReplayWindow *window, guint64 counter);

G_END_DECLS
