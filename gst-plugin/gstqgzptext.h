/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* GStreamer's parser of caps and tags trusts its input: it recurses without a
 * limit, instantiates any type that is named, asserts on some values, and keeps
 * every name for good. This screens a stranger's string before it does. */

#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_QGZP_TEXT_MAX_DEPTH 8
#define GST_QGZP_TEXT_MAX_VALUES 4096
/* What names that are new to the process may cost it, in all. */
#define GST_QGZP_TEXT_NAME_BUDGET (16 << 20)

/* Whether @text is one structure, within those limits and without ranges, whose
 * values are plain data, or lists, structures, caps or samples of that. */
gboolean gst_qgzp_text_is_safe (const gchar *text);

G_END_DECLS
