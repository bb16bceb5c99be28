/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Sam sends to Alice and Bob, and then removes Bob, who seals what he likes
 * with what he could read. Each path is also run with no rekey, where some of
 * the same forgeries must get through. */

#include "disk.h"

#define N_ROUNDS 48
#define N_BEFORE 6
#define N_AFTER 6
#define REAL_SIZE 20
#define FORGED_SIZE 14
#define FAR (G_GUINT64_CONSTANT (1) << 61)
#define STEP (50 * G_TIME_SPAN_MILLISECOND)
#define EPOCH (G_GINT64_CONSTANT (1700000000) * G_TIME_SPAN_SECOND)

static const guint8 real[REAL_SIZE] = "the real plaintext.";

typedef struct {
  GRand *rand;
  gboolean proving;
  QgzpKeySession *alice;
  TestSender *sam;
  QgzpAnnouncement *stolen; /* what Bob opened of this run */
  QgzpAnnouncement *earlier; /* and of one that Alice has never seen */
  guint rekey_frame;
} Scene;

static gboolean
toss (const Scene *scene)
{
  return g_rand_boolean (scene->rand);
}

static void
send_real (TestSender *sam, guint count)
{
  for (guint i = 0; i < count; i++) {
    if (i % 2 == 0)
      qgzp_sender_request_sync (sam->sender, QGZP_SYNC_NOW);
    test_sender_send (
        sam, (QgzpSlice){ real, sizeof real }, QGZP_BUFFER_INFO_INIT);
    sam->now.real += STEP;
  }
}

static TestReceipt *
play (const GPtrArray *frames, QgzpKeySession *keys, gboolean skip)
{
  g_autoptr (GBytes) file = test_join_frames (frames);
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;

  config.skip = skip;
  return test_receive (&config, keys, test_slice (file), G_MAXSIZE);
}

static TestSender *
send_to_both (gsize mtu, gint64 start, QgzpAnnouncement **stolen)
{
  g_autoptr (QgzpKeySession) keys = test_session ("sam", "alice", "bob", NULL);
  g_autoptr (QgzpKeySession) bob = test_session ("bob", NULL);
  QgzpSenderConfig config = TEST_SENDER_CONFIG;
  g_autoptr (TestReceipt) read = NULL;
  TestSender *sam;

  config.mtu = mtu;
  sam = test_sender_new (&config, keys);
  sam->now.real = start;
  send_real (sam, N_BEFORE);
  read = play (sam->frames, bob, FALSE);
  *stolen = qgzp_announcement_ref (
      ((QgzpItem *) read->buffers->pdata[0])->announcement);
  return sam;
}

static void
scene_init (Scene *scene, guint32 seed, gboolean datagrams, gboolean rekey)
{
  g_autoptr (QgzpKeySession) without_bob = test_session ("sam", "alice", NULL);
  const gsize mtu = datagrams ? 1400 : 0;

  scene->rand = g_rand_new_with_seed (seed);
  scene->proving = toss (scene);
  scene->alice = test_session ("alice", scene->proving ? "sam" : NULL, NULL);
  test_sender_free (
      send_to_both (mtu, EPOCH - G_TIME_SPAN_HOUR, &scene->earlier));
  scene->sam = send_to_both (mtu, EPOCH, &scene->stolen);
  scene->rekey_frame = scene->sam->frames->len;
  if (rekey)
    qgzp_sender_set_keys (scene->sam->sender, without_bob);
  send_real (scene->sam, N_AFTER);
}

static void
scene_clear (Scene *scene)
{
  qgzp_announcement_unref (scene->earlier);
  qgzp_announcement_unref (scene->stolen);
  test_sender_free (scene->sam);
  g_object_unref (scene->alice);
  g_rand_free (scene->rand);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Scene, scene_clear)

static guint64
next_counter (const Scene *scene)
{
  return qgzp_sender_get_stats (scene->sam->sender).records;
}

