/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Restarts, rekeys and replays. Where a test takes a step, it runs both in real
 * time and with no delay at all, as from a capture. */

#include "link.h"

#define HOUR (3600 * SECOND)

typedef struct {
  gint64 step;
  gint64 clock_change;
} Timing;

static Listener *
new_listener (void)
{
  return listener_new (QGZP_MODE_SEALED, 0, NULL);
}

static void
test_restart (gconstpointer data)
{
  const Timing *timing = data;
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 100);
  g_autoptr (Talker) b =
      talker_new_sent ('B', EPOCH + timing->clock_change, 100);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, a, 0, 90, timing->step);
  for (guint i = 0; i < 10; i++) {
    listener_hear (listener, b, i, i + 1, 0);
    listener_hear (listener, a, 90 + i, 91 + i, timing->step);
  }
  listener_hear (listener, b, 10, 100, timing->step);
  listener_wait (listener, timing->step == 0 ? SECOND : 0);
  assert_heard (listener, "A0-99 B0-99");
  g_assert_cmpuint (stats_of (listener).sessions, ==, 2);
  g_assert_cmpuint (stats_of (listener).rejected, ==, 0);
  g_assert_cmpuint (stats_of (listener).lost, ==, 0);
}

static void
test_restart_delay (void)
{
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 10);
  g_autoptr (Talker) b = talker_new_sent ('B', EPOCH + HOUR, 10);
  g_autoptr (Talker) c = talker_new_sent ('C', EPOCH + 2 * HOUR, 10);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, a, 0, 10, 0);
  listener_hear (listener, b, 0, 10, 0);
  listener_wait (listener, 499 * MS);
  assert_heard (listener, "A0-9");
  listener_wait (listener, MS);
  assert_heard (listener, "A0-9 B0-9");

  talker_end (b);
  listener_hear (listener, b, 10, 11, 0);
  listener_hear (listener, c, 0, 1, 0);
  assert_heard (listener, "A0-9 B0-9 C0-0");
  g_assert_cmpuint (listener->n_ends, ==, 1);
  g_assert_cmpuint (stats_of (listener).duplicate, ==, 0);
}

static void
test_restarts_in_a_capture (void)
{
  g_autoptr (Listener) listener = new_listener ();

  for (gint name = 'A'; name <= 'D'; name++) {
    g_autoptr (Talker) talker =
        talker_new ((gchar) name, EPOCH + name, NULL, NULL);

    /* B's are more than can be held. */
    talker_send (talker, 20, name == 'B' ? 500000 : 100);
    listener_hear (listener, talker, 0, 20, 0);
  }
  listener_finish (listener);
  assert_heard (listener, "A0-19 B0-19 C0-19 D0-19");
}

static void
test_stragglers (gconstpointer data)
{
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 100);
  g_autoptr (Talker) b =
      talker_new_sent ('B', EPOCH + ((const Timing *) data)->clock_change, 200);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, a, 0, 60, PERIOD);
  listener_hear (listener, b, 0, 100, PERIOD);
  listener_hear (listener, a, 60, 80, 0);
  listener_hear (listener, b, 100, 200, PERIOD);
  listener_wait (listener, 5 * SECOND);
  listener_hear (listener, a, 80, 100, 0);
  listener_finish (listener);
  assert_heard (listener, "A0-59 B0-199");
  g_assert_cmpuint (stats_of (listener).rejected, ==, 40);
}

static void
test_replay_of_seen (gconstpointer data)
{
  const gint64 step = ((const Timing *) data)->step;
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 100);
  g_autoptr (Talker) b = talker_new_sent ('B', EPOCH + HOUR, 200);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, a, 0, 100, step);
  listener_hear (listener, b, 0, 100, step);
  listener_hear (listener, a, 0, 100, 0);
  listener_hear (listener, b, 0, 200, step);
  listener_wait (listener, HOUR);
  listener_hear (listener, a, 0, 100, step);
  listener_hear (listener, b, 0, 200, step);
  listener_finish (listener);
  assert_heard (listener, "A0-99 B0-199");
  g_assert_cmpuint (stats_of (listener).duplicate, ==, 500);
}

