/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The ElGamal set-up, and which keys it accepts. */

#include "samples.h"

#include "keys/kdf.h"
#include "keys/keyring.h"

#define WIDTH 256 /* of ffdhe2048 */
#define N_SECRETS 4

#define KEYRING(...)                                                           \
  qgzp_keyring_new (NULL, 0, (QgzpKey *[]){ __VA_ARGS__ },                     \
      sizeof ((QgzpKey *[]){ __VA_ARGS__ }) / sizeof (QgzpKey *))

static QgzpKeyring *
only (QgzpKey *own)
{
  return qgzp_keyring_new (&own, 1, NULL, 0);
}

static void
test_wrap (void)
{
  g_autoptr (QgzpKey) alice = generate_key ("ffdhe2048");
  g_autoptr (QgzpKey) bob = generate_key ("ffdhe2048");
  g_autoptr (QgzpKeyring) sender = KEYRING (alice, bob);
  g_autoptr (QgzpKeyring) at_alice = only (alice);
  g_autoptr (QgzpKeyring) at_bob = only (bob);
  guint8 element[WIDTH], gamma[WIDTH], deltas[2 * WIDTH];
  guint8 other[WIDTH], other_gamma[WIDTH];

  qgzp_keyring_wrap (sender, element, gamma, deltas);

  g_assert_true (qgzp_keyring_unwrap (at_alice, gamma, deltas, other));
  g_assert_cmpmem (other, WIDTH, element, WIDTH);
  g_assert_true (qgzp_keyring_unwrap (at_bob, gamma, deltas + WIDTH, other));
  g_assert_cmpmem (other, WIDTH, element, WIDTH);
  g_assert_true (qgzp_keyring_unwrap (at_bob, gamma, deltas, other));
  g_assert_cmpint (memcmp (other, element, WIDTH), !=, 0);

  qgzp_keyring_wrap (sender, other, other_gamma, deltas);
  g_assert_cmpint (memcmp (other, element, WIDTH), !=, 0);
  g_assert_cmpint (memcmp (other_gamma, gamma, WIDTH), !=, 0);
}

static void
assert_not_unwrapped (const QgzpKeyring *keyring, const mpz_t n)
{
  guint8 good[WIDTH], bad[WIDTH], element[WIDTH];

  qgzp_mpz_to_bytes (keyring->own->y, good, WIDTH);
  qgzp_mpz_to_bytes (n, bad, WIDTH);

  g_assert_true (qgzp_keyring_unwrap (keyring, good, good, element));
  g_assert_false (qgzp_keyring_unwrap (keyring, bad, good, element));
  g_assert_false (qgzp_keyring_unwrap (keyring, good, bad, element));
}

static void
test_unwrap_invalid (void)
{
  g_autoptr (QgzpKey) key = sample_key ("dhx2048-der.key");
  g_autoptr (QgzpKeyring) keyring = only (key);
  g_auto (QgzpNumber) n;

  mpz_init (n);
  for (gulong i = 0; i < 2; i++) {
    mpz_set_ui (n, i);
    assert_not_unwrapped (keyring, n);
    mpz_sub_ui (n, key->p, i);
    assert_not_unwrapped (keyring, n);
  }

  /* A square that is too large, and a number in range that is no square. */
  mpz_add_ui (n, key->p, 4);
  assert_not_unwrapped (keyring, n);
  mpz_sub (n, key->p, key->y);
  assert_not_unwrapped (keyring, n);
}

static void
test_prove (void)
{
  g_autoptr (QgzpKey) alice = generate_key ("ffdhe2048");
  g_autoptr (QgzpKey) bob = generate_key ("ffdhe2048");
  g_autoptr (QgzpKeyring) at_alice = only (alice);
  g_autoptr (QgzpKeyring) at_bob = only (bob);
  guint8 ikm[2 * WIDTH], hash[QGZP_HASH_SIZE], prk[QGZP_PRK_SIZE];
  guint8 expected[QGZP_PROOF_SIZE], proof[QGZP_PROOF_SIZE];
  g_auto (QgzpNumber) shared;

  memset (ikm + WIDTH, 0x5a, WIDTH);
  memset (hash, 0xc3, sizeof hash);
  mpz_init (shared);
  mpz_powm (shared, bob->y, alice->x, alice->p);
  qgzp_mpz_to_bytes (shared, ikm, WIDTH);
  qgzp_kdf_extract (NULL, 0, "sender", ikm, sizeof ikm, prk);
  qgzp_kdf_expand (prk, "proof", hash, sizeof hash, expected, sizeof expected);

  qgzp_keyring_prove (at_alice, bob, ikm + WIDTH, hash, proof);
  g_assert_cmpmem (proof, sizeof proof, expected, sizeof expected);
  qgzp_keyring_prove (at_bob, alice, ikm + WIDTH, hash, proof);
  g_assert_cmpmem (proof, sizeof proof, expected, sizeof expected);
  qgzp_keyring_prove (at_bob, bob, ikm + WIDTH, hash, proof);
  g_assert_cmpint (memcmp (proof, expected, sizeof proof), !=, 0);
}

