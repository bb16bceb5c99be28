/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Stops a sending process at several points, and searches all its writable
 * memory for pieces of whatever opens its sessions. */

#include <fcntl.h>
#include <glib/gstdio.h>
#include <gst/gst.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "keys/group.h"
#include "keys/kdf.h"
#include "keys/secret.h"
#include "keys/traces.h"
#include "opened.h"
#include "support.h"

#define BUFFERS_PER_SESSION 3
#define PAGE 4096
#define STACK_SIZE (256 * QGZP_KIB)
/* Shorter draws are the stream's id and the like. */
#define MIN_SECRET_DRAW 32

static int draws = -1;

/* The plugin finds this before libcrypto's, so the exponents get known too. */
__attribute__ ((visibility ("default"))) int
RAND_priv_bytes_ex (
    OSSL_LIB_CTX *ctx, unsigned char *buf, size_t num, unsigned int strength)
{
  const int result = RAND_bytes_ex (ctx, buf, num, strength);

  if (draws >= 0 && num >= MIN_SECRET_DRAW)
    g_assert_cmpint (write (draws, buf, num), ==, num);
  return result;
}

static void
on_buffer (GstElement *source, GstBuffer *buffer, GstPad *pad, gpointer encoder)
{
  static guint count;

  if (++count % BUFFERS_PER_SESSION == 0)
    g_assert_cmpint (raise (SIGSTOP), ==, 0);
  if (count == BUFFERS_PER_SESSION)
    g_signal_emit_by_name (encoder, "rekey");
}

/* Stops in its first session, in its second, and at the end, still playing. */
G_GNUC_NORETURN static void
run_sender (const gchar *line)
{
  GstElement *pipeline;

  prctl (PR_SET_PDEATHSIG, SIGKILL);
  draws = g_creat (test_path ("draws"), 0600);
  gst_init (NULL, NULL);
  pipeline = gst_parse_launch (line, NULL);
  g_signal_connect (gst_bin_get_by_name (GST_BIN (pipeline), "source"),
      "handoff", G_CALLBACK (on_buffer),
      gst_bin_get_by_name (GST_BIN (pipeline), "encoder"));
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline), GST_CLOCK_TIME_NONE,
      GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  _exit (raise (SIGSTOP));
}

/* Newer GLibs' g_int64_hash() gives 0 for every piece with equal halves. */
static guint
hash_piece (gconstpointer piece)
{
  return (*(const guint64 *) piece * 0x9e3779b97f4a7c15) >> 32;
}

static GHashTable *
pieces_new (void)
{
  return g_hash_table_new_full (hash_piece, g_int64_equal, g_free, NULL);
}

static void
add_piece (GHashTable *pieces, guint64 piece, const gchar *name)
{
  g_hash_table_insert (
      pieces, g_memdup2 (&piece, sizeof piece), (gpointer) name);
}

/* Any 8 bytes in either order, and any 4 as a vector would repeat them. */
static void
add_secret (
    GHashTable *pieces, const gchar *name, const guint8 *data, gsize size)
{
  guint64 piece;
  guint32 word;

  for (gsize i = 0; i + sizeof piece <= size; i++) {
    memcpy (&piece, data + i, sizeof piece);
    add_piece (pieces, piece, name);
    add_piece (pieces, GUINT64_SWAP_LE_BE (piece), name);
  }
  for (gsize i = 0; i + sizeof word <= size; i += sizeof word) {
    memcpy (&word, data + i, sizeof word);
    add_piece (pieces, (guint64) word << 32 | word, name);
  }
}

/* Also in Montgomery's form, which an exponentiation works in. */
static void
add_number (
    GHashTable *pieces, const gchar *name, const mpz_t n, const QgzpKey *key)
{
  guint8 bytes[QGZP_GROUP_MAX_WIDTH];
  g_auto (QgzpNumber) shifted;

  qgzp_mpz_to_bytes (n, bytes, key->width);
  add_secret (pieces, name, bytes, key->width);
  mpz_init (shifted);
  mpz_mul_2exp (shifted, n, 8 * key->width);
  mpz_mod (shifted, shifted, key->p);
  qgzp_mpz_to_bytes (shifted, bytes, key->width);
  add_secret (pieces, name, bytes, key->width);
}

static void
add_session (
    GHashTable *pieces, const QgzpSession *session, const QgzpKeyring *keys)
{
  const QgzpHeaderLayout at = qgzp_header_layout (&session->header);
  const QgzpKey *key = keys->own;
  guint8 element[QGZP_GROUP_MAX_WIDTH], prk[QGZP_PRK_SIZE];
  g_auto (QgzpNumber) n;

  mpz_init (n);
  qgzp_mpz_from_bytes (n, session->bytes + at.gamma, key->width);
  mpz_powm (n, n, key->x, key->p);
  add_number (pieces, "y^e", n, key);

  g_assert_true (qgzp_keyring_unwrap (keys, session->bytes + at.gamma,
      session->bytes + at.stanzas + QGZP_FINGERPRINT_SIZE, element));
  qgzp_mpz_from_bytes (n, element, key->width);
  add_number (pieces, "the element", n, key);

  qgzp_kdf_extract (NULL, 0, "session", element, key->width, prk);
  add_secret (pieces, "the extracted key", prk, sizeof prk);
  add_secret (pieces, "the seal's key", session->seal_key, QGZP_SECRET_SIZE);
  add_secret (
      pieces, "the leaders' key", session->leader_key, QGZP_SECRET_SIZE);
}

