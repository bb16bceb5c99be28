/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Erasure repair, between a real sender and a real receiver. */

#include "link.h"

#include "wire/format/galois.h"

typedef enum {
  PIECE,
  SOURCE,
  REPAIR,
} Sort;

/* A talker, and the sort of each of its datagrams. */
typedef struct {
  Talker *talker;
  GArray *sorts;
} Take;

static void
take_clear (Take *take)
{
  talker_free (take->talker);
  g_array_unref (take->sorts);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Take, take_clear)

static void
set_repair (const Take *take, guint percent)
{
  g_assert_true (qgzp_sender_set_repair (take->talker->sender, percent, NULL));
}

static Take
take_new (const QgzpSenderConfig *config, guint percent)
{
  const Take take = { talker_new ('A', EPOCH, config, NULL),
    g_array_new (FALSE, FALSE, sizeof (Sort)) };

  set_repair (&take, percent);
  return take;
}

static GBytes *
bytes_at (const Take *take, guint index)
{
  return talker_datagram (take->talker, index)->bytes;
}

static Sort
sort_at (const Take *take, guint index)
{
  return g_array_index (take->sorts, Sort, index);
}

static QgzpRecord *
open_at (const Take *take, guint index, QgzpAnnouncement *announcement)
{
  GBytes *bytes = bytes_at (take, index);
  QgzpFrame frame;

  qgzp_frame_probe (
      g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes), &frame, NULL);
  return qgzp_record_open (announcement, &frame, NULL);
}

/* What does not open is the last repair under the announcement before. */
static void
sort_new (Take *take, QgzpAnnouncement *announcement)
{
  for (guint i = take->sorts->len; i < take->talker->datagrams->len; i++) {
    Sort sort = PIECE;

    if (!talker_datagram (take->talker, i)->piece) {
      g_autoptr (QgzpRecord) record = open_at (take, i, announcement);

      sort = record == NULL || qgzp_record_is_repair (record) ? REPAIR : SOURCE;
    }
    g_array_append_val (take->sorts, sort);
  }
}

static QgzpAnnouncement *
latest (const Take *take)
{
  return (QgzpAnnouncement *) take->talker->announcement;
}

static void
send_buffers (Take *take, guint count, gsize size)
{
  for (guint i = 0; i < count; i++) {
    talker_send (take->talker, 1, size);
    sort_new (take, latest (take));
  }
}

static void
send_end (Take *take)
{
  g_autoptr (QgzpAnnouncement) last = qgzp_announcement_ref (latest (take));

  talker_end (take->talker);
  sort_new (take, last);
}

static guint
count_sort (const Take *take, Sort sort)
{
  guint count = 0;

  for (guint i = 0; i < take->sorts->len; i++)
    count += sort_at (take, i) == sort;
  return count;
}

/* Pushes a datagram or not, in its own way. */
typedef void (*Carrier) (
    Listener *listener, const Take *take, guint index, gpointer data);

static Listener *
play (const Take *take, QgzpMode mode, Carrier carrier, gpointer data)
{
  Listener *listener = listener_new (mode, 0, NULL);
  guint number = 0;

  for (guint i = 0; i < take->sorts->len; i++) {
    for (; number < talker_datagram (take->talker, i)->number; number++)
      listener_wait (listener, PERIOD);
    carrier (listener, take, i, data);
  }
  listener_finish (listener);
  return listener;
}

static void
assert_flawless (const Listener *listener, guint count)
{
  g_autofree gchar *all = g_strdup_printf ("A0-%u", count - 1);

  assert_heard (listener, all);
  for (guint i = 0; i < count; i++)
    g_assert_false (g_array_index (listener->heard, Heard, i).discont);
  g_assert_cmpuint (stats_of (listener).lost, ==, 0);
  g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_LOSS], ==, 0);
}

static void
test_plan_is_invertible (void)
{
  for (guint i = 0; i < 20000; i++) {
    const QgzpRepairPlan plan = { i % (QGZP_MAX_REPAIR + 1), 1000, 700 };
    const guint64 place = plan.place + ((guint64) i << (i % 46));
    const guint64 counter = qgzp_repair_counter (&plan, place);

    g_assert_cmpuint (qgzp_repair_place (&plan, counter), ==, place);
    g_assert_cmpuint (qgzp_repair_counter (&plan, place + 100), ==,
        counter + 100 + plan.percent);
  }
}

/* Everything but repair arrives, if that at all, and nothing may wait. */
static void
carry_sources (Listener *listener, const Take *take, guint i, gpointer rand)
{
  if (sort_at (take, i) != REPAIR || (rand != NULL && g_rand_boolean (rand)))
    listener_push (listener, bytes_at (take, i));
  g_assert_cmpint (qgzp_receiver_deadline (listener->receiver), ==, G_MAXINT64);
}

