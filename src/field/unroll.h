/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Kernels keep arrays of vectors in registers. That needs their loops unrolled
 * in full, and so their sizes to be constants by the time they are inlined. */

#pragma once

#define QGZP_INLINE static inline __attribute__ ((always_inline))

/* Given a count, clang would unroll before the size is known. */
#ifdef __clang__
#define QGZP_UNROLL _Pragma ("clang loop unroll(full)")
#else
#define QGZP_UNROLL _Pragma ("GCC unroll 64")
#endif
