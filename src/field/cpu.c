/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "field/cpu.h"

static const gchar *const level_names[QGZP_CPU_N_LEVELS] = {
  [QGZP_CPU_PORTABLE] = "portable",
  [QGZP_CPU_NEON] = "neon",
  [QGZP_CPU_AVX2] = "avx2",
  [QGZP_CPU_AVX512] = "avx512",
  [QGZP_CPU_IFMA] = "ifma",
};

QgzpCpuLevel
qgzp_cpu_detect (void)
{
#if defined(QGZP_HAVE_X86_64)
  /* These also check that the kernel saves the wide registers. */
  if (!__builtin_cpu_supports ("avx2") || !__builtin_cpu_supports ("fma"))
    return QGZP_CPU_PORTABLE;
  if (!__builtin_cpu_supports ("avx512f") ||
      !__builtin_cpu_supports ("avx512bw"))
    return QGZP_CPU_AVX2;
  if (!__builtin_cpu_supports ("avx512ifma") ||
      !__builtin_cpu_supports ("avx512vbmi"))
    return QGZP_CPU_AVX512;
  return QGZP_CPU_IFMA;
#elif defined(QGZP_HAVE_AARCH64)
  return QGZP_CPU_NEON;
#else
  return QGZP_CPU_PORTABLE;
#endif
}

QgzpCpuLevel
qgzp_cpu_level (void)
{
  const QgzpCpuLevel detected = qgzp_cpu_detect ();
  const gchar *cap = g_getenv ("QGZP_CPU");

  if (cap == NULL || *cap == '\0')
    return detected;

  for (QgzpCpuLevel level = 0; level < QGZP_CPU_N_LEVELS; level++) {
    if (g_ascii_strcasecmp (cap, level_names[level]) == 0)
      return MIN (level, detected);
  }
  g_warning_once (
      "Ignoring QGZP_CPU=%s: expected portable, neon, avx2, avx512 or ifma",
      cap);
  return detected;
}
