/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The pool, and that sharing a call among threads never changes its output. */

#include "trial.h"

#define N_PACKETS 60

typedef struct {
  guint n_shares;
  guint calls[QGZP_MAX_THREADS];
  GThread *threads[QGZP_MAX_THREADS];
} Tally;

GThread *__real_g_thread_try_new (
    const gchar *name, GThreadFunc func, gpointer data, GError **error);
GThread *__wrap_g_thread_try_new (
    const gchar *name, GThreadFunc func, gpointer data, GError **error);

static guint threads_left = G_MAXUINT;

/* The system's limit, by way of the linker. */
GThread *
__wrap_g_thread_try_new (
    const gchar *name, GThreadFunc func, gpointer data, GError **error)
{
  if (threads_left == 0)
    return NULL;
  threads_left--;
  return __real_g_thread_try_new (name, func, data, error);
}

static void
count_call (gpointer data, guint share, guint n_shares)
{
  Tally *tally = data;

  g_assert_cmpuint (n_shares, ==, tally->n_shares);
  tally->calls[share]++;
  tally->threads[share] = g_thread_self ();
}

/* Now and then the threads are given time to fall asleep. */
static void
test_shares (void)
{
  g_autoptr (QgzpWorkers) workers = qgzp_workers_new (4);

  for (guint round = 0; round < 400; round++) {
    Tally tally = { .n_shares = 1 + round % 4 };

    if (round % 7 == 0)
      g_usleep (500);
    qgzp_workers_run (workers, tally.n_shares, count_call, &tally);
    for (guint share = 0; share < 4; share++) {
      g_assert_cmpuint (tally.calls[share], ==, share < tally.n_shares);
      g_assert_true (
          (tally.threads[share] == g_thread_self ()) == (share == 0));
    }
  }
}

static void
test_counts (void)
{
  g_autoptr (QgzpWorkers) all = qgzp_workers_new (0);
  g_autoptr (QgzpWorkers) most = qgzp_workers_new (QGZP_MAX_THREADS + 1);

  g_assert_cmpuint (qgzp_workers_count (NULL), ==, 1);
  g_assert_cmpuint (qgzp_workers_count (all), ==,
      MIN (g_get_num_processors (), QGZP_MAX_THREADS));
  g_assert_cmpuint (qgzp_workers_count (most), ==, QGZP_MAX_THREADS);
}

static void
test_refused_thread (void)
{
  g_autoptr (QgzpWorkers) workers = NULL;
  Tally tally = { .n_shares = 2 };

  threads_left = 1;
  workers = qgzp_workers_new (4);
  threads_left = G_MAXUINT;
  g_assert_cmpuint (qgzp_workers_count (workers), ==, 2);
  qgzp_workers_run (workers, tally.n_shares, count_call, &tally);
  g_assert_cmpuint (tally.calls[1], ==, 1);
}

/* Each call is large enough for three threads. */
static void
test_output (Fixture *fixture)
{
  const gboolean f4 = fixture->field->id == QGZP_FIELD_F4;
  const gsize size = f4 ? 400001 : 50001;
  gsize sizes[N_PACKETS];
  guint n_lanes[N_PACKETS];

  for (guint n_threads = 2; n_threads <= 3; n_threads++) {
    g_autoptr (QgzpWorkers) workers = qgzp_workers_new (n_threads);
    g_autoptr (Trial) trial = trial_new (fixture, 3, 35 * n_threads, workers);

    trial_spans (trial, (const gsize[]){ size, 17, 1316 }, 3);

    for (guint i = 0; i < N_PACKETS; i++) {
      sizes[i] = size / N_PACKETS + fixture_pick (fixture, 1, 300);
      n_lanes[i] = fixture_pick (fixture, 1, f4 ? 64 : 2);
    }
    trial_packets (trial, sizes, n_lanes, N_PACKETS);

    /* One large packet leaves some shares empty. */
    sizes[1] = size;
    trial_packets (trial, sizes, n_lanes, 3);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/workers/shares", test_shares);
  g_test_add_func ("/workers/counts", test_counts);
  g_test_add_func ("/workers/refused-thread", test_refused_thread);
  fixtures_add ("threads", FIXTURES_TUNED, test_output);
  return g_test_run ();
}
