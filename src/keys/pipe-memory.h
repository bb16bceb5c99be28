/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A pipe gives its key once, but a recorder starts an element, or makes a new
 * one, for every segment. So the process remembers what the last
 * QGZP_MAX_REMEMBERED_PIPES pipes gave. Any thread may call these. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

#define QGZP_MAX_REMEMBERED_PIPES 64

/* A QgzpFileReader. A pipe that was read before gives the same again, unless it
 * has a new writer, and even after its path has been removed. */
GBytes *qgzp_pipe_memory_read (const gchar *path, gsize limit, GError **error);

/* Whether @path is a pipe, or was one that is remembered. */
gboolean qgzp_path_is_pipe (const gchar *path);

/* Makes the next read of @path wait for a new writer, if it can have one. */
void qgzp_pipe_memory_expect_more (const gchar *path);

G_END_DECLS
