/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The tags in force, which a receiver needs wherever it starts. */

#pragma once

#include "wire/send/record-writer.h"

G_BEGIN_DECLS

/* All zero when empty. */
typedef struct {
  struct {
    GBytes *content; /* of the message, or NULL */
    gboolean due;
    guint64 sent_at; /* the writer's offset */
  } scopes[2];
} QgzpTagKeeper;

/* Replaces those of the scope with @tags, which may be NULL. */
void qgzp_tag_keeper_set (
    QgzpTagKeeper *keeper, gboolean global, const gchar *tags);

/* Makes all of them due. */
void qgzp_tag_keeper_restart (QgzpTagKeeper *keeper);

/* Adds those that are due and, after a @sync point, the others. Large ones,
 * such as cover art, are repeated only as often as the media outweighs them. */
void qgzp_tag_keeper_send (
    QgzpTagKeeper *keeper, QgzpRecordWriter *writer, gboolean sync);

G_END_DECLS
