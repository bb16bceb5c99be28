/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/piece-joiner.h"

#include "wire/format/announcement.h"
#include "wire/format/bytes.h"

#define MAX_SLOTS 256
/* The longest announcement in the most pieces fits. */
#define MAX_SIZE (2 * QGZP_MAX_ANNOUNCEMENT)
#define PIECE_OVERHEAD 48
/* Pieces that fail their checksum wait for real ones to replace the forged, if
 * hashing them again at each is cheap. */
#define MAX_MENDED_SIZE (32 * QGZP_KIB)

/* Holds only what arrived, so that a claimed size costs nothing. */
typedef struct {
  QgzpPiece id;
  GHashTable *pieces; /* index to bytes */
  gsize size;
} Slot;

static void
drop_slot (QgzpPieceJoiner *joiner, GList *link)
{
  Slot *slot = link->data;

  joiner->size -= slot->size;
  g_queue_delete_link (&joiner->slots, link);
  g_hash_table_unref (slot->pieces);
  g_free (slot);
}

void
qgzp_piece_joiner_clear (QgzpPieceJoiner *joiner)
{
  while (joiner->slots.head != NULL)
    drop_slot (joiner, joiner->slots.head);
}

/* Finds or makes the slot of @piece, and puts it first. */
static Slot *
use_slot (QgzpPieceJoiner *joiner, const QgzpPiece *piece)
{
  Slot *slot;

  for (GList *link = joiner->slots.head; link != NULL; link = link->next) {
    slot = link->data;
    if (slot->id.total == piece->total && slot->id.count == piece->count &&
        memcmp (slot->id.digest, piece->digest, QGZP_DIGEST_SIZE) == 0) {
      g_queue_unlink (&joiner->slots, link);
      g_queue_push_head_link (&joiner->slots, link);
      return slot;
    }
  }
  slot = g_new0 (Slot, 1);
  slot->id = *piece;
  slot->pieces = g_hash_table_new_full (NULL, NULL, NULL, g_free);
  g_queue_push_head (&joiner->slots, slot);
  return slot;
}

/* Returns NULL if the pieces do not match their digest. */
static GBytes *
join_pieces (const Slot *slot)
{
  g_autofree guint8 *data = g_malloc (slot->id.total);
  guint8 digest[QGZP_DIGEST_SIZE];
  QgzpPiece piece = slot->id;

  for (piece.index = 0; piece.index < piece.count; piece.index++)
    memcpy (data + qgzp_piece_offset (&piece),
        g_hash_table_lookup (slot->pieces, GUINT_TO_POINTER (piece.index)),
        qgzp_piece_size (&piece));
  qgzp_announcement_digest (data, piece.total, digest);
  if (memcmp (digest, piece.digest, sizeof digest) != 0)
    return NULL;
  return g_bytes_new_take (g_steal_pointer (&data), piece.total);
}

gboolean
qgzp_piece_joiner_add (QgzpPieceJoiner *joiner, const QgzpFrame *frame,
    GBytes **announcement, GError **error)
{
  const QgzpPiece *piece = &frame->piece;
  const gsize size = qgzp_piece_size (piece);
  Slot *slot = use_slot (joiner, piece);
  gboolean ok = TRUE;

  if (g_hash_table_replace (slot->pieces, GUINT_TO_POINTER (piece->index),
          g_memdup2 (frame->data + QGZP_PIECE_HEAD_SIZE, size))) {
    slot->size += size + PIECE_OVERHEAD;
    joiner->size += size + PIECE_OVERHEAD;
  }
  if (g_hash_table_size (slot->pieces) == piece->count) {
    *announcement = join_pieces (slot);
    ok = *announcement != NULL;
    if (ok || piece->count == 1 || slot->size > MAX_MENDED_SIZE)
      drop_slot (joiner, joiner->slots.head);
  }
  while (joiner->slots.length > MAX_SLOTS || joiner->size > MAX_SIZE)
    drop_slot (joiner, joiner->slots.tail);
  return ok || qgzp_fail (error, DAMAGED, "an announcement fails its checksum");
}
