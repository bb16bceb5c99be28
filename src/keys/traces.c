/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "keys/traces.h"

#include "field/field.h"

#if __has_attribute(zero_call_used_regs)
#define ZEROES_REGISTERS __attribute__ ((zero_call_used_regs ("all")))
#else
#define ZEROES_REGISTERS
#endif

/* The attribute knows only the registers of the baseline CPU. Little uses the
 * others, so what they hold stays until a signal saves it on the stack. No
 * caller expects a vector register to be preserved. */
static void
wipe_wide_registers (void)
{
#ifdef __x86_64__
  if (__builtin_cpu_supports ("avx"))
    __asm__ volatile("vzeroall");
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
  wipe_wide_registers ();
}

void
qgzp_disclose (gpointer value, gsize size)
{
}
