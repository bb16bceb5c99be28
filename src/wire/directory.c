/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/directory.h"

#include "wire/bytes.h"
#include "wire/collector.h"
#include "wire/ration.h"

#define MAX_KNOWN 32
#define MAX_KNOWN_SIZE (4 * QGZP_MAX_ANNOUNCEMENT)
/* So many entries of the followed stream outlast any flood of new ones. */
#define MIN_KEPT 3
#define N_REFUSALS 64

typedef struct {
  QgzpAnnouncement *announcement;
  guint32 tag;
  gboolean kept;
} Entry;

typedef struct {
  guint8 digest[QGZP_DIGEST_SIZE];
  GError *error;
} Refusal;

struct _QgzpDirectory {
  QgzpDirectoryConfig config;
  QgzpKeySession *keys;
  QgzpKeyring *keyring;
  QgzpCollector collector;

  GArray *known; /* the most recently used first */
  Refusal refusals[N_REFUSALS];
  guint next_refusal;
  gboolean rationed;
  QgzpRation ration;
};

static void
clear_entry (gpointer data)
{
  qgzp_announcement_unref (((Entry *) data)->announcement);
}

QgzpDirectory *
qgzp_directory_new (const QgzpDirectoryConfig *config, QgzpKeySession *keys)
{
  QgzpDirectory *directory = g_new0 (QgzpDirectory, 1);

  directory->config = *config;
  directory->keys = g_object_ref (keys);
  directory->known = g_array_new (FALSE, FALSE, sizeof (Entry));
  g_array_set_clear_func (directory->known, clear_entry);
  return directory;
}

static void
forget_refusals (QgzpDirectory *directory)
{
  for (guint i = 0; i < N_REFUSALS; i++)
    g_clear_error (&directory->refusals[i].error);
}

void
qgzp_directory_free (QgzpDirectory *directory)
{
  forget_refusals (directory);
  g_array_unref (directory->known);
  qgzp_ration_clear (&directory->ration);
  qgzp_collector_clear (&directory->collector);
  g_clear_pointer (&directory->keyring, qgzp_keyring_unref);
  g_object_unref (directory->keys);
  g_free (directory);
}

void
qgzp_directory_set_keys (QgzpDirectory *directory, QgzpKeySession *keys)
{
  g_set_object (&directory->keys, keys);
}

static Entry *
entry_at (const QgzpDirectory *directory, guint index)
{
  return &g_array_index (directory->known, Entry, index);
}

gboolean
qgzp_directory_refresh (QgzpDirectory *directory, GError **error)
{
  g_autoptr (QgzpKeyring) keyring =
      qgzp_key_session_get_keyring (directory->keys);

  if (keyring == directory->keyring)
    return TRUE;
  if (!qgzp_keyring_can_receive (
          keyring, directory->config.mode == QGZP_MODE_SEALED, error))
    return FALSE;

  for (guint i = directory->known->len; i-- > 0;) {
    const QgzpSession *known = entry_at (directory, i)->announcement->session;
    g_autoptr (QgzpSession) again =
        qgzp_session_open (&known->header, known->bytes, keyring, NULL);

    if (again == NULL)
      g_array_remove_index (directory->known, i);
  }
  forget_refusals (directory);
  g_clear_pointer (&directory->keyring, qgzp_keyring_unref);
  directory->keyring = g_steal_pointer (&keyring);
  return TRUE;
}

gboolean
qgzp_directory_knows (const QgzpDirectory *directory, guint32 tag)
{
  for (guint i = 0; i < directory->known->len; i++) {
    if (entry_at (directory, i)->tag == tag)
      return TRUE;
  }
  return FALSE;
}

static const GError *
find_refusal (const QgzpDirectory *directory, const guint8 *digest, gsize size)
{
  for (guint i = 0; i < N_REFUSALS; i++) {
    const Refusal *refusal = &directory->refusals[i];

    if (refusal->error != NULL && memcmp (refusal->digest, digest, size) == 0)
      return refusal->error;
  }
  return NULL;
}

const GError *
qgzp_directory_refusal (const QgzpDirectory *directory, guint32 tag)
{
  guint8 digest[QGZP_TAG_SIZE];

  qgzp_put_uint (digest, tag, sizeof digest);
  return find_refusal (directory, digest, sizeof digest);
}

