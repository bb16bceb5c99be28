/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The elements among random stock neighbours, under random seeks, flushes and
 * changes of state, against the same pipeline without them.
 *
 * Usage: test-neighbours [FIRST-SEED [COUNT]] */

#include <string.h>

#include "player.h"

#define N_MOVES 12
/* The stock elements have races of their own, so one run can differ. */
#define N_TRIES 4
#define PATIENCE (5 * GST_SECOND)
#define CAPS "video/x-raw,format=I420,width=64,height=48,framerate=30/1"
#define PARSER "rawvideoparse format=i420 width=64 height=48 framerate=30/1"
#define OTHER_INPUT " filesrc location=PLAIN ! " PARSER

#define HEAD " ! identity name=head"
#define PARSED "filesrc location=PLAIN ! " PARSER HEAD
#define DEMUXER "matroskademux name=demux identity name=head"
#define ENCODER " ! qgzpenc field=f4 public-key=KEY"

/* With qgzp, and without. HEAD follows what seeks. */
static const gchar *const sources[][2] = {
  { "filesrc location=TIMED ! qgzpdec" HEAD, PARSED },
  { "filesrc location=BYTES ! qgzpdec ! " PARSER HEAD, PARSED },
  { "filesrc location=SEALED-MKV ! qgzpdec ! QUEUE ! " DEMUXER,
      "filesrc location=PLAIN-MKV ! QUEUE ! " DEMUXER },
  { PARSED ENCODER " ! QUEUE ! qgzpdec", PARSED " ! QUEUE" },
  { PARSED ENCODER " mtu=1400 ! QUEUE ! qgzpdec", PARSED " ! QUEUE" },
};

static const gchar *const queues[] = { "identity", "queue",
  "queue max-size-buffers=1", "queue2", "multiqueue" };

/* Each goes on from the element called NAME. */
static const gchar *const neighbours[] = {
  "tee name=NAME ! queue ! fakesink NAME. ! queue name=NAME-out",
  "tee name=NAME-out NAME-out. ! identity name=NAME-unlinked",
  "tee name=NAME-out NAME-out. ! queue leaky=downstream max-size-buffers=2 "
  "name=NAME-blocked",
  "compositor name=NAME-out background=black sink_1::alpha=0" OTHER_INPUT
  " ! NAME-out.",
  "concat name=NAME-out",
  "input-selector name=NAME-out",
  "funnel name=NAME-out",
};

static guint32 first_seed = 1;
static guint n_seeds = 60;

#define PICK(rand, array)                                                      \
  ((array)[g_rand_int_range ((rand), 0, G_N_ELEMENTS (array))])

static GString *
describe (guint32 seed, gboolean control)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (seed);
  const Recording recording = media_record (MEDIA_RAW_VIDEO);
  const Recording mkv = media_record (MEDIA_RAW_VIDEO " ! matroskamux");
  GString *line =
      g_string_new (sources[seed % G_N_ELEMENTS (sources)][control]);
  static const gchar *bytes;

  if (bytes == NULL)
    bytes = media_encrypt (recording.plain);
  g_string_replace (line, "QUEUE", PICK (rand, queues), 0);
  for (gint i = g_rand_int_range (rand, 1, 4); i > 0; i--) {
    g_autofree gchar *name = g_strdup_printf ("n%d", i);
    const gchar *neighbour = PICK (rand, neighbours);

    g_string_append_printf (
        line, " ! %s NAME-out. ! %s", neighbour, PICK (rand, queues));
    g_string_replace (line, "NAME", name, 0);
  }
  g_string_append (line, " ! " CAPS " ! " PLAYER_SINK);
  g_string_replace (line, "SEALED-MKV", mkv.sealed, 0);
  g_string_replace (line, "PLAIN-MKV", mkv.plain, 0);
  g_string_replace (line, "PLAIN", recording.plain, 0);
  g_string_replace (line, "TIMED", recording.sealed, 0);
  g_string_replace (line, "BYTES", bytes, 0);
  g_string_replace (line, "KEY", test_public_key ("alice"), 0);
  return line;
}

static GstPadProbeReturn
block (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_PAD_PROBE_OK;
}

/* A query would wait behind the block, with or without qgzp. */
static GstPadProbeReturn
answer (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_QUERY_IS_SERIALIZED (GST_PAD_PROBE_INFO_QUERY (info))
      ? GST_PAD_PROBE_HANDLED
      : GST_PAD_PROBE_OK;
}

static void
link_head (GstElement *demuxer, GstPad *pad, const GstElement *head)
{
  g_assert_cmpint (
      gst_pad_link (pad, head->sinkpads->data), ==, GST_PAD_LINK_OK);
}

static void
set_up (const Player *player)
{
  for (const GList *link = GST_BIN_CHILDREN (player->pipeline); link != NULL;
       link = link->next) {
    const GstElement *element = link->data;

    if (g_str_equal (GST_OBJECT_NAME (element), "demux"))
      g_signal_connect (link->data, "pad-added", G_CALLBACK (link_head),
          test_run_get (player->run, "head"));
    if (!g_str_has_suffix (GST_OBJECT_NAME (element), "-blocked"))
      continue;
    gst_pad_add_probe (element->srcpads->data,
        GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER, block, NULL,
        NULL);
    gst_pad_add_probe (element->sinkpads->data,
        GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, answer, NULL, NULL);
  }
}

typedef struct {
  GString *text;
  /* A mixer takes either of two frames, as its other input happens to come. */
  gboolean mixed;
} Outcome;

