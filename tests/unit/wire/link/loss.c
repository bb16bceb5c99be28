/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* One sender, over a link that loses, reorders and repeats. */

#include "link.h"

#define N_BUFFERS 2000

typedef struct {
  gint64 time;
  const Datagram *datagram;
} Flight;

static gint
compare_flights (gconstpointer a, gconstpointer b)
{
  const gint64 left = ((const Flight *) a)->time;
  const gint64 right = ((const Flight *) b)->time;

  return (left > right) - (left < right);
}

typedef struct {
  gdouble loss;
  gint32 jitter;
} Faults;

typedef struct {
  gboolean broken[N_BUFFERS];
  guint lost;
  guint repeated;
} Damage;

/* The first and the last buffer are spared, as no receiver can count losses
 * beyond them; the first announcement is not. */
static GArray *
plan_flights (const Talker *talker, const Faults *faults, Damage *damage)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (3);
  GArray *flights = g_array_new (FALSE, FALSE, sizeof (Flight));

  for (guint i = 1; i < talker->datagrams->len; i++) {
    const Datagram *datagram = talker_datagram (talker, i);
    guint copies = g_rand_double (rand) < 0.1 ? 2 : 1;

    if (g_rand_double (rand) < faults->loss && datagram->number > 0 &&
        datagram->number < N_BUFFERS - 1)
      copies = 0;
    if (!datagram->piece) {
      damage->broken[datagram->number] |= copies == 0;
      damage->lost += copies == 0;
      damage->repeated += copies == 2;
    }
    while (copies-- > 0) {
      const Flight flight = { datagram->number * PERIOD +
            g_rand_int_range (rand, 0, faults->jitter),
        datagram };

      g_array_append_val (flights, flight);
    }
  }
  g_array_sort (flights, compare_flights);
  return flights;
}

static void
check_delivery (
    const Listener *listener, const Damage *damage, gboolean ordered)
{
  const Heard *heard = (const Heard *) listener->heard->data;
  guint times[N_BUFFERS] = { 0 };

  for (guint i = 0; i < listener->heard->len; i++) {
    times[heard[i].number]++;
    if (i > 0)
      g_assert_cmpint (
          heard[i].discont, ==, heard[i].number != heard[i - 1].number + 1);
    if (i > 0 && ordered)
      g_assert_cmpuint (heard[i].number, >, heard[i - 1].number);
  }
  for (guint i = 0; i < N_BUFFERS; i++)
    g_assert_cmpuint (times[i], ==, damage->broken[i] ? 0 : 1);
}

static void
test_faults (gconstpointer data)
{
  const Faults *faults = data;
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, NULL);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);
  g_autoptr (GArray) flights = NULL;
  Damage damage = { 0 };
  gint64 time = 0;

  for (guint i = 0; i < N_BUFFERS; i++)
    talker_send (talker, 1, MIN_PAYLOAD + i * 7919 % 5000);
  flights = plan_flights (talker, faults, &damage);
  for (guint i = 0; i < flights->len; i++) {
    const Flight *flight = &g_array_index (flights, Flight, i);

    listener_wait (listener, flight->time - time);
    listener_push (listener, flight->datagram->bytes);
    time = flight->time;
  }
  listener_wait (listener, SECOND);

  check_delivery (listener, &damage, faults->jitter <= 50 * MS);
  g_assert_cmpuint (stats_of (listener).lost, ==, damage.lost);
  g_assert_cmpuint (stats_of (listener).duplicate, ==, damage.repeated);
  g_assert_cmpuint (stats_of (listener).rejected, ==, 0);
  g_assert_cmpuint (stats_of (listener).buffers, ==, listener->heard->len);
  g_test_message ("%u of %u buffers", listener->heard->len, N_BUFFERS);
}

static void
test_long_outage (void)
{
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 40200);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

  listener_hear (listener, talker, 0, 110, PERIOD);
  listener_wait (listener, 40000 * PERIOD);
  listener_hear (listener, talker, 40110, 40200, PERIOD);
  assert_heard (listener, "A0-109 A40110-40199");
  g_assert_cmpuint (stats_of (listener).lost, ==, 40000);
  g_assert_cmpuint (stats_of (listener).bytes, ==, 200 * 100);
}

static void
test_waits_only_for_missing (void)
{
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 20);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

  listener_hear (listener, talker, 0, 10, 0);
  listener_hear (listener, talker, 11, 20, 0);
  listener_wait (listener, 49 * MS);
  assert_heard (listener, "A0-9");
  listener_wait (listener, MS);
  assert_heard (listener, "A0-9 A11-19");
}

static void
test_flush (void)
{
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 30);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

  listener_hear (listener, talker, 0, 10, 0);
  qgzp_receiver_flush (listener->receiver);
  listener_hear (listener, talker, 0, 10, 0);
  listener_hear (listener, talker, 20, 30, 0);
  assert_heard (listener, "A0-9 A20-29");
  g_assert_cmpstr (listener->warnings->str, ==, "");
}

