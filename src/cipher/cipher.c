/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Picks an engine, keeps the running lanes and shares calls among threads. */

#include "cipher/engine.h"

/* A thread's pace follows its last few calls. */
#define PACE_MEMORY 4

/* This many tiles through one layer take about 0.1 ms in p251. The work for
 * each packet, apart from that, sets the second limit. */
#define BRIEF_TILE_LAYERS 48
#define MAX_BRIEF_PACKETS 64

struct _QgzpCipher {
  const QgzpField *field;
  guint n_leaders;
  guint n_lanes;
  QgzpEngine *engine;
  QgzpScratch leaders;
  QgzpWorkers *workers;
  QgzpWorkspace *workspaces; /* one for each thread */
  gdouble paces[QGZP_MAX_THREADS]; /* each one's recent speed; 1 is average */
};

typedef struct {
  const QgzpCipher *cipher;
  QgzpDirection direction;
  const QgzpSpan *spans;
  gsize n_spans;
  guint bounds[QGZP_MAX_THREADS + 1]; /* the first column of each share */
  gint64 times[QGZP_MAX_THREADS];
} LanesJob;

typedef struct {
  const QgzpCipher *cipher;
  QgzpDirection direction;
  const QgzpPacket *packets;
  gsize bounds[QGZP_MAX_THREADS + 1]; /* the first packet of each share */
} PacketsJob;

QgzpCipher *
qgzp_cipher_new_for_level (const QgzpField *field, const mpz_t key,
    guint n_leaders, guint n_lanes, QgzpWorkers *workers, QgzpCpuLevel level)
{
  QgzpCipher *cipher;

  g_return_val_if_fail (
      n_leaders >= QGZP_MIN_LEADERS && n_leaders <= QGZP_MAX_LEADERS, NULL);
  g_return_val_if_fail (n_lanes >= 1 && n_lanes <= QGZP_MAX_LANES, NULL);
  g_return_val_if_fail (level <= qgzp_cpu_detect (), NULL);

  cipher = g_new0 (QgzpCipher, 1);
  cipher->field = field;
  cipher->n_leaders = n_leaders;
  cipher->n_lanes = n_lanes;
  cipher->engine = field->id == QGZP_FIELD_F4
      ? qgzp_f4_engine_new (key, n_leaders, level)
      : qgzp_tile_engine_new (
            field, key, n_leaders, qgzp_workers_count (workers), level);
  cipher->workers = workers;
  cipher->workspaces = g_new0 (QgzpWorkspace, qgzp_workers_count (workers));
  for (guint i = 0; i < qgzp_workers_count (workers); i++)
    cipher->paces[i] = 1;
  return cipher;
}

QgzpCipher *
qgzp_cipher_new (const QgzpField *field, const mpz_t key, guint n_leaders,
    guint n_lanes, QgzpWorkers *workers)
{
  return qgzp_cipher_new_for_level (
      field, key, n_leaders, n_lanes, workers, qgzp_cpu_level ());
}

void
qgzp_cipher_free (QgzpCipher *cipher)
{
  if (cipher == NULL)
    return;

  for (guint i = 0; i < qgzp_workers_count (cipher->workers); i++) {
    qgzp_scratch_clear (&cipher->workspaces[i].plan);
    qgzp_scratch_clear (&cipher->workspaces[i].numbers);
    qgzp_scratch_clear (&cipher->workspaces[i].packet_leaders);
    qgzp_wipe (&cipher->workspaces[i].inverter, sizeof (QgzpInverter));
  }
  qgzp_scratch_clear (&cipher->leaders);
  cipher->engine->free (cipher->engine);
  g_free (cipher->workspaces);
  g_free (cipher);
}

const gchar *
qgzp_cipher_backend_name (const QgzpCipher *cipher)
{
  return cipher->engine->name;
}

static gpointer
reserve_leaders (QgzpCipher *cipher)
{
  const QgzpEngine *engine = cipher->engine;

  return qgzp_scratch_reserve (&cipher->leaders,
      qgzp_divide_up (cipher->n_lanes, engine->width) * engine->column_size);
}

