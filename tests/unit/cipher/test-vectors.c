/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The known answers in tests/vectors, on the plain chain and each back end. */

#include "fixtures.h"

#include "cipher/chain.h"
#include "cipher/cipher.h"

/* After a vector, this many blocks show whether the leaders are right. */
#define PROBE_BLOCKS 3

typedef struct {
  gsize length;
  mpz_t *at;
} Numbers;

typedef struct {
  Numbers p, key, leaders, plain, cipher, leaders_after;
} Vector;

typedef void (*VectorFunc) (Fixture *fixture, const Vector *vector);

static Numbers
read_numbers (GKeyFile *file, const gchar *group, const gchar *key)
{
  g_autoptr (GError) error = NULL;
  Numbers numbers;
  g_auto (GStrv) texts =
      g_key_file_get_string_list (file, group, key, &numbers.length, &error);

  g_assert_no_error (error);
  numbers.at = g_new (mpz_t, numbers.length);
  for (gsize i = 0; i < numbers.length; i++)
    g_assert_cmpint (mpz_init_set_str (numbers.at[i], texts[i], 16), ==, 0);
  return numbers;
}

static void
clear_vector (Vector *vector)
{
  const Numbers all[] = { vector->p, vector->key, vector->leaders,
    vector->plain, vector->cipher, vector->leaders_after };

  for (gsize list = 0; list < G_N_ELEMENTS (all); list++) {
    for (gsize i = 0; i < all[list].length; i++)
      mpz_clear (all[list].at[i]);
    g_free (all[list].at);
  }
}

static void
for_each_vector (Fixture *fixture, VectorFunc func)
{
  g_autofree gchar *name =
      g_strdup_printf ("chain-%s.ini", qgzp_field_id_name (fixture->field->id));
  g_autofree gchar *path = g_build_filename (VECTORS_DIR, name, NULL);
  g_autoptr (GKeyFile) file = g_key_file_new ();
  g_autoptr (GError) error = NULL;
  g_auto (GStrv) groups = NULL;

  g_key_file_load_from_file (file, path, G_KEY_FILE_NONE, &error);
  g_assert_no_error (error);
  groups = g_key_file_get_groups (file, NULL);
  g_assert_nonnull (groups[0]);

  for (gchar **group = groups; *group != NULL; group++) {
    Vector vector = {
      .p = read_numbers (file, *group, "p"),
      .key = read_numbers (file, *group, "key"),
      .leaders = read_numbers (file, *group, "leaders"),
      .plain = read_numbers (file, *group, "plain"),
      .cipher = read_numbers (file, *group, "cipher"),
      .leaders_after = read_numbers (file, *group, "leaders-after"),
    };

    g_test_message ("%s [%s]", name, *group);
    g_assert_cmpint (mpz_cmp (vector.p.at[0], fixture->field->p), ==, 0);
    func (fixture, &vector);
    clear_vector (&vector);
  }
}

static QgzpChain *
new_chain (const Vector *vector, const Numbers *leaders)
{
  return qgzp_chain_new (vector->p.at[0], vector->key.at[0],
      (const mpz_t *) leaders->at, (guint) leaders->length);
}

static void
check_chain (Fixture *fixture, const Vector *vector)
{
  g_autoptr (QgzpChain) sender = new_chain (vector, &vector->leaders);
  g_autoptr (QgzpChain) receiver = new_chain (vector, &vector->leaders);
  mpz_t n;

  mpz_init (n);
  for (gsize t = 0; t < vector->plain.length; t++) {
    qgzp_chain_encrypt (sender, n, vector->plain.at[t]);
    g_assert_cmpint (mpz_cmp (n, vector->cipher.at[t]), ==, 0);
    qgzp_chain_decrypt (receiver, n, vector->cipher.at[t]);
    g_assert_cmpint (mpz_cmp (n, vector->plain.at[t]), ==, 0);
  }
  for (gsize i = 0; i < vector->leaders.length; i++) {
    mpz_srcptr expected = vector->leaders_after.at[i];

    g_assert_cmpint (mpz_cmp (sender->leaders[i], expected), ==, 0);
    g_assert_cmpint (mpz_cmp (receiver->leaders[i], expected), ==, 0);
  }
  mpz_clear (n);
}