static void
test_lost_repair_is_no_loss (void)
{
  static const guint percents[] = { 50, 1, 0, 100, 33, 0, 7 };
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  g_auto (Take) take = take_new (NULL, 0);

  for (gsize i = 0; i < G_N_ELEMENTS (percents); i++) {
    set_repair (&take, percents[i]);
    for (guint j = 0; j < 40; j++) {
      if (j == 20)
        qgzp_sender_request_sync (take.talker->sender, QGZP_SYNC_REKEY);
      send_buffers (&take, 1, (gsize) g_rand_int_range (rand, 8, 6000));
    }
  }
  send_end (&take);
  for (guint i = 0; i < 2; i++) {
    g_autoptr (Listener) listener =
        play (&take, QGZP_MODE_SEALED, carry_sources, i == 0 ? NULL : rand);

    assert_flawless (listener, take.talker->count);
    g_assert_cmpstr (listener->warnings->str, ==, "");
    g_assert_cmpuint (listener->n_ends, ==, 1);
    g_assert_cmpuint (stats_of (listener).repaired, ==, 0);
    g_assert_cmpuint (stats_of (listener).rejected, ==, 0);
  }
}

static void
test_sizes_and_share (void)
{
  static const gsize mtus[] = { QGZP_MIN_MTU, 129, 300, 1400 };
  static const guint percents[] = { 5, 50, 100, 20 };

  for (gsize i = 0; i < G_N_ELEMENTS (mtus); i++) {
    QgzpSenderConfig config = link_defaults;
    g_auto (Take) take = { NULL, NULL };

    config.mtu = mtus[i];
    take = take_new (&config, percents[i]);
    for (gsize size = mtus[i] - 100; size < mtus[i] + 100; size++)
      send_buffers (&take, 1, size);
    send_buffers (&take, 1, 200 * mtus[i]);
    for (guint j = 0; j < take.sorts->len; j++)
      g_assert_cmpuint (g_bytes_get_size (bytes_at (&take, j)), <=, mtus[i]);
    g_assert_cmpuint (count_sort (&take, REPAIR), ==,
        count_sort (&take, SOURCE) * percents[i] / 100);
  }
}

static void
carry_all_but (Listener *listener, const Take *take, guint i, gpointer lost)
{
  if (i != GPOINTER_TO_UINT (lost))
    listener_push (listener, bytes_at (take, i));
}

/* Among them are the first and last of a session, a context and a stream. */
static void
test_any_one_is_repaired (gconstpointer mode)
{
  QgzpSenderConfig config = link_defaults;
  g_auto (Take) take = { NULL, NULL };
  const QgzpSegment segment = {
    .rate = 1, .applied_rate = 1, .stop = QGZP_NONE, .duration = QGZP_NONE
  };

  config.mode = GPOINTER_TO_UINT (mode);
  config.mtu = 4000;
  take = take_new (&config, 50);
  send_buffers (&take, 5, 100);
  qgzp_sender_request_sync (take.talker->sender, QGZP_SYNC_REKEY);
  send_buffers (&take, 2, 9000);
  qgzp_sender_set_context (take.talker->sender, &segment, "test/x-other", NULL);
  qgzp_sender_queue_tags (take.talker->sender, FALSE, "taglist", NULL);
  send_buffers (&take, 4, 100);
  send_end (&take);

  for (guint i = 0; i < take.sorts->len - 3; i++) {
    g_autoptr (Listener) listener =
        play (&take, config.mode, carry_all_but, GUINT_TO_POINTER (i));

    assert_flawless (listener, take.talker->count);
    g_assert_cmpuint (
        stats_of (listener).repaired, ==, sort_at (&take, i) == SOURCE);
  }
}

static void
carry_nine_tenths (Listener *listener, const Take *take, guint i, gpointer rand)
{
  if (g_rand_int_range (rand, 0, 10) > 0 || i < 10)
    listener_push (listener, bytes_at (take, i));
}

/* The largest is more than a window. */
static void
test_random_loss (void)
{
  static const struct {
    gsize size;
    guint count;
    guint least;
  } cases[] = { { 160, 1000, 970 }, { 8000, 300, 298 }, { 500000, 5, 5 } };
  g_autoptr (GRand) rand = g_rand_new_with_seed (2);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_auto (Take) take = take_new (NULL, 50);
    g_autoptr (Listener) listener = NULL;

    send_buffers (&take, cases[i].count, cases[i].size);
    listener = play (&take, QGZP_MODE_SEALED, carry_nine_tenths, rand);
    g_assert_cmpuint (listener->heard->len, >=, cases[i].least);
    for (guint j = 1; j < listener->heard->len; j++)
      g_assert_cmpuint (g_array_index (listener->heard, Heard, j).number, >,
          g_array_index (listener->heard, Heard, j - 1).number);
    g_assert_cmpuint (
        stats_of (listener).repaired, >, count_sort (&take, SOURCE) / 14);
  }
}

/* Loses every fifth source, and gives each repair record altered, then as it
 * is, then again. */
