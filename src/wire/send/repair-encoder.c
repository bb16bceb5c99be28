/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/send/repair-encoder.h"

#include "wire/format/galois.h"

/* A window reaches back about as far as a receiver at the default latency still
 * waits. A longer one would tie new losses to old ones that are past repair. */
#define SPAN (150 * G_TIME_SPAN_MILLISECOND)

typedef struct {
  gint64 time;
  gsize size;
  guint8 data[];
} Symbol;

struct _QgzpRepairEncoder {
  QgzpRepairPlan plan;
  GPtrArray *symbols;
  guint64 end; /* the place after the last symbol */
  guint fresh; /* symbols since the last run of repair records */
  guint covered_once; /* those between that run and the one before */
  guint8 content[QGZP_MAX_FRAME];
};

QgzpRepairEncoder *
qgzp_repair_encoder_new (const QgzpRepairPlan *plan)
{
  QgzpRepairEncoder *self = g_new0 (QgzpRepairEncoder, 1);

  self->plan = *plan;
  self->symbols = g_ptr_array_new_with_free_func (g_free);
  self->end = plan->place;
  return self;
}

void
qgzp_repair_encoder_free (QgzpRepairEncoder *self)
{
  g_ptr_array_unref (self->symbols);
  g_free (self);
}

void
qgzp_repair_encoder_add (QgzpRepairEncoder *self, const guint8 *digest,
    QgzpSlice head, QgzpSlice content, gint64 time)
{
  const gsize size = QGZP_SYMBOL_OVERHEAD + head.size + content.size;
  Symbol *symbol = g_malloc (sizeof *symbol + size);
  guint8 *out = qgzp_put_bytes (symbol->data, digest, QGZP_TAG_SIZE);

  out = qgzp_put_bytes (out, head.data, head.size);
  out = qgzp_put_bytes (out, content.data, content.size);
  *out = QGZP_SYMBOL_MARK;
  symbol->time = time;
  symbol->size = size;
  g_ptr_array_add (self->symbols, symbol);
  self->end++;
  self->fresh++;
}

static const Symbol *
symbol_at (const QgzpRepairEncoder *self, guint64 place)
{
  return self->symbols->pdata[self->symbols->len - (self->end - place)];
}

/* However slow the stream, each source is in two runs of repair records. */
static QgzpRepairWindow
sliding_window (const QgzpRepairEncoder *self)
{
  const guint most = MIN (self->symbols->len, QGZP_REPAIR_WINDOW);
  guint count = MIN (self->fresh + self->covered_once, most);

  while (count < most &&
      symbol_at (self, self->end - 1)->time -
              symbol_at (self, self->end - count - 1)->time <=
          SPAN)
    count++;
  return (QgzpRepairWindow){ self->end - count, count };
}

/* More sources than fit in a window are cut into equal blocks, which share the
 * run of repair records. */
static QgzpRepairWindow
pick_window (const QgzpRepairEncoder *self, guint index, guint count)
{
  const guint64 n_blocks = qgzp_divide_up (self->fresh, QGZP_REPAIR_WINDOW);
  const guint64 block = index * n_blocks / count;
  guint64 from, to;

  if (n_blocks <= 1)
    return sliding_window (self);
  from = self->fresh * block / n_blocks;
  to = self->fresh * (block + 1) / n_blocks;
  return (
      QgzpRepairWindow){ self->end - self->fresh + from, (guint) (to - from) };
}

guint
qgzp_repair_encoder_tail (const QgzpRepairEncoder *self)
{
  return (guint) qgzp_divide_up (
      (gsize) sliding_window (self).count * self->plan.percent, 2 * 100);
}

static void
end_run (QgzpRepairEncoder *self)
{
  self->covered_once = self->fresh;
  self->fresh = 0;
  if (self->symbols->len > QGZP_REPAIR_WINDOW)
    g_ptr_array_remove_range (
        self->symbols, 0, self->symbols->len - QGZP_REPAIR_WINDOW);
}

QgzpSlice
qgzp_repair_encoder_make (
    QgzpRepairEncoder *self, guint64 counter, guint index, guint count)
{
  const QgzpRepairWindow window = pick_window (self, index, count);
  guint8 *sum =
      qgzp_repair_window_write (self->content, &self->plan, counter, window);
  gsize size = 0;

  for (guint i = 0; i < window.count; i++) {
    const Symbol *symbol = symbol_at (self, window.first + i);

    if (symbol->size > size) {
      memset (sum + size, 0, symbol->size - size);
      size = symbol->size;
    }
    qgzp_galois_add_multiple (sum, symbol->data, symbol->size,
        qgzp_galois_coefficient (counter, window.first + i));
  }
  if (index + 1 == count)
    end_run (self);
  return (QgzpSlice){ self->content, (gsize) (sum - self->content) + size };
}
