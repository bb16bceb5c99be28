/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The engine for any field. It turns lanes and packets alike into chains for
 * the scheduler. */

#include "cipher/schedule.h"

#define N_CONSTANTS 5

/* A share of this size takes far longer than waking a thread. */
#define MIN_SHARE_SIZE (16 * (gsize) 1024)

typedef struct {
  QgzpEngine engine;
  QgzpBatchKey key;
  QgzpScratch constants;
} TileEngine;

/* The seeds of one column. An element that is not in the mask is left alone. */
typedef struct {
  const guint8 *seeds[QGZP_MAX_WIDTH];
  guint mask;
} ColumnSeeds;

static const QgzpBatchKey *
key_of (const QgzpEngine *engine)
{
  return &((const TileEngine *) engine)->key;
}

static QgzpTile *
column_leaders (const QgzpEngine *engine, gpointer leaders, guint lane)
{
  return (QgzpTile *) ((guint8 *) leaders +
      lane / engine->width * engine->column_size);
}

/* Adds @lane to its column, and loads the column if that fills it or if no
 * more lanes will come. */
static void
seed_lane (const QgzpEngine *engine, ColumnSeeds *column, gpointer leaders,
    guint lane, const guint8 *seeds, gsize seed_size, gboolean last)
{
  const QgzpArithmetic *arithmetic = &key_of (engine)->arithmetic;
  const guint element = lane % engine->width;
  _Alignas(QGZP_TILE_ALIGNMENT)
      mp_limb_t memory[QGZP_MAX_TILE_SIZE / sizeof (mp_limb_t)];
  QgzpTile *seed = (QgzpTile *) memory;
  const QgzpTile *const terms[] = { seed };

  column->seeds[element] = seeds;
  column->mask |= 1U << element;
  if (element + 1 < engine->width && !last)
    return;

  for (guint i = 0; i < key_of (engine)->n_leaders; i++) {
    const guint8 *bytes[QGZP_MAX_WIDTH];

    for (guint e = 0; e < engine->width; e++)
      bytes[e] =
          (column->mask >> e & 1 ? column->seeds[e] : seeds) + i * seed_size;
    arithmetic->load (arithmetic, seed, bytes, seed_size);
    arithmetic->sum (arithmetic, seed, terms, 1);
    arithmetic->move (arithmetic,
        qgzp_tile_at (arithmetic, column_leaders (engine, leaders, lane), i),
        seed, column->mask, 0);
  }
  qgzp_wipe (memory, arithmetic->tile_size);
  column->mask = 0;
}

static void
seed (const QgzpEngine *engine, gpointer leaders, guint first, guint count,
    const guint8 *seeds, gsize seed_size)
{
  const gsize lane_size = key_of (engine)->n_leaders * seed_size;
  ColumnSeeds column = { .mask = 0 };

  for (guint i = 0; i < count; i++) {
    seed_lane (engine, &column, leaders, first + i, seeds + i * lane_size,
        seed_size, i + 1 == count);
  }
}

static void
run_lanes (const QgzpEngine *engine, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpLaneRange *range, const QgzpSpan *spans,
    gsize n_spans)
{
  const guint n_chains = range->end - range->first;
  QgzpCursor *cursor =
      qgzp_schedule_reserve (key_of (engine), workspace, n_chains);

  for (guint lane = range->first; lane < range->end; lane++)
    *cursor++ =
        (QgzpCursor){ spans, spans + n_spans, lane, lane, range->n_lanes };
  qgzp_schedule_run (key_of (engine), workspace, direction,
      column_leaders (engine, range->leaders, range->first), n_chains);
}

/* The chains go lane by lane across the packets, so that those of like length
 * share a column. A lane that gets no block is left out. */
static void
run_packet_group (const QgzpEngine *engine, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpPacket *packets, const QgzpPacket *end,
    guint n_chains)
{
  const QgzpBatchKey *key = key_of (engine);
  const gsize block_size = key->arithmetic.field->plain_size;
  QgzpCursor *cursors = qgzp_schedule_reserve (key, workspace, n_chains);
  QgzpTile *leaders = qgzp_scratch_reserve (&workspace->packet_leaders,
      qgzp_divide_up (n_chains, engine->width) * engine->column_size);
  ColumnSeeds column = { .mask = 0 };

  for (guint lane = 0, chain = 0; chain < n_chains; lane++) {
    for (const QgzpPacket *packet = packets; packet < end; packet++) {
      const QgzpSpan *span = &packet->span;

      if (lane >= packet->n_lanes || lane * block_size >= span->size)
        continue;
      cursors[chain] =
          (QgzpCursor){ span, span + 1, lane, lane, packet->n_lanes };
      seed_lane (engine, &column, leaders, chain,
          packet->seeds + lane * block_size * key->n_leaders, block_size,
          chain + 1 == n_chains);
      chain++;
    }
  }
  qgzp_schedule_run (key, workspace, direction, leaders, n_chains);
}

