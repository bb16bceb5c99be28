/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The engine for f4. It cuts lanes and packets into columns for the kernels. */

#include "cipher/engine.h"
#include "cipher/f4-columns.h"
#include "field/f4.h"

/* A share of this size takes longer than waking a thread. */
#define MIN_SHARE_SIZE (128 * (gsize) 1024)

typedef struct {
  QgzpEngine engine;
  const QgzpF4Kernels *kernels;
  guint16 key;
  guint n_leaders;
} F4Engine;

/* Leader i of @lane is i vectors after the result. */
static guint16 *
lane_leaders (const F4Engine *self, gpointer leaders, guint lane)
{
  const guint element = lane & (self->engine.width - 1);

  return (guint16 *) leaders + (gsize) (lane - element) * self->n_leaders +
      element;
}

static void
seed (const QgzpEngine *engine, gpointer leaders, guint first, guint count,
    const guint8 *seeds, gsize seed_size)
{
  const F4Engine *self = (const F4Engine *) engine;

  while (count > 0) {
    const guint n = MIN (count, engine->width - (first & (engine->width - 1)));

    self->kernels->seed (
        lane_leaders (self, leaders, first), seeds, self->n_leaders, n);
    seeds += seed_size * self->n_leaders * n;
    first += n;
    count -= n;
  }
}

/* Does the last byte of an odd @span, if its lane is in @range. */
static void
mask_last_byte (
    const F4Engine *self, const QgzpLaneRange *range, const QgzpSpan *span)
{
  const guint lane = (guint) (span->size / QGZP_F4_BLOCK_SIZE % range->n_lanes);
  F4Vector x = { 0 }, sum = x + 1;
  guint16 *leader;

  if (span->size % QGZP_F4_BLOCK_SIZE == 0 || lane < range->first ||
      lane >= range->end)
    return;

  leader = lane_leaders (self, range->leaders, lane);
  for (guint i = 1; i <= self->n_leaders; i++, leader += self->engine.width) {
    x += (guint16) (self->key + 1);
    f4_invert (&x, 1);
    x = f4_multiply (x, (F4Vector){ *leader });
    sum += x;
    *leader = i < self->n_leaders ? x[0] : sum[0];
  }
  span->out[span->size - 1] = span->in[span->size - 1] ^ (guint8) x[0];
}

/* Describes the whole blocks of @span in @range. Returns the column count. */
static guint
cut_columns (const F4Engine *self, QgzpF4Column *columns,
    const QgzpLaneRange *range, const QgzpSpan *span)
{
  const gsize n_blocks = span->size / QGZP_F4_BLOCK_SIZE;
  const gsize n_rows = n_blocks / range->n_lanes;
  const guint n_extra = (guint) (n_blocks % range->n_lanes);
  const guint width = self->engine.width;
  guint n = 0;

  for (guint lane = range->first; lane < MIN (range->end, n_blocks);
       lane += width) {
    const guint n_lanes = MIN (width, range->end - lane);
    const gboolean longer = lane + n_lanes <= n_extra;

    columns[n++] = (QgzpF4Column){
      .in = span->in + (gsize) lane * QGZP_F4_BLOCK_SIZE,
      .out = span->out + (gsize) lane * QGZP_F4_BLOCK_SIZE,
      .stride = (gsize) range->n_lanes * QGZP_F4_BLOCK_SIZE,
      .n_rows = n_rows + longer,
      .n_lanes = n_lanes,
      .n_extra = longer || n_extra < lane ? 0 : n_extra - lane,
      .leaders = lane_leaders (self, range->leaders, lane),
    };
  }
  return n;
}

static QgzpF4Column *
reserve_columns (const F4Engine *self, QgzpWorkspace *workspace)
{
  return qgzp_scratch_reserve (&workspace->plan,
      QGZP_MAX_LANES / self->engine.width * sizeof (QgzpF4Column));
}

static void
run_columns (const F4Engine *self, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpF4Column *columns, guint n_columns,
    gboolean adjacent)
{
  const QgzpF4Job job = { self->key, self->n_leaders, columns, n_columns,
    adjacent,
    qgzp_scratch_reserve (&workspace->numbers, QGZP_F4_SCRATCH_SIZE) };

  if (n_columns == 0)
    return;
  if (direction == QGZP_ENCRYPT)
    self->kernels->encrypt (&job);
  else
    self->kernels->decrypt (&job);
}

