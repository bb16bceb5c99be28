/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "cipher/schedule.h"

/* Larger batches share their inversions better, and smaller ones stay in the
 * cache. The largest takes a 256 KiB buffer with three leaders in one go. With
 * many threads, each gets less. */
#define MAX_BATCH_MEMORY (1536 * 1024)
#define MIN_BATCH_MEMORY (256 * 1024)
#define TOTAL_BATCH_MEMORY (4 * MAX_BATCH_MEMORY)
/* The FFT back ends need this much more for as many blocks. They still gain
 * from a full batch, though it outgrows the second-level cache. */
#define FACTORS_MEMORY_SCALE 3
#define MAX_BATCH_STEPS 4096

/* Folding pays for this many chains in a column, if they fill half of it at
 * most, with this many steps each. */
#define MAX_FOLDED_CHAINS 2
#define MIN_FOLDED_STEPS 24

/* Decryption takes turns between whole blocks and partial ones, since a
 * partial block is a step of encryption. */
typedef enum {
  TAKE_WHOLE = 1,
  TAKE_PARTIAL = 2,
  TAKE_ANY = TAKE_WHOLE | TAKE_PARTIAL,
} Take;

typedef struct {
  QgzpBatch batch;
  QgzpWorkspace *workspace;
  QgzpTile *leaders;
  QgzpCursor *cursors;
  guint n_chains;
  guint width;
  guint max_cells;
  gsize plain_size, in_size, out_size;
} Schedule;

guint
qgzp_schedule_max_cells (const QgzpBatchKey *key, guint n_threads)
{
  const gsize cell_size = key->arithmetic.tile_size * (key->n_leaders + 1) +
      key->arithmetic.factor_size * QGZP_BATCH_CELL_FACTORS;
  const gsize memory = CLAMP (TOTAL_BATCH_MEMORY / n_threads, MIN_BATCH_MEMORY,
                           MAX_BATCH_MEMORY) *
      (key->arithmetic.factor_size > 0 ? FACTORS_MEMORY_SCALE : 1);

  return (guint) MIN (
      memory / cell_size, MAX_BATCH_STEPS / key->arithmetic.width);
}

/* The plan is the cursors, then a batch's steps, columns and cell list. */
QgzpCursor *
qgzp_schedule_reserve (
    const QgzpBatchKey *key, QgzpWorkspace *workspace, guint n_chains)
{
  const gsize per_cell = key->arithmetic.width * sizeof (QgzpStep) +
      sizeof (QgzpColumn) + sizeof (guint);

  return qgzp_scratch_reserve (&workspace->plan,
      n_chains * sizeof (QgzpCursor) + key->max_cells * per_cell);
}

/* The size of the chain's next block, or 0 if it has none of that kind. */
static inline gsize
peek (const Schedule *schedule, QgzpCursor *cursor, Take take)
{
  for (; cursor->span != cursor->end; cursor->span++) {
    const gsize offset = cursor->block * schedule->plain_size;

    if (offset < cursor->span->size) {
      const gsize left = cursor->span->size - offset;

      if (left >= schedule->plain_size)
        return take & TAKE_WHOLE ? schedule->plain_size : 0;
      return take & TAKE_PARTIAL ? left : 0;
    }
    cursor->block = cursor->lane;
  }
  return 0;
}

static inline QgzpStep
take_step (const Schedule *schedule, QgzpCursor *cursor, Take take)
{
  QgzpStep step = { NULL, NULL, peek (schedule, cursor, take) };

  if (step.size != 0) {
    step.in = cursor->span->in + cursor->block * schedule->in_size;
    step.out = cursor->span->out + cursor->block * schedule->out_size;
    cursor->block += cursor->n_lanes;
  }
  return step;
}

static guint
count_steps (const Schedule *schedule, QgzpCursor cursor, Take take, guint most)
{
  guint n = 0;

  while (n < most && take_step (schedule, &cursor, take).size != 0)
    n++;
  return n;
}

static void
clear_batch (Schedule *schedule)
{
  schedule->batch.n_columns = 0;
  schedule->batch.n_cells = 0;
  schedule->batch.n_elements = 0;
  schedule->batch.has_whole_blocks = FALSE;
}

/* Makes a column of the next @n_rows cells, for the one that @chain is in. */
static void
add_column (Schedule *schedule, guint chain, guint n_rows)
{
  QgzpBatch *batch = &schedule->batch;
  const gsize column = chain / schedule->width;

  batch->columns[batch->n_columns++] = (QgzpColumn){
    .leaders = qgzp_tile_at (&batch->key->arithmetic, schedule->leaders,
        column * batch->key->n_leaders),
    .first_cell = batch->n_cells,
    .n_rows = n_rows,
  };
  batch->n_cells += n_rows;
}

static const QgzpBatch *
finish_batch (Schedule *schedule)
{
  QgzpBatch *batch = &schedule->batch;
  const QgzpArithmetic *arithmetic = &batch->key->arithmetic;
  const gsize tiles_size = arithmetic->tile_size *
      qgzp_batch_n_tiles (batch->key->n_leaders, batch->n_cells);

  batch->tiles = qgzp_scratch_reserve (&schedule->workspace->numbers,
      tiles_size +
          arithmetic->factor_size * QGZP_BATCH_CELL_FACTORS * batch->n_cells);
  batch->factors = (guint8 *) batch->tiles + tiles_size;
  return batch;
}

