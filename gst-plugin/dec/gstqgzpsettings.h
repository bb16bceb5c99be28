/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpdec's settings, and what they come to with the environment's. */

#pragma once

#include "gstqgzpcommon.h"
#include "wire/receive/receiver.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  GstQgzpOnError on_error;
  guint max_age;
  guint latency; /* in milliseconds */
  gboolean eos_on_end;
  guint n_threads;
  gboolean forgives_cut;
} GstQgzpSettings;

/* For input that is a file or @on_link. If the environment's setting is bad, it
 * sets @error and goes without it. */
QgzpReceiverConfig gst_qgzp_settings_to_config (
    GstQgzpSettings settings, gboolean on_link, GError **error);

/* A copy of @error, which names on-error=skip if that would help. */
GError *gst_qgzp_advise_skipping (
    const QgzpReceiverConfig *config, const GError *error);

G_END_DECLS
