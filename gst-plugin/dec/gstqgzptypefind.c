/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzptypefind.h"

#include <gst/base/base.h>
#include <gst/pbutils/pbutils.h>
#include <string.h>

#define MAX_HEAD (4 * GST_QGZP_TYPEFIND_SIZE)

#define TS_PACKET ((gsize) 188)
#define TS_SYNC 0x47
#define EBML_ID "\x1a\x45\xdf\xa3"
#define CUES_ID "\x1c\x53\xbb\x6b"
#define TAGS_ID "\x12\x54\xc3\x67"
#define OPEN_SIZE "\x01\xff\xff\xff\xff\xff\xff\xff"

#define HAS_PREFIX(data, size, text)                                           \
  ((size) >= sizeof (text) - 1 &&                                              \
      memcmp ((data), (text), sizeof (text) - 1) == 0)

gboolean
gst_qgzp_caps_are_container (const GstCaps *caps)
{
  return caps != NULL &&
      (gst_pb_utils_get_caps_description_flags (caps) &
          GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER);
}

GstQgzpContainer
gst_qgzp_container_of (const guint8 *head, gsize size)
{
  if (HAS_PREFIX (head, size, "OggS"))
    return GST_QGZP_CONTAINER_OGG;
  if (HAS_PREFIX (head, size, EBML_ID))
    return GST_QGZP_CONTAINER_MATROSKA;
  if (size > 2 * TS_PACKET && head[0] == TS_SYNC &&
      head[TS_PACKET] == TS_SYNC && head[2 * TS_PACKET] == TS_SYNC)
    return GST_QGZP_CONTAINER_TS;
  if (size < 8 || memcmp (head + 4, "ftyp", 4) != 0)
    return GST_QGZP_CONTAINER_OTHER;
  for (gsize at = 8; at < size; at++) {
    if (HAS_PREFIX (head + at, size - at, "mvex"))
      return GST_QGZP_CONTAINER_FRAGMENTED_MP4;
  }
  return GST_QGZP_CONTAINER_OTHER;
}

gboolean
gst_qgzp_begins_open_trailer (const QgzpItem *item)
{
  return item->type == QGZP_ITEM_BUFFER &&
      (HAS_PREFIX (item->data, item->size, CUES_ID OPEN_SIZE) ||
          HAS_PREFIX (item->data, item->size, TAGS_ID OPEN_SIZE));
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
