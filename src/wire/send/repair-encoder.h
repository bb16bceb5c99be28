/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Keeps the latest source records under one plan, and makes the content of
 * repair records from them. It holds only ciphertext. */

#pragma once

#include "wire/format/repair.h"
#include "wire/format/seal.h"

G_BEGIN_DECLS

typedef struct _QgzpRepairEncoder QgzpRepairEncoder;

QgzpRepairEncoder *qgzp_repair_encoder_new (const QgzpRepairPlan *plan);
void qgzp_repair_encoder_free (QgzpRepairEncoder *self);

/* Takes the source at the next place, whose body is @head and @content, under
 * the announcement with @digest. It is sent at @time, in microseconds. */
void qgzp_repair_encoder_add (QgzpRepairEncoder *self, const guint8 *digest,
    QgzpSlice head, QgzpSlice content, gint64 time);

/* How many repair records make up, when the plan ends, for those that would
 * have followed its last sources. */
guint qgzp_repair_encoder_tail (const QgzpRepairEncoder *self);

/* The content of the repair record @counter, which is number @index of @count
 * in a row. It lasts until the next call. */
QgzpSlice qgzp_repair_encoder_make (
    QgzpRepairEncoder *self, guint64 counter, guint index, guint count);

G_END_DECLS
