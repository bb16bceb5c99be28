/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Runs under valgrind, with every secret marked as undefined. Memcheck then
 * reports each branch and each address that depends on one. */

#include "samples.h"

#include "keys/kdf.h"
#include "keys/keyring.h"
#include "keys/traces.h"
#include "wire/format/record-cipher.h"

#include <valgrind/memcheck.h>

#define N_LEADERS 3
#define N_LANES 100
#define MAX_PLAIN_SIZE 4001

/* The linker puts these between the code under test and the real ones. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__typeof__ (qgzp_random_bytes) __real_qgzp_random_bytes;
__typeof__ (qgzp_random_bytes) __wrap_qgzp_random_bytes;
__typeof__ (qgzp_disclose) __wrap_qgzp_disclose;

static gboolean drawing_secrets;

void
__wrap_qgzp_random_bytes (guint8 *out, gsize size)
{
  __real_qgzp_random_bytes (out, size);
  if (drawing_secrets)
    VALGRIND_MAKE_MEM_UNDEFINED (out, size);
}

void
__wrap_qgzp_disclose (gpointer value, gsize size)
{
  VALGRIND_MAKE_MEM_DEFINED (value, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

typedef struct {
  const gchar *name;
  const gchar *group;
  QgzpMode mode;
  QgzpFieldId field;
  QgzpTransport transport;
} Case;

typedef struct {
  QgzpSession *sent;
  QgzpSession *opened;
  guint errors; /* that valgrind had counted before */
} Ends;

/* Without this, a mark that got lost on the way would hide every leak. */
static void
assert_secret (gconstpointer data)
{
  guint8 undefined_bits = 0;

  g_assert_cmpuint (VALGRIND_GET_VBITS (data, &undefined_bits, 1), ==, 1);
  g_assert_cmpuint (undefined_bits, !=, 0);
}

static void
assert_same_secret (gconstpointer a, gconstpointer b, gsize size)
{
  g_autofree guint8 *first = g_memdup2 (a, size);
  g_autofree guint8 *second = g_memdup2 (b, size);

  assert_secret (a);
  assert_secret (b);
  VALGRIND_MAKE_MEM_DEFINED (first, size);
  VALGRIND_MAKE_MEM_DEFINED (second, size);
  g_assert_cmpmem (first, size, second, size);
}

static QgzpKey *
secret_key (const gchar *group)
{
  QgzpKey *key = generate_key (group);

  VALGRIND_MAKE_MEM_UNDEFINED (
      mpz_limbs_read (key->x), mpz_size (key->x) * sizeof (mp_limb_t));
  return key;
}

/* In sealed mode, with a proof of the sender. */
static void
set_up (Ends *ends, gconstpointer data)
{
  const Case *test = data;
  const guint sealed = test->mode == QGZP_MODE_SEALED;
  const QgzpHeader header = { .mode = test->mode,
    .transport = test->transport,
    .field = test->field,
    .n_leaders = N_LEADERS,
    .n_lanes = sealed ? N_LANES : 1 };
  g_autoptr (QgzpKey) alice = secret_key (test->group);
  g_autoptr (QgzpKey) bob = secret_key (test->group);
  g_autoptr (QgzpKeyring) sender = qgzp_keyring_new (&bob, sealed, &alice, 1);
  g_autoptr (QgzpKeyring) receiver = qgzp_keyring_new (&alice, 1, &bob, sealed);

  g_assert_true (RUNNING_ON_VALGRIND);
  ends->errors = VALGRIND_COUNT_ERRORS;
  drawing_secrets = TRUE;
  ends->sent = qgzp_session_create (&header, sender);
  drawing_secrets = FALSE;
  ends->opened = qgzp_session_open (
      &ends->sent->header, ends->sent->bytes, receiver, NULL);
  g_assert_nonnull (ends->opened);
}

static void
tear_down (Ends *ends, gconstpointer data)
{
  qgzp_session_unref (ends->sent);
  qgzp_session_unref (ends->opened);
}

static guint
count_leaks (const Ends *ends)
{
  return VALGRIND_COUNT_ERRORS - ends->errors;
}

