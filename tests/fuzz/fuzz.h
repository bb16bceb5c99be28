/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What the fuzz targets share. */

#pragma once

#include "forge.h"
#include "wire/format/bytes.h"

G_BEGIN_DECLS

/* Each target defines this. It aborts if the input shows a fault. */
void fuzz_one (QgzpCursor *in);

/* libFuzzer's entry, which the replay calls too. */
int LLVMFuzzerTestOneInput (const guint8 *data, gsize size);

/* Any bytes are a number, and short ones reach the edges of the range. At the
 * end of the input it is 0. */
guint64 fuzz_number (QgzpCursor *in);

/* The bytes up to the next separator, which is passed over. */
QgzpCursor fuzz_part (QgzpCursor *in);

G_END_DECLS
