/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Gaussian elimination, one equation at a time. No two equations begin at the
 * same unknown. Subtracting two that did leaves one that begins later and ends
 * no later, so none is ever wider than a window. */

#include "wire/link/repair-solver.h"

#include "wire/format/galois.h"

#define MAX_EQUATIONS QGZP_REPAIR_WINDOW
/* A buffer's repair comes after all its records, which wait here till then. */
#define MAX_SYMBOLS 16384
#define MAX_SYMBOLS_SIZE (16 * QGZP_MIB)
/* What lies this far before a window is kept, for sums that were overtaken. */
#define SLACK (4 * (guint64) QGZP_REPAIR_WINDOW)

typedef struct {
  guint64 place;
  gsize size;
  guint8 data[];
} Symbol;

/* The unknowns from @first up to @end, times their factors, add up to @sum. */
typedef struct {
  guint64 first;
  guint64 end;
  guint8 factors[QGZP_REPAIR_WINDOW]; /* by place, as a ring */
  GByteArray *sum;
} Equation;

struct _QgzpRepairSolver {
  GHashTable *known; /* Symbol, by its place */
  GQueue symbols; /* the same, oldest first */
  gsize size;
  GPtrArray *equations;
};

#define FACTOR(equation, place)                                                \
  ((equation)->factors[(place) % QGZP_REPAIR_WINDOW])

static void
free_equation (gpointer data)
{
  Equation *equation = data;

  g_byte_array_unref (equation->sum);
  g_free (equation);
}

QgzpRepairSolver *
qgzp_repair_solver_new (void)
{
  QgzpRepairSolver *self = g_new0 (QgzpRepairSolver, 1);

  self->known = g_hash_table_new (g_int64_hash, g_int64_equal);
  self->equations = g_ptr_array_new_with_free_func (free_equation);
  return self;
}

void
qgzp_repair_solver_free (QgzpRepairSolver *self)
{
  g_hash_table_unref (self->known);
  g_queue_clear_full (&self->symbols, g_free);
  g_ptr_array_unref (self->equations);
  g_free (self);
}

static Equation *
equation_at (const QgzpRepairSolver *self, guint index)
{
  return self->equations->pdata[index];
}

static void
add_to_sum (Equation *equation, const guint8 *data, gsize size, guint8 factor)
{
  GByteArray *sum = equation->sum;
  const guint before = sum->len;

  if (size > before) {
    g_byte_array_set_size (sum, (guint) size);
    memset (sum->data + before, 0, size - before);
  }
  qgzp_galois_add_multiple (sum->data, data, size, factor);
}

static void
tighten (Equation *equation)
{
  while (equation->first < equation->end &&
      FACTOR (equation, equation->first) == 0)
    equation->first++;
  while (equation->first < equation->end &&
      FACTOR (equation, equation->end - 1) == 0)
    equation->end--;
}

/* Rids @equation of its first unknown, with which @pivot begins too. */
static void
eliminate (Equation *equation, const Equation *pivot)
{
  const guint8 factor = qgzp_galois_multiply (FACTOR (equation, pivot->first),
      qgzp_galois_invert (FACTOR (pivot, pivot->first)));

  qgzp_galois_add_multiple (
      equation->factors, pivot->factors, QGZP_REPAIR_WINDOW, factor);
  add_to_sum (equation, pivot->sum->data, pivot->sum->len, factor);
}

/* The index of the first equation that does not begin before @place. */
static guint
find_equation (const QgzpRepairSolver *self, guint64 place, guint from)
{
  while (from < self->equations->len && equation_at (self, from)->first < place)
    from++;
  return from;
}

/* Takes @equation. They are kept in order, and the earliest makes room. */
static void
insert (QgzpRepairSolver *self, Equation *equation)
{
  guint at = 0;

  for (tighten (equation); equation->first < equation->end;
       tighten (equation)) {
    Equation *pivot;

    at = find_equation (self, equation->first, at);
    pivot = at < self->equations->len ? equation_at (self, at) : NULL;
    if (pivot == NULL || pivot->first != equation->first) {
      g_ptr_array_insert (self->equations, (gint) at, equation);
      if (self->equations->len > MAX_EQUATIONS)
        g_ptr_array_remove_index (self->equations, 0);
      return;
    }
    /* The shorter one stays, since it will be solved sooner. */
    if (equation->end < pivot->end) {
      self->equations->pdata[at] = equation;
      equation = pivot;
    }
    eliminate (equation, equation_at (self, at));
  }
  free_equation (equation);
}