/* Announces @session under @context, from @counter on. */
static TestForge *
new_forge (QgzpSession *session, QgzpContext context, guint64 counter)
{
  TestForge *forge = test_forge_new (QGZP_MODE_SEALED, QGZP_TRANSPORT_STREAM);

  qgzp_session_unref (forge->announcement.session);
  forge->announcement.session = qgzp_session_ref (session);
  forge->announcement.number = 1000;
  forge->counter = MIN (counter, context.first);
  test_forge_context (forge, context);
  forge->counter = counter;
  return forge;
}

static void
forge_buffer (TestForge *forge, guint64 position)
{
  QgzpBodyHead head = {
    .kind = QGZP_KIND_BUFFER, .info = QGZP_BUFFER_INFO_INIT, .size = FORGED_SIZE
  };

  head.info.position = position;
  test_forge_message (
      forge, head, (QgzpSlice){ real, FORGED_SIZE }, FORGED_SIZE);
}

static void
forge_node (TestForge *forge, QgzpKind kind, const QgzpNode *node)
{
  guint8 content[QGZP_MAX_NODE_SIZE];

  test_forge_message (forge, (QgzpBodyHead){ .kind = kind },
      (QgzpSlice){ content, qgzp_node_write (node, content) }, sizeof content);
}

/* Bob can work out the index from the sizes and counters that show. */
static QgzpNode
last_node (const Scene *scene)
{
  g_autoptr (QgzpReceiver) receiver =
      qgzp_receiver_new (&TEST_RECEIVER_CONFIG, scene->alice);
  g_autoptr (GBytes) file = test_join_frames (scene->sam->frames);
  QgzpNode node = { 0 };
  QgzpItem *item;

  qgzp_receiver_push (receiver, test_slice (file).data, test_slice (file).size,
      0, &scene->sam->now);
  for (; (item = qgzp_receiver_pop (receiver)) != NULL; qgzp_item_free (item))
    node = item->node != NULL ? *item->node : node;
  return node;
}

/* An epoch that may rewrite the last real bytes, and an end. */
static void
forge_epoch (const Scene *scene, TestForge *forge, gboolean goes_on)
{
  const gint64 offset = (gint64) scene->sam->size;
  guint64 length = goes_on ? (N_BEFORE + N_AFTER) * REAL_SIZE : 0;
  QgzpNode node = last_node (scene);
  gint64 end;

  if (goes_on)
    qgzp_node_advance (&node, forge->counter, offset, length, QGZP_NONE);
  else
    qgzp_node_begin (&node, forge->counter, offset, QGZP_NONE);
  forge_node (forge, QGZP_KIND_SYNC, &node);
  if (goes_on && toss (scene)) {
    forge_buffer (forge, length - REAL_SIZE);
    qgzp_node_note_buffer (
        &node, (QgzpRange){ length - REAL_SIZE, length }, QGZP_NONE);
  }
  forge_buffer (forge, QGZP_NONE);
  end = offset + (gint64) forge->size;
  test_forge_repeat (forge, QGZP_MAX_FRAME, 0);
  qgzp_node_advance (
      &node, forge->counter, end, length + FORGED_SIZE, QGZP_NONE);
  forge_node (forge, QGZP_KIND_END, &node);
}

/* What Bob adds after all that Sam has sent. Without proofs, a session that
 * Alice has never seen is just another sender's. */
static TestForge *
forge_more (const Scene *scene)
{
  const QgzpAnnouncement *old =
      scene->proving && toss (scene) ? scene->earlier : scene->stolen;
  const guint64 next = next_counter (scene);
  const guint64 counters[] = { next, next, next, 0, 1, next + 7, FAR };
  const guint64 counter =
      counters[g_rand_int_range (scene->rand, 0, G_N_ELEMENTS (counters))];
  QgzpContext context = (toss (scene) ? old : scene->stolen)->context;
  const gboolean renamed = g_rand_int_range (scene->rand, 0, 4) == 0;
  TestForge *forge;

  context.stream_id[0] ^= (guint8) renamed;
  context.first = toss (scene) ? counter : 0;
  forge = new_forge (old->session, context, counter);
  if (old->session->header.transport == QGZP_TRANSPORT_STREAM) {
    forge_epoch (scene, forge, counter == next && toss (scene));
  } else {
    for (guint i = 0; i < 40; i++)
      forge_buffer (forge, QGZP_NONE);
  }
  return forge;
}

