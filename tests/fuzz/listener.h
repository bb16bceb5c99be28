/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Plays frames to a receiver in a way that the fuzzer picks, and checks what it
 * promises of any input. */

#pragma once

#include "fuzz.h"
#include "wire/receive/receiver.h"

G_BEGIN_DECLS

typedef struct {
  QgzpReceiverConfig config;
  gsize chunk; /* the most bytes in one push */
  gboolean out_of_band; /* the first frame is given so */
  gboolean flushes; /* at each pause */
} FuzzListener;

FuzzListener fuzz_listener_pick (QgzpCursor *in);

/* An empty one among @frames is a pause. */
void fuzz_listen (const FuzzListener *listener, const GPtrArray *frames);

G_END_DECLS
