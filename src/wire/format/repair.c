/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/repair.h"

/* Both of these divide first, so that no product overflows. */

guint64
qgzp_repair_place (const QgzpRepairPlan *plan, guint64 counter)
{
  const guint64 records = counter - plan->counter;
  const guint period = 100 + plan->percent;

  return plan->place + records / period * 100 +
      (records % period * 100 + period - 1) / period;
}

guint64
qgzp_repair_counter (const QgzpRepairPlan *plan, guint64 place)
{
  const guint64 sources = place - plan->place;

  return plan->counter + sources + sources / 100 * plan->percent +
      sources % 100 * plan->percent / 100;
}

guint8 *
qgzp_repair_plan_write (guint8 *out, const QgzpRepairPlan *plan)
{
  if (plan->percent == 0 && plan->counter == plan->place)
    return out;
  out = qgzp_put_uint (out, QGZP_KIND_REPAIR, 1);
  out = qgzp_put_uint (out, plan->percent, 1);
  return qgzp_put_var (qgzp_put_var (out, plan->counter), plan->place);
}

QgzpRepairPlan
qgzp_repair_plan_read (QgzpCursor in, guint64 first)
{
  const guint64 kind = qgzp_get_uint (&in, 1);
  QgzpRepairPlan plan;

  plan.percent = (guint) qgzp_get_uint (&in, 1);
  plan.counter = qgzp_get_count (&in);
  plan.place = qgzp_get_count (&in);
  if (in.failed || kind != QGZP_KIND_REPAIR || plan.percent > QGZP_MAX_REPAIR ||
      plan.counter > first || plan.place > plan.counter)
    return (QgzpRepairPlan){ 0 };
  return plan;
}

guint8 *
qgzp_repair_window_write (guint8 *out, const QgzpRepairPlan *plan,
    guint64 counter, QgzpRepairWindow window)
{
  out = qgzp_put_delta (out, window.first, qgzp_repair_place (plan, counter));
  return qgzp_put_uint (out, window.count, 1);
}

gboolean
qgzp_repair_window_read (QgzpCursor *in, const QgzpRepairPlan *plan,
    guint64 counter, QgzpRepairWindow *window)
{
  const guint64 before = counter - plan->counter;

  window->first = qgzp_get_delta (in, qgzp_repair_place (plan, counter));
  window->count = (guint) qgzp_get_uint (in, 1);
  return !in->failed && plan->percent > 0 && window->count > 0 &&
      window->count <= MIN (QGZP_REPAIR_WINDOW, before) &&
      window->first - plan->place <= before - window->count &&
      in->left > QGZP_SYMBOL_OVERHEAD;
}
