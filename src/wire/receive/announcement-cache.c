/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/announcement-cache.h"

#include "wire/format/bytes.h"
#include "wire/receive/piece-joiner.h"
#include "wire/link/set-up-limit.h"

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

struct _QgzpAnnouncementCache {
  QgzpAnnouncementCacheConfig config;
  QgzpKeySession *keys;
  QgzpKeyring *keyring;
  QgzpPieceJoiner joiner;

  GArray *known; /* the most recently used first */
  Refusal refusals[N_REFUSALS];
  guint next_refusal;
  gboolean rationed;
  QgzpSetUpLimit limit;
};

static void
clear_entry (gpointer data)
{
  qgzp_announcement_unref (((Entry *) data)->announcement);
}

QgzpAnnouncementCache *
qgzp_announcement_cache_new (
    const QgzpAnnouncementCacheConfig *config, QgzpKeySession *keys)
{
  QgzpAnnouncementCache *cache = g_new0 (QgzpAnnouncementCache, 1);

  cache->config = *config;
  cache->keys = g_object_ref (keys);
  cache->known = g_array_new (FALSE, FALSE, sizeof (Entry));
  g_array_set_clear_func (cache->known, clear_entry);
  return cache;
}

static void
forget_refusals (QgzpAnnouncementCache *cache)
{
  for (guint i = 0; i < N_REFUSALS; i++)
    g_clear_error (&cache->refusals[i].error);
}

void
qgzp_announcement_cache_free (QgzpAnnouncementCache *cache)
{
  forget_refusals (cache);
  g_array_unref (cache->known);
  qgzp_set_up_limit_clear (&cache->limit);
  qgzp_piece_joiner_clear (&cache->joiner);
  g_clear_pointer (&cache->keyring, qgzp_keyring_unref);
  g_object_unref (cache->keys);
  g_free (cache);
}

void
qgzp_announcement_cache_set_keys (
    QgzpAnnouncementCache *cache, QgzpKeySession *keys)
{
  g_set_object (&cache->keys, keys);
}

static Entry *
entry_at (const QgzpAnnouncementCache *cache, guint index)
{
  return &g_array_index (cache->known, Entry, index);
}

gboolean
qgzp_announcement_cache_refresh (QgzpAnnouncementCache *cache, GError **error)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (cache->keys);

  if (keyring == cache->keyring)
    return TRUE;
  if (!qgzp_keyring_can_receive (
          keyring, cache->config.mode == QGZP_MODE_SEALED, error))
    return FALSE;

  for (guint i = cache->known->len; i-- > 0;) {
    const QgzpSession *known = entry_at (cache, i)->announcement->session;
    g_autoptr (QgzpSession) again =
        qgzp_session_open (&known->header, known->bytes, keyring, NULL);

    if (again == NULL)
      g_array_remove_index (cache->known, i);
  }
  forget_refusals (cache);
  g_clear_pointer (&cache->keyring, qgzp_keyring_unref);
  cache->keyring = g_steal_pointer (&keyring);
  return TRUE;
}

gboolean
qgzp_announcement_cache_knows (const QgzpAnnouncementCache *cache, guint32 tag)
{
  for (guint i = 0; i < cache->known->len; i++) {
    if (entry_at (cache, i)->tag == tag)
      return TRUE;
  }
  return FALSE;
}

static const GError *
find_refusal (
    const QgzpAnnouncementCache *cache, const guint8 *digest, gsize size)
{
  for (guint i = 0; i < N_REFUSALS; i++) {
    const Refusal *refusal = &cache->refusals[i];

    if (refusal->error != NULL && memcmp (refusal->digest, digest, size) == 0)
      return refusal->error;
  }
  return NULL;
}

const GError *
qgzp_announcement_cache_refusal (
    const QgzpAnnouncementCache *cache, guint32 tag)
{
  guint8 digest[QGZP_TAG_SIZE];

  qgzp_put_uint (digest, tag, sizeof digest);
  return find_refusal (cache, digest, sizeof digest);
}

static void
remember_refusal (
    QgzpAnnouncementCache *cache, const guint8 *digest, const GError *error)
{
  Refusal *refusal = &cache->refusals[cache->next_refusal];

  cache->next_refusal = (cache->next_refusal + 1) % N_REFUSALS;
  memcpy (refusal->digest, digest, QGZP_DIGEST_SIZE);
  g_clear_error (&refusal->error);
  refusal->error = g_error_copy (error);
}

void
qgzp_announcement_cache_limit_set_ups (QgzpAnnouncementCache *cache)
{
  cache->rationed = TRUE;
}

void
qgzp_announcement_cache_refund (QgzpAnnouncementCache *cache)
{
  qgzp_set_up_limit_refund (&cache->limit);
}

gboolean
qgzp_announcement_cache_proves_senders (const QgzpAnnouncementCache *cache)
{
  return cache->keyring->n_peers > 0;
}

static gboolean
check_policy (const QgzpAnnouncementCacheConfig *config,
    const QgzpHeader *header, const QgzpNow *now, GError **error)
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
find_session (
    const QgzpAnnouncementCache *cache, const guint8 *data, gsize size)
{
  for (guint i = 0; i < cache->known->len; i++) {
    QgzpSession *session = entry_at (cache, i)->announcement->session;

    if (session->size <= size &&
        memcmp (session->bytes, data, session->size) == 0)
      return qgzp_session_ref (session);
  }
  return NULL;
}