static guint
count_sized (const GPtrArray *buffers, gsize size)
{
  guint count = 0;

  for (guint i = 0; i < buffers->len; i++)
    count += ((const QgzpItem *) buffers->pdata[i])->size == size;
  return count;
}

static TestDisk *
forge_file (const Scene *scene)
{
  g_autoptr (TestForge) forge = forge_more (scene);
  TestDisk *disk = test_disk_new ();

  test_disk_append_frames (disk, scene->sam->frames);
  test_disk_append_frames (disk, forge->frames);
  return disk;
}

/* Each path returns how many forgeries Alice took. */
static guint
in_order (Scene *scene, gboolean skip)
{
  g_autoptr (TestDisk) disk = forge_file (scene);
  g_autoptr (TestReceipt) receipt = NULL;
  QgzpReceiverConfig config = TEST_RECEIVER_CONFIG;

  config.skip = skip;
  receipt = test_receive (&config, scene->alice, test_disk_slice (disk), 700);
  g_assert_cmpuint (
      count_sized (receipt->buffers, REAL_SIZE), ==, N_BEFORE + N_AFTER);
  return count_sized (receipt->buffers, FORGED_SIZE);
}

static guint
strict (Scene *scene)
{
  return in_order (scene, FALSE);
}

static guint
skipping (Scene *scene)
{
  return in_order (scene, TRUE);
}

static guint
seeking (Scene *scene)
{
  const QgzpReceiverConfig config = {
    .mode = QGZP_MODE_SEALED, .skip = toss (scene), .n_threads = 1
  };
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (&config, scene->alice);
  g_autoptr (TestDisk) disk = forge_file (scene);
  const QgzpSeekPoint points[] = { { .offset = 0 },
    { .offset = scene->sam->size }, { .offset = 0 } };
  guint forged = 0;

  for (gsize i = 0; i < G_N_ELEMENTS (points); i++) {
    g_autoptr (GPtrArray) buffers =
        test_disk_play_from (disk, receiver, &points[i]);

    if (points[i].offset == 0)
      g_assert_cmpuint (
          count_sized (buffers, REAL_SIZE), ==, N_BEFORE + N_AFTER);
    forged += count_sized (buffers, FORGED_SIZE);
  }
  return forged;
}

static guint
count_forged_bytes (QgzpReader *reader)
{
  guint forged = 0;

  for (guint64 at = qgzp_reader_summary (reader)->length; at-- > 0;) {
    guint8 byte;

    if (qgzp_reader_read (reader, at, &byte, 1, NULL))
      forged += at >= (N_BEFORE + N_AFTER) * (guint64) REAL_SIZE ||
          byte != real[at % REAL_SIZE];
  }
  return forged;
}

/* The reader meets the forgery first, as it opens the file. It learns of the
 * rekey by reading, or from a receiver that plays the same file. */
static guint
pulled (Scene *scene)
{
  g_autoptr (QgzpLineage) lineage = qgzp_lineage_new ();
  const QgzpReceiverConfig config = {
    .mode = QGZP_MODE_SEALED, .n_threads = 1, .lineage = lineage
  };
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (&config, scene->alice);
  g_autoptr (TestDisk) disk = forge_file (scene);
  g_autoptr (QgzpReader) reader = test_disk_open (disk, &config, scene->alice);
  guint8 byte;

  if (reader == NULL)
    return 0;
  if (toss (scene))
    g_ptr_array_unref (
        test_disk_play_from (disk, receiver, &(QgzpSeekPoint){ 0 }));
  else
    qgzp_reader_read (reader, N_BEFORE * (guint64) REAL_SIZE, &byte, 1, NULL);
  return count_forged_bytes (reader);
}

typedef struct {
  QgzpReceiver *receiver;
  QgzpNow now;
  guint real;
  guint forged;
} Ear;

