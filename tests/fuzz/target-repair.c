/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Repair records, properly sealed: right ones over any bodies, and any bytes.
 */

#include "listener.h"

#include "wire/format/galois.h"
#include "wire/link/repair-solver.h"
#include "wire/send/repair-encoder.h"

#define MAX_STEPS 600
#define MAX_BODY 300
#define MAX_RUN 8

/* The low bits of an order say what to send, and the high ones its fate. */
enum {
  SEND_SOURCE,
  SEND_REPAIR,
  SEND_ANY_REPAIR,
  SEND_CONTEXT,
  ORDER_MASK = 3,
  LOST = 1 << 2,
  OVERTAKES = 1 << 3,
  RAW = 1 << 4,
};

typedef struct {
  TestForge *forge;
  QgzpRepairPlan plan;
  QgzpRepairEncoder *encoder;
  GPtrArray *bodies; /* of the sources, by place */
  /* Gets only the right records, so all that it finds must be right too. */
  QgzpRepairSolver *solver;
} Script;

static QgzpSlice
take_bytes (QgzpCursor *in)
{
  const gsize wanted = fuzz_number (in) % MAX_BODY;
  const gsize size = MIN (wanted, in->left);

  return (QgzpSlice){ in->failed ? NULL : qgzp_get_bytes (in, size),
    in->failed ? 0 : size };
}

static void
send_body (Script *script, guint order, QgzpSlice head, QgzpSlice content)
{
  g_autofree guint8 *body = g_malloc (head.size + content.size);
  GPtrArray *frames = script->forge->frames;

  qgzp_put_bytes (
      qgzp_put_bytes (body, head.data, head.size), content.data, content.size);
  test_forge_record (
      script->forge, (QgzpSlice){ body, head.size + content.size });
  if (order & LOST)
    g_ptr_array_remove_index (frames, frames->len - 1);
  else if ((order & OVERTAKES) && frames->len > MAX_RUN)
    g_ptr_array_insert (frames, (gint) frames->len - MAX_RUN,
        g_ptr_array_steal_index (frames, frames->len - 1));
}

static void
send_sum (Script *script, guint order, QgzpSlice content)
{
  static const guint8 head[] = { QGZP_KIND_REPAIR, 0 };

  send_body (script, order, (QgzpSlice){ head, sizeof head }, content);
}

/* Sources keep to the plan's counters, so that what is rebuilt gets used. */
static void
send_source (Script *script, guint order, QgzpCursor *in)
{
  const guint8 kind =
      order & RAW ? (guint8) qgzp_get_uint (in, 1) : QGZP_KIND_BUFFER;
  const QgzpSlice content = take_bytes (in);
  const guint8 *digest = script->forge->announcement.digest;
  const guint place = script->bodies->len;
  GByteArray *body = g_byte_array_append (g_byte_array_new (), &kind, 1);

  g_byte_array_append (body, content.data, (guint) content.size);
  g_ptr_array_add (script->bodies, body);
  script->forge->counter = qgzp_repair_counter (&script->plan, place);
  send_body (script, order, (QgzpSlice){ &kind, 1 }, content);
  qgzp_repair_encoder_add (
      script->encoder, digest, (QgzpSlice){ &kind, 1 }, content, 0);
  if (!(order & LOST))
    qgzp_repair_solver_add_source (
        script->solver, place, digest, (QgzpSlice){ body->data, body->len });
}

static void
send_repair (Script *script, guint order)
{
  const guint count = 1 + (order >> 5);

  for (guint i = 0; i < count && script->bodies->len > 0; i++) {
    const guint64 counter = script->forge->counter;
    const QgzpSlice content =
        qgzp_repair_encoder_make (script->encoder, counter, i, count);
    QgzpCursor in = { content.data, content.size, FALSE };
    QgzpRepairWindow window;

    g_assert_true (
        qgzp_repair_window_read (&in, &script->plan, counter, &window));
    if (!(order & LOST))
      qgzp_repair_solver_add_sum (
          script->solver, counter, window, (QgzpSlice){ in.data, in.left });
    send_sum (script, order, content);
  }
}

static void
check_solutions (const Script *script)
{
  QgzpSlice symbol;
  guint64 place;

  while (qgzp_repair_solver_next (script->solver, &place, &symbol)) {
    const GByteArray *body;

    g_assert_cmpuint (place, <, script->bodies->len);
    body = script->bodies->pdata[place];
    g_assert_cmpmem (symbol.data + QGZP_TAG_SIZE,
        symbol.size - QGZP_SYMBOL_OVERHEAD, body->data, body->len);
  }
}

static void
send_context (Script *script, guint order, QgzpCursor *in)
{
  QgzpContext context = { .format = QGZP_FORMAT_BYTES, .repair = script->plan };

  if (order & RAW) {
    context.repair.percent = (guint) qgzp_get_uint (in, 1);
    context.repair.counter = fuzz_number (in);
    context.repair.place = fuzz_number (in);
  }
  test_forge_context (script->forge, context);
}

static void
run_script (Script *script, QgzpCursor *in)
{
  send_context (script, 0, in);
  for (guint i = 0; i < MAX_STEPS && in->left > 0 && !in->failed; i++) {
    const guint order = (guint) qgzp_get_uint (in, 1);

    if ((order & ORDER_MASK) == SEND_SOURCE)
      send_source (script, order, in);
    else if ((order & ORDER_MASK) == SEND_REPAIR)
      send_repair (script, order);
    else if ((order & ORDER_MASK) == SEND_ANY_REPAIR)
      send_sum (script, order, take_bytes (in));
    else
      send_context (script, order, in);
    check_solutions (script);
  }
}

void
fuzz_one (QgzpCursor *in)
{
  const FuzzListener listener = fuzz_listener_pick (in);
  const QgzpRepairPlan plan = { .percent = 1 +
        (guint) qgzp_get_uint (in, 1) % QGZP_MAX_REPAIR };
  Script script = { test_forge_new (
                        listener.config.mode, QGZP_TRANSPORT_DATAGRAM),
    plan, qgzp_repair_encoder_new (&plan),
    g_ptr_array_new_with_free_func ((GDestroyNotify) g_byte_array_unref),
    qgzp_repair_solver_new () };

  if (qgzp_galois_is_available ()) {
    run_script (&script, in);
    fuzz_listen (&listener, script.forge->frames);
  }
  qgzp_repair_solver_free (script.solver);
  g_ptr_array_unref (script.bodies);
  qgzp_repair_encoder_free (script.encoder);
  test_forge_free (script.forge);
}