static void
add_paper_session (
    GHashTable *pieces, const QgzpSession *session, const QgzpKeyring *keys)
{
  add_number (pieces, "K", session->secrets[0], keys->own);
  for (guint i = 1; i <= session->header.n_leaders; i++)
    add_number (pieces, "a first leader", session->secrets[i], keys->own);
}

/* The secrets of the @n_sessions that the sender has made so far. */
static GHashTable *
learn_secrets (guint n_sessions)
{
  GHashTable *pieces = pieces_new ();
  g_autoptr (Opened) opened = opened_new (test_private_key ("alice"), NULL);
  g_autoptr (GBytes) stream = test_read_file (test_path ("stream"));
  g_autoptr (GBytes) drawn = test_read_file (test_path ("draws"));

  g_assert_cmpuint (g_bytes_get_size (drawn), >, 0);
  add_secret (pieces, "a random draw", g_bytes_get_data (drawn, NULL),
      g_bytes_get_size (drawn));

  opened_add (opened, stream);
  g_assert_cmpuint (opened->announcements->len, ==, n_sessions);
  for (guint i = 0; i < n_sessions; i++) {
    const QgzpAnnouncement *announcement = opened->announcements->pdata[i];
    const QgzpSession *session = announcement->session;

    if (session->header.mode == QGZP_MODE_PAPER)
      add_paper_session (pieces, session, opened->keys);
    else
      add_session (pieces, session, opened->keys);
  }
  return pieces;
}

static guint
search_words (
    const guint64 *words, gsize size, GHashTable *pieces, const gchar *where)
{
  guint found = 0;

  for (gsize i = 0; i < size / sizeof *words; i++) {
    const gchar *name =
        words[i] != 0 ? g_hash_table_lookup (pieces, &words[i]) : NULL;

    if (name != NULL && found++ == 0)
      g_test_message ("%s is at word %zu of %s", name, i, where);
  }
  return found;
}

static guint
search_page (int memory, guint64 address, GHashTable *pieces, const gchar *map)
{
  guint64 page[PAGE / sizeof (guint64)];

  if (pread (memory, page, PAGE, (off_t) address) != PAGE)
    return 0;
  return search_words (page, PAGE, pieces, map);
}

static guint
search (pid_t pid, GHashTable *pieces)
{
  g_autofree gchar *maps_path = g_strdup_printf ("/proc/%d/maps", pid);
  g_autofree gchar *memory_path = g_strdup_printf ("/proc/%d/mem", pid);
  const int memory = g_open (memory_path, O_RDONLY, 0);
  g_autofree gchar *text = NULL;
  g_auto (GStrv) maps = NULL;
  guint found = 0;

  g_assert_cmpint (memory, >=, 0);
  g_assert_true (g_file_get_contents (maps_path, &text, NULL, NULL));
  maps = g_strsplit (g_strchomp (text), "\n", -1);
  for (gchar **map = maps; *map != NULL; map++) {
    gchar *rest;
    const guint64 start = g_ascii_strtoull (*map, &rest, 16);
    const guint64 end = g_ascii_strtoull (rest + 1, &rest, 16);

    for (guint64 at = start; g_str_has_prefix (rest, " rw") && at < end;
         at += PAGE)
      found += search_page (memory, at, pieces, *map);
  }
  close (memory);
  return found;
}

static void
run_to_next_stop (pid_t pid)
{
  int status;

  kill (pid, SIGCONT);
  g_assert_cmpint (waitpid (pid, &status, WUNTRACED), ==, pid);
  g_assert_true (WIFSTOPPED (status));
}

static pid_t
start_sender (const gchar *properties)
{
  g_autofree gchar *line = g_strdup_printf (
      "fakesrc name=source signal-handoffs=true num-buffers=%d sizetype=fixed "
      "sizemax=600001 filltype=zero ! qgzpenc name=encoder public-key=%s "
      "sync-interval=0 %s ! filesink buffer-mode=unbuffered "
      "location=%s",
      2 * BUFFERS_PER_SESSION, test_public_key ("alice"), properties,
      test_path ("stream"));
  const pid_t pid = fork ();
  int status;

  if (pid == 0)
    run_sender (line);
  g_assert_cmpint (pid, >, 0);
  g_assert_cmpint (waitpid (pid, &status, WUNTRACED), ==, pid);
  g_assert_true (WIFSTOPPED (status));
  return pid;
}

