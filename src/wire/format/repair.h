/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The layout of erasure repair: which counters repair records take, and what
 * they hold. See "Repair" in docs/format.md. */

#pragma once

#include "wire/format/bytes.h"

G_BEGIN_DECLS

#define QGZP_MAX_REPAIR 100
/* The most source records that one repair record covers. */
#define QGZP_REPAIR_WINDOW 128
/* A repair record's counter is less than this far past those that it covers. */
#define QGZP_REPAIR_REACH (1U << 26)
/* What a symbol adds to a body: a tag before it, and a mark after it. */
#define QGZP_SYMBOL_OVERHEAD (QGZP_TAG_SIZE + 1)
#define QGZP_SYMBOL_MARK 1
#define QGZP_MAX_WINDOW_SIZE 5
/* The most by which a repair record's body passes the longest that it covers:
 * its kind, its count of continuations, its window and the symbol's own. */
#define QGZP_REPAIR_OVERHEAD (2 + QGZP_MAX_WINDOW_SIZE + QGZP_SYMBOL_OVERHEAD)
#define QGZP_MAX_PLAN_SIZE (2 + 2 * QGZP_MAX_VAR_SIZE)

/* A source record's *place* is its counter, not counting repair records. All
 * zero in a stream that never had any. */
typedef struct {
  guint percent;
  guint64 counter; /* of the first record under the plan */
  guint64 place; /* of the same */
} QgzpRepairPlan;

typedef struct {
  guint64 first; /* a place */
  guint count;
} QgzpRepairWindow;

/* The place of the message that begins at @counter, and the inverse. Neither
 * argument is below the plan's own. */
guint64 qgzp_repair_place (const QgzpRepairPlan *plan, guint64 counter);
guint64 qgzp_repair_counter (const QgzpRepairPlan *plan, guint64 place);

/* Writes nothing for a plan under which places are counters. */
guint8 *qgzp_repair_plan_write (guint8 *out, const QgzpRepairPlan *plan);

/* Reads the trailer of a context that begins at the counter @first. One that is
 * no valid plan is ignored. */
QgzpRepairPlan qgzp_repair_plan_read (QgzpCursor in, guint64 first);

/* For the repair record @counter, which is not below the plan's. */
guint8 *qgzp_repair_window_write (guint8 *out, const QgzpRepairPlan *plan,
    guint64 counter, QgzpRepairWindow window);
gboolean qgzp_repair_window_read (QgzpCursor *in, const QgzpRepairPlan *plan,
    guint64 counter, QgzpRepairWindow *window);

G_END_DECLS