static void
test_set_up (Ends *ends, gconstpointer data)
{
  const QgzpSession *sent = ends->sent, *opened = ends->opened;

  g_assert_cmpuint (count_leaks (ends), ==, 0);
  assert_same_secret (mpz_limbs_read (sent->secrets[0]),
      mpz_limbs_read (opened->secrets[0]), sizeof (mp_limb_t));
  if (sent->header.mode == QGZP_MODE_SEALED)
    assert_same_secret (sent->seal_key, opened->seal_key, QGZP_SECRET_SIZE);
}

static void
run_cipher (QgzpSession *session, QgzpDirection direction, QgzpSpan span)
{
  QgzpRecordCipher *cipher = qgzp_record_cipher_new (direction, NULL);

  if (qgzp_session_is_chained (session)) {
    qgzp_record_cipher_restart (cipher, session, 0);
    qgzp_record_cipher_add_span (cipher, span);
  } else {
    qgzp_record_cipher_add_packet (cipher, session, 0, span);
  }
  qgzp_record_cipher_run (cipher);
  qgzp_record_cipher_free (cipher);
}

/* The sizes reach whole columns, a partial one, and a last odd byte. */
static void
test_cipher (Ends *ends, gconstpointer data)
{
  static const gsize sizes[] = { 1, 2, 77, 640, MAX_PLAIN_SIZE };
  guint8 plain[MAX_PLAIN_SIZE], cipher[MAX_PLAIN_SIZE], back[MAX_PLAIN_SIZE];

  for (gsize i = 0; i < sizeof plain; i++)
    plain[i] = (guint8) g_test_rand_int ();
  VALGRIND_MAKE_MEM_UNDEFINED (plain, sizeof plain);

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    run_cipher (
        ends->sent, QGZP_ENCRYPT, (QgzpSpan){ plain, cipher, sizes[i] });
    run_cipher (
        ends->opened, QGZP_DECRYPT, (QgzpSpan){ cipher, back, sizes[i] });
    assert_same_secret (plain, back, sizes[i]);
  }
  g_assert_cmpuint (count_leaks (ends), ==, 0);
}

static void
test_planted_branch (Ends *ends, gconstpointer data)
{
  g_auto (QgzpNumber) inverse;

  mpz_init (inverse);
  g_assert_cmpuint (count_leaks (ends), ==, 0);
  mpz_invert (inverse, ends->opened->secrets[0], ends->opened->field->p);
  g_assert_cmpuint (count_leaks (ends), >, 0);
}

static void
test_planted_index (Ends *ends, gconstpointer data)
{
  static volatile guint8 table[256];

  g_assert_cmpuint (count_leaks (ends), ==, 0);
  table[0] = table[ends->sent->seal_key[0]];
  g_assert_cmpuint (count_leaks (ends), >, 0);
}

static void
add (const gchar *folder, const Case *test,
    void (*run) (Ends *ends, gconstpointer data))
{
  g_autofree gchar *path =
      g_strdup_printf ("/constant-time/%s/%s", folder, test->name);

  g_test_add (path, Ends, test, set_up, run, tear_down);
}

#define SEALED(name, group, field, transport)                                  \
  {                                                                            \
    name, group, QGZP_MODE_SEALED, QGZP_FIELD_##field,                         \
        QGZP_TRANSPORT_##transport                                             \
  }

int
main (int argc, char **argv)
{
  static const Case set_ups[] = {
    SEALED ("p251", "ffdhe3072", P251, STREAM),
    SEALED ("p213", "ffdhe2048", P213, STREAM),
    SEALED ("p98", "ffdhe2048", P98, STREAM),
    { "paper-p98", "p98", QGZP_MODE_PAPER, 0, QGZP_TRANSPORT_STREAM },
  };
  static const Case ciphers[] = {
    SEALED ("stream", "ffdhe2048", F4, STREAM),
    SEALED ("datagram", "ffdhe2048", F4, DATAGRAM),
    { "paper", "f4", QGZP_MODE_PAPER, 0, QGZP_TRANSPORT_STREAM },
  };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (set_ups); i++)
    add ("set-up", &set_ups[i], test_set_up);
  for (gsize i = 0; i < G_N_ELEMENTS (ciphers); i++)
    add ("f4", &ciphers[i], test_cipher);
  add ("planted-branch", ciphers, test_planted_branch);
  add ("planted-index", ciphers, test_planted_index);

  return g_test_run ();
}
