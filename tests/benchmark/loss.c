/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Prints how much of a stream survives each of some seeded lossy links: without
 * repair, with Reed-Solomon blocks of 8 + 4, and with qgzp's repair.
 *
 * The media is really encoded, and goes through the real sender and receiver.
 * The link and the clock are simulated: a buffer's datagrams arrive at once.
 * The field is f4, for speed; the others make nearly the same datagrams. */

#include <stdlib.h>

#include "footage.h"
#include "support.h"
#include "wire/format/galois.h"
#include "wire/receive/receiver.h"
#include "wire/send/sender.h"

#define DEFAULT_SECONDS 300
#define MTU 1400
#define LATENCY (100 * G_TIME_SPAN_MILLISECOND)
#define BLOCK_SOURCES 8
#define BLOCK_REPAIRS 4
#define IN_BLOCKS G_MAXUINT

typedef struct {
  const gchar *name;
  gdouble loss;
  gdouble burst; /* the mean length of a run of losses; 0 for independent */
} Channel;

static const Channel channels[] = { { "10% random", 0.10, 0 },
  { "20% random", 0.20, 0 }, { "5% in bursts of 4", 0.05, 4 } };

typedef struct {
  const Channel *channel;
  GRand *rand;
  gboolean losing;
  QgzpReceiver *receiver;
  QgzpNow now;
  guint64 bytes;
  GArray *delays; /* of each buffer, or G_MAXINT64 */
  guint64 newest; /* the number after the highest that was delivered */

  gboolean in_blocks;
  GPtrArray *missing; /* GBytes of the present block */
  guint n_sources;
  gsize longest;
} Trial;

/* A Gilbert channel, which loses all in its bad state. */
static gboolean
loses_next (Trial *trial)
{
  const Channel *channel = trial->channel;
  gdouble chance = channel->loss;

  if (channel->burst > 0)
    chance = trial->losing
        ? 1 - 1 / channel->burst
        : channel->loss / (1 - channel->loss) / channel->burst;
  trial->losing = g_rand_double (trial->rand) < chance;
  return trial->losing;
}

/* A buffer's offset is its number. One that is out of order is of no use. */
static void
collect (Trial *trial)
{
  QgzpItem *item;

  while ((item = qgzp_receiver_pop (trial->receiver)) != NULL) {
    if (item->type == QGZP_ITEM_BUFFER && item->info.offset >= trial->newest) {
      g_array_index (trial->delays, gint64, item->info.offset) =
          trial->now.monotonic - (gint64) item->info.pts / 1000;
      trial->newest = item->info.offset + 1;
    }
    qgzp_item_free (item);
  }
}

static void
deliver (Trial *trial, const guint8 *data, gsize size)
{
  qgzp_receiver_push (trial->receiver, data, size, 0, &trial->now);
  collect (trial);
}

static void
wait_until (Trial *trial, gint64 time)
{
  while (qgzp_receiver_deadline (trial->receiver) <= time) {
    trial->now.monotonic = qgzp_receiver_deadline (trial->receiver);
    qgzp_receiver_expire (trial->receiver, &trial->now);
    collect (trial);
  }
  trial->now.monotonic = time;
}

/* Any 8 of a block's 12 give the rest. Its headers are not counted. */
static void
end_block (Trial *trial)
{
  guint n_repairs = 0;

  for (guint i = 0; i < BLOCK_REPAIRS; i++)
    n_repairs += !loses_next (trial);
  trial->bytes += BLOCK_REPAIRS * trial->longest;
  for (guint i = 0; i < trial->missing->len && trial->missing->len <= n_repairs;
       i++)
    deliver (trial, g_bytes_get_data (trial->missing->pdata[i], NULL),
        g_bytes_get_size (trial->missing->pdata[i]));
  g_ptr_array_set_size (trial->missing, 0);
  trial->n_sources = 0;
  trial->longest = 0;
}

static gboolean
on_output (const QgzpOutput *output, gpointer data)
{
  Trial *trial = data;
  const guint8 *at = output->data;

  for (guint i = 0; i < output->n_frames; at += output->frames[i++].size) {
    const gsize size = output->frames[i].size;

    trial->bytes += size;
    trial->longest = MAX (trial->longest, size);
    if (!loses_next (trial))
      deliver (trial, at, size);
    else if (trial->in_blocks)
      g_ptr_array_add (trial->missing, g_bytes_new (at, size));
    if (trial->in_blocks && ++trial->n_sources == BLOCK_SOURCES)
      end_block (trial);
  }
  g_free (output->data);
  return TRUE;
}

static void
on_announce (const QgzpAnnouncement *announcement, gsize mtu, gpointer data)
{
}

