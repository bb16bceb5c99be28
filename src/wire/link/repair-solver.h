/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Solves for missing symbols, given sums of multiples of consecutive ones. Its
 * memory is bounded, and so is the work for each call. */

#pragma once

#include "wire/format/repair.h"
#include "wire/format/seal.h"

G_BEGIN_DECLS

typedef struct _QgzpRepairSolver QgzpRepairSolver;

QgzpRepairSolver *qgzp_repair_solver_new (void);
void qgzp_repair_solver_free (QgzpRepairSolver *self);

/* The source at @place has arrived, under the announcement with @digest. */
void qgzp_repair_solver_add_source (QgzpRepairSolver *self, guint64 place,
    const guint8 *digest, QgzpSlice body);

/* The repair record @counter has arrived, with the @sum of a valid @window. */
void qgzp_repair_solver_add_sum (QgzpRepairSolver *self, guint64 counter,
    QgzpRepairWindow window, QgzpSlice sum);

/* Finds a symbol that has not arrived, if what has determines one. It has no
 * zero at its end, and lasts until the next call. */
gboolean qgzp_repair_solver_next (
    QgzpRepairSolver *self, guint64 *place, QgzpSlice *symbol);

G_END_DECLS