void
qgzp_cipher_seed_lanes (
    QgzpCipher *cipher, guint first, guint count, const guint8 *seeds)
{
  g_return_if_fail (first <= cipher->n_lanes);
  g_return_if_fail (count <= cipher->n_lanes - first);

  cipher->engine->seed (cipher->engine, reserve_leaders (cipher), first, count,
      seeds, cipher->field->plain_size);
}

/* The seed of @leader, which is one less. Only its length in limbs, which GMP
 * has already found, decides a branch. */
static void
write_seed (const mpz_t leader, guint8 *seed, gsize size)
{
  mp_limb_t limbs[QGZP_MAX_LIMBS] = { 0 }, borrow = 1;

  for (gsize i = 0; i < mpz_size (leader); i++) {
    const mp_limb_t limb = mpz_limbs_read (leader)[i];

    limbs[i] = limb - borrow;
    borrow = limb < borrow;
  }
  qgzp_limbs_to_bytes (limbs, seed, size);
  qgzp_wipe (limbs, sizeof limbs);
}

void
qgzp_cipher_set_leaders (QgzpCipher *cipher, const mpz_t *leaders)
{
  const gsize size = cipher->field->cipher_size;
  g_autofree guint8 *seeds = g_malloc_n (cipher->n_leaders, size);

  for (guint i = 0; i < cipher->n_leaders; i++)
    write_seed (leaders[i], seeds + i * size, size);
  cipher->engine->seed (
      cipher->engine, reserve_leaders (cipher), 0, 1, seeds, size);
  qgzp_wipe (seeds, cipher->n_leaders * size);
}

/* The threads to use on @size bytes that can be cut into @n_parts. */
static guint
count_shares (const QgzpCipher *cipher, gsize size, gsize n_parts)
{
  const gsize worthwhile = MAX (size / cipher->engine->min_share, 1);

  return (guint) MIN (
      MIN (worthwhile, n_parts), qgzp_workers_count (cipher->workers));
}

/* A share is a run of whole columns. */
static void
run_lanes_share (gpointer data, guint share, guint n_shares)
{
  LanesJob *job = data;
  const QgzpCipher *cipher = job->cipher;
  const QgzpEngine *engine = cipher->engine;
  const gint64 start = n_shares > 1 ? g_get_monotonic_time () : 0;
  const QgzpLaneRange range = {
    .leaders = cipher->leaders.data,
    .n_lanes = cipher->n_lanes,
    .first = job->bounds[share] * engine->width,
    .end = MIN (job->bounds[share + 1] * engine->width, cipher->n_lanes),
  };

  engine->run_lanes (engine, &cipher->workspaces[share], job->direction, &range,
      job->spans, job->n_spans);
  if (n_shares > 1)
    job->times[share] = MAX (g_get_monotonic_time () - start, 1);
}

/* Cores differ, by design or because something else runs on them, so each
 * thread gets columns in proportion to its pace, and at least one. */
static void
divide_columns (
    const QgzpCipher *cipher, LanesJob *job, guint n_columns, guint n_shares)
{
  gdouble total = 0, before = 0;

  for (guint share = 0; share < n_shares; share++)
    total += cipher->paces[share];
  job->bounds[0] = 0;
  for (guint share = 1; share < n_shares; share++) {
    guint bound;

    before += cipher->paces[share - 1];
    bound = ((guint) (2 * n_columns * before / total) + 1) / 2;
    job->bounds[share] =
        CLAMP (bound, job->bounds[share - 1] + 1, n_columns - n_shares + share);
  }
  job->bounds[n_shares] = n_columns;
}

static void
update_paces (QgzpCipher *cipher, const LanesJob *job, guint n_shares)
{
  gdouble speeds[QGZP_MAX_THREADS], mean = 0;

  for (guint share = 0; share < n_shares; share++) {
    speeds[share] = (job->bounds[share + 1] - job->bounds[share]) /
        (gdouble) job->times[share];
    mean += speeds[share] / n_shares;
  }
  for (guint share = 0; share < n_shares; share++)
    cipher->paces[share] +=
        (speeds[share] / mean - cipher->paces[share]) / PACE_MEMORY;
}

