/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "cipher/workers.h"

#include <stdatomic.h>

/* A waiter polls for this long before it sleeps. Consecutive jobs then start
 * without a system call, and an idle pool costs nothing. */
#define POLL_MICROSECONDS 50

/* A count that one thread waits on and others raise. */
typedef struct {
  atomic_uint value;
  atomic_bool sleeping;
  GMutex lock;
  GCond raised;
} Counter;

typedef struct {
  QgzpWorkers *pool;
  GThread *thread;
  guint share;
  Counter jobs;
} Worker;

struct _QgzpWorkers {
  guint n_threads;
  Worker *workers; /* indexed by share; share 0 is the caller's */
  Counter finished;
  guint n_started;

  /* The current job. No function means that the pool is closing. */
  QgzpWorkFunc func;
  gpointer data;
  guint n_shares;
};

static void
counter_init (Counter *counter)
{
  atomic_init (&counter->value, 0);
  atomic_init (&counter->sleeping, FALSE);
  g_mutex_init (&counter->lock);
  g_cond_init (&counter->raised);
}

static void
counter_clear (Counter *counter)
{
  g_mutex_clear (&counter->lock);
  g_cond_clear (&counter->raised);
}

static void
counter_raise (Counter *counter)
{
  atomic_fetch_add (&counter->value, 1);
  if (atomic_load (&counter->sleeping)) {
    g_mutex_lock (&counter->lock);
    g_cond_signal (&counter->raised);
    g_mutex_unlock (&counter->lock);
  }
}

static void
counter_await (Counter *counter, guint value)
{
  const gint64 deadline = g_get_monotonic_time () + POLL_MICROSECONDS;

  while (g_get_monotonic_time () < deadline) {
    if (atomic_load (&counter->value) == value)
      return;
    g_thread_yield ();
  }

  g_mutex_lock (&counter->lock);
  atomic_store (&counter->sleeping, TRUE);
  while (atomic_load (&counter->value) != value)
    g_cond_wait (&counter->raised, &counter->lock);
  atomic_store (&counter->sleeping, FALSE);
  g_mutex_unlock (&counter->lock);
}

static gpointer
worker_main (gpointer data)
{
  Worker *worker = data;
  QgzpWorkers *pool = worker->pool;

  for (guint job = 1;; job++) {
    counter_await (&worker->jobs, job);
    if (pool->func == NULL)
      return NULL;
    pool->func (pool->data, worker->share, pool->n_shares);
    counter_raise (&pool->finished);
  }
}

static gboolean
start_worker (QgzpWorkers *pool, guint share)
{
  Worker *worker = &pool->workers[share];

  worker->pool = pool;
  worker->share = share;
  counter_init (&worker->jobs);
  worker->thread = g_thread_try_new ("qgzp-worker", worker_main, worker, NULL);
  if (worker->thread == NULL)
    counter_clear (&worker->jobs);
  return worker->thread != NULL;
}

QgzpWorkers *
qgzp_workers_new (guint n_threads)
{
  QgzpWorkers *pool = g_new0 (QgzpWorkers, 1);
  const guint wanted = MIN (
      n_threads > 0 ? n_threads : g_get_num_processors (), QGZP_MAX_THREADS);

  pool->workers = g_new0 (Worker, wanted);
  counter_init (&pool->finished);
  pool->n_threads = 1;
  while (pool->n_threads < wanted && start_worker (pool, pool->n_threads))
    pool->n_threads++;
  return pool;
}

void
qgzp_workers_free (QgzpWorkers *workers)
{
  if (workers == NULL)
    return;

  workers->func = NULL;
  for (guint share = 1; share < workers->n_threads; share++) {
    Worker *worker = &workers->workers[share];

    counter_raise (&worker->jobs);
    g_thread_join (worker->thread);
    counter_clear (&worker->jobs);
  }
  counter_clear (&workers->finished);
  g_free (workers->workers);
  g_free (workers);
}

guint
qgzp_workers_count (const QgzpWorkers *workers)
{
  return workers != NULL ? workers->n_threads : 1;
}

void
qgzp_workers_run (
    QgzpWorkers *workers, guint n_shares, QgzpWorkFunc func, gpointer data)
{
  g_return_if_fail (n_shares >= 1 && n_shares <= qgzp_workers_count (workers));

  if (n_shares == 1) {
    func (data, 0, 1);
    return;
  }

  workers->func = func;
  workers->data = data;
  workers->n_shares = n_shares;
  workers->n_started += n_shares - 1;
  for (guint share = 1; share < n_shares; share++)
    counter_raise (&workers->workers[share].jobs);
  func (data, 0, n_shares);
  counter_await (&workers->finished, workers->n_started);
}