/* Takes a step from each chain of a column. Returns FALSE if none had one. */
static gboolean
fill_cell (Schedule *schedule, guint cell, guint first_chain, Take take)
{
  QgzpBatch *batch = &schedule->batch;
  QgzpStep *steps = batch->steps + (gsize) cell * schedule->width;
  guint n_elements = 0;

  for (guint e = 0; e < schedule->width; e++) {
    steps[e] = first_chain + e < schedule->n_chains
        ? take_step (schedule, &schedule->cursors[first_chain + e], take)
        : (QgzpStep){ NULL, NULL, 0 };
    if (steps[e].size != 0)
      n_elements = e + 1;
    batch->has_whole_blocks |= steps[e].size == schedule->plain_size;
  }
  batch->n_elements = MAX (batch->n_elements, n_elements);
  return n_elements != 0;
}

static const QgzpBatch *
fill_batch (Schedule *schedule, Take take, guint max_rows)
{
  const QgzpBatch *batch = &schedule->batch;

  clear_batch (schedule);
  for (guint chain = 0; chain < schedule->n_chains; chain += schedule->width) {
    const guint room = MIN (max_rows, schedule->max_cells - batch->n_cells);
    guint n_rows = 0;

    while (n_rows < room &&
        fill_cell (schedule, batch->n_cells + n_rows, chain, take))
      n_rows++;
    if (n_rows > 0)
      add_column (schedule, chain, n_rows);
  }
  return finish_batch (schedule);
}

static const QgzpBatch *
fill_folded_batch (Schedule *schedule, guint chain, Take take)
{
  QgzpBatch *batch = &schedule->batch;
  QgzpCursor *cursor = &schedule->cursors[chain];
  const guint width = schedule->width;
  const guint n_steps =
      count_steps (schedule, *cursor, take, schedule->max_cells * width);
  const guint n_rows = (guint) qgzp_divide_up (n_steps, width);

  g_assert (n_rows > 0);

  for (guint e = 0; e < width; e++) {
    for (guint row = 0; row < n_rows; row++)
      batch->steps[row * width + e] = take_step (schedule, cursor, take);
  }
  clear_batch (schedule);
  add_column (schedule, chain, n_rows);
  batch->n_elements = (guint) qgzp_divide_up (n_steps, n_rows);
  return finish_batch (schedule);
}

/* Encrypts one batch, or returns FALSE if no chain is ready. Each column goes
 * as deep as it can, since it costs the same to start whatever its depth. */
static gboolean
encrypt_some (Schedule *schedule, Take take)
{
  guint n_ready = 0, chain = 0;

  for (guint i = 0; i < schedule->n_chains && n_ready <= MAX_FOLDED_CHAINS;
       i++) {
    if (peek (schedule, &schedule->cursors[i], take) != 0 && n_ready++ == 0)
      chain = i;
  }
  if (n_ready == 0)
    return FALSE;

  if (n_ready <= MIN (MAX_FOLDED_CHAINS, schedule->width / 2) &&
      count_steps (schedule, schedule->cursors[chain], take,
          MIN_FOLDED_STEPS) == MIN_FOLDED_STEPS) {
    qgzp_batch_encrypt_folded (
        fill_folded_batch (schedule, chain, take), chain % schedule->width);
  } else {
    qgzp_batch_encrypt (fill_batch (schedule, take, schedule->max_cells));
  }
  return TRUE;
}

/* Decrypts one batch, or returns FALSE if no chain is ready. The batch is as
 * wide as it can be, since each row costs its own inversions. */
static gboolean
decrypt_some (Schedule *schedule)
{
  guint n_ready = 0;

  for (guint first = 0; first < schedule->n_chains; first += schedule->width) {
    const guint end = MIN (first + schedule->width, schedule->n_chains);
    guint i = first;

    while (i < end && peek (schedule, &schedule->cursors[i], TAKE_WHOLE) == 0)
      i++;
    n_ready += i < end;
  }
  if (n_ready == 0)
    return FALSE;

  qgzp_batch_decrypt (fill_batch (
      schedule, TAKE_WHOLE, MAX (schedule->max_cells / n_ready, 1)));
  return TRUE;
}

void
qgzp_schedule_run (const QgzpBatchKey *key, QgzpWorkspace *workspace,
    QgzpDirection direction, QgzpTile *leaders, guint n_chains)
{
  const QgzpField *field = key->arithmetic.field;
  const gboolean encrypt = direction == QGZP_ENCRYPT;
  Schedule schedule = {
    .batch = { .key = key, .inverter = &workspace->inverter },
    .workspace = workspace,
    .leaders = leaders,
    .cursors = workspace->plan.data,
    .n_chains = n_chains,
    .width = key->arithmetic.width,
    .max_cells = key->max_cells,
    .plain_size = field->plain_size,
    .in_size = encrypt ? field->plain_size : field->cipher_size,
    .out_size = encrypt ? field->cipher_size : field->plain_size,
  };
  QgzpBatch *batch = &schedule.batch;
  gboolean progress = TRUE;

  g_assert (schedule.width > 0);

  batch->steps = (QgzpStep *) (schedule.cursors + n_chains);
  batch->columns = (QgzpColumn *) (batch->steps +
      (gsize) schedule.max_cells * schedule.width);
  batch->cell_list = (guint *) (batch->columns + schedule.max_cells);

  while (progress) {
    progress = (!encrypt && decrypt_some (&schedule)) ||
        encrypt_some (&schedule, encrypt ? TAKE_ANY : TAKE_PARTIAL);
  }
}
