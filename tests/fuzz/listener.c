/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "listener.h"

#define PAUSE (700 * G_TIME_SPAN_MILLISECOND)
#define HOLD (50 * G_TIME_SPAN_MILLISECOND)
#define MAX_PUSHES 1024 /* for one frame */

enum {
  PICK_PAPER = 1 << 0,
  PICK_SKIP = 1 << 1,
  PICK_LIVE = 1 << 2,
  PICK_OUT_OF_BAND = 1 << 3,
  PICK_FLUSHES = 1 << 4,
  PICK_MAX_AGE = 1 << 5,
};

typedef struct {
  QgzpReceiver *receiver;
  QgzpNow now;
  guint digest; /* of the items, apart from the notices' words */
  gboolean failed;
} Run;

FuzzListener
fuzz_listener_pick (QgzpCursor *in)
{
  const guint64 bits = qgzp_get_uint (in, 1);
  const gsize chunk = qgzp_get_uint (in, 1);

  return (FuzzListener){
    .config = { .mode = bits & PICK_PAPER ? QGZP_MODE_PAPER : QGZP_MODE_SEALED,
        .skip = (bits & PICK_SKIP) != 0,
        .live = (bits & PICK_LIVE) != 0,
        .max_age = bits & PICK_MAX_AGE ? 2 : 0,
        .hold = HOLD,
        .n_threads = 1 },
    .chunk = chunk > 0 ? chunk : G_MAXSIZE,
    .out_of_band = (bits & PICK_OUT_OF_BAND) != 0,
    .flushes = (bits & PICK_FLUSHES) != 0,
  };
}

static void
check_item (Run *run, const QgzpItem *item)
{
  g_autoptr (GBytes) data = g_bytes_new_static (item->data, item->size);

  g_assert_false (run->failed);
  run->failed = item->type == QGZP_ITEM_ERROR;
  run->digest = run->digest * 31 + item->type + g_bytes_hash (data);

  if (item->type == QGZP_ITEM_ERROR || item->type == QGZP_ITEM_WARNING) {
    g_assert_cmpuint (item->error->domain, ==, QGZP_ERROR);
    g_assert_true (g_utf8_validate (item->error->message, -1, NULL));
    run->digest += (guint) item->error->code;
  } else if (item->type == QGZP_ITEM_BUFFER) {
    g_assert_cmpuint (item->size, <=, QGZP_MAX_BUFFER);
    g_assert_cmpuint (item->rewritten, <=, item->size);
    g_assert_cmpuint (item->info.position, <=, G_MAXINT64 - item->size);
  } else if (item->type == QGZP_ITEM_TAGS) {
    g_assert_cmpuint (strlen ((const gchar *) item->data), ==, item->size);
  }
}

static void
drain (Run *run)
{
  QgzpItem *item;

  while ((item = qgzp_receiver_pop (run->receiver)) != NULL) {
    check_item (run, item);
    qgzp_item_free (item);
  }
}

static void
take_pause (Run *run, const FuzzListener *listener)
{
  run->now.monotonic += PAUSE;
  run->now.real += PAUSE;
  if (qgzp_receiver_deadline (run->receiver) <= run->now.monotonic)
    qgzp_receiver_expire (run->receiver, &run->now);
  g_assert_cmpint (
      qgzp_receiver_deadline (run->receiver), >, run->now.monotonic);
  if (listener->flushes) {
    qgzp_receiver_flush (run->receiver);
    run->failed = FALSE;
  }
  drain (run);
}

static void
push (Run *run, QgzpSlice frame, gsize chunk)
{
  for (gsize at = 0, size; at < frame.size; at += size) {
    g_autofree guint8 *copy = NULL;

    /* A copy of its own lets the sanitizer see any read past the chunk. */
    size = MIN (chunk, frame.size - at);
    copy = g_memdup2 (frame.data + at, size);
    qgzp_receiver_push (run->receiver, copy, size, 0, &run->now);
  }
}

static guint
listen_once (const FuzzListener *listener, const GPtrArray *frames, gsize chunk)
{
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (
      &listener->config, test_forge_keys (listener->config.mode));
  Run run = { .receiver = receiver };

  for (guint i = 0; i < frames->len; i++) {
    const QgzpSlice frame = test_slice (frames->pdata[i]);

    if (frame.size == 0)
      take_pause (&run, listener);
    else if (i == 0 && listener->out_of_band)
      qgzp_receiver_announce (receiver, frame.data, frame.size, &run.now);
    else
      push (&run, frame, MAX (chunk, frame.size / MAX_PUSHES));
  }
  qgzp_receiver_finish (receiver, &run.now);
  drain (&run);
  return run.digest;
}

void
fuzz_listen (const FuzzListener *listener, const GPtrArray *frames)
{
  const guint digest = listen_once (listener, frames, listener->chunk);

  /* What a file gives does not depend on how it is read. */
  if (!listener->config.skip && listener->chunk != G_MAXSIZE)
    g_assert_cmpuint (listen_once (listener, frames, G_MAXSIZE), ==, digest);
}