static void
test_wrap_paper (gconstpointer group)
{
  g_autoptr (QgzpKey) alice = generate_key (group);
  g_autoptr (QgzpKey) bob = generate_key (group);
  g_autoptr (QgzpKeyring) sender = KEYRING (alice, bob);
  gsize stanza = alice->width * 2 * N_SECRETS;
  g_autofree guint8 *pairs = g_malloc (2 * stanza);
  mpz_t sent[N_SECRETS], got[N_SECRETS];

  for (guint j = 0; j < N_SECRETS; j++)
    mpz_inits (sent[j], got[j], NULL);
  qgzp_keyring_wrap_paper (sender, sent, N_SECRETS, pairs);

  for (guint i = 0; i < sender->n_peers; i++) {
    g_autoptr (QgzpKeyring) receiver = only (sender->peers[i]);

    g_assert_true (qgzp_keyring_unwrap_paper (
        receiver, pairs + i * stanza, got, N_SECRETS));
    for (guint j = 0; j < N_SECRETS; j++)
      g_assert_cmpint (mpz_cmp (got[j], sent[j]), ==, 0);
  }

  for (guint j = 0; j < N_SECRETS; j++)
    mpz_clears (sent[j], got[j], NULL);
}

/* Returns K, or 0 if the pair is refused. */
static gulong
unwrap_pair (const QgzpKeyring *keyring, guint32 gamma, guint32 delta)
{
  const guint8 pair[] = { gamma >> 16, gamma >> 8, gamma, delta >> 16,
    delta >> 8, delta };
  g_auto (QgzpNumber) secret;
  gboolean ok;

  mpz_init (secret);
  ok = qgzp_keyring_unwrap_paper (keyring, pair, &secret, 1);
  g_assert_true (!ok || mpz_sgn (secret) > 0);

  return ok ? mpz_get_ui (secret) : 0;
}

static void
test_unwrap_paper (void)
{
  g_autoptr (QgzpKey) key = sample_key ("paper.key");
  g_autoptr (QgzpKeyring) keyring = only (key);

  g_assert_cmpuint (unwrap_pair (keyring, 1845, 57308), ==, 35469);
  g_assert_cmpuint (unwrap_pair (keyring, 13023, 32389), ==, 41866);
  g_assert_cmpuint (unwrap_pair (keyring, 1, 65535), ==, 65535);

  g_assert_cmpuint (unwrap_pair (keyring, 1, 65536), ==, 0);
  g_assert_cmpuint (unwrap_pair (keyring, 0, 5), ==, 0);
  g_assert_cmpuint (unwrap_pair (keyring, 5, 0), ==, 0);
  g_assert_cmpuint (unwrap_pair (keyring, 65537, 5), ==, 0);
  g_assert_cmpuint (unwrap_pair (keyring, 5, 65538), ==, 0);
}

static void
test_random_range (void)
{
  guint seen[8] = { 0 };
  g_auto (QgzpNumber) p;
  g_auto (QgzpNumber) n;

  mpz_init_set_ui (p, 7);
  mpz_init (n);
  for (guint i = 0; i < 1000; i++) {
    qgzp_number_random (n, 1, p);
    g_assert_cmpuint (mpz_get_ui (n), <, G_N_ELEMENTS (seen));
    seen[mpz_get_ui (n)]++;
  }

  for (guint i = 0; i < G_N_ELEMENTS (seen); i++)
    g_assert_cmpint (seen[i] > 0, ==, i >= 1 && i <= 5);
}

typedef struct {
  const gchar *name;
  gboolean (*check) (const QgzpKeyring *, gboolean, GError **);
  gboolean sealed;
  QgzpError code;
  const gchar *words; /* NULL if the keys are fit */
  const gchar *own;
  const gchar *peers[2];
} Fitness;

