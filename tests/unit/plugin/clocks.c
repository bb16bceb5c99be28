/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Where sync points fall, and how a sender's times become the receiver's. */

#include "dec/gstqgzptimemap.h"
#include "wire/send/sync-schedule.h"

#define MS ((gint64) GST_MSECOND)
#define SECOND ((gint64) GST_SECOND)
#define HOUR (3600 * SECOND)
#define FRAME (20 * MS)
#define LATENCY (100 * MS)

static gboolean
pace (QgzpSyncSchedule *pacer, const QgzpPace *buffer, gint64 clock,
    gboolean first)
{
  const QgzpNow now = { clock / 1000, 0 };
  const gboolean sync =
      first || qgzp_sync_schedule_is_due (pacer, buffer, &now);

  if (sync)
    qgzp_sync_schedule_synced (pacer, buffer, &now);
  qgzp_sync_schedule_count (pacer, buffer);
  return sync;
}

static void
check_spacing (guint rate, guint gop)
{
  QgzpSyncSchedule pacer = {
    .interval = SECOND, .by_volume = TRUE, .by_clock = TRUE
  };
  guint last = 0, count = 0;

  for (guint i = 0; i < 60 * rate; i++) {
    const QgzpPace frame = {
      .time = 5 * HOUR + i * SECOND / rate, .size = 100000, .key = i % gop == 0
    };

    if (pace (&pacer, &frame, 0, i == 0)) {
      g_assert_true (frame.key || gop > 2 * rate);
      last = i;
      count++;
    } else {
      g_assert_false (frame.key && gop >= rate);
    }
    g_assert_cmpuint (i - last, <, 2 * rate);
  }
  g_assert_cmpuint (count, <=, 64);
}

static void
test_spacing (void)
{
  static const guint rates[] = { 1, 7, 25, 30, 60 };

  for (gsize i = 0; i < G_N_ELEMENTS (rates); i++) {
    for (guint gop = 1; gop <= 10 * rates[i]; gop++)
      check_spacing (rates[i], gop);
  }
}

/* In 1,000 buffers of 16 KiB, all with @time, and @step apart on the clock. */
static guint
count_syncs (gint64 interval, gint64 time, gint64 step)
{
  QgzpSyncSchedule pacer = {
    .interval = interval, .by_volume = TRUE, .by_clock = TRUE
  };
  const QgzpPace buffer = { .time = time,
    .size = 16 * QGZP_KIB,
    .key = TRUE,
    .in_bytes = time == QGZP_UNTIMED };
  guint count = 0;

  for (guint i = 0; i < 1000; i++)
    count += pace (&pacer, &buffer, i * step, i == 0);
  return count;
}

static void
test_without_times (void)
{
  g_assert_cmpuint (count_syncs (SECOND, QGZP_UNTIMED, 0), ==, 16);
  g_assert_cmpuint (count_syncs (SECOND, QGZP_UNTIMED, 100 * MS), ==, 100);
  g_assert_cmpuint (count_syncs (SECOND, 0, 100 * MS), ==, 50);
  g_assert_cmpuint (count_syncs (0, QGZP_UNTIMED, 100 * MS), ==, 1);
}

/* An hour with up to 40 ms of jitter, from a sender that has run for five. */
static void
test_drift (gconstpointer data)
{
  const gint64 ppm = *(const gint *) data;
  g_autoptr (GRand) rand = g_rand_new_with_seed (7);
  GstQgzpTimeMap map = { 0 };
  gint64 before = 0, worst = 0;

  for (gint64 time = 0; time < HOUR; time += FRAME) {
    const gint64 sent = 5 * HOUR + time + time / 1000 * ppm / 1000;
    const gint64 arrival = time + g_rand_int_range (rand, 0, 40 * MS);

    g_assert_false (gst_qgzp_time_map_update (&map, sent, arrival, LATENCY));
    g_assert_cmpint (sent + map.offset + LATENCY, >, arrival);
    if (time > 0)
      g_assert_cmpint (ABS (sent + map.offset - before - FRAME), <, MS);
    if (time > 120 * SECOND)
      worst = MAX (worst, ABS (sent + map.offset - time));
    before = sent + map.offset;
  }
  g_test_message ("off by at most %.1f ms", (gdouble) worst / MS);
  g_assert_cmpint (worst, <, 30 * MS);
}

/* Runs on from @time for @length, and returns the number of jumps. */
static guint
run_for (GstQgzpTimeMap *map, gint64 *time, gint64 length, gint64 delay)
{
  guint jumps = 0;

  for (const gint64 end = *time + length; *time < end; *time += FRAME)
    jumps += gst_qgzp_time_map_update (map, *time - delay, *time, LATENCY);
  return jumps;
}

