/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "script.h"

#include "wire/format/index.h"

/* These keep a run short. */
#define MAX_FRAMES 1200
#define MAX_OUTPUT (160 * QGZP_KIB)
#define MAX_PLAIN (72 * QGZP_KIB)
#define MAX_ROOM (QGZP_MAX_FRAME - 128)
#define MAX_LOOP 40

typedef struct {
  TestForge *forge;
  gboolean announced;
  QgzpContext context; /* without its caps */
  gsize announcement_offset;

  /* What an honest sender's index would hold. */
  gboolean begun;
  QgzpNode node;
  guint64 length;
} Script;

typedef void (*Order) (Script *script, QgzpCursor *in);

static QgzpSlice
rest (const QgzpCursor *in)
{
  return (QgzpSlice){ in->data, MIN (in->left, MAX_ROOM) };
}

/* 0 stands for none. */
static guint64
optional (QgzpCursor *in)
{
  return fuzz_number (in) - 1;
}

static gsize
pick_room (QgzpCursor *in, gsize size)
{
  const gsize room = MAX_ROOM - -fuzz_number (in) % MAX_ROOM;

  return MAX (room, size / MAX_FRAMES);
}

static gdouble
pick_rate (QgzpCursor *in)
{
  const union {
    guint64 bits;
    gdouble value;
  } rate = { fuzz_number (in) };

  return rate.bits < 64 ? (gdouble) (4 - (gint) rate.bits) / 4 : rate.value;
}

static void
announce (Script *script, gchar *caps)
{
  QgzpContext context = script->context;

  context.caps = caps;
  script->announcement_offset = script->forge->size;
  script->announced = TRUE;
  test_forge_context (script->forge, context);
}

static void
order_session (Script *script, QgzpCursor *in)
{
  QgzpHeader header = { .transport = 1 + fuzz_number (in) % 2 };

  header.start = (gint64) (fuzz_number (in) & G_MAXINT64);
  header.field = QGZP_FIELD_F4 - fuzz_number (in) % QGZP_FIELD_F4;
  header.n_lanes = 1 + fuzz_number (in) % QGZP_MAX_LANES;
  header.n_leaders = QGZP_MIN_LEADERS +
      fuzz_number (in) % (QGZP_MAX_LEADERS - QGZP_MIN_LEADERS + 1);
  script->forge->counter &= QGZP_MAX_COUNT;
  test_forge_session (script->forge, &header);
  script->announced = FALSE;
}

static void
order_segment (Script *script, QgzpCursor *in)
{
  QgzpSegment *segment = &script->context.segment;

  script->context.format = QGZP_FORMAT_TIME;
  segment->rate = pick_rate (in);
  segment->start = fuzz_number (in);
  segment->stop = optional (in);
  segment->base = fuzz_number (in);
  segment->offset = fuzz_number (in);
  segment->time = fuzz_number (in);
  segment->duration = optional (in);
  segment->applied_rate = pick_rate (in);
  segment->flags = (guint32) fuzz_number (in);
}

static void
order_stream (Script *script, QgzpCursor *in)
{
  script->context = (QgzpContext){ .format = QGZP_FORMAT_BYTES };
  script->context.stream_id[0] += (guint8) fuzz_number (in);
  script->announced = script->begun = FALSE;
}

static void
order_caps (Script *script, QgzpCursor *in)
{
  g_autofree gchar *caps = g_strndup ((const gchar *) in->data, in->left);

  announce (script, caps);
}

static void
order_raw_context (Script *script, QgzpCursor *in)
{
  script->announced = TRUE;
  test_forge_raw_context (script->forge, rest (in));
}

static void
order_repeat (Script *script, QgzpCursor *in)
{
  const guint8 flags = (guint8) fuzz_number (in);

  script->announcement_offset = script->forge->size;
  test_forge_repeat (script->forge,
      QGZP_PIECE_HEAD_SIZE + pick_room (in, script->forge->announcement.size),
      flags);
}

static void
order_raw_record (Script *script, QgzpCursor *in)
{
  test_forge_record (script->forge, rest (in));
}

static void
order_tags (Script *script, QgzpCursor *in)
{
  const gsize room = pick_room (in, in->left);

  test_forge_message (
      script->forge, (QgzpBodyHead){ .kind = QGZP_KIND_TAGS }, rest (in), room);
}

static void
order_buffer (Script *script, QgzpCursor *in)
{
  const gsize size = fuzz_number (in) % MAX_PLAIN;
  const gsize cipher_size =
      qgzp_session_cipher_size (script->forge->announcement.session, size);
  g_autofree guint8 *content = g_malloc0 (cipher_size);
  QgzpBodyHead head = { .kind = QGZP_KIND_BUFFER, .size = size };
  QgzpBufferInfo *info = &head.info;
  guint64 position;

  info->pts = optional (in);
  info->flags = (guint32) fuzz_number (in);
  info->position = optional (in);
  info->duration = optional (in);
  info->dts = optional (in);
  info->offset = optional (in);
  info->offset_end = optional (in);
  head.sync = fuzz_number (in) != 0;
  test_forge_message (script->forge, head, (QgzpSlice){ content, cipher_size },
      pick_room (in, cipher_size));

  position = info->position != QGZP_NONE ? info->position : script->length;
  qgzp_node_note_buffer (&script->node,
      qgzp_range_intersect ((QgzpRange){ position, position + size },
          (QgzpRange){ 0, script->length }),
      qgzp_context_end_time (&script->context, info->pts, info->duration));
  script->length = MAX (script->length, position + size);
}

