/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Input past each limit of docs/format.md is refused, and floods are borne, in
 * a process that has little memory and CPU time. */

#include <sys/resource.h>

#include "ends.h"
#include "wire/format/bytes.h"

#define MAX_ADDRESS_SPACE (128 * QGZP_MIB)
#define MAX_CPU_SECONDS 20
#define ROOM 60000
#define FLOOD (8 * QGZP_MIB)

typedef struct {
  const gchar *name;
  void (*make) (TestForge *forge, guint64 amount);
  guint64 limit;
  QgzpError at_limit; /* the stream never ends, so there is always an error */
} Limit;

static const guint8 beginning[4];

static void
begin_stream (TestForge *forge)
{
  test_forge_context (forge, (QgzpContext){ .format = QGZP_FORMAT_BYTES });
  test_forge_message (forge, (QgzpBodyHead){ .kind = QGZP_KIND_SYNC },
      (QgzpSlice){ beginning, sizeof beginning }, ROOM);
}

static void
send_head (TestForge *forge, QgzpBodyHead head, gsize content_size)
{
  guint8 body[QGZP_MAX_BODY_HEAD + 8] = { 0 };

  test_forge_record (forge,
      (QgzpSlice){
          body, qgzp_body_head_write (&head, 0, body) + content_size });
}

/* Nothing but the head comes, so a refusal has not waited for the rest. */
static void
forge_frame (TestForge *forge, guint64 size)
{
  guint8 head[QGZP_RECORD_HEAD_SIZE + 1];

  begin_stream (forge);
  qgzp_record_head_write (head, QGZP_TRANSPORT_STREAM,
      forge->announcement.digest, forge->counter, size - sizeof head);
  test_forge_raw (forge, (QgzpSlice){ head, sizeof head });
}

static void
send_first_piece (TestForge *forge, QgzpPiece piece)
{
  static const guint8 zeros[QGZP_MAX_FRAME];
  guint8 frame[QGZP_MAX_FRAME];

  test_forge_raw (forge,
      (QgzpSlice){ frame, qgzp_piece_write (frame, &piece, zeros) - frame });
}

static void
forge_announcement (TestForge *forge, guint64 size)
{
  send_first_piece (forge, (QgzpPiece){ .total = size, .count = 1024 });
}

static void
forge_pieces (TestForge *forge, guint64 count)
{
  send_first_piece (forge, (QgzpPiece){ .total = count, .count = count });
}

static void
forge_caps (TestForge *forge, guint64 size)
{
  g_autofree gchar *caps = g_strnfill (size, 'c');

  test_forge_context (
      forge, (QgzpContext){ .format = QGZP_FORMAT_BYTES, .caps = caps });
}

/* It is for nobody's key. */
static void
send_header (TestForge *forge, guint recipients, guint lanes, guint leaders)
{
  QgzpHeader header = forge->announcement.session->header;
  g_autofree guint8 *bytes = NULL;
  gsize size;

  header.n_recipients = recipients;
  header.n_lanes = lanes;
  header.n_leaders = leaders;
  size = qgzp_header_layout (&header).size;
  bytes = g_malloc0 (size);
  qgzp_header_write (&header, bytes);
  test_forge_pieces (forge, (QgzpSlice){ bytes, size }, QGZP_MAX_FRAME, 0);
}

static void
forge_recipients (TestForge *forge, guint64 count)
{
  send_header (forge, count, 1, QGZP_MIN_LEADERS);
}

static void
forge_lanes (TestForge *forge, guint64 count)
{
  send_header (forge, 1, count, QGZP_MIN_LEADERS);
}

static void
forge_leaders (TestForge *forge, guint64 count)
{
  send_header (forge, 1, 1, count);
}

static void
claim_buffer (TestForge *forge, guint64 size, gsize content_size)
{
  send_head (forge,
      (QgzpBodyHead){ .kind = QGZP_KIND_BUFFER,
          .info = QGZP_BUFFER_INFO_INIT,
          .size = size,
          .extra = QGZP_MAX_EXTRA },
      content_size);
}

static void
forge_buffer (TestForge *forge, guint64 size)
{
  begin_stream (forge);
  claim_buffer (forge, size, 0);
}

static void
forge_message (TestForge *forge, guint64 size)
{
  g_autofree guint8 *content = g_malloc0 (size);

  begin_stream (forge);
  test_forge_message (forge, (QgzpBodyHead){ .kind = QGZP_KIND_OPTIONAL },
      (QgzpSlice){ content, size }, ROOM);
}

