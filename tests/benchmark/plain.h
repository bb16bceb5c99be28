/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The baseline: one plain GMP chain over p251, as a stage of a pipeline. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* Makes @pad encrypt, or decrypt, the buffers that pass it. */
void plain_attach (GstPad *pad, gboolean encrypt);

G_END_DECLS