static void
substitute (Equation *equation, const Symbol *symbol)
{
  add_to_sum (
      equation, symbol->data, symbol->size, FACTOR (equation, symbol->place));
  FACTOR (equation, symbol->place) = 0;
}

static void
forget_oldest (QgzpRepairSolver *self)
{
  g_autofree Symbol *symbol = g_queue_pop_head (&self->symbols);

  g_hash_table_remove (self->known, symbol);
  self->size -= symbol->size;
}

static Symbol *
new_symbol (guint64 place, gsize size)
{
  Symbol *symbol = g_malloc (sizeof *symbol + size);

  symbol->place = place;
  symbol->size = size;
  return symbol;
}

/* Takes @symbol, which is not known yet. */
static void
learn (QgzpRepairSolver *self, Symbol *symbol)
{
  while (self->symbols.length >= MAX_SYMBOLS ||
      self->size + symbol->size > MAX_SYMBOLS_SIZE)
    forget_oldest (self);
  g_hash_table_add (self->known, symbol);
  g_queue_push_tail (&self->symbols, symbol);
  self->size += symbol->size;

  for (guint i = 0; i < self->equations->len; i++) {
    Equation *equation = equation_at (self, i);

    if (symbol->place < equation->first || symbol->place >= equation->end)
      continue;
    substitute (equation, symbol);
    /* Those after it begin later. */
    if (symbol->place == equation->first) {
      insert (self, g_ptr_array_steal_index (self->equations, i));
      return;
    }
    tighten (equation);
  }
}

void
qgzp_repair_solver_add_source (
    QgzpRepairSolver *self, guint64 place, const guint8 *digest, QgzpSlice body)
{
  Symbol *symbol;
  guint8 *out;

  if (g_hash_table_contains (self->known, &place))
    return;
  symbol = new_symbol (place, QGZP_SYMBOL_OVERHEAD + body.size);
  out = qgzp_put_bytes (symbol->data, digest, QGZP_TAG_SIZE);
  *qgzp_put_bytes (out, body.data, body.size) = QGZP_SYMBOL_MARK;
  learn (self, symbol);
}

static void
forget_before (QgzpRepairSolver *self, guint64 place)
{
  const Symbol *oldest;

  while ((oldest = g_queue_peek_head (&self->symbols)) != NULL &&
      oldest->place < place)
    forget_oldest (self);
  g_ptr_array_remove_range (self->equations, 0, find_equation (self, place, 0));
}

void
qgzp_repair_solver_add_sum (QgzpRepairSolver *self, guint64 counter,
    QgzpRepairWindow window, QgzpSlice sum)
{
  const Symbol *known[QGZP_REPAIR_WINDOW];
  gboolean useful = FALSE;
  Equation *equation;

  forget_before (self, window.first - MIN (window.first, SLACK));
  for (guint i = 0; i < window.count; i++) {
    const guint64 place = window.first + i;

    known[i] = g_hash_table_lookup (self->known, &place);
    useful |= known[i] == NULL;
    if (known[i] != NULL && known[i]->size > sum.size)
      return;
  }
  if (!useful)
    return;

  equation = g_new0 (Equation, 1);
  equation->first = window.first;
  equation->end = window.first + window.count;
  equation->sum =
      g_byte_array_append (g_byte_array_new (), sum.data, (guint) sum.size);
  for (guint i = 0; i < window.count; i++) {
    FACTOR (equation, window.first + i) =
        qgzp_galois_coefficient (counter, window.first + i);
    if (known[i] != NULL)
      substitute (equation, known[i]);
  }
  insert (self, equation);
}

/* For an equation with one unknown. */
static Symbol *
solve (const Equation *equation)
{
  const GByteArray *sum = equation->sum;
  gsize size = sum->len;
  Symbol *symbol;

  while (size > 0 && sum->data[size - 1] == 0)
    size--;
  symbol = new_symbol (equation->first, size);
  memset (symbol->data, 0, size);
  qgzp_galois_add_multiple (symbol->data, sum->data, size,
      qgzp_galois_invert (FACTOR (equation, equation->first)));
  return symbol;
}

gboolean
qgzp_repair_solver_next (
    QgzpRepairSolver *self, guint64 *place, QgzpSlice *symbol)
{
  for (guint i = 0; i < self->equations->len; i++) {
    const Equation *equation = equation_at (self, i);
    Symbol *found;

    if (equation->end - equation->first != 1)
      continue;
    found = solve (equation);
    g_ptr_array_remove_index (self->equations, i);
    learn (self, found);
    *place = found->place;
    *symbol = (QgzpSlice){ found->data, found->size };
    return TRUE;
  }
  return FALSE;
}