static void
forge_extra (TestForge *forge, guint64 extra)
{
  begin_stream (forge);
  send_head (
      forge, (QgzpBodyHead){ .kind = QGZP_KIND_TAGS, .extra = extra }, 1);
}

static void
forge_index (TestForge *forge, guint64 index)
{
  begin_stream (forge);
  send_head (forge,
      (QgzpBodyHead){ .kind = QGZP_KIND_CONTINUATION, .index = index }, 1);
}

static void
forge_spans (TestForge *forge, guint64 count)
{
  guint8 node[QGZP_MAX_NODE_SIZE] = { [3] = count };
  guint8 *out = node + sizeof beginning;

  for (guint64 i = 0; i < count; i++)
    out = qgzp_put_bytes (out, (guint8[7]){ 1, i }, 7);
  forge->counter = count;
  test_forge_context (forge, (QgzpContext){ .format = QGZP_FORMAT_BYTES });
  test_forge_message (forge, (QgzpBodyHead){ .kind = QGZP_KIND_SYNC },
      (QgzpSlice){ node, out - node }, ROOM);
}

/* Returns TRUE in the process that has the caps, and waits for it outside. */
static gboolean
enter_small_process (void)
{
  if (!g_test_subprocess ()) {
    g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_INHERIT_STDERR);
    g_test_trap_assert_passed ();
    return FALSE;
  }
#ifndef TEST_SANITIZED
  g_assert_no_errno (setrlimit (
      RLIMIT_AS, &(struct rlimit){ MAX_ADDRESS_SPACE, MAX_ADDRESS_SPACE }));
#endif
  g_assert_no_errno (setrlimit (
      RLIMIT_CPU, &(struct rlimit){ MAX_CPU_SECONDS, MAX_CPU_SECONDS }));
  return TRUE;
}

static void
test_limit (gconstpointer data)
{
  const Limit *limit = data;

  if (!enter_small_process ())
    return;
  for (guint past = 0; past <= 1; past++) {
    g_autoptr (TestForge) forge =
        test_forge_new (QGZP_MODE_SEALED, QGZP_TRANSPORT_STREAM);

    limit->make (forge, limit->limit + past);
    test_assert_refused (QGZP_MODE_SEALED, test_forge_keys (QGZP_MODE_SEALED),
        forge->frames, past ? QGZP_ERROR_LIMIT : limit->at_limit);
  }
}

static void
test_sender (void)
{
  g_autoptr (QgzpKeySession) keys = NULL;
  g_autoptr (TestSender) sender = NULL;
  g_autofree gchar *text = g_strnfill (QGZP_MAX_MESSAGE, 't');
  const QgzpInput input = { .plain = { beginning, QGZP_MAX_BUFFER + 1 } };
  GError *errors[3] = { NULL };

  if (!enter_small_process ())
    return;
  keys = test_session (NULL, "alice", NULL);
  sender = test_sender_new (&TEST_SENDER_CONFIG, keys);
  qgzp_sender_send (sender->sender, &input, 1, &sender->now, &errors[0]);
  qgzp_sender_queue_tags (sender->sender, FALSE, text, &errors[1]);
  text[QGZP_MAX_CAPS + 1] = '\0';
  qgzp_sender_set_context (sender->sender, NULL, text, &errors[2]);

  for (gsize i = 0; i < G_N_ELEMENTS (errors); i++) {
    g_assert_error (errors[i], QGZP_ERROR, QGZP_ERROR_LIMIT);
    g_error_free (errors[i]);
  }
  g_assert_cmpuint (sender->frames->len, ==, 0);
}

/* Each piece begins an announcement of the greatest size. */
static void
flood_announcements (TestForge *forge)
{
  QgzpPiece piece = { .total = QGZP_MAX_ANNOUNCEMENT,
    .count = QGZP_MAX_PIECES };

  for (guint64 i = 0; i < 100000; i++) {
    qgzp_put_uint (piece.digest, i, QGZP_DIGEST_SIZE);
    send_first_piece (forge, piece);
  }
}

