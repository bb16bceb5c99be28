/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* One session, changed and used by several threads at once. */

#include "samples.h"

#define N_THREADS 4
#define N_ROUNDS 15
#define WIDTH 256 /* of ffdhe2048 */

/* Replaces the own key, adds a peer, and checks that this peer can read. */
static void
change_and_use (QgzpKeySession *session)
{
  g_autoptr (QgzpKeySession) other = qgzp_key_session_new ();
  g_autoptr (QgzpKeyring) sender = NULL;
  g_autoptr (QgzpKeyring) receiver = NULL;
  g_autoptr (GBytes) peer = NULL;
  guint8 element[WIDTH], gamma[WIDTH], received[WIDTH];
  guint8 deltas[N_THREADS * N_ROUNDS][WIDTH];
  guint found = 0;

  g_assert_true (
      qgzp_key_session_generate_private_key (session, "ffdhe2048", NULL));
  g_assert_true (
      qgzp_key_session_generate_private_key (other, "ffdhe2048", NULL));
  peer = qgzp_key_session_export_public_key (other);
  g_assert_true (qgzp_key_session_add_public_keys (session, peer, NULL));

  sender = qgzp_key_session_get_keyring (session);
  receiver = qgzp_key_session_get_keyring (other);
  g_assert_true (qgzp_keyring_can_send (sender, TRUE, NULL));
  qgzp_keyring_wrap (sender, element, gamma, (guint8 *) deltas);

  for (guint i = 0; i < sender->n_peers; i++) {
    if (!qgzp_fingerprint_equal (
            &sender->peers[i]->fingerprint, &receiver->own->fingerprint))
      continue;

    g_assert_true (qgzp_keyring_unwrap (receiver, gamma, deltas[i], received));
    g_assert_cmpmem (received, WIDTH, element, WIDTH);
    found++;
  }
  g_assert_cmpuint (found, ==, 1);
}

static gpointer
run_rounds (gpointer session)
{
  for (guint i = 0; i < N_ROUNDS; i++)
    change_and_use (session);

  return NULL;
}

static void
test_no_change_is_lost (void)
{
  g_autoptr (QgzpKeySession) session = qgzp_key_session_new ();
  g_autoptr (QgzpKeyring) keyring = NULL;
  GThread *threads[N_THREADS];

  for (guint i = 0; i < N_THREADS; i++)
    threads[i] = g_thread_new (NULL, run_rounds, session);
  for (guint i = 0; i < N_THREADS; i++)
    g_thread_join (threads[i]);

  keyring = qgzp_key_session_get_keyring (session);
  g_assert_cmpuint (keyring->n_peers, ==, (guint64) N_THREADS * N_ROUNDS);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/session/threads", test_no_change_is_lost);

  return g_test_run ();
}
