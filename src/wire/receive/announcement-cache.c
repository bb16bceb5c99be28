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
  QgzpLineageEntry *standing;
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
  QgzpTerms terms;
  gboolean refused_authentic;

  GArray *known; /* the most recently used first */
  Refusal refusals[N_REFUSALS];
  guint next_refusal;
  gboolean rationed;
  QgzpSetUpLimit limit;
};

static void
clear_entry (gpointer data)
{
  const Entry *entry = data;

  qgzp_lineage_release (entry->standing);
  qgzp_announcement_unref (entry->announcement);
}

QgzpAnnouncementCache *
qgzp_announcement_cache_new (
    const QgzpAnnouncementCacheConfig *config, QgzpKeySession *keys)
{
  QgzpAnnouncementCache *cache = g_new0 (QgzpAnnouncementCache, 1);

  cache->config = *config;
  cache->terms.max_age = config->max_age;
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

  forget_refusals (cache);
  for (guint i = cache->known->len; i-- > 0;) {
    const QgzpAnnouncement *known = entry_at (cache, i)->announcement;
    g_autoptr (GError) refusal = NULL;
    g_autoptr (QgzpSession) again = qgzp_session_open (
        &known->session->header, known->session->bytes, keyring, &refusal);

    if (again == NULL) {
      remember_refusal (cache, known->digest, refusal);
      g_array_remove_index (cache->known, i);
    }
  }
  g_clear_pointer (&cache->keyring, qgzp_keyring_unref);
  cache->keyring = g_steal_pointer (&keyring);
  cache->terms.proving = cache->keyring->n_peers > 0;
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
  return cache->terms.proving;
}

void
qgzp_announcement_cache_set_on_link (QgzpAnnouncementCache *cache)
{
  cache->terms.on_link = TRUE;
}

void
qgzp_announcement_cache_move (
    QgzpAnnouncementCache *cache, guint64 offset, const QgzpNow *now)
{
  cache->terms.place = offset;
  cache->terms.now = *now;
}

static gboolean
check_policy (const QgzpAnnouncementCache *cache, const QgzpHeader *header,
    GError **error)
{
  if (header->mode != cache->config.mode)
    return qgzp_fail (error, WRONG_MODE,
        "the stream has mode=%s, which %s; it needs a decoder with mode=%s",
        qgzp_mode_name (header->mode),
        header->mode == QGZP_MODE_PAPER ? "is breakable and unauthenticated"
                                        : "is the default",
        qgzp_mode_name (header->mode));
  return qgzp_lineage_screen (header, &cache->terms, error);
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
    gboolean rationed, GError **error)
{
  gsize size;
  const guint8 *data = g_bytes_get_data (bytes, &size);
  g_autoptr (QgzpSession) session = find_session (cache, data, size);
  QgzpHeader header;

  if (session == NULL && qgzp_header_read (&header, data, size, error) &&
      check_policy (cache, &header, error) &&
      qgzp_session_screen (&header, data, cache->keyring, error) &&
      (!rationed ||
          qgzp_set_up_limit_admit (
              &cache->limit, bytes, tag, cache->terms.now.monotonic)))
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

static gboolean
add_entry (QgzpAnnouncementCache *cache, QgzpAnnouncement *announcement,
    GError **error)
{
  Entry entry = { .tag = qgzp_digest_tag (announcement->digest) };

  entry.standing = qgzp_lineage_enrol (
      cache->config.lineage, announcement, &cache->terms, error);
  if (entry.standing == NULL)
    return FALSE;
  entry.announcement = qgzp_announcement_ref (announcement);
  g_array_prepend_val (cache->known, entry);
  while (is_too_full (cache))
    g_array_remove_index (cache->known, pick_victim (cache));
  return TRUE;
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
    const QgzpFrame *frame, QgzpAnnouncement **added, GError **error)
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

  announcement =
      open_announcement (cache, bytes, frame->tag, cache->rationed, &cause);
  if (announcement != NULL && !check_flags (announcement, &frame->piece, error))
    return FALSE;
  if (announcement != NULL && add_entry (cache, announcement, &cause)) {
    *added = announcement;
    return TRUE;
  }
  if (cause != NULL) {
    remember_refusal (cache, digest, cause);
    g_propagate_error (error, cause);
  }
  return FALSE;
}

QgzpAnnouncement *
qgzp_announcement_cache_demand (QgzpAnnouncementCache *cache, guint32 tag)
{
  g_autoptr (GBytes) bytes =
      qgzp_set_up_limit_demand (&cache->limit, tag, cache->terms.now.monotonic);
  g_autoptr (GError) error = NULL;
  g_autoptr (QgzpAnnouncement) announcement = NULL;
  guint8 digest[QGZP_DIGEST_SIZE];

  if (bytes == NULL)
    return NULL;
  announcement = open_announcement (cache, bytes, tag, FALSE, &error);
  if (announcement != NULL && add_entry (cache, announcement, &error))
    return entry_at (cache, 0)->announcement;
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
    g_autoptr (QgzpRecord) record = NULL;

    if (entry.tag != frame->tag)
      continue;
    g_clear_error (&cause);
    record = qgzp_record_open (entry.announcement, frame, &cause);
    if (record == NULL)
      continue;
    cache->refused_authentic = TRUE;
    if (!qgzp_lineage_admit (
            entry.standing, record->counter, &cache->terms, error))
      return NULL;
    memmove (entry_at (cache, 0) + 1, entry_at (cache, 0), i * sizeof entry);
    *entry_at (cache, 0) = entry;
    return g_steal_pointer (&record);
  }
  cache->refused_authentic = FALSE;
  g_propagate_error (error, cause);
  return NULL;
}

gboolean
qgzp_announcement_cache_refused_authentic (const QgzpAnnouncementCache *cache)
{
  return cache->refused_authentic;
}
