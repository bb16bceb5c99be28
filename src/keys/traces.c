/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/traces.h"

#include "field/field.h"

#if __has_attribute(zero_call_used_regs)
#define ZEROES_REGISTERS __attribute__ ((zero_call_used_regs ("all")))
#else
#define ZEROES_REGISTERS
#endif

/* AVX-512 adds 16 registers that the attribute knows nothing of. Little else
 * uses them, so what they hold stays until a signal or the dynamic linker saves
 * it on the stack. No caller expects them to be preserved. */
static void
wipe_upper_registers (void)
{
#ifdef __x86_64__
  if (__builtin_cpu_supports ("avx512vl"))
    __asm__ volatile(".irp n,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
                     "vpxord %xmm\\n, %xmm\\n, %xmm\\n\n"
                     ".endr");
#endif
}

__attribute__ ((noinline)) ZEROES_REGISTERS void
qgzp_wipe_traces (gsize size)
{
  qgzp_wipe (g_alloca (size), size);
  wipe_upper_registers ();
}

void
qgzp_disclose (gpointer value, gsize size)
{
}