static void
remember_refusal (
    QgzpDirectory *directory, const guint8 *digest, const GError *error)
{
  Refusal *refusal = &directory->refusals[directory->next_refusal];

  directory->next_refusal = (directory->next_refusal + 1) % N_REFUSALS;
  memcpy (refusal->digest, digest, QGZP_DIGEST_SIZE);
  g_clear_error (&refusal->error);
  refusal->error = g_error_copy (error);
}

void
qgzp_directory_ration (QgzpDirectory *directory)
{
  directory->rationed = TRUE;
}

void
qgzp_directory_refund (QgzpDirectory *directory)
{
  qgzp_ration_refund (&directory->ration);
}

gboolean
qgzp_directory_proves_senders (const QgzpDirectory *directory)
{
  return directory->keyring->n_peers > 0;
}

static gboolean
check_policy (const QgzpDirectoryConfig *config, const QgzpHeader *header,
    const QgzpNow *now, GError **error)
{
  const gint64 age = now->real - header->start;

  if (header->mode != config->mode)
    return qgzp_fail (error, WRONG_MODE,
        "the stream has mode=%s, which %s; it needs a decoder with mode=%s",
        qgzp_mode_name (header->mode),
        header->mode == QGZP_MODE_PAPER ? "is breakable and unauthenticated"
                                        : "is the default",
        qgzp_mode_name (header->mode));
  if (config->max_age > 0 && ABS (age) > config->max_age * G_TIME_SPAN_SECOND)
    return qgzp_fail (error, TOO_OLD,
        "the session is too %s: it began %.1f s %s, and max-age is %u s",
        age > 0 ? "old" : "far ahead", (gdouble) ABS (age) / G_TIME_SPAN_SECOND,
        age > 0 ? "ago" : "from now", config->max_age);
  return TRUE;
}

static QgzpSession *
find_session (const QgzpDirectory *directory, const guint8 *data, gsize size)
{
  for (guint i = 0; i < directory->known->len; i++) {
    QgzpSession *session = entry_at (directory, i)->announcement->session;

    if (session->size <= size &&
        memcmp (session->bytes, data, session->size) == 0)
      return qgzp_session_ref (session);
  }
  return NULL;
}

/* Fails without an error if it is over the ration. */
static QgzpAnnouncement *
open_announcement (QgzpDirectory *directory, GBytes *bytes, guint32 tag,
    gboolean rationed, const QgzpNow *now, GError **error)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);
  g_autoptr (QgzpSession) session = find_session (directory, data, size);
  QgzpHeader header;

  if (session == NULL && qgzp_header_read (&header, data, size, error) &&
      check_policy (&directory->config, &header, now, error) &&
      qgzp_session_screen (&header, data, directory->keyring, error) &&
      (!rationed ||
          qgzp_ration_admit (&directory->ration, bytes, tag, now->monotonic)))
    session = qgzp_session_open (&header, data, directory->keyring, error);
  if (session == NULL)
    return NULL;
  return qgzp_announcement_open (session, data, size, error);
}

/* The least recently used entry but the first, sparing a few that are kept. */
static guint
pick_victim (const QgzpDirectory *directory)
{
  guint victim = directory->known->len - 1;
  guint kept = 0;

  for (guint i = 1; i < directory->known->len; i++) {
    if (!entry_at (directory, i)->kept || ++kept > MIN_KEPT)
      victim = i;
  }
  return victim;
}

static gboolean
is_too_full (const QgzpDirectory *directory)
{
  gsize size = 0;

  for (guint i = 0; i < directory->known->len; i++)
    size += entry_at (directory, i)->announcement->size;
  return directory->known->len > MAX_KNOWN || size > MAX_KNOWN_SIZE;
}

static void
add_entry (QgzpDirectory *directory, QgzpAnnouncement *announcement)
{
  const Entry entry = { announcement, qgzp_digest_tag (announcement->digest),
    FALSE };

  g_array_prepend_val (directory->known, entry);
  while (is_too_full (directory))
    g_array_remove_index (directory->known, pick_victim (directory));
}

static const QgzpAnnouncement *
find_announcement (const QgzpDirectory *directory, const guint8 *digest)
{
  for (guint i = 0; i < directory->known->len; i++) {
    const QgzpAnnouncement *known = entry_at (directory, i)->announcement;

    if (memcmp (known->digest, digest, QGZP_DIGEST_SIZE) == 0)
      return known;
  }
  return NULL;
}

