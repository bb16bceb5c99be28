/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What kind of stream qgzpdec puts out, and caps for one whose sender had none.
 */

#include <gst/base/base.h>
#include <gst/pbutils/pbutils.h>

#include "dec/gstqgzpdec.h"

#define TYPEFIND_SIZE (16 * QGZP_KIB)
#define MAX_UNTYPED_ITEMS (2 * TYPEFIND_SIZE)

/* decodebin leaves our pad hanging until it has caps. */
gboolean
gst_qgzp_dec_is_being_autoplugged (GstQgzpDec *self)
{
  g_autoptr (GstPad) peer = gst_pad_get_peer (self->srcpad);
  g_autoptr (GstObject) ghost = peer != NULL ? gst_pad_get_parent (peer) : NULL;

  return peer == NULL ||
      (GST_IS_GHOST_PAD (ghost) && !gst_pad_is_linked (GST_PAD (ghost)));
}

gboolean
gst_qgzp_dec_caps_are_container (const GstCaps *caps)
{
  return caps != NULL &&
      (gst_pb_utils_get_caps_description_flags (caps) &
          GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER);
}

static void
find_type (GstQgzpDec *self)
{
  const gboolean needed = gst_qgzp_dec_is_being_autoplugged (self);
  g_autoptr (GByteArray) head = g_byte_array_new ();
  GstTypeFindProbability probability = GST_TYPE_FIND_NONE;
  g_autoptr (GstCaps) caps = NULL;

  for (const GList *link = self->output.untyped.head; link != NULL;
       link = link->next) {
    const QgzpItem *item = link->data;

    if (item->type == QGZP_ITEM_BUFFER && item->rewritten == 0)
      g_byte_array_append (
          head, item->data, (guint) MIN (item->size, 4 * TYPEFIND_SIZE));
  }
  if (head->len > 0)
    caps = gst_type_find_helper_for_data (
        GST_OBJECT (self), head->data, head->len, &probability);
  if (caps == NULL && needed)
    caps = gst_caps_new_empty_simple ("application/octet-stream");
  if (caps != NULL && gst_caps_is_fixed (caps) &&
      (needed ||
          (probability >= GST_TYPE_FIND_LIKELY &&
              gst_pad_peer_query_accept_caps (self->srcpad, caps))))
    gst_qgzp_dec_output_push_caps (self, caps);
}

GstFlowReturn
gst_qgzp_dec_typefind_release (GstQgzpDec *self)
{
  GstQgzpDecOutput *output = &self->output;
  GstFlowReturn flow = GST_FLOW_OK;

  if (output->untyped.length == 0)
    return GST_FLOW_OK;
  output->typed = TRUE;
  find_type (self);
  while (output->untyped.length > 0) {
    g_autoptr (QgzpItem) item = g_queue_pop_head (&output->untyped);

    if (flow == GST_FLOW_OK)
      flow = gst_qgzp_dec_output_push_item (self, item);
  }
  return flow;
}

/* Without the sender's caps the first bytes are typefound. More are waited for
 * only where that delays nothing. */
GstFlowReturn
gst_qgzp_dec_typefind_hold (GstQgzpDec *self, QgzpItem *item)
{
  GstQgzpDecOutput *output = &self->output;

  g_queue_push_tail (&output->untyped, item);
  if (item->type == QGZP_ITEM_BUFFER)
    output->untyped_size += item->size;
  if (item->type == QGZP_ITEM_END || output->untyped_size >= TYPEFIND_SIZE ||
      output->untyped.length >= MAX_UNTYPED_ITEMS ||
      (item->type != QGZP_ITEM_TAGS && !gst_qgzp_dec_file_is_active (self) &&
          !gst_qgzp_dec_is_being_autoplugged (self)))
    return gst_qgzp_dec_typefind_release (self);
  return GST_FLOW_OK;
}
