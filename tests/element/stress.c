/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* State changes, flushes, seeks, rekeys and property writes at random moments
 * neither hang nor crash, and no key and nonce seal two different things.
 *
 * The moves are seeded, and the scheduler picks the moments. For other moves,
 * give a seed as the last argument. */

#include <gst/video/video.h>
#include <string.h>

#include "bench.h"
#include "ledger.h"
#include "opened.h"

#define N_MOVES 80
#define SECONDS 20
#define REST_AFTER (200 * G_TIME_SPAN_MILLISECOND)
#define RAW_VIDEO                                                              \
  "videotestsrc pattern=black num-buffers=200 ! "                              \
  "video/x-raw, format=GRAY8, width=160, height=120, framerate=10/1"
#define RAW_AUDIO                                                              \
  "audiotestsrc num-buffers=200 samplesperbuffer=4800 ! "                      \
  "audio/x-raw, format=S16LE, rate=48000, channels=1 ! wavenc"
#define SINK "fakesink sync=false async=false signal-handoffs=true"
/* Each scene ends in an encoder, so that each has nonces at stake. */
#define RELAY "qgzpenc field=f4 n-threads=2 ! queue ! qgzpdec n-threads=2 ! "

typedef struct {
  const gchar *path;
  const gchar *recording; /* what the pipeline reads, if a file */
  const gchar *pipeline;
  gint64 second; /* in the format of its seeks */
  GstFormat format;
  GstPadMode reading; /* of the source pad of the decoder named "reader" */
} Scene;

static const Scene scenes[] = {
  { "/stress/push", NULL,
      "videotestsrc pattern=black ! video/x-raw, format=GRAY8, width=640, "
      "height=420, framerate=10/1 ! tee name=t ! " RELAY SINK
      " t. ! queue max-size-buffers=2 ! videocrop bottom=360 ! "
      "qgzpenc field=p98 mtu=1400 n-threads=3 ! qgzpdec name=reader "
      "n-threads=0 "
      "on-error=stop ! " SINK,
      GST_SECOND, GST_FORMAT_TIME, GST_PAD_MODE_PUSH },
  { "/stress/file-in-time", RAW_VIDEO,
      "qgzpdec name=reader n-threads=2 ! " RELAY SINK, GST_SECOND,
      GST_FORMAT_TIME, GST_PAD_MODE_PUSH },
  { "/stress/file-in-bytes", RAW_AUDIO,
      "qgzpdec name=reader n-threads=2 ! " RELAY SINK, 96000, GST_FORMAT_BYTES,
      GST_PAD_MODE_PUSH },
  { "/stress/pull", RAW_AUDIO,
      "qgzpdec name=reader n-threads=2 ! rawaudioparse sample-rate=48000 "
      "num-channels=1 ! " RELAY SINK,
      GST_SECOND, GST_FORMAT_TIME, GST_PAD_MODE_PULL },
};

static guint32 seed = 1;

typedef struct {
  const Scene *scene;
  TestRun *run;
  GstState state;
  GPtrArray *ours; /* the encoders and decoders */
  QgzpKeySession *sessions[2];
  GBytes *recipients[2];
  gint done;

  /* Guarded by the run's lock. */
  guint progress;
  gint64 waiting_since; /* for progress, or 0 */
} Stress;

static void
on_handoff (GstElement *sink, GstBuffer *buffer, GstPad *pad, Stress *stress)
{
  g_mutex_lock (&stress->run->lock);
  stress->progress++;
  g_cond_broadcast (&stress->run->changed);
  g_mutex_unlock (&stress->run->lock);
}

/* Waits for another buffer, unless the pipeline has ended. */
static void
wait_for_progress (Stress *stress)
{
  const gint64 deadline =
      g_get_monotonic_time () + (gint64) GST_TIME_AS_USECONDS (TEST_PATIENCE);
  TestRun *run = stress->run;

  g_mutex_lock (&run->lock);
  stress->waiting_since = g_get_monotonic_time ();
  for (const guint before = stress->progress;
       stress->progress == before && !run->ended;)
    g_assert_true (g_cond_wait_until (&run->changed, &run->lock, deadline));
  stress->waiting_since = 0;
  g_mutex_unlock (&run->lock);
}

static void
forget_end (Stress *stress)
{
  g_mutex_lock (&stress->run->lock);
  stress->run->ended = FALSE;
  g_mutex_unlock (&stress->run->lock);
}

static gboolean
is_encoder (gpointer element)
{
  return g_str_equal (G_OBJECT_TYPE_NAME (element), "GstQgzpEnc");
}

