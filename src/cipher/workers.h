/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A fork-join pool of threads. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

#define QGZP_MAX_THREADS 64

typedef struct _QgzpWorkers QgzpWorkers;

/* Does share number @share of @n_shares. */
typedef void (*QgzpWorkFunc) (gpointer data, guint share, guint n_shares);

/* @n_threads includes the caller's; 0 means one for each core. The pool is
 * smaller if the system refuses a thread. */
QgzpWorkers *qgzp_workers_new (guint n_threads);
void qgzp_workers_free (QgzpWorkers *workers);

/* NULL stands for a pool of one, here and in qgzp_workers_run(). */
guint qgzp_workers_count (const QgzpWorkers *workers);

/* Calls @func once for each share in 0..@n_shares-1, side by side, and waits
 * for them all. @n_shares is 1..qgzp_workers_count(). One caller at a time. */
void qgzp_workers_run (
    QgzpWorkers *workers, guint n_shares, QgzpWorkFunc func, gpointer data);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpWorkers, qgzp_workers_free)

G_END_DECLS
