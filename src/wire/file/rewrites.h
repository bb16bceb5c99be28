/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Lays what a muxer went back to rewrite over the bytes as first written. */

#pragma once

#include "wire/file/index-search.h"

G_BEGIN_DECLS

typedef struct _QgzpRewrites QgzpRewrites;

/* @search and @scanner outlive it. */
QgzpRewrites *qgzp_rewrites_new (QgzpIndexSearch *search, QgzpScanner *scanner);
void qgzp_rewrites_free (QgzpRewrites *self);

/* Drops the plaintext that it has kept. */
void qgzp_rewrites_forget (QgzpRewrites *self);

/* @data holds @window. If damage makes it fail, it has applied what it could.
 */
gboolean qgzp_rewrites_apply (
    QgzpRewrites *self, QgzpRange window, guint8 *data, GError **error);

G_END_DECLS
