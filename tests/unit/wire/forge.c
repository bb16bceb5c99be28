/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "forge.h"

#include "keys/group.h"
#include "keys/key-format.h"
#include "wire/format/bytes.h"

/* 2^61 - 1, and a generator. */
#define PAPER_PRIME "1fffffffffffffff"
#define PAPER_GENERATOR 37
#define PAPER_PRIVATE "123456789abcdef"
#define SEALED_PRIVATE "123456789abcdef0123456789abcdef0123456789abcdef"
/* Stands for every gamma and delta. */
#define SQUARE 4

static const QgzpSlice nothing = { NULL, 0 };

static QgzpKeySession *
make_keys (gboolean sealed)
{
  QgzpKeySession *keys = qgzp_key_session_new ();
  g_autoptr (QgzpSecretText) text = NULL;
  g_autoptr (QgzpKey) key = NULL;
  g_autoptr (GBytes) pem = NULL;
  mpz_t p, g, x;

  mpz_init_set_str (p, PAPER_PRIME, 16);
  mpz_init_set_ui (g, sealed ? QGZP_GROUP_GENERATOR : PAPER_GENERATOR);
  mpz_init_set_str (x, sealed ? SEALED_PRIVATE : PAPER_PRIVATE, 16);
  if (sealed)
    qgzp_group_get_prime (QGZP_GROUP_FFDHE2048, p);
  key = qgzp_key_new_private (p, g, x, NULL);
  mpz_clears (p, g, x, NULL);

  text = qgzp_key_to_private_pem (key, NULL);
  pem = g_bytes_new (text, strlen (text));
  g_assert_true (qgzp_key_session_set_private_key (keys, pem, NULL, NULL));
  return keys;
}

QgzpKeySession *
test_forge_keys (QgzpMode mode)
{
  static QgzpKeySession *keys[2];
  const gboolean sealed = mode == QGZP_MODE_SEALED;

  if (keys[sealed] == NULL)
    keys[sealed] = make_keys (sealed);
  return keys[sealed];
}

TestForge *
test_forge_new (QgzpMode mode, QgzpTransport transport)
{
  TestForge *forge = g_new0 (TestForge, 1);

  forge->mode = mode;
  forge->frames =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  test_forge_session (forge,
      &(QgzpHeader){ .transport = transport,
          .field = QGZP_FIELD_F4,
          .n_leaders = QGZP_MIN_LEADERS,
          .n_lanes = 2 });
  return forge;
}

void
test_forge_free (TestForge *forge)
{
  qgzp_session_unref (forge->announcement.session);
  g_free (forge->announcement.bytes);
  g_ptr_array_unref (forge->frames);
  g_free (forge);
}

void
test_forge_session (TestForge *forge, const QgzpHeader *wanted)
{
  g_autoptr (QgzpKeyring) keys =
      qgzp_key_session_get_keyring (test_forge_keys (forge->mode));
  g_autofree guint8 *bytes = NULL;
  QgzpHeader header = *wanted;
  QgzpHeaderLayout at;

  header.mode = forge->mode;
  header.group = keys->own->group;
  header.width = keys->own->width;
  header.first = forge->counter;
  header.n_recipients = 1;
  if (header.mode == QGZP_MODE_PAPER) {
    header.field = QGZP_FIELD_OTHER;
    header.n_lanes = 1;
  }

  at = qgzp_header_layout (&header);
  bytes = g_malloc0 (at.size);
  bytes[at.stanzas - 1] = SQUARE;
  for (gsize end = at.size; end > at.stanzas + QGZP_FINGERPRINT_SIZE;
       end -= header.width)
    bytes[end - 1] = SQUARE;
  qgzp_header_write (&header, bytes);
  qgzp_put_bytes (
      bytes + at.stanzas, keys->own->fingerprint.bytes, QGZP_FINGERPRINT_SIZE);

  g_clear_pointer (&forge->announcement.session, qgzp_session_unref);
  forge->announcement.session = qgzp_session_open (&header, bytes, keys, NULL);
  g_assert_nonnull (forge->announcement.session);
}

