/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/replay-window.h"

#define N_WORDS (QGZP_WINDOW_SIZE / 64)

gboolean
qgzp_replay_window_mark (QgzpReplayWindow *window, guint64 counter)
{
  const guint64 word = counter / 64;
  const guint64 bit = G_GUINT64_CONSTANT (1) << counter % 64;
  const guint64 words_begun = (window->next + 63) / 64;

  if (word + N_WORDS < words_begun)
    return FALSE;
  for (guint64 i = words_begun; i <= word && i < words_begun + N_WORDS; i++)
    window->seen[i % N_WORDS] = 0;
  if (window->seen[word % N_WORDS] & bit)
    return FALSE;
  window->seen[word % N_WORDS] |= bit;
  window->next = MAX (window->next, counter + 1);
  return TRUE;
}