static Ear
ear_new (QgzpKeySession *keys, guint max_age)
{
  const QgzpReceiverConfig config = { .mode = QGZP_MODE_SEALED,
    .skip = TRUE,
    .live = TRUE,
    .max_age = max_age,
    .hold = STEP,
    .n_threads = 1 };

  return (Ear){ qgzp_receiver_new (&config, keys), { 0, EPOCH }, 0, 0 };
}

static void
ear_clear (Ear *ear)
{
  qgzp_receiver_free (ear->receiver);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Ear, ear_clear)

static void
pass_time (Ear *ear, gint64 time)
{
  QgzpItem *item;

  ear->now.monotonic += time;
  ear->now.real += time;
  qgzp_receiver_expire (ear->receiver, &ear->now);
  for (; (item = qgzp_receiver_pop (ear->receiver)) != NULL;
       qgzp_item_free (item)) {
    ear->real += item->type == QGZP_ITEM_BUFFER && item->size == REAL_SIZE;
    ear->forged += item->type == QGZP_ITEM_BUFFER && item->size == FORGED_SIZE;
  }
}

/* Takes the first @count of @frames, or all. */
static void
hear (Ear *ear, GPtrArray *frames, guint count)
{
  for (guint i = 0; i < count && frames->len > 0; i++) {
    g_autoptr (GBytes) frame = g_ptr_array_steal_index (frames, 0);

    qgzp_receiver_push (ear->receiver, test_slice (frame).data,
        test_slice (frame).size, 0, &ear->now);
    pass_time (ear, STEP);
  }
}

/* Alice may have come in after the rekey, and Sam may pause. */
static guint
live (Scene *scene)
{
  g_auto (Ear) ear = ear_new (scene->alice, 0);
  g_autoptr (TestForge) forge = forge_more (scene);
  const gboolean late = scene->proving && toss (scene);

  g_ptr_array_remove_range (
      scene->sam->frames, 0, late ? scene->rekey_frame : 0);
  hear (&ear, scene->sam->frames, G_MAXUINT);
  pass_time (&ear, toss (scene) ? 0 : 20 * G_TIME_SPAN_SECOND);
  hear (&ear, forge->frames, G_MAXUINT);
  send_real (scene->sam, N_AFTER);
  hear (&ear, scene->sam->frames, G_MAXUINT);
  pass_time (&ear, G_TIME_SPAN_SECOND);
  if (ear.forged == 0 &&
      qgzp_sender_get_stats (scene->sam->sender).sessions > 1)
    g_assert_cmpuint (ear.real, ==, (late ? 0 : N_BEFORE) + 2 * N_AFTER);
  return ear.forged;
}

typedef struct {
  const gchar *name;
  guint (*run) (Scene *scene);
  gboolean in_datagrams; /* too */
} Path;

static void
test_cannot_forge (gconstpointer data)
{
  const Path *path = data;
  guint controls = 0;

  for (guint32 seed = 0; seed < N_ROUNDS; seed++) {
    const gboolean datagrams = path->in_datagrams && seed % 2 == 1;
    g_auto (Scene) scene = { 0 };
    g_auto (Scene) control = { 0 };

    scene_init (&scene, seed, datagrams, TRUE);
    scene_init (&control, seed, datagrams, FALSE);
    if (path->run (&scene) > 0)
      g_error ("Bob forged with the seed %u", seed);
    controls += path->run (&control) > 0;
  }
  g_test_message ("with no rekey, %u of %u got through", controls, N_ROUNDS);
  g_assert_cmpuint (controls, >=, N_ROUNDS / 8);
}

/* A session of Bob's own, under Sam's stream id and with the token he knows. */
static TestForge *
pose_as_rekey (const Scene *scene)
{
  g_autoptr (QgzpKeySession) bob = test_session ("bob", "alice", NULL);
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (bob);
  const gint64 starts[] = { 1, scene->sam->now.real, (gint64) FAR };
  const guint64 firsts[] = { 0, next_counter (scene), FAR };
  QgzpHeader header = scene->stolen->session->header;
  QgzpContext context = scene->stolen->context;
  g_autoptr (QgzpSession) session = NULL;

  header.start = starts[g_rand_int_range (scene->rand, 0, 3)];
  header.first = context.first = firsts[g_rand_int_range (scene->rand, 0, 3)];
  context.handover.present = toss (scene);
  session = qgzp_session_create (&header, keyring);
  return new_forge (session, context, context.first);
}