/* Fails without an error if it is over the ration. */
static QgzpAnnouncement *
open_announcement (QgzpAnnouncementCache *cache, GBytes *bytes, guint32 tag,
    gboolean rationed, const QgzpNow *now, GError **error)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);
  g_autoptr (QgzpSession) session = find_session (cache, data, size);
  QgzpHeader header;

  if (session == NULL && qgzp_header_read (&header, data, size, error) &&
      check_policy (&cache->config, &header, now, error) &&
      qgzp_session_screen (&header, data, cache->keyring, error) &&
      (!rationed ||
          qgzp_set_up_limit_admit (&cache->limit, bytes, tag, now->monotonic)))
    session = qgzp_session_open (&header, data, cache->keyring, error);
  if (session == NULL)
    return NULL;
  return qgzp_announcement_open (session, data, size, error);
}

/* The least recently used entry but the first, sparing a few that are kept. */
static guint
pick_victim (const QgzpAnnouncementCache *cache)
{
  guint victim = cache->known->len - 1;
  guint kept = 0;

  for (guint i = 1; i < cache->known->len; i++) {
    if (!entry_at (cache, i)->kept || ++kept > MIN_KEPT)
      victim = i;
  }
  return victim;
}

static gboolean
is_too_full (const QgzpAnnouncementCache *cache)
{
  gsize size = 0;

  for (guint i = 0; i < cache->known->len; i++)
    size += entry_at (cache, i)->announcement->size;
  return cache->known->len > MAX_KNOWN || size > MAX_KNOWN_SIZE;
}

static void
add_entry (QgzpAnnouncementCache *cache, QgzpAnnouncement *announcement)
{
  const Entry entry = { announcement, qgzp_digest_tag (announcement->digest),
    FALSE };

  g_array_prepend_val (cache->known, entry);
  while (is_too_full (cache))
    g_array_remove_index (cache->known, pick_victim (cache));
}

static const QgzpAnnouncement *
find_announcement (const QgzpAnnouncementCache *cache, const guint8 *digest)
{
  for (guint i = 0; i < cache->known->len; i++) {
    const QgzpAnnouncement *known = entry_at (cache, i)->announcement;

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
qgzp_announcement_cache_add_piece (QgzpAnnouncementCache *cache,
    const QgzpFrame *frame, const QgzpNow *now, QgzpAnnouncement **added,
    GError **error)
{
  const guint8 *digest = frame->piece.digest;
  const QgzpAnnouncement *known = find_announcement (cache, digest);
  g_autoptr (QgzpAnnouncement) announcement = NULL;
  g_autoptr (GBytes) bytes = NULL;
  const GError *refusal;
  GError *cause = NULL;

  if (known != NULL)
    return check_repeat (known, frame, error);
  refusal = find_refusal (cache, digest, QGZP_DIGEST_SIZE);
  /* Time alone can make a session from the future acceptable. */
  if (refusal != NULL && refusal->code != QGZP_ERROR_TOO_OLD) {
    g_propagate_error (error, g_error_copy (refusal));
    return FALSE;
  }
  if (!qgzp_piece_joiner_add (&cache->joiner, frame, &bytes, error))
    return FALSE;
  if (bytes == NULL)
    return TRUE;

  announcement = open_announcement (
      cache, bytes, frame->tag, cache->rationed, now, &cause);
  if (cause != NULL) {
    remember_refusal (cache, digest, cause);
    g_propagate_error (error, cause);
  }
  if (announcement == NULL || !check_flags (announcement, &frame->piece, error))
    return FALSE;
  *added = announcement;
  add_entry (cache, g_steal_pointer (&announcement));
  return TRUE;
}

QgzpAnnouncement *
qgzp_announcement_cache_demand (
    QgzpAnnouncementCache *cache, guint32 tag, const QgzpNow *now)
{
  g_autoptr (GBytes) bytes =
      qgzp_set_up_limit_demand (&cache->limit, tag, now->monotonic);
  g_autoptr (GError) error = NULL;
  QgzpAnnouncement *announcement;
  guint8 digest[QGZP_DIGEST_SIZE];

  if (bytes == NULL)
    return NULL;
  announcement = open_announcement (cache, bytes, tag, FALSE, now, &error);
  if (announcement != NULL) {
    add_entry (cache, announcement);
    return announcement;
  }
  qgzp_announcement_digest (
      g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes), digest);
  remember_refusal (cache, digest, error);
  return NULL;
}

void
qgzp_announcement_cache_keep (
    QgzpAnnouncementCache *cache, const QgzpAnnouncement *announcement)
{
  for (guint i = 0; i < cache->known->len; i++) {
    if (entry_at (cache, i)->announcement == announcement) {
      entry_at (cache, i)->kept = TRUE;
      return;
    }
  }
}

QgzpRecord *
qgzp_announcement_cache_open_record (
    QgzpAnnouncementCache *cache, const QgzpFrame *frame, GError **error)
{
  GError *cause = NULL;

  /* Tags are short, so two announcements can share one. */
  for (guint i = 0; i < cache->known->len; i++) {
    const Entry entry = *entry_at (cache, i);
    QgzpRecord *record;

    if (entry.tag != frame->tag)
      continue;
    g_clear_error (&cause);
    record = qgzp_record_open (entry.announcement, frame, &cause);
    if (record != NULL) {
      memmove (entry_at (cache, 0) + 1, entry_at (cache, 0), i * sizeof entry);
      *entry_at (cache, 0) = entry;
      return record;
    }
  }
  g_propagate_error (error, cause);
  return NULL;
}
