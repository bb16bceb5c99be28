/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/link/repair.h"

#include "wire/format/galois.h"
#include "wire/link/repair-solver.h"

/* The latest, and the one before for what it overtook. */
#define N_PLANS 2
#define MAX_ANNOUNCEMENTS 16

/* The records of one session under one plan. */
typedef struct {
  GPtrArray *announcements; /* the most recently met last */
  QgzpRepairSolver *solver; /* NULL if this is unused */
  guint64 last_repair; /* the highest counter of its repair records */
} Run;

struct _QgzpRepair {
  Run runs[N_PLANS]; /* the latest first */
  QgzpArrival arrival;
};

QgzpRepair *
qgzp_repair_new (void)
{
  return g_new0 (QgzpRepair, 1);
}

static void
clear_run (Run *run)
{
  g_clear_pointer (&run->announcements, g_ptr_array_unref);
  g_clear_pointer (&run->solver, qgzp_repair_solver_free);
}

void
qgzp_repair_clear (QgzpRepair *self)
{
  for (guint i = 0; i < N_PLANS; i++)
    clear_run (&self->runs[i]);
}

void
qgzp_repair_free (QgzpRepair *self)
{
  qgzp_repair_clear (self);
  g_free (self);
}

static gboolean
share_plan (const QgzpAnnouncement *a, const QgzpAnnouncement *b)
{
  const QgzpRepairPlan *plan = &a->context.repair;

  return a == b ||
      (plan->counter == b->context.repair.counter &&
          plan->place == b->context.repair.place &&
          plan->percent == b->context.repair.percent &&
          a->session->size == b->session->size &&
          memcmp (a->session->bytes, b->session->bytes, a->session->size) == 0);
}

static gboolean
is_later (const QgzpAnnouncement *a, const QgzpAnnouncement *than)
{
  if (a->session->header.start != than->session->header.start)
    return a->session->header.start > than->session->header.start;
  return a->context.repair.counter > than->context.repair.counter;
}

/* NULL if it is older than all that are kept: a removed recipient, who can
 * still seal under an old session, must not push the present one out. */
static Run *
find_run (QgzpRepair *self, const QgzpAnnouncement *announcement)
{
  for (guint i = 0; i < N_PLANS; i++) {
    Run *run = &self->runs[i];

    if (run->solver != NULL) {
      if (share_plan (announcement, run->announcements->pdata[0]))
        return run;
      if (!is_later (announcement, run->announcements->pdata[0]))
        continue;
    }
    clear_run (&self->runs[N_PLANS - 1]);
    memmove (run + 1, run, (N_PLANS - 1 - i) * sizeof *run);
    *run = (Run){ .solver = qgzp_repair_solver_new (),
      .announcements = g_ptr_array_new_with_free_func (
          (GDestroyNotify) qgzp_announcement_unref) };
    return run;
  }
  return NULL;
}

static QgzpAnnouncement *
find_announcement (const Run *run, const guint8 *tag)
{
  for (guint i = run->announcements->len; i-- > 0;) {
    QgzpAnnouncement *announcement = run->announcements->pdata[i];

    if (memcmp (announcement->digest, tag, QGZP_TAG_SIZE) == 0)
      return announcement;
  }
  return NULL;
}

static void
add_sum (Run *run, const QgzpRecord *record)
{
  QgzpCursor in = { record->content.data, record->content.size, FALSE };
  QgzpRepairWindow window;

  if (record->head.extra > 0 ||
      !qgzp_repair_window_read (
          &in, &record->announcement->context.repair, record->counter, &window))
    return;
  run->last_repair = MAX (run->last_repair, record->counter);
  qgzp_repair_solver_add_sum (
      run->solver, record->counter, window, (QgzpSlice){ in.data, in.left });
}

void
qgzp_repair_add (QgzpRepair *self, const QgzpRecord *record)
{
  QgzpAnnouncement *announcement = record->announcement;
  const gsize head_size = (gsize) (record->content.data - record->body);
  Run *run;

  if (announcement->context.repair.percent == 0 || !qgzp_galois_is_available ())
    return;
  run = find_run (self, announcement);
  if (run == NULL)
    return;
  if (find_announcement (run, announcement->digest) == NULL) {
    if (run->announcements->len == MAX_ANNOUNCEMENTS)
      g_ptr_array_remove_index (run->announcements, 0);
    g_ptr_array_add (run->announcements, qgzp_announcement_ref (announcement));
  }
  self->arrival = record->arrival;
  if (qgzp_record_is_repair (record))
    add_sum (run, record);
  else
    qgzp_repair_solver_add_source (run->solver, record->place,
        announcement->digest,
        (QgzpSlice){ record->body, head_size + record->content.size });
}

/* A repair record vouches only for counters below its own. */
static QgzpRecord *
read_symbol (const Run *run, guint64 place, QgzpSlice symbol)
{
  QgzpAnnouncement *announcement;
  g_autoptr (QgzpRecord) record = NULL;

  if (symbol.size <= QGZP_SYMBOL_OVERHEAD ||
      symbol.data[symbol.size - 1] != QGZP_SYMBOL_MARK)
    return NULL;
  announcement = find_announcement (run, symbol.data);
  if (announcement != NULL)
    record = qgzp_record_rebuild (announcement, place,
        (QgzpSlice){
            symbol.data + QGZP_TAG_SIZE, symbol.size - QGZP_SYMBOL_OVERHEAD });
  if (record == NULL || record->counter >= run->last_repair)
    return NULL;
  return g_steal_pointer (&record);
}

QgzpRecord *
qgzp_repair_next (QgzpRepair *self)
{
  QgzpSlice symbol;
  guint64 place;

  for (guint i = 0; i < N_PLANS && self->runs[i].solver != NULL; i++) {
    while (qgzp_repair_solver_next (self->runs[i].solver, &place, &symbol)) {
      QgzpRecord *record = read_symbol (&self->runs[i], place, symbol);

      if (record != NULL) {
        record->arrival = self->arrival;
        return record;
      }
    }
  }
  return NULL;
}