static void
carry_with_forgeries (
    Listener *listener, const Take *take, guint i, gpointer rand)
{
  GBytes *bytes = bytes_at (take, i);
  const gsize size = g_bytes_get_size (bytes);

  if (sort_at (take, i) == REPAIR) {
    guint8 *data = g_memdup2 (g_bytes_get_data (bytes, NULL), size);
    g_autoptr (GBytes) forged = g_bytes_new_take (data, size);
    const guint64 before = stats_of (listener).repaired;

    data[g_rand_int_range (rand, QGZP_RECORD_HEAD_SIZE, (gint) size)] ^= 1;
    listener_push (listener, forged);
    g_assert_cmpuint (stats_of (listener).repaired, ==, before);
    listener_push (listener, bytes);
  }
  if (sort_at (take, i) != SOURCE || i % 5 != 4)
    listener_push (listener, bytes);
}

static void
test_forged_and_replayed (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (3);
  g_auto (Take) take = take_new (NULL, 50);
  g_autoptr (Listener) listener = NULL;
  guint64 repaired;

  send_buffers (&take, 100, 5000);
  send_end (&take);
  listener = play (&take, QGZP_MODE_SEALED, carry_with_forgeries, rand);
  repaired = stats_of (listener).repaired;
  g_assert_cmpuint (repaired, >, 50);
  for (guint i = 0; i < take.sorts->len; i++)
    listener_push (listener, bytes_at (&take, i));
  assert_flawless (listener, 100);
  g_assert_cmpuint (stats_of (listener).repaired, ==, repaired);
}

/* Starts to listen shortly before the second sync point, and misses all of its
 * announcements but the last. */
static void
carry_last_copy (Listener *listener, const Take *take, guint i, gpointer last)
{
  if (talker_datagram (take->talker, i)->number >= PER_SYNC - 5 &&
      (sort_at (take, i) != PIECE || i == GPOINTER_TO_UINT (last)))
    listener_push (listener, bytes_at (take, i));
}

static void
test_joining_by_a_copy (void)
{
  g_auto (Take) take = take_new (NULL, 50);
  g_autoptr (Listener) listener = NULL;
  guint last;

  send_buffers (&take, 2 * PER_SYNC, 5000);
  g_assert_cmpuint (count_sort (&take, PIECE), ==, 2 * 4);
  for (last = take.sorts->len - 1; sort_at (&take, last) != PIECE;)
    last--;
  listener =
      play (&take, QGZP_MODE_SEALED, carry_last_copy, GUINT_TO_POINTER (last));
  assert_heard (listener, "A50-99");
}

/* Repair comes only once the buffers after the lost one have been given out. */
static void
test_too_late_stays_lost (void)
{
  g_auto (Take) take = take_new (NULL, 100);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

  send_buffers (&take, 5, 100);
  for (guint i = 0; i < take.sorts->len; i++) {
    if (sort_at (&take, i) == PIECE ||
        (sort_at (&take, i) == SOURCE &&
            talker_datagram (take.talker, i)->number != 2))
      listener_push (listener, bytes_at (&take, i));
  }
  listener_wait (listener, SECOND);
  for (guint i = 0; i < take.sorts->len; i++) {
    if (sort_at (&take, i) == REPAIR)
      listener_push (listener, bytes_at (&take, i));
  }
  assert_heard (listener, "A0-1 A3-4");
  g_assert_cmpuint (stats_of (listener).lost, ==, 1);
  g_assert_cmpuint (stats_of (listener).repaired, ==, 0);
}

static void
test_says_why_not (void)
{
  QgzpSenderConfig config = link_defaults;
  g_autoptr (Talker) talker = NULL;
  g_autoptr (GError) error = NULL;

  config.mtu = qgzp_galois_is_available () ? 0 : 1400;
  talker = talker_new ('A', EPOCH, &config, NULL);
  g_assert_false (qgzp_sender_set_repair (talker->sender, 50, &error));
  g_assert_nonnull (strstr (error->message, config.mtu == 0 ? "mtu" : "ISA-L"));
  talker_send (talker, 10, 100);
  g_assert_cmpuint (qgzp_sender_get_stats (talker->sender).records, <=, 11);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/repair/plan", test_plan_is_invertible);
  g_test_add_func ("/repair/says-why-not", test_says_why_not);
  if (!qgzp_galois_is_available ())
    return g_test_run ();
  g_test_add_func ("/repair/lost-repair", test_lost_repair_is_no_loss);
  g_test_add_func ("/repair/sizes", test_sizes_and_share);
  g_test_add_data_func ("/repair/any-one/sealed",
      GUINT_TO_POINTER (QGZP_MODE_SEALED), test_any_one_is_repaired);
  g_test_add_data_func ("/repair/any-one/paper",
      GUINT_TO_POINTER (QGZP_MODE_PAPER), test_any_one_is_repaired);
  g_test_add_func ("/repair/random-loss", test_random_loss);
  g_test_add_func ("/repair/forged", test_forged_and_replayed);
  g_test_add_func ("/repair/joining", test_joining_by_a_copy);
  g_test_add_func ("/repair/too-late", test_too_late_stays_lost);
  return g_test_run ();
}
