/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzptypefind.h"

#include <gst/base/base.h>
#include <gst/pbutils/pbutils.h>

#define MAX_HEAD (4 * GST_QGZP_TYPEFIND_SIZE)

gboolean
gst_qgzp_caps_are_container (const GstCaps *caps)
{
  return caps != NULL &&
      (gst_pb_utils_get_caps_description_flags (caps) &
          GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER);
}

GstCaps *
gst_qgzp_typefind (const GQueue *items, gboolean needed)
{
  g_autoptr (GByteArray) head = g_byte_array_new ();
  GstTypeFindProbability probability = GST_TYPE_FIND_NONE;
  g_autoptr (GstCaps) caps = NULL;

  for (const GList *link = items->head;
       link != NULL && head->len < GST_QGZP_TYPEFIND_SIZE; link = link->next) {
    const QgzpItem *item = link->data;

    if (item->type == QGZP_ITEM_BUFFER && item->rewritten == 0)
      g_byte_array_append (
          head, item->data, (guint) MIN (item->size, MAX_HEAD));
  }
  if (head->len > 0)
    caps = gst_type_find_helper_for_data (
        NULL, head->data, head->len, &probability);

  if (caps != NULL && gst_caps_is_fixed (caps) &&
      (needed || probability >= GST_TYPE_FIND_LIKELY))
    return g_steal_pointer (&caps);
  return needed ? gst_caps_new_empty_simple ("application/octet-stream") : NULL;
}