static gboolean
check_flags (const QgzpAnnouncement *announcement, const QgzpPiece *piece,
    GError **error)
{
  const gboolean datagram =
      announcement->session->header.transport == QGZP_TRANSPORT_DATAGRAM;

  return datagram == ((piece->flags & QGZP_PIECE_DATAGRAM) != 0) ||
      qgzp_fail (error, DAMAGED, "an announcement names the wrong transport");
}

static gboolean
check_repeat (
    const QgzpAnnouncement *known, const QgzpFrame *frame, GError **error)
{
  const QgzpPiece *piece = &frame->piece;

  if (piece->total != known->size ||
      memcmp (known->bytes + qgzp_piece_offset (piece),
          frame->data + QGZP_PIECE_HEAD_SIZE, qgzp_piece_size (piece)) != 0)
    return qgzp_fail (error, DAMAGED, "an announcement changed in a repeat");
  return check_flags (known, piece, error);
}

gboolean
qgzp_directory_add_piece (QgzpDirectory *directory, const QgzpFrame *frame,
    const QgzpNow *now, QgzpAnnouncement **added, GError **error)
{
  const guint8 *digest = frame->piece.digest;
  const QgzpAnnouncement *known = find_announcement (directory, digest);
  g_autoptr (QgzpAnnouncement) announcement = NULL;
  g_autoptr (GBytes) bytes = NULL;
  const GError *refusal;
  GError *cause = NULL;

  if (known != NULL)
    return check_repeat (known, frame, error);
  refusal = find_refusal (directory, digest, QGZP_DIGEST_SIZE);
  /* Time alone can make a session from the future acceptable. */
  if (refusal != NULL && refusal->code != QGZP_ERROR_TOO_OLD) {
    g_propagate_error (error, g_error_copy (refusal));
    return FALSE;
  }
  if (!qgzp_collector_add (&directory->collector, frame, &bytes, error))
    return FALSE;
  if (bytes == NULL)
    return TRUE;

  announcement = open_announcement (
      directory, bytes, frame->tag, directory->rationed, now, &cause);
  if (cause != NULL) {
    remember_refusal (directory, digest, cause);
    g_propagate_error (error, cause);
  }
  if (announcement == NULL || !check_flags (announcement, &frame->piece, error))
    return FALSE;
  *added = announcement;
  add_entry (directory, g_steal_pointer (&announcement));
  return TRUE;
}

QgzpAnnouncement *
qgzp_directory_demand (
    QgzpDirectory *directory, guint32 tag, const QgzpNow *now)
{
  g_autoptr (GBytes) bytes =
      qgzp_ration_demand (&directory->ration, tag, now->monotonic);
  g_autoptr (GError) error = NULL;
  QgzpAnnouncement *announcement;
  guint8 digest[QGZP_DIGEST_SIZE];

  if (bytes == NULL)
    return NULL;
  announcement = open_announcement (directory, bytes, tag, FALSE, now, &error);
  if (announcement != NULL) {
    add_entry (directory, announcement);
    return announcement;
  }
  qgzp_announcement_digest (
      g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes), digest);
  remember_refusal (directory, digest, error);
  return NULL;
}

void
qgzp_directory_keep (
    QgzpDirectory *directory, const QgzpAnnouncement *announcement)
{
  for (guint i = 0; i < directory->known->len; i++) {
    if (entry_at (directory, i)->announcement == announcement) {
      entry_at (directory, i)->kept = TRUE;
      return;
    }
  }
}

QgzpRecord *
qgzp_directory_open_record (
    QgzpDirectory *directory, const QgzpFrame *frame, GError **error)
{
  GError *cause = NULL;

  /* Tags are short, so two announcements can share one. */
  for (guint i = 0; i < directory->known->len; i++) {
    const Entry entry = *entry_at (directory, i);
    QgzpRecord *record;

    if (entry.tag != frame->tag)
      continue;
    g_clear_error (&cause);
    record = qgzp_record_open (entry.announcement, frame, &cause);
    if (record != NULL) {
      memmove (entry_at (directory, 0) + 1, entry_at (directory, 0),
          i * sizeof entry);
      *entry_at (directory, 0) = entry;
      return record;
    }
  }
  g_propagate_error (error, cause);
  return NULL;
}
