/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Raw input, to the receiver or to 'qgzp inspect': frames, pieces and headers.
 */

#include "listener.h"
#include "support.h"
#include "tool/tool.h"

/* A piece's magic, version and flags come before it. */
#define DIGEST_OFFSET (QGZP_MAGIC_SIZE + 2)

enum {
  PICK_REPAIR = 1 << 0,
  PICK_INSPECT = 1 << 1,
};

/* Gives each announcement that is in one piece its right digest, and the
 * records after it its tag, which no fuzzer would find. */
static void
repair (guint8 *data, gsize size, guint8 digest[QGZP_DIGEST_SIZE])
{
  QgzpFrame frame;

  for (gsize at = 0; at < size; at += frame.size) {
    if (qgzp_frame_probe (data + at, size - at, &frame, NULL) !=
            QGZP_PROBE_VALID ||
        frame.size > size - at) {
      frame.size = 1;
    } else if (frame.type != QGZP_FRAME_PIECE) {
      memcpy (data + at + 1, digest, QGZP_TAG_SIZE);
    } else if (frame.piece.count == 1) {
      qgzp_announcement_digest (
          data + at + QGZP_PIECE_HEAD_SIZE, frame.piece.total, digest);
      memcpy (data + at + DIGEST_OFFSET, digest, QGZP_DIGEST_SIZE);
    }
  }
}

static void
inspect (QgzpMode mode, const GPtrArray *chunks)
{
  g_autoptr (GBytes) whole = test_join_frames (chunks);
  const QgzpSlice file = test_slice (whole);
  g_autoptr (GError) error = NULL;
  const gboolean ok =
      qgzp_tool_inspect_stream (test_write_file ("input", file.data, file.size),
          test_forge_keys (mode), &error);

  g_assert_cmpint (ok, ==, error == NULL);
}

void
fuzz_one (QgzpCursor *in)
{
  const FuzzListener listener = fuzz_listener_pick (in);
  const guint64 bits = qgzp_get_uint (in, 1);
  g_autoptr (GPtrArray) chunks =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  guint8 digest[QGZP_DIGEST_SIZE] = { 0 };

  while (in->left > 0) {
    const QgzpCursor part = fuzz_part (in);
    guint8 *chunk = g_memdup2 (part.data, part.left);

    if (bits & PICK_REPAIR)
      repair (chunk, part.left, digest);
    g_ptr_array_add (chunks, g_bytes_new_take (chunk, part.left));
  }
  if (bits & PICK_INSPECT)
    inspect (listener.config.mode, chunks);
  else
    fuzz_listen (&listener, chunks);
}