/* Writes @n mod (p-1) as a block, and returns FALSE if that cuts it short. */
static gboolean
write_block (const QgzpField *field, const mpz_t n, guint8 *block, gsize size)
{
  gboolean fits;
  mpz_t residue;

  mpz_init (residue);
  mpz_sub_ui (residue, field->p, 1);
  mpz_mod (residue, n, residue);
  fits = mpz_sizeinbase (residue, 256) <= size;
  mpz_fdiv_r_2exp (residue, residue, 8 * size);
  qgzp_mpz_to_bytes (residue, block, size);
  mpz_clear (residue);
  return fits;
}

static void
check_leaders_after (Fixture *fixture, const Vector *vector, QgzpCipher *cipher)
{
  const QgzpField *field = fixture->field;
  g_autoptr (QgzpChain) chain = new_chain (vector, &vector->leaders_after);
  g_autofree guint8 *zeros = g_malloc0 (field->plain_size);
  g_autofree guint8 *actual = g_malloc (field->cipher_size);
  g_autofree guint8 *expected = g_malloc (field->cipher_size);
  const QgzpSpan span = { zeros, actual, field->plain_size };
  mpz_t zero, c;

  mpz_inits (zero, c, NULL);
  for (guint t = 0; t < PROBE_BLOCKS; t++) {
    qgzp_chain_encrypt (chain, c, zero);
    write_block (field, c, expected, field->cipher_size);
    qgzp_cipher_encrypt (cipher, &span, 1);
    g_assert_cmpmem (actual, field->cipher_size, expected, field->cipher_size);
  }
  mpz_clears (zero, c, NULL);
}

/* A few of the numbers are too large for a block of bytes, so they cannot be
 * encrypted here. Decrypting moves the chain past them in the same way. */
static void
check_backend (Fixture *fixture, const Vector *vector)
{
  const QgzpField *field = fixture->field;
  const gsize n = vector->plain.length;
  const gsize plain_size = field->plain_size, cipher_size = field->cipher_size;
  g_autofree guint8 *plain = g_malloc_n (n, plain_size);
  g_autofree guint8 *encrypted = g_malloc_n (n, cipher_size);
  g_autofree guint8 *out = g_malloc_n (n, cipher_size);
  g_autoptr (QgzpCipher) cipher =
      qgzp_cipher_new_for_level (field, vector->key.at[0],
          (guint) vector->leaders.length, 1, NULL, fixture->level);
  gsize start = 0;

  g_assert_cmpstr (qgzp_cipher_backend_name (cipher), ==, fixture->backend);

  qgzp_cipher_set_leaders (cipher, (const mpz_t *) vector->leaders.at);
  for (gsize t = 0; t <= n; t++) {
    const gsize length = (t - start) * cipher_size;
    const QgzpSpan run = { plain + start * plain_size, out,
      (t - start) * plain_size };
    const QgzpSpan skip = { encrypted + t * cipher_size, out,
      t < n ? plain_size : 0 };

    if (t < n &&
        write_block (field, vector->cipher.at[t], encrypted + t * cipher_size,
            cipher_size) &&
        write_block (
            field, vector->plain.at[t], plain + t * plain_size, plain_size))
      continue;

    qgzp_cipher_encrypt (cipher, &run, 1);
    g_assert_cmpmem (out, length, encrypted + start * cipher_size, length);
    qgzp_cipher_decrypt (cipher, &skip, 1);
    start = t + 1;
  }
  check_leaders_after (fixture, vector, cipher);

  qgzp_cipher_set_leaders (cipher, (const mpz_t *) vector->leaders.at);
  qgzp_cipher_decrypt (
      cipher, &(QgzpSpan){ encrypted, out, n * plain_size }, 1);
  g_assert_cmpmem (out, n * plain_size, plain, n * plain_size);
  check_leaders_after (fixture, vector, cipher);
}

static void
test_chain (gconstpointer id)
{
  g_autoptr (QgzpField) field = qgzp_field_new (GPOINTER_TO_INT (id));
  Fixture fixture = { .field = field };

  for_each_vector (&fixture, check_chain);
}

static void
test_backend (Fixture *fixture)
{
  for_each_vector (fixture, check_backend);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  for (QgzpFieldId id = QGZP_FIELD_P251; id <= QGZP_FIELD_F4; id++) {
    g_autofree gchar *path =
        g_strdup_printf ("/vectors/%s/chain", qgzp_field_id_name (id));

    g_test_add_data_func (path, GINT_TO_POINTER (id), test_chain);
  }
  fixtures_add ("vectors", FIXTURES_TUNED, test_backend);
  return g_test_run ();
}