static void
note (Outcome *outcome, const Frame *frame)
{
  g_string_append_printf (outcome->text, "%x at %" G_GUINT64_FORMAT " ms\n",
      outcome->mixed ? 0 : frame->hash,
      (frame->time + GST_USECOND) / GST_MSECOND);
}

static gboolean
preroll (const Player *player)
{
  gst_element_set_state (player->pipeline, GST_STATE_PAUSED);
  return gst_element_get_state (player->pipeline, NULL, NULL, PATIENCE) ==
      GST_STATE_CHANGE_SUCCESS;
}

static gboolean
seek (const Player *player, GstClockTime time, Outcome *outcome)
{
  Frame frame;

  if (!gst_element_seek_simple (player->sink, GST_FORMAT_TIME,
          GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE, (gint64) time) ||
      !preroll (player) || !player_get_prerolled (player, &frame))
    return FALSE;
  note (outcome, &frame);
  return TRUE;
}

static gboolean
play_to_end (const Player *player, Outcome *outcome)
{
  GstBus *bus = GST_ELEMENT_BUS (player->pipeline);
  g_autoptr (GstMessage) end = NULL;

  gst_bus_set_flushing (bus, TRUE);
  gst_bus_set_flushing (bus, FALSE);
  test_run_play (player->run);
  end = gst_bus_timed_pop_filtered (bus, PATIENCE, GST_MESSAGE_EOS);
  for (guint i = 0; end != NULL && i < player->frames->len; i++)
    note (outcome, player_frame (player, i));
  return end != NULL && preroll (player);
}

static GstPadProbeReturn
drop_until_flush (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return info->type & GST_PAD_PROBE_TYPE_EVENT_FLUSH ? GST_PAD_PROBE_REMOVE
                                                     : GST_PAD_PROBE_DROP;
}

/* A flush that no seek asked for. The source goes on only after a seek. */
static void
flush (const Player *player)
{
  const GstElement *head = test_run_get (player->run, "head");

  gst_pad_add_probe (head->sinkpads->data,
      GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH,
      drop_until_flush, NULL, NULL);
  gst_pad_push_event (head->srcpads->data, gst_event_new_flush_start ());
  GST_PAD_STREAM_LOCK (head->sinkpads->data);
  gst_pad_push_event (head->srcpads->data, gst_event_new_flush_stop (TRUE));
  GST_PAD_STREAM_UNLOCK (head->sinkpads->data);
}

/* Each move ends prerolled, or fails. Only a seek makes it certain where. */
static gboolean
move (const Player *player, GRand *rand, Outcome *outcome)
{
  const GstClockTime time = g_rand_int_range (rand, 0, 55) * GST_SECOND / 10;
  const gint choice = g_rand_int_range (rand, 0, 6);

  if (choice < 2) {
    gst_element_set_state (
        player->pipeline, choice == 0 ? GST_STATE_NULL : GST_STATE_READY);
    return preroll (player);
  }
  if (choice == 2) {
    test_run_play (player->run);
    g_usleep ((gulong) g_rand_int_range (rand, 0, 3000));
    if (!preroll (player))
      return FALSE;
  }
  /* Unless it is seeking, compositor 1.22 drops a flushed pad's buffer while
   * its own thread is using it. */
  if (choice == 3 && !outcome->mixed)
    flush (player);
  return seek (player, time, outcome) &&
      (choice != 4 || play_to_end (player, outcome));
}

/* Returns NULL if the pipeline got stuck. */
static gchar *
run (guint32 seed, gboolean control)
{
  g_autoptr (GString) line = describe (seed, control);
  g_autoptr (GString) text = g_string_new (NULL);
  Outcome outcome = { text, strstr (line->str, "compositor") != NULL };
  g_autoptr (GRand) rand = g_rand_new_with_seed (~seed);
  g_autoptr (Player) player = player_new ("%s", line->str);
  gboolean going;

  set_up (player);
  going = preroll (player);
  for (guint i = 0; going && i < N_MOVES; i++)
    going = move (player, rand, &outcome);
  gst_element_set_state (player->pipeline, GST_STATE_NULL);
  g_string_append_printf (text, "%u other messages",
      player->run->messages->len -
          test_run_count_messages (player->run, "qgzp-end-of-stream"));
  return going ? g_strdup (text->str) : NULL;
}

static void
test_seed (gconstpointer seed)
{
  g_autoptr (GHashTable) expected =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);

  for (guint i = 0; i < N_TRIES; i++) {
    gchar *control = run (GPOINTER_TO_UINT (seed), TRUE);
    g_autofree gchar *actual = run (GPOINTER_TO_UINT (seed), FALSE);

    g_hash_table_add (expected, control != NULL ? control : g_strdup ("stuck"));
    if (actual != NULL && g_hash_table_contains (expected, actual))
      return;
    g_test_message ("differs; stuck without qgzp: %d, with: %d",
        control == NULL, actual == NULL);
  }
  g_assert_true (g_hash_table_size (expected) > 1 ||
      g_hash_table_contains (expected, "stuck"));
  g_test_skip ("the pipeline is not reliable without qgzp");
}

int
main (int argc, char **argv)
{
  media_init (&argc, &argv);
  if (argc > 1)
    first_seed = (guint32) g_ascii_strtoull (argv[1], NULL, 10);
  if (argc > 2)
    n_seeds = (guint) g_ascii_strtoull (argv[2], NULL, 10);
  for (guint32 seed = first_seed; seed < first_seed + n_seeds; seed++) {
    g_autofree gchar *path = g_strdup_printf ("/neighbours/%u", seed);

    g_test_add_data_func (path, GUINT_TO_POINTER (seed), test_seed);
  }
  return g_test_run ();
}