static void
send_all (Trial *trial, const Footage *footage, guint repair)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };
  static const QgzpSegment segment = {
    .rate = 1, .applied_rate = 1, .stop = QGZP_NONE, .duration = QGZP_NONE
  };
  const QgzpSenderConfig config = { .mode = QGZP_MODE_SEALED,
    .field = QGZP_FIELD_F4,
    .n_leaders = QGZP_MIN_LEADERS,
    .mtu = MTU,
    .sync_interval = 1000,
    .in_band = TRUE,
    .n_threads = 1 };
  g_autoptr (QgzpKeySession) keys = test_session (NULL, "ffdhe3072", NULL);
  g_autoptr (QgzpSender) sender =
      qgzp_sender_new (&config, keys, &callbacks, trial);

  qgzp_sender_set_context (sender, &segment, footage->caps, NULL);
  qgzp_sender_set_repair (sender, repair, NULL);
  for (guint i = 0; i < trial->delays->len; i++) {
    const Shot shot = footage_get (footage, i);
    QgzpInput input = { .info = QGZP_BUFFER_INFO_INIT,
      .plain = shot.bytes,
      .running_time = shot.time };

    input.info.pts = (guint64) shot.time;
    input.info.offset = i;
    input.info.flags = shot.key ? 0 : QGZP_FLAG_DELTA_UNIT;
    wait_until (trial, shot.time / 1000);
    qgzp_sender_send (sender, &input, 1, &trial->now, NULL);
  }
  wait_until (trial, trial->now.monotonic + LATENCY);
}

/* A frame is the buffers of one time. It decodes as sent if all since the key
 * frame have come, even late, and its own came within the latency. */
static gdouble
score (const Trial *trial, const Footage *footage)
{
  gboolean chain = FALSE, on_time = TRUE;
  guint n_frames = 0, n_good = 0;

  for (guint i = 0; i < trial->delays->len; i++) {
    const gint64 delay = g_array_index (trial->delays, gint64, i);
    const Shot shot = footage_get (footage, i);

    chain = (chain || shot.key) && delay != G_MAXINT64;
    on_time &= delay <= LATENCY;
    if (footage_get (footage, i + 1).time != shot.time) {
      n_frames++;
      n_good += chain && on_time;
      on_time = TRUE;
    }
  }
  return 100.0 * n_good / n_frames;
}

/* Prints the score, and returns the bytes that were sent. */
static guint64
run_trial (const Footage *footage, guint n_buffers, guint repair,
    const Channel *channel)
{
  const QgzpReceiverConfig config = { .mode = QGZP_MODE_SEALED,
    .skip = TRUE,
    .live = TRUE,
    .hold = LATENCY,
    .n_threads = 1 };
  g_autoptr (QgzpKeySession) keys = test_session ("ffdhe3072", NULL);
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (&config, keys);
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  g_autoptr (GArray) delays = g_array_new (FALSE, FALSE, sizeof (gint64));
  g_autoptr (GPtrArray) missing =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  Trial trial = { .channel = channel,
    .rand = rand,
    .receiver = receiver,
    .delays = delays,
    .in_blocks = repair == IN_BLOCKS,
    .missing = missing };
  const gint64 never = G_MAXINT64;

  while (delays->len < n_buffers)
    g_array_append_val (delays, never);
  send_all (&trial, footage, trial.in_blocks ? 0 : repair);
  g_print (" %.1f |", score (&trial, footage));
  return trial.bytes;
}

static void
print_rows (const Footage *footage, gint64 seconds)
{
  static const struct {
    const gchar *name;
    guint repair;
  } codes[] = { { "no repair", 0 }, { "blocks of 8 + 4", IN_BLOCKS },
    { "`repair=20`", 20 }, { "`repair=50`", 50 } };
  guint64 plain = 0, sent = 0;
  guint count = 0;

  for (; footage_get (footage, count).time < seconds * GST_SECOND; count++)
    plain += footage_get (footage, count).bytes.size;
  for (gsize i = 0; i < G_N_ELEMENTS (codes); i++) {
    if (i == 0)
      g_print ("| %s, %" G_GUINT64_FORMAT " kbit/s ", footage->name,
          plain / 125 / (guint64) seconds);
    g_print ("%s| %s |", i > 0 ? "| " : "", codes[i].name);
    for (gsize j = 0; j < G_N_ELEMENTS (channels); j++)
      sent = run_trial (footage, count, codes[i].repair, &channels[j]);
    g_print (" %.2f |\n", (gdouble) sent / (gdouble) plain);
  }
}

int
main (int argc, char **argv)
{
  gint64 seconds = DEFAULT_SECONDS;

  gst_init (&argc, &argv);
  if (argc > 2 ||
      (argc == 2 &&
          !g_ascii_string_to_signed (argv[1], 10, 1, 86400, &seconds, NULL))) {
    g_printerr ("Usage: %s [SECONDS]\n", argv[0]);
    return 2;
  }
  if (!qgzp_galois_is_available ()) {
    g_print ("Repair is not measured: this build has no ISA-L.\n");
    return EXIT_SUCCESS;
  }
  g_print ("Percent of frames that decode as sent and in time, over "
           "%" G_GINT64_FORMAT " simulated seconds:\n\n| stream | |",
      seconds);
  for (gsize i = 0; i < G_N_ELEMENTS (channels); i++)
    g_print (" %s |", channels[i].name);
  g_print (" bytes, over the plaintext's |\n|---|---|--:|--:|--:|--:|\n");
  for (guint i = 0; i < N_FOOTAGES; i++) {
    g_autoptr (Footage) footage = footage_new (i);

    print_rows (footage, seconds);
  }
  return EXIT_SUCCESS;
}