static void
run_lanes (QgzpCipher *cipher, QgzpDirection direction, const QgzpSpan *spans,
    gsize n_spans)
{
  gsize size = 0, longest = 0, n_blocks;
  guint n_columns, n_shares;
  LanesJob job;

  for (gsize i = 0; i < n_spans; i++) {
    size += spans[i].size;
    longest = MAX (longest, spans[i].size);
  }
  if (size == 0)
    return;

  g_return_if_fail (cipher->leaders.data != NULL);

  job.cipher = cipher;
  job.direction = direction;
  job.spans = spans;
  job.n_spans = n_spans;
  n_blocks = qgzp_divide_up (longest, cipher->field->plain_size);
  n_columns = (guint) qgzp_divide_up (
      MIN (n_blocks, cipher->n_lanes), cipher->engine->width);
  n_shares = count_shares (cipher, size, n_columns);
  divide_columns (cipher, &job, n_columns, n_shares);
  qgzp_workers_run (cipher->workers, n_shares, run_lanes_share, &job);
  if (n_shares > 1)
    update_paces (cipher, &job, n_shares);
}

void
qgzp_cipher_encrypt (QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans)
{
  run_lanes (cipher, QGZP_ENCRYPT, spans, n_spans);
}

void
qgzp_cipher_decrypt (QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans)
{
  run_lanes (cipher, QGZP_DECRYPT, spans, n_spans);
}

static void
run_packets_share (gpointer data, guint share, guint n_shares)
{
  const PacketsJob *job = data;
  const QgzpEngine *engine = job->cipher->engine;

  engine->run_packets (engine, &job->cipher->workspaces[share], job->direction,
      job->packets + job->bounds[share],
      job->bounds[share + 1] - job->bounds[share]);
}

/* A share is a run of packets, with about as many bytes as the others. */
static void
run_packets (QgzpCipher *cipher, QgzpDirection direction,
    const QgzpPacket *packets, gsize n_packets)
{
  PacketsJob job;
  gsize size = 0, taken = 0, next = 0;
  guint n_shares;

  for (gsize i = 0; i < n_packets; i++) {
    g_return_if_fail (
        packets[i].n_lanes >= 1 && packets[i].n_lanes <= QGZP_MAX_LANES);
    size += packets[i].span.size;
  }
  if (size == 0)
    return;

  job.cipher = cipher;
  job.direction = direction;
  job.packets = packets;
  n_shares = count_shares (cipher, size, n_packets);
  for (guint share = 0; share < n_shares; share++) {
    while (taken < size / n_shares * share)
      taken += packets[next++].span.size;
    job.bounds[share] = next;
  }
  job.bounds[n_shares] = n_packets;
  qgzp_workers_run (cipher->workers, n_shares, run_packets_share, &job);
}

void
qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets)
{
  run_packets (cipher, QGZP_ENCRYPT, packets, n_packets);
}

void
qgzp_cipher_decrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets)
{
  run_packets (cipher, QGZP_DECRYPT, packets, n_packets);
}

guint
qgzp_cipher_brief_batch (const QgzpCipher *cipher)
{
  return MIN (BRIEF_TILE_LAYERS / cipher->n_leaders * cipher->engine->width,
      MAX_BRIEF_PACKETS);
}

/* docs/arithmetic.md gives the reasons for these. */
static const struct {
  guint running, packet;
} default_lanes[] = {
  [QGZP_FIELD_OTHER] = { 256, 2 },
  [QGZP_FIELD_P251] = { 256, 2 },
  [QGZP_FIELD_P213] = { 256, 2 },
  [QGZP_FIELD_P98] = { 256, 4 },
  [QGZP_FIELD_F4] = { 1024, 64 },
};

guint
qgzp_cipher_default_lanes (QgzpFieldId field)
{
  g_return_val_if_fail (field < G_N_ELEMENTS (default_lanes), 1);

  return default_lanes[field].running;
}

guint
qgzp_cipher_default_packet_lanes (QgzpFieldId field)
{
  g_return_val_if_fail (field < G_N_ELEMENTS (default_lanes), 1);

  return default_lanes[field].packet;
}
