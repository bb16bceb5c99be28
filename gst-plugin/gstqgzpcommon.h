/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What both elements need: enums and bus messages. */

#pragma once

#include <gst/gst.h>

#include "wire/format/format.h"

G_BEGIN_DECLS

#define GST_QGZP_MEDIA_TYPE "application/x-qgzp"
#define GST_QGZP_END_MESSAGE "qgzp-end-of-stream"
#define GST_QGZP_KEY_VARIABLE "QGZP_PRIVATE_KEY"
#define GST_QGZP_AUTHOR "The qgzp authors"

#define GST_QGZP_PARAM_READY                                                   \
  (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY)
#define GST_QGZP_PARAM_PLAYING                                                 \
  (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING)

GST_DEBUG_CATEGORY_EXTERN (gst_qgzp_debug);
#define GST_CAT_DEFAULT gst_qgzp_debug

typedef enum {
  GST_QGZP_ON_ERROR_AUTO,
  GST_QGZP_ON_ERROR_STOP,
  GST_QGZP_ON_ERROR_SKIP,
} GstQgzpOnError;

#define GST_TYPE_QGZP_MODE (gst_qgzp_mode_get_type ())
#define GST_TYPE_QGZP_FIELD (gst_qgzp_field_get_type ())
#define GST_TYPE_QGZP_ON_ERROR (gst_qgzp_on_error_get_type ())

GType gst_qgzp_mode_get_type (void);
GType gst_qgzp_field_get_type (void);
GType gst_qgzp_on_error_get_type (void);

void gst_qgzp_common_init (void);

GParamSpec *gst_qgzp_param_spec_n_threads (void);

/* Posts @error as a message of @type, an error or a warning. Its class is in
 * the "cause" field of the message's details. */
void gst_qgzp_post (gpointer element, GstMessageType type, const GError *error);

void gst_qgzp_post_paper_warning (gpointer element);

/* Byte offsets differ between an element's two sides, so what deals in them
 * cannot pass. */
gboolean gst_qgzp_query_is_in_bytes (GstQuery *query);
gboolean gst_qgzp_event_is_byte_seek (GstEvent *event);

G_END_DECLS
