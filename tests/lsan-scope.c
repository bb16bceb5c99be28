/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Preloaded before AddressSanitizer's runtime, this tells its leak check what
 * lsan.supp cannot.
 *
 * A program that loads the sanitized plugin needs the runtime preloaded, so
 * every shell and tool that a test starts has it too. Only the programs that
 * were built here are checked.
 *
 * GLib abandons its table of quarks each time that it outgrows it. Without
 * frame pointers in GLib, the stack that the sanitizer keeps ends at g_malloc,
 * which no suppression could tell from a leak of ours. */

#include <dlfcn.h>
#include <execinfo.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define QUARK_TABLE_STEP (2048 * sizeof (char *))
#define MAX_QUARK_TABLES 256
#define MAX_FRAMES 10

/* The sanitizer calls these. */
int __lsan_is_turned_off (void);
void __sanitizer_malloc_hook (const volatile void *memory, size_t size);

static bool started;
static bool ours;

/* What this points to is no leak. The hash of the quarks has the same sizes,
 * so each allocation gets a place of its own. */
__attribute__ ((
    used)) static const volatile void *quark_tables[MAX_QUARK_TABLES];

/* Runs after GLib's constructor, which makes the first table. */
__attribute__ ((constructor)) static void
start (void)
{
  char program[PATH_MAX], build[PATH_MAX];

  ours = realpath ("/proc/self/exe", program) == NULL ||
      realpath (BUILD_DIR, build) == NULL ||
      strncmp (program, build, strlen (build)) == 0;
  started = true;
}

int
__lsan_is_turned_off (void)
{
  return !ours;
}

static bool
is_making_quark (void)
{
  void *frames[MAX_FRAMES];
  const int n_frames = backtrace (frames, MAX_FRAMES);
  Dl_info info;

  for (int i = 0; i < n_frames; i++) {
    if (dladdr (frames[i], &info) != 0 && info.dli_sname != NULL &&
        (strstr (info.dli_sname, "g_quark_from_") != NULL ||
            strstr (info.dli_sname, "g_intern_") != NULL))
      return true;
  }
  return false;
}

void
__sanitizer_malloc_hook (const volatile void *memory, size_t size)
{
  static size_t n_kept;

  if (size % QUARK_TABLE_STEP == 0 && size > 0 &&
      (!started || (ours && is_making_quark ())))
    quark_tables[__atomic_fetch_add (&n_kept, 1, __ATOMIC_RELAXED) %
        MAX_QUARK_TABLES] = memory;
}
