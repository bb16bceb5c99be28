/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Reads a fuzzer's input as orders to a sender who has the public key, and
 * seals what they say. */

#pragma once

#include "fuzz.h"

G_BEGIN_DECLS

/* Obeys all that is left of @in. Between the frames are empty ones, which stand
 * for pauses. */
TestForge *fuzz_script_run (QgzpCursor *in, QgzpMode mode);

G_END_DECLS