/* The other stream is an earlier one replayed, or a stranger's. */
static void
test_other_beside_live (gconstpointer data)
{
  const Timing *timing = data;
  g_autoptr (Talker) live = talker_new_sent ('A', EPOCH, 400);
  g_autoptr (Talker) other =
      talker_new_sent ('X', EPOCH + timing->clock_change, 300);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, live, 0, 50, timing->step);
  listener_hear (listener, other, 0, 100, 0);
  for (guint i = 100; i < 300; i++) {
    listener_hear (listener, other, i, i + 1, 0);
    listener_hear (listener, live, i - 50, i - 49, timing->step);
  }
  listener_hear (listener, live, 250, 400, timing->step);
  listener_finish (listener);
  assert_heard (listener, "A0-399");
  g_assert_cmpuint (stats_of (listener).rejected, ==, 300);
}

static void
test_second_sender (void)
{
  g_autoptr (Talker) a = talker_new_sent ('A', EPOCH, 150);
  g_autoptr (Talker) b = talker_new_sent ('B', EPOCH + HOUR, 150);
  g_autoptr (Listener) listener = new_listener ();

  for (guint i = 0; i < 150; i++) {
    /* A restart may overlap for a moment. */
    if (i == 75)
      g_assert_cmpstr (listener->warnings->str, ==, "");
    listener_hear (listener, a, i, i + 1, 0);
    listener_hear (listener, b, i, i + 1, PERIOD);
  }
  assert_heard (listener, "A0-149");
  g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_SECOND_SENDER], ==, 1);
  g_assert_nonnull (strstr (listener->warnings->str, "a port of its own"));
}

/* The same datagrams are lost from a large buffer, or among small ones. */
static void
test_overflow (void)
{
  for (gboolean burst = FALSE; burst <= TRUE; burst++) {
    g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, NULL);
    g_autoptr (Listener) listener = new_listener ();

    talker_send (talker, burst ? 3 : 400, burst ? 200000 : 1000);
    for (guint i = 0; i < talker->datagrams->len; i++) {
      if (i < 240 || i > 290)
        listener_push (listener, talker_datagram (talker, i)->bytes);
      listener_wait (listener, burst ? 10 : PERIOD);
    }
    listener_wait (listener, SECOND);
    g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_LOSS], ==, 1);
    g_assert_cmpint (
        strstr (listener->warnings->str, "buffer-size") != NULL, ==, burst);
  }
}

static void
test_live_returns_after_outage (void)
{
  g_autoptr (Talker) live = talker_new_sent ('A', EPOCH, 300);
  g_autoptr (Talker) old = talker_new_sent ('X', EPOCH - HOUR, 300);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, live, 0, 50, PERIOD);
  listener_hear (listener, old, 0, 100, PERIOD);
  for (guint i = 150; i < 300; i++) {
    listener_hear (listener, live, i, i + 1, 0);
    listener_hear (listener, old, i - 50, i - 49, PERIOD);
  }
  assert_heard (listener, "A0-49 X0-149 A150-299");
}

/* More streams than have a replay window of their own. */
static void
test_old_streams_are_remembered (void)
{
  g_autoptr (Talker) first = talker_new_sent ('A', EPOCH, 200);
  g_autoptr (Listener) listener = new_listener ();

  listener_hear (listener, first, 0, 100, PERIOD);
  for (guint i = 1; i <= 80; i++) {
    g_autoptr (Talker) next = talker_new_sent ('B', EPOCH + i, 1);

    listener_hear (listener, next, 0, 1, SECOND);
  }
  g_assert_cmpuint (listener->heard->len, ==, 180);
  g_array_set_size (listener->heard, 0);
  listener_hear (listener, first, 0, 200, PERIOD);
  assert_heard (listener, "A100-199");
}

