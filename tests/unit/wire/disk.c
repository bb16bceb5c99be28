/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "disk.h"

TestDisk *
test_disk_new (void)
{
  TestDisk *self = g_new0 (TestDisk, 1);

  self->bytes = g_byte_array_new ();
  return self;
}

void
test_disk_free (TestDisk *self)
{
  g_byte_array_unref (self->bytes);
  g_free (self);
}

void
test_disk_append (TestDisk *self, QgzpSlice bytes)
{
  g_byte_array_append (self->bytes, bytes.data, (guint) bytes.size);
}

void
test_disk_append_frames (TestDisk *self, const GPtrArray *frames)
{
  for (guint i = 0; i < frames->len; i++)
    test_disk_append (self, test_slice (frames->pdata[i]));
}

QgzpSlice
test_disk_slice (const TestDisk *self)
{
  return (QgzpSlice){ self->bytes->data, self->bytes->len };
}

static guint8
stale_byte (guint64 offset)
{
  const guint64 mixed = offset * G_GUINT64_CONSTANT (0x9e3779b97f4a7c15);

  return (guint8) ((mixed ^ mixed >> 29) *
          G_GUINT64_CONSTANT (0xbf58476d1ce4e5b9) >>
      56);
}

static GBytes *
read_disk (guint64 offset, gsize size, gpointer data, GError **error)
{
  TestDisk *self = data;
  const guint64 total = self->bytes->len + self->tail;
  guint8 *out;

  size = (gsize) MIN (size, total - MIN (total, offset));
  out = g_malloc0 (size);
  for (gsize i = 0; i < size; i++) {
    if (offset + i < self->bytes->len)
      out[i] = self->bytes->data[offset + i];
    else if (self->stale)
      out[i] = stale_byte (offset + i);
  }
  self->jumps += offset != self->offset;
  self->fetched += size;
  self->offset = offset + size;
  return g_bytes_new_take (out, size);
}

QgzpReader *
test_disk_open (
    TestDisk *self, const QgzpReceiverConfig *config, QgzpKeySession *keys)
{
  const QgzpSource source = { read_disk, self, self->bytes->len + self->tail };
  g_autoptr (GError) error = NULL;
  QgzpReader *reader = qgzp_reader_open (&source, config, keys, &error);

  g_assert_no_error (error);
  return reader;
}

GPtrArray *
test_disk_play_from (
    const TestDisk *self, QgzpReceiver *receiver, const QgzpSeekPoint *point)
{
  GPtrArray *buffers =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_item_free);
  const QgzpNow now = { 0, 0 };
  QgzpItem *item;

  qgzp_receiver_resume (receiver, point->offset, point->origin);
  qgzp_receiver_push (receiver, self->bytes->data + point->offset,
      (gsize) (self->bytes->len - point->offset), 0, &now);
  qgzp_receiver_finish (receiver, &now);
  while ((item = qgzp_receiver_pop (receiver)) != NULL) {
    if (item->type == QGZP_ITEM_BUFFER)
      g_ptr_array_add (buffers, item);
    else
      qgzp_item_free (item);
  }
  return buffers;
}