static void
test_finished_session (gconstpointer properties)
{
  const pid_t pid = start_sender (properties);
  g_autoptr (GHashTable) first = learn_secrets (1);
  g_autoptr (GHashTable) both = NULL;

  g_test_message ("while it runs, which shows that the search works:");
  g_assert_cmpuint (search (pid, first), >, 0);

  g_test_message ("after a rekey:");
  run_to_next_stop (pid);
  g_assert_cmpuint (search (pid, first), ==, 0);

  g_test_message ("after the end:");
  run_to_next_stop (pid);
  both = learn_secrets (2);
  g_assert_cmpuint (search (pid, both), ==, 0);

  kill (pid, SIGKILL);
  waitpid (pid, NULL, 0);
}

/* In a pipeline, later calls tend to cover what a step left on the stack. Here
 * each step has a stack of its own. */
typedef struct {
  void (*run) (gpointer steps);
  QgzpKeyring *keys;
  QgzpSession *session;
  gsize size;
  guint8 data[2][QGZP_MAX_FRAME];
} Steps;

static void
create_step (gpointer data)
{
  static const QgzpHeader header = { .mode = QGZP_MODE_SEALED,
    .transport = QGZP_TRANSPORT_STREAM,
    .field = QGZP_FIELD_F4,
    .n_leaders = 3,
    .n_lanes = 1 };
  Steps *steps = data;

  steps->session = qgzp_session_create (&header, steps->keys);
}

static void
open_step (gpointer data)
{
  const Steps *steps = data;

  qgzp_session_unref (qgzp_session_open (
      &steps->session->header, steps->session->bytes, steps->keys, NULL));
}

static void
seal_step (gpointer data)
{
  Steps *steps = data;
  const QgzpSlice none = { steps->data[0], 0 };

  qgzp_seal_close (steps->session->seal, 0, steps->size, none, none,
      (QgzpSlice){ steps->data[0], steps->size }, steps->data[1]);
}

static void
seeds_step (gpointer data)
{
  Steps *steps = data;
  QgzpSeeds *seeds = qgzp_seeds_new (steps->session->leader_key);

  qgzp_seeds_start (seeds, 0);
  qgzp_seeds_read (seeds, steps->data[1], steps->size);
  qgzp_seeds_free (seeds);
}

static void
ignore_signal (int number)
{
}

/* Far down the stack, where the signal and the thread's exit do not reach. */
__attribute__ ((noinline)) static void
run_deep (Steps *steps)
{
  guint8 gap[STACK_SIZE / 4];

  qgzp_wipe (gap, sizeof gap);
  steps->run (steps);
}

/* A signal makes the kernel save the registers on the stack. */
static gpointer
run_step (gpointer steps)
{
  run_deep (steps);
  g_assert_cmpint (raise (SIGUSR1), ==, 0);
  return NULL;
}

static void
assert_step_leaves_nothing (Steps *steps, void (*run) (gpointer))
{
  g_autofree guint64 *stack = g_malloc0 (STACK_SIZE);
  g_autoptr (GHashTable) pieces = pieces_new ();
  pthread_attr_t attributes;
  pthread_t thread;

  /* A new thread starts with the registers of its parent. */
  qgzp_wipe_traces (QGZP_CHACHA_STACK_SIZE);
  steps->run = run;
  pthread_attr_init (&attributes);
  pthread_attr_setstack (&attributes, stack, STACK_SIZE);
  g_assert_cmpint (
      pthread_create (&thread, &attributes, run_step, steps), ==, 0);
  pthread_join (thread, NULL);
  pthread_attr_destroy (&attributes);

  add_session (pieces, steps->session, steps->keys);
  g_assert_cmpuint (
      search_words (stack, STACK_SIZE, pieces, "the stack"), ==, 0);
}

static void
test_stack_and_registers (void)
{
  static const gsize sizes[] = { 1, 100, 200, 400, 1200, 5000, 60000 };
  g_autoptr (QgzpKeySession) keys = test_session ("alice", "alice", NULL);
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (keys);
  g_autofree Steps *steps = g_new0 (Steps, 1);

  g_assert_true (signal (SIGUSR1, ignore_signal) != SIG_ERR);
  steps->keys = keyring;
  assert_step_leaves_nothing (steps, create_step);
  assert_step_leaves_nothing (steps, open_step);
  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    steps->size = sizes[i];
    assert_step_leaves_nothing (steps, seal_step);
    assert_step_leaves_nothing (steps, seeds_step);
  }
  qgzp_session_unref (steps->session);
}

int
main (int argc, char **argv)
{
  g_autofree gchar *proven = NULL;

  g_test_init (&argc, &argv, NULL);
  proven = g_strconcat ("private-key=", test_private_key ("bob"), NULL);
  g_test_add_data_func ("/leftovers/p251", proven, test_finished_session);
  g_test_add_data_func (
      "/leftovers/paper", "mode=paper", test_finished_session);
  g_test_add_data_func (
      "/leftovers/threads", "field=f4 n-threads=2", test_finished_session);
  g_test_add_data_func ("/leftovers/datagrams", "field=f4 mtu=1200 n-threads=2",
      test_finished_session);
  g_test_add_data_func (
      "/leftovers/small-datagrams", "field=f4 mtu=200", test_finished_session);
  g_test_add_func ("/leftovers/stack-and-registers", test_stack_and_registers);
  return g_test_run ();
}
