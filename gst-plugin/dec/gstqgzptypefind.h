/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What kind of stream comes out, and caps for one whose sender had none. */

#pragma once

#include <gst/gst.h>

#include "wire/receive/item.h"

G_BEGIN_DECLS

/* How many bytes are worth waiting for. */
#define GST_QGZP_TYPEFIND_SIZE (16 * QGZP_KIB)

/* @caps may be NULL. */
gboolean gst_qgzp_caps_are_container (const GstCaps *caps);

/* Caps for the bytes that @items begin with. Unless they are @needed, NULL is
 * better than a guess. */
GstCaps *gst_qgzp_typefind (const GQueue *items, gboolean needed);

G_END_DECLS