/* Adds to some of @node's fields. */
static void
falsify (QgzpNode *node, QgzpCursor *in)
{
  while (in->left > 0 && !in->failed) {
    const guint64 index = fuzz_number (in);
    QgzpIndexSpan *span =
        index < node->n_spans ? &node->spans[index] : &node->epoch;
    guint64 *const fields[] = { &span->epochs, &span->counter, &span->length,
      &span->key_time, &span->rewritten.start, &span->rewritten.end,
      &node->end_time };
    const guint64 field = fuzz_number (in);

    if (field < G_N_ELEMENTS (fields))
      *fields[field] += fuzz_number (in);
    else
      span->offset += (gint32) fuzz_number (in);
  }
}

static void
send_node (Script *script, QgzpKind kind, QgzpCursor *in)
{
  TestForge *forge = script->forge;
  const gint64 offset = (gint64) script->announcement_offset;
  const guint64 key_time = optional (in);
  guint8 content[QGZP_MAX_NODE_SIZE];
  QgzpNode told;

  if (script->begun) {
    qgzp_node_advance (
        &script->node, forge->counter, offset, script->length, key_time);
  } else {
    qgzp_node_begin (&script->node, forge->counter, offset, key_time);
    script->length = 0;
  }
  script->begun = kind == QGZP_KIND_SYNC;
  told = script->node;
  falsify (&told, in);
  test_forge_message (forge, (QgzpBodyHead){ .kind = kind },
      (QgzpSlice){ content, qgzp_node_write (&told, content) }, MAX_ROOM);
}

static void
order_sync (Script *script, QgzpCursor *in)
{
  send_node (script, QGZP_KIND_SYNC, in);
}

static void
order_end (Script *script, QgzpCursor *in)
{
  send_node (script, QGZP_KIND_END, in);
}

/* An index is deep only after many sync points. */
static void
order_epochs (Script *script, QgzpCursor *in)
{
  for (guint n = fuzz_number (in) % MAX_LOOP;
       n > 0 && script->forge->size < MAX_OUTPUT; n--) {
    QgzpCursor buffer = *in;
    QgzpCursor none = { in->data, 0, FALSE };

    order_repeat (script, &none);
    order_sync (script, &none);
    order_buffer (script, &buffer);
  }
}

static void
order_jump (Script *script, QgzpCursor *in)
{
  script->forge->counter += fuzz_number (in);
}

/* Sends an earlier frame now, either again or in place of then. */
static void
order_move (Script *script, QgzpCursor *in)
{
  GPtrArray *frames = script->forge->frames;
  const guint index = frames->len - 1 - fuzz_number (in) % frames->len;

  if (fuzz_number (in) == 0)
    test_forge_raw (script->forge, test_slice (frames->pdata[index]));
  else
    g_ptr_array_add (frames, g_ptr_array_steal_index (frames, index));
}

static void
order_junk (Script *script, QgzpCursor *in)
{
  test_forge_raw (script->forge, rest (in));
}

static void
order_pause (Script *script, QgzpCursor *in)
{
  g_ptr_array_add (script->forge->frames, g_bytes_new (NULL, 0));
}

/* An order's first byte is its place here. */
static const struct {
  Order obey;
  gboolean needs_announcement;
} orders[] = {
  { order_session, FALSE },
  { order_segment, FALSE },
  { order_stream, FALSE },
  { order_caps, FALSE },
  { order_raw_context, FALSE },
  { order_repeat, TRUE },
  { order_raw_record, TRUE },
  { order_tags, TRUE },
  { order_buffer, TRUE },
  { order_sync, TRUE },
  { order_end, TRUE },
  { order_epochs, TRUE },
  { order_jump, FALSE },
  { order_move, TRUE },
  { order_junk, FALSE },
  { order_pause, FALSE },
};

TestForge *
fuzz_script_run (QgzpCursor *in, QgzpMode mode)
{
  Script script = { .forge = test_forge_new (mode, QGZP_TRANSPORT_STREAM),
    .context.format = QGZP_FORMAT_BYTES };

  while (in->left > 0 && script.forge->frames->len < MAX_FRAMES &&
      script.forge->size < MAX_OUTPUT) {
    QgzpCursor part = fuzz_part (in);
    const gsize index = qgzp_get_uint (&part, 1) % G_N_ELEMENTS (orders);

    if (orders[index].needs_announcement && !script.announced)
      announce (&script, NULL);
    orders[index].obey (&script, &part);
  }
  return script.forge;
}
