/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpdecryptor.h"

#include <string.h>

/* What fits in one Ethernet frame. */
#define MAX_WHOLE_DATAGRAM 1472

void
gst_qgzp_decryptor_start (GstQgzpDecryptor *self,
    const QgzpReceiverConfig *config, QgzpKeySession *keys, gboolean pushed)
{
  self->receiver = qgzp_receiver_new (config, keys);
  self->on_link = config->live;
  self->hold = config->hold;
  self->earliest = GST_CLOCK_STIME_NONE;
  self->may_become_link = pushed && config->skip;
}

void
gst_qgzp_decryptor_clear (GstQgzpDecryptor *self)
{
  g_clear_pointer (&self->receiver, qgzp_receiver_free);
  g_clear_pointer (&self->warning, qgzp_item_free);
  *self = (GstQgzpDecryptor){ 0 };
}

void
gst_qgzp_decryptor_announce (GstQgzpDecryptor *self, const gchar *base64)
{
  g_autofree guint8 *data = NULL;
  QgzpNow now;
  gsize size;

  if (base64 == NULL || base64[0] == '\0')
    return;
  now = qgzp_now ();
  data = g_base64_decode (base64, &size);
  qgzp_receiver_announce (self->receiver, data, size, &now);
}

/* qgzpenc cannot see that its stream goes over UDP, but udpsrc says so here. */
static void
check_size (GstQgzpDecryptor *self, GstBuffer *buffer, const GstMapInfo *map)
{
  const GType address = g_type_from_name ("GstNetAddressMetaAPI");
  QgzpFrame frame;

  if (address == 0 || gst_buffer_get_meta (buffer, address) == NULL ||
      qgzp_frame_probe (map->data, map->size, &frame, NULL) !=
          QGZP_PROBE_VALID ||
      frame.type != QGZP_FRAME_STREAM_RECORD)
    return;
  self->warned_of_size = TRUE;
  self->warning = qgzp_item_new (QGZP_ITEM_WARNING, NULL);
  self->warning->error = g_error_new (GST_RESOURCE_ERROR,
      GST_RESOURCE_ERROR_SETTINGS,
      "a datagram of %" G_GSIZE_FORMAT " bytes came, which most networks split "
      "or drop, and one loss costs all up to the next sync point; set mtu=1400 "
      "on qgzpenc",
      map->size);
}

gboolean
gst_qgzp_decryptor_push (
    GstQgzpDecryptor *self, const GstQgzpArrival *arrival, GError **error)
{
  GstBuffer *buffer = GST_BUFFER (arrival->object);
  GstMapInfo map;

  if (!gst_buffer_map (buffer, &map, GST_MAP_READ)) {
    g_set_error_literal (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
        "a buffer cannot be mapped for reading");
    return FALSE;
  }
  if (self->may_become_link && !self->on_link &&
      qgzp_frame_is_datagram (map.data, map.size)) {
    self->on_link = TRUE;
    qgzp_receiver_set_live (self->receiver);
  }
  if (self->on_link && !self->warned_of_size && map.size > MAX_WHOLE_DATAGRAM)
    check_size (self, buffer, &map);
  if (GST_CLOCK_STIME_IS_VALID (arrival->running_time))
    self->clock_offset = arrival->running_time - arrival->now.monotonic * 1000;
  if (map.size > 0)
    qgzp_receiver_push (self->receiver, map.data, map.size,
        arrival->running_time, &arrival->now);
  gst_buffer_unmap (buffer, &map);
  return TRUE;
}

static void
restamp (GstQgzpDecryptor *self, QgzpItem *item)
{
  const guint8 *id = item->announcement->context.stream_id;

  if (self->length > 0 &&
      memcmp (self->stream_id, id, sizeof self->stream_id) != 0)
    self->earliest =
        (g_get_monotonic_time () - self->hold / 2) * 1000 + self->clock_offset;
  memcpy (self->stream_id, id, sizeof self->stream_id);
  item->stamp = MAX (item->stamp, self->earliest);
}

QgzpItem *
gst_qgzp_decryptor_pop (GstQgzpDecryptor *self)
{
  QgzpItem *item = self->warning != NULL ? g_steal_pointer (&self->warning)
                                         : qgzp_receiver_pop (self->receiver);

  if (item != NULL && self->sought &&
      g_error_matches (item->error, QGZP_ERROR, QGZP_ERROR_LATE_START)) {
    qgzp_item_free (item);
    item = qgzp_receiver_pop (self->receiver);
  }
  if (item != NULL && item->error == NULL)
    self->ended = item->type == QGZP_ITEM_END;
  if (item != NULL && item->type == QGZP_ITEM_BUFFER) {
    if (GST_CLOCK_STIME_IS_VALID (item->stamp))
      restamp (self, item);
    item->info.position += self->origin;
    self->length = MAX (self->length, item->info.position + item->size);
  }
  return item;
}

void
gst_qgzp_decryptor_flush (GstQgzpDecryptor *self)
{
  if (self->receiver != NULL)
    qgzp_receiver_flush (self->receiver);
  self->ended = self->sought = FALSE;
  self->origin = self->length = 0;
  self->earliest = GST_CLOCK_STIME_NONE;
}

void
gst_qgzp_decryptor_begin_stream (GstQgzpDecryptor *self, gboolean failed)
{
  const guint64 length = MIN (self->length, QGZP_MAX_COUNT);

  if (failed || (self->ended && !self->on_link)) {
    gst_qgzp_decryptor_flush (self);
    self->origin = self->length = length;
  }
}

gboolean
gst_qgzp_buffer_is_datagram (GstBuffer *buffer)
{
  gboolean datagram;
  GstMapInfo map;

  if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
    return FALSE;
  datagram = qgzp_frame_is_datagram (map.data, map.size);
  gst_buffer_unmap (buffer, &map);
  return datagram;
}

static gchar *
join_stream_header (const GValue *array)
{
  g_autoptr (GByteArray) whole = g_byte_array_new ();

  for (guint i = 0; i < gst_value_array_get_size (array); i++) {
    const GValue *value = gst_value_array_get_value (array, i);
    GstMapInfo map;

    if (GST_VALUE_HOLDS_BUFFER (value) &&
        gst_buffer_map (gst_value_get_buffer (value), &map, GST_MAP_READ)) {
      g_byte_array_append (whole, map.data, (guint) map.size);
      gst_buffer_unmap (gst_value_get_buffer (value), &map);
    }
  }
  return g_base64_encode (whole->data, whole->len);
}

gchar *
gst_qgzp_caps_dup_announcement (const GstCaps *caps)
{
  const GstStructure *structure = gst_caps_get_structure (caps, 0);
  const gchar *session = gst_structure_get_string (structure, "session");
  const GValue *array = gst_structure_get_value (structure, "streamheader");

  return session == NULL && array != NULL && GST_VALUE_HOLDS_ARRAY (array)
      ? join_stream_header (array)
      : g_strdup (session);
}
