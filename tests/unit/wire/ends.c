/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "ends.h"

static void
on_announce (const QgzpAnnouncement *announcement, gsize mtu, gpointer data)
{
  TestSender *self = data;

  g_clear_pointer (&self->announcement, qgzp_announcement_unref);
  self->announcement =
      qgzp_announcement_ref ((QgzpAnnouncement *) announcement);
}

static gboolean
on_output (const QgzpOutput *output, gpointer data)
{
  g_autoptr (GBytes) block = g_bytes_new_take (output->data, output->size);
  TestSender *self = data;
  gsize at = 0;

  for (guint i = 0; i < output->n_frames; at += output->frames[i++].size)
    g_ptr_array_add (self->frames,
        g_bytes_new_from_bytes (block, at, output->frames[i].size));
  g_assert_cmpuint (at, ==, output->size);
  self->size += at;
  return TRUE;
}

TestSender *
test_sender_new (const QgzpSenderConfig *config, QgzpKeySession *keys)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };
  TestSender *self = g_new0 (TestSender, 1);

  self->sender = qgzp_sender_new (config, keys, &callbacks, self);
  self->frames =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  return self;
}

void
test_sender_free (TestSender *self)
{
  qgzp_sender_free (self->sender);
  g_ptr_array_unref (self->frames);
  g_clear_pointer (&self->announcement, qgzp_announcement_unref);
  g_free (self);
}

void
test_sender_send (TestSender *self, QgzpSlice plain, QgzpBufferInfo info)
{
  const QgzpInput input = {
    .info = info, .plain = plain, .running_time = QGZP_UNTIMED
  };

  g_assert_true (qgzp_sender_send (self->sender, &input, 1, &self->now, NULL));
}

void
test_sender_end (TestSender *self)
{
  g_assert_true (qgzp_sender_send_end (self->sender, &self->now, NULL));
}

/* Takes @item. */
static void
keep (TestReceipt *receipt, QgzpItem *item)
{
  g_autoptr (QgzpItem) owned = item;

  g_assert_no_error (receipt->error);
  switch (item->type) {
    case QGZP_ITEM_BUFFER:
      g_byte_array_append (receipt->plain, item->data, (guint) item->size);
      g_ptr_array_add (receipt->buffers, g_steal_pointer (&owned));
      break;
    case QGZP_ITEM_GAP:
    case QGZP_ITEM_TAGS:
      g_ptr_array_add (receipt->events, g_steal_pointer (&owned));
      break;
    case QGZP_ITEM_WARNING:
      receipt->warnings |= 1U << item->error->code;
      break;
    case QGZP_ITEM_ERROR:
      receipt->error = g_steal_pointer (&item->error);
      break;
    default:
      break;
  }
}

static void
keep_all (TestReceipt *receipt, QgzpReceiver *receiver)
{
  QgzpItem *item;

  while ((item = qgzp_receiver_pop (receiver)) != NULL)
    keep (receipt, item);
}

TestReceipt *
test_receive (const QgzpReceiverConfig *config, QgzpKeySession *keys,
    QgzpSlice input, gsize chunk)
{
  const GDestroyNotify free_item = (GDestroyNotify) qgzp_item_free;
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (config, keys);
  TestReceipt *receipt = g_new0 (TestReceipt, 1);
  const QgzpNow now = { 0, 0 };

  receipt->buffers = g_ptr_array_new_with_free_func (free_item);
  receipt->events = g_ptr_array_new_with_free_func (free_item);
  receipt->plain = g_byte_array_new ();
  for (gsize at = 0, size; at < input.size; at += size) {
    size = MIN (chunk, input.size - at);
    qgzp_receiver_push (receiver, input.data + at, size, 0, &now);
    keep_all (receipt, receiver);
  }
  qgzp_receiver_finish (receiver, &now);
  keep_all (receipt, receiver);
  receipt->stats = qgzp_receiver_get_stats (receiver);
  return receipt;
}

void
test_receipt_free (TestReceipt *receipt)
{
  g_ptr_array_unref (receipt->buffers);
  g_ptr_array_unref (receipt->events);
  g_byte_array_unref (receipt->plain);
  g_clear_error (&receipt->error);
  g_free (receipt);
}

void
test_assert_refused (QgzpMode mode, QgzpKeySession *keys,
    const GPtrArray *frames, QgzpError code)
{
  const QgzpReceiverConfig config = { .mode = mode, .n_threads = 1 };
  g_autoptr (GBytes) input = test_join_frames (frames);
  g_autoptr (TestReceipt) receipt =
      test_receive (&config, keys, test_slice (input), G_MAXSIZE);

  g_assert_error (receipt->error, QGZP_ERROR, (gint) code);
  g_assert_cmpuint (receipt->buffers->len, ==, 0);
}
