/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "fuzz.h"

#define SEPARATOR "@@"

/* The bits of a number's first byte. */
enum {
  NUMBER_SIZE = 0x07,
  NUMBER_INVERTED = 0x08,
  NUMBER_HIGH = 0x10,
  NUMBER_IN_MILLIONS = 0x20,
  NUMBER_LONG = 0xc0,
};

guint64
fuzz_number (QgzpCursor *in)
{
  const guint64 first = qgzp_get_uint (in, 1);
  guint64 value;

  if (first < NUMBER_LONG)
    return first;
  value = qgzp_get_uint (in, (first & NUMBER_SIZE) + 1);
  if (first & NUMBER_IN_MILLIONS)
    value *= 1000000;
  if (first & NUMBER_INVERTED)
    value = ~value;
  return first & NUMBER_HIGH ? value ^ ~QGZP_MAX_COUNT : value;
}

QgzpCursor
fuzz_part (QgzpCursor *in)
{
  const gsize gap = strlen (SEPARATOR);
  const guint8 *end = memmem (in->data, in->left, SEPARATOR, gap);
  const QgzpCursor part = { in->data,
    end != NULL ? (gsize) (end - in->data) : in->left, FALSE };

  in->failed = FALSE;
  qgzp_get_bytes (in, MIN (part.left + gap, in->left));
  return part;
}

static void
discard (const gchar *text)
{
  g_assert_true (g_utf8_validate (text, -1, NULL));
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  const GPrintFunc print = g_set_print_handler (discard);
  QgzpCursor in = { data, size, FALSE };

  g_log_set_always_fatal (G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
  fuzz_one (&in);
  g_set_print_handler (print);
  return 0;
}