/* Every eighth byte begins the longest record, under a known tag. */
static void
flood_overlaps (TestForge *forge)
{
  g_autofree guint8 *heads = g_malloc (FLOOD);

  for (guint8 *out = heads; out < heads + FLOOD;)
    out = qgzp_record_head_write (out, QGZP_TRANSPORT_STREAM,
        forge->announcement.digest, 1, QGZP_MAX_FRAME - 8);
  test_forge_raw (forge, (QgzpSlice){ heads, FLOOD });
}

/* Each buffer claims half the address space, and stops after one block. */
static void
flood_claims (TestForge *forge)
{
  for (guint i = 0; i < 100; i++) {
    test_forge_message (forge, (QgzpBodyHead){ .kind = QGZP_KIND_SYNC },
        (QgzpSlice){ beginning, sizeof beginning }, ROOM);
    claim_buffer (forge, MAX_ADDRESS_SPACE / 2, 2);
    forge->counter++;
  }
}

typedef struct {
  const gchar *name;
  void (*make) (TestForge *forge);
  guint n_buffers;
} Flood;

/* A real buffer after the flood still gets through. */
static void
test_flood (gconstpointer data)
{
  const QgzpReceiverConfig config = {
    .mode = QGZP_MODE_SEALED, .skip = TRUE, .n_threads = 1
  };
  static const guint8 padding[QGZP_MAX_FRAME];
  const Flood *flood = data;
  g_autoptr (TestReceipt) receipt = NULL;
  g_autoptr (TestForge) forge = NULL;
  g_autoptr (GBytes) input = NULL;

  if (!enter_small_process ())
    return;
  forge = test_forge_new (QGZP_MODE_SEALED, QGZP_TRANSPORT_STREAM);
  begin_stream (forge);
  flood->make (forge);
  test_forge_raw (forge, (QgzpSlice){ padding, sizeof padding });
  begin_stream (forge);
  test_forge_record (forge, (QgzpSlice){ (const guint8 *) "\x80real", 5 });

  input = test_join_frames (forge->frames);
  g_ptr_array_set_size (forge->frames, 0);
  receipt = test_receive (&config, test_forge_keys (QGZP_MODE_SEALED),
      test_slice (input), QGZP_MIB);
  g_assert_no_error (receipt->error);
  g_assert_cmpuint (receipt->buffers->len, ==, flood->n_buffers + 1);
}

int
main (int argc, char **argv)
{
  static const Limit limits[] = {
    { "frame", forge_frame, QGZP_MAX_FRAME, QGZP_ERROR_CUT_SHORT },
    { "announcement", forge_announcement, QGZP_MAX_ANNOUNCEMENT,
        QGZP_ERROR_CUT_SHORT },
    { "pieces", forge_pieces, QGZP_MAX_PIECES, QGZP_ERROR_CUT_SHORT },
    { "caps", forge_caps, QGZP_MAX_CAPS, QGZP_ERROR_CUT_SHORT },
    { "recipients", forge_recipients, QGZP_MAX_RECIPIENTS,
        QGZP_ERROR_WRONG_KEY },
    { "lanes", forge_lanes, QGZP_MAX_LANES, QGZP_ERROR_WRONG_KEY },
    { "leaders", forge_leaders, QGZP_MAX_LEADERS, QGZP_ERROR_WRONG_KEY },
    { "buffer", forge_buffer, QGZP_MAX_BUFFER, QGZP_ERROR_CUT_SHORT },
    { "message", forge_message, QGZP_MAX_MESSAGE, QGZP_ERROR_CUT_SHORT },
    { "extra", forge_extra, QGZP_MAX_EXTRA, QGZP_ERROR_CUT_SHORT },
    { "index", forge_index, QGZP_MAX_EXTRA, QGZP_ERROR_DAMAGED },
    { "spans", forge_spans, QGZP_MAX_SPANS, QGZP_ERROR_CUT_SHORT },
  };
  static const Flood floods[] = { { "announcements", flood_announcements, 0 },
    { "overlaps", flood_overlaps, 0 }, { "claims", flood_claims, 100 } };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (limits); i++) {
    g_autofree gchar *path = g_strconcat ("/wire/limit/", limits[i].name, NULL);

    g_test_add_data_func (path, &limits[i], test_limit);
  }
  for (gsize i = 0; i < G_N_ELEMENTS (floods); i++) {
    g_autofree gchar *path = g_strconcat ("/wire/flood/", floods[i].name, NULL);

    g_test_add_data_func (path, &floods[i], test_flood);
  }
  g_test_add_func ("/wire/limit/sender", test_sender);
  return g_test_run ();
}