static void
test_cannot_pose_as_rekey (void)
{
  for (guint32 seed = 0; seed < N_ROUNDS; seed++) {
    g_auto (Scene) scene = { 0 };
    g_autoptr (TestForge) forge = NULL;
    g_auto (Ear) ear = { 0 };

    scene_init (&scene, seed, TRUE, TRUE);
    ear = ear_new (scene.alice, 0);
    forge = pose_as_rekey (&scene);
    hear (&ear, scene.sam->frames, G_MAXUINT);
    for (guint i = 0; i < 30; i++) {
      forge_buffer (forge, QGZP_NONE);
      hear (&ear, forge->frames, G_MAXUINT);
      if (i == 15)
        qgzp_sender_request_sync (scene.sam->sender, QGZP_SYNC_REKEY);
      send_real (scene.sam, 1);
      hear (&ear, scene.sam->frames, G_MAXUINT);
    }
    g_assert_cmpuint (ear.real, ==, N_BEFORE + N_AFTER + 30);
    g_assert_cmpuint (ear.forged, ==, 0);
  }
}

/* While he still can, Bob uses up the counters that the next session needs. */
static void
test_cannot_use_up_counters (void)
{
  for (guint32 seed = 0; seed < 4; seed++) {
    g_auto (Scene) scene = { 0 };
    g_autoptr (TestForge) forge = NULL;
    g_auto (Ear) ear = { 0 };

    scene_init (&scene, seed, TRUE, TRUE);
    ear = ear_new (scene.alice, 0);
    forge = new_forge (scene.stolen->session, scene.stolen->context,
        seed % 2 ? FAR : N_BEFORE);
    hear (&ear, scene.sam->frames, scene.rekey_frame);
    forge_buffer (forge, QGZP_NONE);
    hear (&ear, forge->frames, G_MAXUINT);
    hear (&ear, scene.sam->frames, G_MAXUINT);
    pass_time (&ear, G_TIME_SPAN_SECOND);
    g_assert_cmpuint (ear.real, ==, N_BEFORE + N_AFTER);
  }
}

/* Whether its announcement came in time or it has fallen silent since. */
static void
test_max_age (void)
{
  for (guint heard = 1; heard <= 2; heard++) {
    g_auto (Scene) scene = { 0 };
    g_auto (Ear) ear = { 0 };

    scene_init (&scene, 0, TRUE, FALSE);
    ear = ear_new (scene.alice, 2);
    hear (&ear, scene.sam->frames, heard == 1 ? 1 : scene.rekey_frame);
    pass_time (&ear, 3 * G_TIME_SPAN_SECOND);
    hear (&ear, scene.sam->frames, G_MAXUINT);
    g_assert_cmpuint (ear.real, ==, heard == 1 ? 0 : N_BEFORE);
  }
}

int
main (int argc, char **argv)
{
  static const Path paths[] = {
    { "/ex-recipient/cannot-forge/strict", strict, TRUE },
    { "/ex-recipient/cannot-forge/skipping", skipping, TRUE },
    { "/ex-recipient/cannot-forge/live", live, TRUE },
    { "/ex-recipient/cannot-forge/seeking", seeking, FALSE },
    { "/ex-recipient/cannot-forge/pulled", pulled, FALSE },
  };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (paths); i++)
    g_test_add_data_func (paths[i].name, &paths[i], test_cannot_forge);
  g_test_add_func (
      "/ex-recipient/cannot-silence/as-a-rekey", test_cannot_pose_as_rekey);
  g_test_add_func (
      "/ex-recipient/cannot-silence/by-counters", test_cannot_use_up_counters);
  g_test_add_func ("/max-age/holds-for-known-sessions", test_max_age);
  return g_test_run ();
}
