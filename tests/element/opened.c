/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "opened.h"

#include <string.h>

Opened *
opened_new (const gchar *private_key, const gchar *passphrase_file)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (QgzpKeySession) keys = qgzp_key_session_new_from_files (
      private_key, passphrase_file, NULL, &error);
  Opened *opened = g_new0 (Opened, 1);

  g_assert_no_error (error);
  opened->keys = qgzp_key_session_get_keyring (keys);
  opened->announcements =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_announcement_unref);
  opened->records =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_record_free);
  return opened;
}

void
opened_free (Opened *opened)
{
  g_ptr_array_unref (opened->records);
  g_ptr_array_unref (opened->announcements);
  qgzp_piece_joiner_clear (&opened->collector);
  qgzp_keyring_unref (opened->keys);
  g_free (opened);
}

QgzpAnnouncement *
opened_find (const Opened *opened, guint32 tag)
{
  for (guint i = opened->announcements->len; i > 0; i--) {
    QgzpAnnouncement *announcement = opened->announcements->pdata[i - 1];

    if (qgzp_digest_tag (announcement->digest) == tag)
      return announcement;
  }
  g_assert_not_reached ();
}

static void
add_announcement (Opened *opened, GBytes *bytes)
{
  g_autoptr (QgzpSession) session = NULL;
  g_autoptr (GError) error = NULL;
  QgzpHeader header;
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);

  for (guint i = 0; i < opened->announcements->len; i++) {
    const QgzpAnnouncement *known = opened->announcements->pdata[i];

    if (known->size == size && memcmp (known->bytes, data, size) == 0)
      return;
    if (session == NULL && known->session->size < size &&
        memcmp (known->bytes, data, known->session->size) == 0)
      session = qgzp_session_ref (known->session);
  }
  if (session == NULL && qgzp_header_read (&header, data, size, &error))
    session = qgzp_session_open (&header, data, opened->keys, &error);
  g_assert_no_error (error);
  g_ptr_array_add (opened->announcements,
      qgzp_announcement_open (session, data, size, &error));
  g_assert_no_error (error);
}

static void
add_frame (Opened *opened, const QgzpFrame *frame)
{
  g_autoptr (GBytes) announcement = NULL;
  g_autoptr (GError) error = NULL;

  if (frame->type == QGZP_FRAME_PIECE)
    qgzp_piece_joiner_add (&opened->collector, frame, &announcement, &error);
  else
    g_ptr_array_add (opened->records,
        qgzp_record_open (opened_find (opened, frame->tag), frame, &error));
  g_assert_no_error (error);
  if (announcement != NULL)
    add_announcement (opened, announcement);
}

void
opened_add (Opened *opened, GBytes *frames)
{
  gsize left;
  const guint8 *data = g_bytes_get_data (frames, &left);

  while (left > 0) {
    QgzpFrame frame;

    g_assert_cmpint (
        qgzp_frame_probe (data, left, &frame, NULL), ==, QGZP_PROBE_VALID);
    g_assert_cmpuint (frame.size, <=, left);
    add_frame (opened, &frame);
    data += frame.size;
    left -= frame.size;
  }
}
