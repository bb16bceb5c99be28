/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The fields behind the seal: contexts, record bodies and indexes. */

#include "listener.h"
#include "script.h"

void
fuzz_one (QgzpCursor *in)
{
  const FuzzListener listener = fuzz_listener_pick (in);
  g_autoptr (TestForge) forge = fuzz_script_run (in, listener.config.mode);

  fuzz_listen (&listener, forge->frames);
}
