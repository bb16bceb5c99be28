/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/tag-keeper.h"

#define SMALL (8 * QGZP_KIB)
#define MEDIA_PER_TAG_BYTE 16

void
qgzp_tag_keeper_set (QgzpTagKeeper *keeper, gboolean global, const gchar *tags)
{
  const guint scope = global ? 1 : 0;

  g_clear_pointer (&keeper->scopes[scope].content, g_bytes_unref);
  keeper->scopes[scope].due = TRUE;
  if (tags != NULL) {
    const gsize size = 1 + strlen (tags);
    guint8 *content = g_malloc (size);

    qgzp_put_bytes (qgzp_put_uint (content, scope, 1), tags, size - 1);
    keeper->scopes[scope].content = g_bytes_new_take (content, size);
  }
}

void
qgzp_tag_keeper_restart (QgzpTagKeeper *keeper)
{
  for (gsize i = 0; i < G_N_ELEMENTS (keeper->scopes); i++)
    keeper->scopes[i].due = TRUE;
}

static gboolean
is_worth_repeating (gsize size, guint64 bytes_since)
{
  return size <= SMALL || bytes_since / MEDIA_PER_TAG_BYTE >= size;
}

void
qgzp_tag_keeper_send (
    QgzpTagKeeper *keeper, QgzpRecordWriter *writer, gboolean sync)
{
  for (gsize i = 0; i < G_N_ELEMENTS (keeper->scopes); i++) {
    const guint64 since =
        qgzp_record_writer_offset (writer) - keeper->scopes[i].sent_at;
    QgzpSlice content;

    if (keeper->scopes[i].content == NULL)
      continue;
    content.data = g_bytes_get_data (keeper->scopes[i].content, &content.size);
    if (keeper->scopes[i].due ||
        (sync && is_worth_repeating (content.size, since))) {
      qgzp_record_writer_add_message (writer, QGZP_KIND_TAGS, content);
      keeper->scopes[i].due = FALSE;
      keeper->scopes[i].sent_at = qgzp_record_writer_offset (writer);
    }
  }
}