static void
meddle_with_encoder (GstElement *encoder, GRand *rand)
{
  switch (g_rand_int_range (rand, 0, 4)) {
    case 0:
      g_signal_emit_by_name (encoder, "rekey");
      break;
    case 1:
      gst_element_send_event (encoder,
          gst_video_event_new_upstream_force_key_unit (G_MAXUINT64, FALSE, 0));
      break;
    case 2:
      g_object_set (encoder, "leaders", g_rand_int_range (rand, 3, 5), "lanes",
          g_rand_int_range (rand, 0, 70), NULL);
      break;
    default:
      g_object_set (
          encoder, "sync-interval", g_rand_int_range (rand, 0, 900), NULL);
      break;
  }
}

static void
meddle_once (Stress *stress, GRand *rand)
{
  GstElement *element = g_ptr_array_index (
      stress->ours, g_rand_int_range (rand, 0, (gint32) stress->ours->len));
  QgzpKeySession *session = stress->sessions[g_rand_boolean (rand)];
  g_autoptr (GstStructure) stats = NULL;
  g_autofree gchar *header = NULL;

  g_object_get (element, "stats", &stats, "session-header", &header, NULL);
  switch (g_rand_int_range (rand, 0, 6)) {
    case 0:
      g_object_set (element, "session", session, NULL);
      break;
    case 1:
      g_assert_true (qgzp_key_session_set_public_keys (
          session, stress->recipients[g_rand_boolean (rand)], NULL));
      break;
    case 2:
      g_object_set (element, "n-threads", g_rand_int_range (rand, 2, 5), NULL);
      break;
    default:
      if (is_encoder (element))
        meddle_with_encoder (element, rand);
      else
        g_object_set (element, "latency", g_rand_int_range (rand, 0, 99), NULL);
      break;
  }
}

/* New keys make a decoder open its sessions again. On a slow machine they would
 * come faster than that, and leave it no time to decrypt. */
static gboolean
must_rest (Stress *stress)
{
  gint64 since;

  g_mutex_lock (&stress->run->lock);
  since = stress->waiting_since;
  g_mutex_unlock (&stress->run->lock);
  return since != 0 && g_get_monotonic_time () - since > REST_AFTER;
}

static gpointer
meddle (gpointer data)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (~seed);
  Stress *stress = data;

  while (!g_atomic_int_get (&stress->done)) {
    if (!must_rest (stress))
      meddle_once (stress, rand);
    g_usleep ((gulong) g_rand_int_range (rand, 0, 8000));
  }
  return NULL;
}

static void
set_state (Stress *stress, GstState state)
{
  g_assert_cmpint (gst_element_set_state (stress->run->pipeline, state), !=,
      GST_STATE_CHANGE_FAILURE);
  stress->state = state;
  if (state < GST_STATE_PAUSED)
    forget_end (stress);
}

static gboolean
seek (Stress *stress, GstSeekFlags flags, gint from)
{
  const Scene *scene = stress->scene;
  /* An encoder lets no seek in bytes through. */
  GstElement *target = scene->format == GST_FORMAT_BYTES
      ? test_run_get (stress->run, "reader")
      : stress->run->pipeline;
  GstEvent *event =
      gst_event_new_seek (1, scene->format, flags, GST_SEEK_TYPE_SET,
          from * scene->second, GST_SEEK_TYPE_SET, SECONDS * scene->second);

  return GST_IS_BIN (target)
      ? gst_element_send_event (target, event)
      : gst_pad_send_event (target->srcpads->data, event);
}

static void
move (Stress *stress, GRand *rand)
{
  const gint choice = g_rand_int_range (rand, 0, 12);
  const gint from = g_rand_int_range (rand, 0, SECONDS - 1);

  if (choice < 4) {
    set_state (stress, GST_STATE_NULL + choice);
  } else if (choice < 6 || stress->state < GST_STATE_PAUSED) {
    set_state (stress, GST_STATE_PLAYING);
  } else if (choice < 11) {
    forget_end (stress);
    seek (stress, GST_SEEK_FLAG_FLUSH, from);
  } else if (stress->state == GST_STATE_PLAYING) {
    seek (stress, GST_SEEK_FLAG_NONE, from);
  }
  if (g_rand_boolean (rand) && stress->state == GST_STATE_PLAYING)
    wait_for_progress (stress);
  g_usleep ((gulong) g_rand_int_range (rand, 0, 2000));
}

static TestRun *
new_run (const Scene *scene)
{
  g_autoptr (TestRun) recorder = NULL;

  if (scene->recording == NULL)
    return test_run_new ("%s", scene->pipeline);
  recorder = test_run_new ("%s ! qgzpenc public-key=%s private-key=%s field=f4 "
                           "! filesink location=%s",
      scene->recording, test_public_key ("alice"), test_private_key ("alice"),
      test_path ("recording"));
  g_assert_null (test_run_finish (recorder));
  return test_run_new (
      "filesrc location=%s ! %s", test_path ("recording"), scene->pipeline);
}