static Talker *
new_proven (gchar name, gint64 start, const gchar *key)
{
  g_autoptr (QgzpKeySession) keys = test_session (key, "alice", NULL);
  Talker *talker = talker_new (name, start, NULL, keys);

  talker_send (talker, 100, 100);
  return talker;
}

static void
test_accepted_senders (void)
{
  g_autoptr (QgzpKeySession) keys =
      test_session ("alice", "bob", "carol", NULL);
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, keys);
  g_autoptr (Talker) unproven = talker_new_sent ('X', EPOCH + HOUR, 100);
  g_autoptr (Talker) mallory = new_proven ('M', EPOCH + HOUR, "mallory");
  g_autoptr (Talker) bob = new_proven ('B', EPOCH, "bob");
  g_autoptr (Talker) carol = new_proven ('C', EPOCH + 1, "carol");

  listener_hear (listener, unproven, 0, 100, 60 * MS);
  listener_hear (listener, mallory, 0, 100, 60 * MS);
  g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_UNKNOWN_SENDER], ==, 3);

  /* A proven start time is believed at once. */
  listener_hear (listener, bob, 0, 50, 0);
  listener_hear (listener, carol, 0, 50, 0);
  listener_hear (listener, bob, 50, 100, 0);
  listener_hear (listener, carol, 50, 100, 0);
  assert_heard (listener, "B0-49 C0-99");
}

static void
test_max_age (void)
{
  g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 60, NULL);
  g_autoptr (Talker) old = talker_new_sent ('X', EPOCH - 61 * SECOND, 10);
  g_autoptr (Talker) ahead = talker_new_sent ('Y', EPOCH + HOUR, 10);
  g_autoptr (Talker) fresh = talker_new_sent ('A', EPOCH - 59 * SECOND, 500);

  listener_hear (listener, old, 0, 10, 0);
  listener_hear (listener, ahead, 0, 10, 0);
  g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_TOO_OLD], ==, 1);
  /* A session that was accepted goes on past the age. */
  listener_hear (listener, fresh, 0, 500, PERIOD);
  assert_heard (listener, "A0-499");
}

static void
test_rekey_often (void)
{
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, NULL);
  g_autoptr (Listener) listener = new_listener ();

  for (guint i = 0; i < 150; i++) {
    qgzp_sender_request_sync (talker->sender, QGZP_SYNC_REKEY);
    talker_send (talker, 2, 100);
  }
  listener_hear (listener, talker, 0, 300, 0);
  assert_heard (listener, "A0-299");
  g_assert_cmpuint (stats_of (listener).sessions, ==, 150);
  g_assert_cmpstr (listener->warnings->str, ==, "");
}

static void
test_rekey_lost (void)
{
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 20);
  g_autoptr (Listener) listener = new_listener ();

  qgzp_sender_request_sync (talker->sender, QGZP_SYNC_REKEY);
  talker_send (talker, 80, 100);
  listener_hear (listener, talker, 0, 20, PERIOD);
  listener_hear (listener, talker, 21, 50, PERIOD);
  assert_heard (listener, "A0-19");
  listener_hear (listener, talker, 50, 100, PERIOD);
  assert_heard (listener, "A0-19 A21-99");
}

static void
test_recipients_change (void)
{
  g_autoptr (QgzpKeySession) before = test_session (NULL, "alice", "bob", NULL);
  g_autoptr (QgzpKeySession) after =
      test_session (NULL, "carol", "alice", NULL);
  g_autoptr (Talker) talker = talker_new ('A', EPOCH, NULL, before);
  static const gchar *const expected[][2] = { { "alice", "A0-119" },
    { "bob", "A0-19" }, { "carol", "A20-119" } };

  talker_send (talker, 20, 100);
  qgzp_sender_set_keys (talker->sender, after);
  talker_send (talker, 100, 100);
  for (gsize i = 0; i < G_N_ELEMENTS (expected); i++) {
    g_autoptr (QgzpKeySession) keys = test_session (expected[i][0], NULL);
    g_autoptr (Listener) listener = listener_new (QGZP_MODE_SEALED, 0, keys);

    listener_hear (listener, talker, 0, 120, PERIOD);
    assert_heard (listener, expected[i][1]);
    g_assert_cmpuint (listener->n_warnings[QGZP_ERROR_WRONG_KEY], ==, i > 0);
  }
}