static void
test_steady_link_keeps_spacing (void)
{
  GstQgzpTimeMap map = { 0 };
  gint64 time = 0;

  for (guint i = 0; i < 100; i++) {
    run_for (&map, &time, SECOND, 5 * MS + i % 3 * MS);
    g_assert_cmpint (map.offset, ==, 5 * MS);
  }
}

static void
test_jumps (void)
{
  GstQgzpTimeMap map = { 0 };
  gint64 time = 0;

  run_for (&map, &time, 5 * SECOND, 0);
  /* The sender pauses for a minute. */
  time += 60 * SECOND;
  g_assert_cmpuint (run_for (&map, &time, 300 * MS, 60 * SECOND), ==, 1);
  g_assert_cmpint (map.offset, ==, 60 * SECOND);

  g_assert_cmpuint (run_for (&map, &time, 2100 * MS, -HOUR), ==, 1);
  g_assert_cmpint (map.offset, ==, -HOUR);

  gst_qgzp_time_map_doubt (&map);
  g_assert_cmpuint (run_for (&map, &time, FRAME, HOUR), ==, 1);
  g_assert_cmpint (map.offset, ==, HOUR);
}

static void
test_stall_is_no_jump (void)
{
  GstQgzpTimeMap map = { 0 };
  gint64 time = 0;

  run_for (&map, &time, 5 * SECOND, 0);
  for (; time < 8 * SECOND; time += FRAME)
    g_assert_false (gst_qgzp_time_map_update (&map, time, 8 * SECOND, LATENCY));
  g_assert_cmpuint (run_for (&map, &time, 5 * SECOND, 0), ==, 0);
  g_assert_cmpint (ABS (map.offset), <=, 10 * MS);
}

/* The sender's times and the link's delay each step at 5 s. A link that stalls
 * catches up at @pace times the speed, or with 0 stays behind. */
typedef struct {
  const gchar *path;
  gint64 time_step;
  gint64 delay_step;
  gint64 pace;
} Upset;

/* No buffer is too late for a sink or goes backwards, and no sink waits long.
 */
static void
test_picture_stays (gconstpointer data)
{
  const Upset *upset = data;
  GstQgzpTimeMap map = { 0 };
  gint64 before = 0, arrival = 0;

  for (gint64 time = 0; time < 30 * SECOND; time += FRAME) {
    const gint64 since = time - 5 * SECOND;
    const gint64 sent = time + (since >= 0 ? upset->time_step : 0);
    const gint64 arrived = arrival;
    gint64 shown;

    arrival = time + (since >= 0 ? upset->delay_step : 0);
    if (since >= 0 && upset->pace > 0)
      arrival = MAX (time, arrival - since + since / upset->pace);
    gst_qgzp_time_map_update (&map, sent, arrival, LATENCY);
    map.last_duration = FRAME;
    shown = sent + map.shift;

    g_assert_cmpint (shown + LATENCY, >=, arrival);
    g_assert_cmpint (shown, >=, before);
    g_assert_cmpint (shown - before, <=, arrival - arrived + LATENCY + FRAME);
    before = shown;
  }
  g_assert_cmpint (ABS (before - arrival), <=, LATENCY);
}

int
main (int argc, char **argv)
{
  static const Upset upsets[] = {
    { "/time/upset/pause", 0, 5 * SECOND, 0 },
    { "/time/upset/short-pause", 0, 300 * MS, 0 },
    { "/time/upset/stall", 0, 3 * SECOND, 1000 },
    { "/time/upset/slow-recovery", 0, 3 * SECOND, 2 },
    { "/time/upset/forwards", HOUR, 0, 0 },
    { "/time/upset/a-little-forwards", 400 * MS, 0, 0 },
    { "/time/upset/backwards", -4 * SECOND, 0, 0 },
    { "/time/upset/a-little-backwards", -500 * MS, 0, 0 },
  };
  static const gint ppm[] = { 0, 100, 1000, -1000 };

  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/sync-points/spacing", test_spacing);
  g_test_add_func ("/sync-points/without-times", test_without_times);
  for (gsize i = 0; i < G_N_ELEMENTS (ppm); i++) {
    g_autofree gchar *path = g_strdup_printf ("/time/drift/%d-ppm", ppm[i]);

    g_test_add_data_func (path, &ppm[i], test_drift);
  }
  for (gsize i = 0; i < G_N_ELEMENTS (upsets); i++)
    g_test_add_data_func (upsets[i].path, &upsets[i], test_picture_stays);
  g_test_add_func ("/time/steady", test_steady_link_keeps_spacing);
  g_test_add_func ("/time/jumps", test_jumps);
  g_test_add_func ("/time/stall", test_stall_is_no_jump);
  return g_test_run ();
}