/* Returns the new frame's bytes, to be filled in. */
static guint8 *
add_frame (TestForge *forge, gsize size)
{
  guint8 *data = g_malloc (size);

  g_ptr_array_add (forge->frames, g_bytes_new_take (data, size));
  forge->size += size;
  return data;
}

void
test_forge_raw (TestForge *forge, QgzpSlice bytes)
{
  if (bytes.size > 0)
    qgzp_put_bytes (add_frame (forge, bytes.size), bytes.data, bytes.size);
}

void
test_forge_pieces (
    TestForge *forge, QgzpSlice announcement, gsize mtu, guint8 flags)
{
  QgzpPiece piece = { .flags = flags,
    .total = (guint32) announcement.size,
    .count = (guint16) qgzp_divide_up (
        announcement.size, mtu - QGZP_PIECE_HEAD_SIZE) };

  qgzp_announcement_digest (announcement.data, announcement.size, piece.digest);
  for (; piece.index < piece.count; piece.index++)
    qgzp_piece_write (
        add_frame (forge, QGZP_PIECE_HEAD_SIZE + qgzp_piece_size (&piece)),
        &piece, announcement.data);
}

void
test_forge_repeat (TestForge *forge, gsize mtu, guint8 more_flags)
{
  const QgzpAnnouncement *announcement = &forge->announcement;

  test_forge_pieces (forge,
      (QgzpSlice){ announcement->bytes, announcement->size }, mtu,
      qgzp_announcement_first_piece (announcement, mtu).flags | more_flags);
}

void
test_forge_raw_context (TestForge *forge, QgzpSlice context)
{
  QgzpAnnouncement *announcement = &forge->announcement;
  const QgzpSession *session = announcement->session;
  guint8 *out;

  announcement->size = session->size + sizeof announcement->number +
      context.size + qgzp_seal_overhead (forge->mode);
  announcement->bytes = g_realloc (announcement->bytes, announcement->size);
  out = qgzp_put_bytes (announcement->bytes, session->bytes, session->size);
  out = qgzp_put_uint (out, announcement->number, sizeof announcement->number);
  qgzp_seal_close (session->seal, QGZP_DOMAIN_CONTEXT, announcement->number++,
      nothing, nothing, context, out);
  qgzp_announcement_digest (
      announcement->bytes, announcement->size, announcement->digest);
  test_forge_repeat (forge, QGZP_MAX_FRAME, 0);
}

void
test_forge_context (TestForge *forge, QgzpContext context)
{
  g_autoptr (GBytes) bytes = NULL;

  context.first = forge->counter;
  bytes = qgzp_context_write (&context);
  test_forge_raw_context (forge, test_slice (bytes));
}

static void
add_record (TestForge *forge, QgzpSlice head, QgzpSlice content)
{
  const QgzpAnnouncement *announcement = &forge->announcement;
  guint8 *out = add_frame (forge,
      qgzp_record_size (forge->mode, forge->counter, head.size + content.size));

  qgzp_record_write (announcement, announcement->session->seal,
      forge->counter++, head, content, out);
}

void
test_forge_record (TestForge *forge, QgzpSlice body)
{
  add_record (forge, body, nothing);
}

void
test_forge_message (
    TestForge *forge, QgzpBodyHead head, QgzpSlice content, gsize room)
{
  const guint32 count = (guint32) MAX (qgzp_divide_up (content.size, room), 1);

  head.extra = count - 1;
  for (head.index = 0; head.index < count; head.index++) {
    const gsize at = head.index * room;
    guint8 bytes[QGZP_MAX_BODY_HEAD];

    add_record (forge,
        (QgzpSlice){ bytes, qgzp_body_head_write (&head, 0, bytes) },
        content.size > 0
            ? (QgzpSlice){ content.data + at, MIN (room, content.size - at) }
            : nothing);
    head.kind = QGZP_KIND_CONTINUATION;
  }
}

GBytes *
test_join_frames (const GPtrArray *frames)
{
  GByteArray *whole = g_byte_array_new ();

  for (guint i = 0; i < frames->len; i++) {
    const QgzpSlice frame = test_slice (frames->pdata[i]);

    g_byte_array_append (whole, frame.data, (guint) frame.size);
  }
  return g_byte_array_free_to_bytes (whole);
}
