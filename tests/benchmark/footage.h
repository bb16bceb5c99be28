/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A few seconds of encoded media, which repeat without end. */

#pragma once

#include <gst/gst.h>

#include "wire/format/seal.h"

G_BEGIN_DECLS

#define N_FOOTAGES 4

typedef struct {
  QgzpSlice bytes;
  gint64 time; /* in nanoseconds */
  gboolean key; /* decoding can start here */
} Shot;

typedef struct {
  const gchar *name;
  gchar *caps;
  GArray *shots;
} Footage;

/* Exits if an element is missing. */
Footage *footage_new (guint which);
void footage_free (Footage *footage);

Shot footage_get (const Footage *footage, guint index);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Footage, footage_free)

G_END_DECLS