static void
set_up (Stress *stress, Ledger *ledger)
{
  g_autoptr (GBytes) alice = test_read_file (test_public_key ("alice"));
  g_autoptr (GBytes) bob = test_read_file (test_public_key ("bob"));
  gchar *both = g_strconcat (
      g_bytes_get_data (bob, NULL), g_bytes_get_data (alice, NULL), NULL);

  stress->recipients[0] = g_bytes_ref (alice);
  stress->recipients[1] = g_bytes_new_take (both, strlen (both));
  for (gsize i = 0; i < G_N_ELEMENTS (stress->sessions); i++)
    stress->sessions[i] = test_session ("alice", "alice", NULL);

  for (const GList *link = GST_BIN_CHILDREN (stress->run->pipeline);
       link != NULL; link = link->next) {
    const gchar *type = G_OBJECT_TYPE_NAME (link->data);

    if (g_str_equal (type, "GstFakeSink"))
      g_signal_connect (link->data, "handoff", G_CALLBACK (on_handoff), stress);
    if (is_encoder (link->data))
      ledger_watch (ledger, link->data);
    if (g_str_has_prefix (type, "GstQgzp")) {
      g_object_set (link->data, "session", stress->sessions[0], NULL);
      g_ptr_array_add (stress->ours, link->data);
    }
  }
}

/* After all that, it still plays to its end, and nothing has gone wrong. */
static void
finish (Stress *stress)
{
  GstPad *reading = test_run_get (stress->run, "reader")->srcpads->data;

  set_state (stress, GST_STATE_PLAYING);
  wait_for_progress (stress);
  g_assert_cmpint (GST_PAD_MODE (reading), ==, stress->scene->reading);
  set_state (stress, GST_STATE_PAUSED);
  forget_end (stress);
  g_assert_true (seek (stress, GST_SEEK_FLAG_FLUSH, SECONDS - 1));
  set_state (stress, GST_STATE_PLAYING);
  g_assert_cmpstr (test_run_finish (stress->run), ==, NULL);
}

static void
test_scene (gconstpointer scene)
{
  g_autoptr (Ledger) ledger = ledger_new ();
  g_autoptr (TestRun) run = new_run (scene);
  g_autoptr (GPtrArray) ours = g_ptr_array_new ();
  g_autoptr (GRand) rand = g_rand_new_with_seed (seed);
  Stress stress = { .scene = scene, .run = run, .ours = ours };
  LedgerTotals totals;
  GThread *meddler;

  set_up (&stress, ledger);
  meddler = g_thread_new ("meddler", meddle, &stress);
  for (guint i = 0; i < N_MOVES; i++)
    move (&stress, rand);
  g_atomic_int_set (&stress.done, TRUE);
  g_thread_join (meddler);
  finish (&stress);

  totals = ledger_audit (ledger, test_private_key ("alice"));
  g_test_message ("%u nonces under %u keys", totals.nonces, totals.keys);
  g_assert_cmpuint (totals.keys, >, 1);
  g_assert_cmpuint (totals.nonces, >, 2 * totals.keys);
  g_assert_cmpuint (totals.reused, ==, 0);
  for (gsize i = 0; i < G_N_ELEMENTS (stress.sessions); i++) {
    g_object_unref (stress.sessions[i]);
    g_bytes_unref (stress.recipients[i]);
  }
}

/* A record that is sent again is no reuse, and another in its place is. */
static void
test_reuse_would_be_found (void)
{
  g_autoptr (Ledger) ledger = ledger_new ();
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=1400");
  g_autoptr (Opened) opened = opened_new (test_private_key ("alice"), NULL);
  g_autoptr (GBytes) sealed = NULL;
  const QgzpSlice gap = { (const guint8 *) "\4\0\0\0", 4 };
  const QgzpAnnouncement *announcement;
  guint8 frame[64];

  ledger_watch (ledger, encoder->element);
  bench_end (encoder);
  g_assert_cmpuint (
      ledger_audit (ledger, test_private_key ("alice")).reused, ==, 0);

  sealed = bench_take (encoder);
  opened_add (opened, sealed);
  g_assert_cmpuint (opened->records->len, ==, 3);
  announcement = opened->announcements->pdata[0];
  qgzp_record_write (announcement, announcement->session->seal, 0, gap,
      (QgzpSlice){ NULL, 0 }, frame);
  ledger_add (ledger, frame, qgzp_record_size (QGZP_MODE_SEALED, 0, gap.size));
  g_assert_cmpuint (
      ledger_audit (ledger, test_private_key ("alice")).reused, ==, 1);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  if (argc > 1)
    seed = (guint32) g_ascii_strtoull (argv[1], NULL, 10);
  for (gsize i = 0; i < G_N_ELEMENTS (scenes); i++)
    g_test_add_data_func (scenes[i].path, &scenes[i], test_scene);
  g_test_add_func ("/stress/control", test_reuse_would_be_found);
  return g_test_run ();
}