static Listener *
lose_buffer_70 (const QgzpSenderConfig *config, const gchar *key)
{
  g_autoptr (QgzpKeySession) public = test_session (NULL, key, NULL);
  g_autoptr (QgzpKeySession) private = test_session (key, NULL);
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, config, public);
  Listener *listener = listener_new (config->mode, 0, private);

  talker_send (talker, 150, 2000);
  listener_hear (listener, talker, 0, 70, PERIOD);
  listener_hear (listener, talker, 71, 150, PERIOD);
  return listener;
}

static void
test_chains_resume (void)
{
  QgzpSenderConfig bare = link_defaults, paper = link_defaults;
  g_autoptr (Listener) of_bare = NULL;
  g_autoptr (Listener) of_paper = NULL;

  bare.mtu = 0;
  of_bare = lose_buffer_70 (&bare, "alice");
  assert_heard (of_bare, "A0-69 A100-149");
  g_assert_nonnull (strstr (of_bare->warnings->str, "set mtu"));

  paper.mode = QGZP_MODE_PAPER;
  of_paper = lose_buffer_70 (&paper, "p98");
  assert_heard (of_paper, "A0-69 A100-149");
  g_assert_null (strstr (of_paper->warnings->str, "set mtu"));
}

static void
test_late_join (void)
{
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 70200);
  g_autoptr (Listener) bare = listener_new (QGZP_MODE_SEALED, 0, NULL);
  g_autoptr (Listener) told = listener_new (QGZP_MODE_SEALED, 0, NULL);

  listener_hear (bare, talker, 70010, 70200, PERIOD);
  assert_heard (bare, "A70050-70199");
  g_assert_cmpuint (bare->n_warnings[QGZP_ERROR_WAITING], ==, 1);
  g_assert_cmpuint (bare->n_warnings[QGZP_ERROR_LATE_START], ==, 1);
  g_assert_cmpuint (stats_of (bare).lost, ==, 0);

  qgzp_receiver_announce (
      told->receiver, talker->header->data, talker->header->len, &told->now);
  listener_hear (told, talker, 70010, 70200, PERIOD);
  assert_heard (told, "A70010-70199");
}

/* Some of so many end in bytes that could begin a frame. */
static void
test_waiting_is_all_that_is_said (void)
{
  QgzpSenderConfig config = link_defaults;

  config.in_band = FALSE;
  for (config.mtu = 0; config.mtu <= 1400; config.mtu += 1400) {
    g_autoptr (Talker) talker = talker_new ('A', EPOCH, &config, NULL);
    g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);

    talker_send (talker, 2000, 100);
    listener_hear (listener, talker, 0, 2000, 0);
    g_assert_cmpstr (
        listener->warnings->str, ==, "waiting for an announcement\n");
    if (config.mtu > 0)
      g_assert_cmpuint (stats_of (listener).rejected, ==, 2000);
  }
}

static void
test_join_within_buffer (void)
{
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, NULL);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);
  guint first = 0;

  talker_send (talker, 40, 5000);
  while (talker_datagram (talker, first)->number < 20)
    first++;
  qgzp_receiver_announce (listener->receiver, talker->header->data,
      talker->header->len, &listener->now);
  listener_push (listener, talker_datagram (talker, first + 3)->bytes);
  listener_hear (listener, talker, 21, 40, PERIOD);
  assert_heard (listener, "A21-39");
}

/* An announcement in many pieces is put together from several repeats. */
static void
test_pieces_combine (void)
{
  QgzpSenderConfig config = link_defaults;
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, NULL);
  g_autoptr (Talker) talker = NULL;
  guint index = 0;

  config.mtu = QGZP_MIN_MTU;
  talker = talker_new ('A', EPOCH, &config, NULL);
  talker_send (talker, 2 * PER_SYNC, 50);
  for (guint i = 0; i < talker->datagrams->len; i++) {
    const Datagram *datagram = talker_datagram (talker, i);

    index = datagram->piece ? index + 1 : 0;
    if (!datagram->piece || index % 2 == datagram->number / PER_SYNC)
      listener_push (listener, datagram->bytes);
  }
  assert_heard (listener, "A0-99");
}

int
main (int argc, char **argv)
{
  static const Faults faults[] = { { 0.01, 45 * MS }, { 0.1, 45 * MS },
    { 0.3, 45 * MS }, { 0.1, 400 * MS } };

  g_test_init (&argc, &argv, NULL);
  g_test_add_data_func ("/loss/1-percent", &faults[0], test_faults);
  g_test_add_data_func ("/loss/10-percent", &faults[1], test_faults);
  g_test_add_data_func ("/loss/30-percent", &faults[2], test_faults);
  g_test_add_data_func ("/loss/jitter-past-latency", &faults[3], test_faults);
  g_test_add_func ("/loss/40000-in-a-row", test_long_outage);
  g_test_add_func ("/loss/waits-only-for-missing", test_waits_only_for_missing);
  g_test_add_func ("/loss/flush", test_flush);
  g_test_add_func ("/loss/chains-resume", test_chains_resume);
  g_test_add_func ("/loss/pieces-combine", test_pieces_combine);
  g_test_add_func ("/join/after-70000", test_late_join);
  g_test_add_func ("/join/waiting", test_waiting_is_all_that_is_said);
  g_test_add_func ("/join/within-buffer", test_join_within_buffer);
  return g_test_run ();
}