static void
test_old_keys_cannot_end_stream (void)
{
  static const guint8 end[] = { QGZP_KIND_END, 0 };
  const guint64 counter = 60;
  const gsize size = qgzp_record_size (QGZP_MODE_SEALED, counter, sizeof end);
  g_autoptr (Talker) talker = talker_new_sent ('A', EPOCH, 20);
  g_autoptr (Listener) listener = new_listener ();
  guint8 *frame = g_malloc (size);
  g_autoptr (GBytes) forged = g_bytes_new_take (frame, size);

  qgzp_record_write (talker->announcement, talker->announcement->session->seal,
      counter, (QgzpSlice){ end, sizeof end }, (QgzpSlice){ end, 0 }, frame);
  qgzp_sender_request_sync (talker->sender, QGZP_SYNC_REKEY);
  talker_send (talker, 80, 100);
  listener_hear (listener, talker, 0, 30, PERIOD);
  listener_push (listener, forged);
  listener_hear (listener, talker, 30, 100, PERIOD);
  assert_heard (listener, "A0-99");
  g_assert_cmpuint (listener->n_ends, ==, 0);
  g_assert_cmpuint (stats_of (listener).rejected, ==, 1);
  /* It was authentic, so it is not taken for damage. */
  g_assert_cmpstr (listener->warnings->str, ==, "");
}

static void
add_timed (const gchar *path, GTestDataFunc func)
{
  static const struct {
    const gchar *name;
    Timing timing;
  } cases[] = { { "later-clock", { PERIOD, HOUR } },
    { "earlier-clock", { PERIOD, -HOUR } },
    { "later-clock-no-delay", { 0, HOUR } },
    { "earlier-clock-no-delay", { 0, -HOUR } } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *name = g_strconcat (path, "/", cases[i].name, NULL);

    g_test_add_data_func (name, &cases[i].timing, func);
  }
}

int
main (int argc, char **argv)
{
  static const Timing paced = { PERIOD, HOUR }, unpaced = { 0, -HOUR };

  g_test_init (&argc, &argv, NULL);
  add_timed ("/restart/in-flight", test_restart);
  g_test_add_func ("/restart/delay", test_restart_delay);
  g_test_add_func ("/restart/in-a-capture", test_restarts_in_a_capture);
  g_test_add_data_func ("/restart/stragglers/older", &paced, test_stragglers);
  g_test_add_data_func ("/restart/stragglers/newer", &unpaced, test_stragglers);
  g_test_add_data_func ("/replay/seen/paced", &paced, test_replay_of_seen);
  g_test_add_data_func ("/replay/seen/no-delay", &unpaced, test_replay_of_seen);
  add_timed ("/replay/beside-live", test_other_beside_live);
  g_test_add_func ("/replay/in-an-outage", test_live_returns_after_outage);
  g_test_add_func ("/replay/many-streams-ago", test_old_streams_are_remembered);
  g_test_add_func ("/replay/max-age", test_max_age);
  g_test_add_func ("/warnings/second-sender", test_second_sender);
  g_test_add_func ("/warnings/overflow", test_overflow);
  g_test_add_func ("/senders/accepted", test_accepted_senders);
  g_test_add_func ("/rekey/often", test_rekey_often);
  g_test_add_func ("/rekey/lost", test_rekey_lost);
  g_test_add_func ("/rekey/recipients", test_recipients_change);
  g_test_add_func ("/rekey/old-keys", test_old_keys_cannot_end_stream);
  return g_test_run ();
}