#define SEND qgzp_keyring_can_send
#define RECEIVE qgzp_keyring_can_receive
#define BAD QGZP_ERROR_BAD_KEY

static const Fitness fitness[] = {
  { "send", SEND, TRUE, 0, NULL, NULL, { "ffdhe3072.pub" } },
  { "send-proof", SEND, TRUE, 0, NULL, "ffdhe3072.key", { "ffdhe3072.pub" } },
  { "send-paper", SEND, FALSE, 0, NULL, NULL, { "paper.pub" } },
  { "send-paper-named", SEND, FALSE, 0, NULL, NULL, { "ffdhe3072.pub" } },
  { "send-nobody", SEND, TRUE, QGZP_ERROR_NO_KEY, "public-key", NULL, { 0 } },
  { "send-weak", SEND, TRUE, BAD, PAPER_FINGERPRINT, NULL, { "paper.pub" } },
  { "send-unnamed", SEND, TRUE, BAD, "only mode=paper", NULL,
      { "ffdhe3072.pub", "p98.pub" } },
  { "send-mixed", SEND, TRUE, BAD, DHX2048_FINGERPRINT, NULL,
      { "ffdhe3072.pub", "dhx2048-der.pub" } },
  { "send-paper-mixed", SEND, FALSE, BAD, "different groups", NULL,
      { "paper.pub", "p98.pub" } },
  { "send-own-apart", SEND, TRUE, BAD, "different groups", "dhx2048-der.key",
      { "ffdhe3072.pub" } },
  { "send-paper-proof", SEND, FALSE, BAD, "no proof", "p98.key",
      { "p98.pub" } },
  { "receive", RECEIVE, TRUE, 0, NULL, "ffdhe3072.key", { "ffdhe3072.pub" } },
  { "receive-paper", RECEIVE, FALSE, 0, NULL, "paper.key", { 0 } },
  { "receive-keyless", RECEIVE, TRUE, QGZP_ERROR_NO_KEY, "private-key", NULL,
      { "ffdhe3072.pub" } },
  { "receive-unnamed", RECEIVE, TRUE, BAD, P98_FINGERPRINT, "p98.key", { 0 } },
  { "receive-mixed", RECEIVE, TRUE, BAD, "different groups", "ffdhe3072.key",
      { "dhx2048-der.pub" } },
  { "receive-paper-proof", RECEIVE, FALSE, BAD, "no proof", "p98.key",
      { "p98.pub" } },
};

static void
test_fitness (gconstpointer data)
{
  const Fitness *test = data;
  g_autoptr (QgzpKey) own = test->own ? sample_key (test->own) : NULL;
  g_autoptr (GPtrArray) peers =
      g_ptr_array_new_with_free_func ((GDestroyNotify) qgzp_key_unref);
  g_autoptr (QgzpKeyring) keyring = NULL;
  GError *error = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (test->peers) && test->peers[i]; i++)
    g_ptr_array_add (peers, sample_key (test->peers[i]));
  keyring = qgzp_keyring_new (
      &own, own != NULL, (QgzpKey **) peers->pdata, peers->len);

  g_assert_cmpint (
      test->check (keyring, test->sealed, &error), ==, test->words == NULL);
  if (test->words != NULL)
    assert_refused (error, (gint) test->code, test->words);
  g_assert_no_error (error);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/setup/sealed/wrap", test_wrap);
  g_test_add_func ("/setup/sealed/invalid-elements", test_unwrap_invalid);
  g_test_add_func ("/setup/sealed/prove", test_prove);
  g_test_add_data_func ("/setup/paper/f4", "f4", test_wrap_paper);
  g_test_add_data_func ("/setup/paper/p98", "p98", test_wrap_paper);
  g_test_add_data_func ("/setup/paper/ffdhe2048", "ffdhe2048", test_wrap_paper);
  g_test_add_func ("/setup/paper/known-pairs", test_unwrap_paper);
  g_test_add_func ("/setup/random-range", test_random_range);

  for (gsize i = 0; i < G_N_ELEMENTS (fitness); i++) {
    g_autofree gchar *path =
        g_strconcat ("/setup/fitness/", fitness[i].name, NULL);

    g_test_add_data_func (path, &fitness[i], test_fitness);
  }

  return g_test_run ();
}