/* Takes the packets about a batch at a time. */
static void
run_packets (const QgzpEngine *engine, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpPacket *packets, gsize n_packets)
{
  const QgzpBatchKey *key = key_of (engine);
  const gsize block_size = key->arithmetic.field->plain_size;
  /* Columns that are not full need some of the cells. */
  const gsize max_blocks = (gsize) key->max_cells * engine->width * 7 / 8;
  const QgzpPacket *end = packets + n_packets;

  while (packets < end) {
    const QgzpPacket *first = packets;
    gsize n_blocks = 0;
    guint n_chains = 0;

    for (; packets < end && n_blocks < max_blocks; packets++) {
      const gsize n = qgzp_divide_up (packets->span.size, block_size);

      n_blocks += n;
      n_chains += (guint) MIN (n, packets->n_lanes);
    }
    run_packet_group (engine, workspace, direction, first, packets, n_chains);
  }
}

static void
free_engine (QgzpEngine *engine)
{
  qgzp_scratch_clear (&((TileEngine *) engine)->constants);
  g_free (engine);
}

/* Fills constant number @index with @value, which is in 0..p-2. */
static QgzpTile *
make_constant (TileEngine *self, guint index, const mpz_t value)
{
  const QgzpArithmetic *arithmetic = &self->key.arithmetic;
  const gsize size = arithmetic->field->cipher_size;
  QgzpTile *tile = qgzp_tile_at (arithmetic, self->constants.data, index);
  guint8 number[QGZP_FIELD_MAX_BITS / 8];
  const guint8 *bytes[QGZP_MAX_WIDTH];

  qgzp_mpz_to_bytes (value, number, size);
  for (guint e = 0; e < QGZP_MAX_WIDTH; e++)
    bytes[e] = number;
  arithmetic->load (arithmetic, tile, bytes, size);
  qgzp_wipe (number, size);
  return tile;
}

static void
make_constants (TileEngine *self, const mpz_t key)
{
  const QgzpArithmetic *arithmetic = &self->key.arithmetic;
  mpz_srcptr p = arithmetic->field->p;
  QgzpInverter inverter = { .n_left = 0 };
  QgzpTile *h_zero;
  mpz_t n;

  qgzp_scratch_reserve (&self->constants, N_CONSTANTS * arithmetic->tile_size);
  self->key.key = make_constant (self, 0, key);

  mpz_init2 (n, (mpz_size (p) + 2) * GMP_NUMB_BITS);
  mpz_set_ui (n, 1);
  self->key.one = make_constant (self, 1, n);
  mpz_sub_ui (n, p, 2);
  self->key.minus_one = make_constant (self, 2, n);

  /* -K - 2 mod (p-1) is p - 3 - K, except for K = p - 2, where it is K. */
  if (mpz_cmp (key, n) != 0) {
    mpz_sub (n, n, key);
    mpz_sub_ui (n, n, 1);
  }
  self->key.unkey = make_constant (self, 3, n);
  qgzp_mpz_wipe (n);

  h_zero = qgzp_tile_at (arithmetic, self->constants.data, 4);
  arithmetic->sum (
      arithmetic, h_zero, (const QgzpTile *[]){ self->key.key }, 1);
  qgzp_inverter_run (&inverter, arithmetic, h_zero, h_zero, arithmetic->width);
  qgzp_wipe (&inverter, sizeof inverter);
  self->key.zero_factor = h_zero;
}

QgzpEngine *
qgzp_tile_engine_new (const QgzpField *field, const mpz_t key, guint n_leaders,
    guint n_threads, QgzpCpuLevel level)
{
  TileEngine *self = g_new0 (TileEngine, 1);
  const QgzpArithmetic *arithmetic = &self->key.arithmetic;

  qgzp_arithmetic_init (&self->key.arithmetic, field, level);
  self->key.n_leaders = n_leaders;
  self->key.max_cells = qgzp_schedule_max_cells (&self->key, n_threads);
  make_constants (self, key);

  self->engine = (QgzpEngine){
    .name = arithmetic->name,
    .width = arithmetic->width,
    .column_size = n_leaders * arithmetic->tile_size,
    .min_share = MIN_SHARE_SIZE,
    .seed = seed,
    .run_lanes = run_lanes,
    .run_packets = run_packets,
    .free = free_engine,
  };
  return &self->engine;
}