static void
run_lanes (const QgzpEngine *engine, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpLaneRange *range, const QgzpSpan *spans,
    gsize n_spans)
{
  const F4Engine *self = (const F4Engine *) engine;
  QgzpF4Column *columns = reserve_columns (self, workspace);

  for (const QgzpSpan *span = spans; span < spans + n_spans; span++) {
    run_columns (self, workspace, direction, columns,
        cut_columns (self, columns, range, span), TRUE);
    mask_last_byte (self, range, span);
  }
}

/* A packet's lanes start a column, so they take up this many. */
static guint
padded_lanes (const QgzpEngine *engine, const QgzpPacket *packet)
{
  return (packet->n_lanes + engine->width - 1) & ~(engine->width - 1);
}

/* Counts the packets that can share a job with the first. A job is as deep as
 * its deepest column, so they must be of similar depth. */
static gsize
count_group (
    const QgzpEngine *engine, const QgzpPacket *packets, gsize n_packets)
{
  const gsize depth = packets[0].span.size / packets[0].n_lanes;
  guint n_lanes = padded_lanes (engine, &packets[0]);
  gsize n = 1;

  for (; n < n_packets; n++) {
    const gsize other = packets[n].span.size / packets[n].n_lanes;

    n_lanes += padded_lanes (engine, &packets[n]);
    if (n_lanes > QGZP_MAX_LANES || other / 2 > depth || depth / 2 > other)
      break;
  }
  return n;
}

static void
run_packet_group (const F4Engine *self, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpPacket *packets, gsize n_packets)
{
  const QgzpEngine *engine = &self->engine;
  QgzpF4Column *columns = reserve_columns (self, workspace);
  gpointer leaders = qgzp_scratch_reserve (&workspace->packet_leaders,
      sizeof (guint16) * QGZP_MAX_LANES * self->n_leaders);
  guint n_columns = 0;

  for (guint i = 0, lane = 0; i < n_packets; i++) {
    const QgzpPacket *packet = &packets[i];
    const QgzpLaneRange range = { lane_leaders (self, leaders, lane),
      packet->n_lanes, 0, packet->n_lanes };

    seed (engine, range.leaders, 0, packet->n_lanes, packet->seeds,
        QGZP_F4_BLOCK_SIZE);
    n_columns += cut_columns (self, columns + n_columns, &range, &packet->span);
    lane += padded_lanes (engine, packet);
  }

  run_columns (self, workspace, direction, columns, n_columns, n_packets == 1);

  for (guint i = 0, lane = 0; i < n_packets; i++) {
    const QgzpPacket *packet = &packets[i];
    const QgzpLaneRange range = { lane_leaders (self, leaders, lane),
      packet->n_lanes, 0, packet->n_lanes };

    mask_last_byte (self, &range, &packet->span);
    lane += padded_lanes (engine, packet);
  }
}

static void
run_packets (const QgzpEngine *engine, QgzpWorkspace *workspace,
    QgzpDirection direction, const QgzpPacket *packets, gsize n_packets)
{
  while (n_packets > 0) {
    const gsize n = count_group (engine, packets, n_packets);

    run_packet_group (
        (const F4Engine *) engine, workspace, direction, packets, n);
    packets += n;
    n_packets -= n;
  }
}

static void
free_engine (QgzpEngine *engine)
{
  qgzp_wipe (engine, sizeof (F4Engine));
  g_free (engine);
}

static const QgzpF4Kernels *
pick_kernels (QgzpCpuLevel level)
{
#ifdef QGZP_HAVE_X86_64
  if (level >= QGZP_CPU_AVX512)
    return &qgzp_f4_avx512;
  if (level >= QGZP_CPU_AVX2)
    return &qgzp_f4_avx2;
#endif
  return &qgzp_f4_portable;
}

QgzpEngine *
qgzp_f4_engine_new (const mpz_t key, guint n_leaders, QgzpCpuLevel level)
{
  const QgzpF4Kernels *kernels = pick_kernels (level);
  F4Engine *self = g_new (F4Engine, 1);

  self->kernels = kernels;
  /* K is never 0, and mpz_get_ui() would branch on whether it is. */
  self->key = (guint16) mpz_limbs_read (key)[0];
  self->n_leaders = n_leaders;
  self->engine = (QgzpEngine){
    .name = kernels->name,
    .width = kernels->width,
    .column_size = sizeof (guint16) * kernels->width * n_leaders,
    .min_share = MIN_SHARE_SIZE,
    .seed = seed,
    .run_lanes = run_lanes,
    .run_packets = run_packets,
    .free = free_engine,
  };
  return &self->engine;
}
