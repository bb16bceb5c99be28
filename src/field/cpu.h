/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The instruction sets that the back ends are written for. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/* A level includes those before it that belong to the same kind of CPU. */
typedef enum {
  QGZP_CPU_PORTABLE,
  QGZP_CPU_NEON, /* on aarch64 */
  QGZP_CPU_AVX2, /* with FMA */
  QGZP_CPU_AVX512, /* F and BW */
  QGZP_CPU_IFMA, /* with VBMI */
  QGZP_CPU_N_LEVELS,
} QgzpCpuLevel;

/* The highest level that both this CPU and this build support. */
QgzpCpuLevel qgzp_cpu_detect (void);

/* The same, capped at the level that QGZP_CPU names, if it is set. */
QgzpCpuLevel qgzp_cpu_level (void);

G_END_DECLS
