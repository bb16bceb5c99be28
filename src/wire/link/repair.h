/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Rebuilds the lost records of one stream from its repair records.
 *
 * Only authentic records come in, and those of different sessions or plans are
 * never combined. So whoever can make it give a record could have sealed it. */

#pragma once

#include "wire/format/record.h"

G_BEGIN_DECLS

typedef struct _QgzpRepair QgzpRepair;

QgzpRepair *qgzp_repair_new (void);
void qgzp_repair_free (QgzpRepair *self);

/* Forgets all records. */
void qgzp_repair_clear (QgzpRepair *self);

/* Notes @record, of any kind, which has not come before. */
void qgzp_repair_add (QgzpRepair *self, const QgzpRecord *record);

/* The next record that could be rebuilt, or NULL. It has the arrival of the
 * latest that was noted. */
QgzpRecord *qgzp_repair_next (QgzpRepair *self);

G_END_DECLS
