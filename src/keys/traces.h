/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What a computation on secrets leaves behind, and what it may let on. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* How deep the calls of a set-up go, and those of libcrypto's ChaCha20. */
#define QGZP_SET_UP_STACK_SIZE ((gsize) 32 << 10)
#define QGZP_CHACHA_STACK_SIZE ((gsize) 2 << 10)

/* Zeroes the vector registers and @size bytes of stack below the caller. GMP,
 * libcrypto and memcpy () leave their operands in both. */
void qgzp_wipe_traces (gsize size);

/* Does nothing. It marks where a value that comes from secrets becomes public,
 * for the reader and for the constant-time test, which replaces it. */
void qgzp_disclose (gpointer value, gsize size);

G_END_DECLS
