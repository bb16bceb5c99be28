/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Kernels keep arrays of vectors in registers. That needs their loops unrolled
 * in full, and so their sizes to be constants by the time they are inlined. */

#pragma once

#define QGZP_INLINE static inline __attribute__ ((always_inline))

#ifdef __has_feature
#define QGZP_HAS_FEATURE(name) __has_feature (name)
#else
#define QGZP_HAS_FEATURE(name) 0
#endif

#if defined(__SSE2__) || defined(__ARM_NEON) || defined(__ALTIVEC__) ||        \
    defined(__VX__)
#define QGZP_HAS_VECTORS 1
#else
#define QGZP_HAS_VECTORS 0
#endif

/* With a sanitizer's checks in every copy, or with no vector registers, a
 * kernel takes minutes to compile. Given a count, clang would unroll before the
 * size is known. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) ||           \
    !QGZP_HAS_VECTORS || QGZP_HAS_FEATURE(address_sanitizer)
#define QGZP_UNROLL
#define QGZP_UNROLL_LONG
#elif defined(__clang__)
#define QGZP_UNROLL _Pragma ("clang loop unroll(full)")
#define QGZP_UNROLL_LONG QGZP_UNROLL
#else
/* The larger count is only for loops that need it: it makes f4's kernels two
 * thirds larger, and slower. */
#define QGZP_UNROLL _Pragma ("GCC unroll 40")
#define QGZP_UNROLL_LONG _Pragma ("GCC unroll 64")
#endif
