/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Changes to a header by someone who also mends its checksum. */

#include "ends.h"
#include "wire/format/bytes.h"

/* Offsets of the fixed fields. */
enum {
  AT_MODE = 1,
  AT_FIELD = 3,
  AT_GROUP = 7,
  AT_START = 10,
  AT_RECIPIENTS = 26,
};

typedef struct {
  TestSender *sender;
  QgzpKeySession *keys;
  QgzpHeaderLayout at;
  guint8 *bytes; /* a copy of the announcement, to change */
  QgzpReceiverConfig config;
} Fixture;

static void
set_up (Fixture *self, gconstpointer key)
{
  const gboolean sealed = g_str_equal (key, "alice");
  g_autoptr (QgzpKeySession) keys = sealed
      ? test_session ("camera", key, "bob", NULL)
      : test_session (NULL, key, NULL);
  QgzpSenderConfig config = TEST_SENDER_CONFIG;
  const QgzpAnnouncement *announcement;

  self->config = TEST_RECEIVER_CONFIG;
  self->config.mode = config.mode = sealed ? QGZP_MODE_SEALED : QGZP_MODE_PAPER;
  self->keys = test_session (key, NULL);
  self->sender = test_sender_new (&config, keys);
  test_sender_send (self->sender, (QgzpSlice){ (const guint8 *) "secret", 6 },
      QGZP_BUFFER_INFO_INIT);
  announcement = self->sender->announcement;
  self->at = qgzp_header_layout (&announcement->session->header);
  self->bytes = g_memdup2 (announcement->bytes, announcement->size);
}

static void
tear_down (Fixture *self, gconstpointer key)
{
  test_sender_free (self->sender);
  g_object_unref (self->keys);
  g_free (self->bytes);
}

/* Sends the changed announcement alone, and undoes the change. Returns the
 * error, which is "cut short" only if the announcement was accepted. */
static GError *
try_change (Fixture *self)
{
  const QgzpAnnouncement *real = self->sender->announcement;
  g_autoptr (TestForge) forge =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);
  g_autoptr (TestReceipt) receipt = NULL;

  test_forge_pieces (forge, (QgzpSlice){ self->bytes, real->size },
      QGZP_MAX_FRAME,
      self->bytes[AT_MODE + 1] == QGZP_TRANSPORT_DATAGRAM ? QGZP_PIECE_DATAGRAM
                                                          : 0);
  receipt = test_receive (&self->config, self->keys,
      test_slice (forge->frames->pdata[0]), G_MAXSIZE);
  memcpy (self->bytes, real->bytes, real->size);
  g_assert_nonnull (receipt->error);
  return g_steal_pointer (&receipt->error);
}

static void
assert_outcome (Fixture *self, QgzpError code, const gchar *words)
{
  g_autoptr (GError) error = try_change (self);

  g_assert_error (error, QGZP_ERROR, (gint) code);
  g_assert_nonnull (strstr (error->message, words));
}

static void
assert_refused (Fixture *self)
{
  g_autoptr (GError) error = try_change (self);

  g_assert_cmpint (error->code, !=, QGZP_ERROR_CUT_SHORT);
}

static void
test_parameters (Fixture *self, gconstpointer key)
{
  assert_outcome (self, QGZP_ERROR_CUT_SHORT, "before the end record");
  /* Every value of the small fields, and every bit of the two long ones. */
  for (gsize at = 0; at < self->at.sender; at++) {
    const gboolean small = at < AT_START || at >= AT_RECIPIENTS;

    for (guint change = 1; change <= G_MAXUINT8; change += small ? 1 : change) {
      self->bytes[at] ^= change;
      assert_refused (self);
    }
  }
}

/* The sender, the other recipient's stanza, the proofs and the context too. */
static void
test_the_rest (Fixture *self, gconstpointer key)
{
  for (gsize at = self->at.sender; at < self->sender->announcement->size;
       at++) {
    self->bytes[at] ^= 1U << at % 8;
    assert_refused (self);
  }
}

/* Neither a changed mode nor a real stream of the other mode passes. */
static void
test_downgrade (Fixture *self, gconstpointer key)
{
  g_autoptr (TestForge) paper =
      test_forge_new (QGZP_MODE_PAPER, QGZP_TRANSPORT_STREAM);

  self->bytes[AT_MODE] = QGZP_MODE_PAPER;
  assert_outcome (self, QGZP_ERROR_DAMAGED, "malformed session header");
  test_forge_context (paper, (QgzpContext){ .format = QGZP_FORMAT_BYTES });
  test_assert_refused (
      QGZP_MODE_SEALED, self->keys, paper->frames, QGZP_ERROR_WRONG_MODE);
  test_assert_refused (
      QGZP_MODE_PAPER, self->keys, self->sender->frames, QGZP_ERROR_WRONG_MODE);
}

static void
test_groups (Fixture *self, gconstpointer key)
{
  g_autoptr (QgzpKeySession) weak = test_session ("p98", NULL);
  g_autoptr (QgzpKeySession) to_weak = test_session (NULL, "p98", NULL);
  g_autoptr (TestSender) sender =
      test_sender_new (&TEST_SENDER_CONFIG, to_weak);
  g_autoptr (GError) error = NULL;

  self->bytes[AT_GROUP] = QGZP_GROUP_UNNAMED;
  assert_outcome (self, QGZP_ERROR_DAMAGED, "malformed session header");
  self->bytes[AT_FIELD] = QGZP_FIELD_OTHER;
  assert_outcome (self, QGZP_ERROR_DAMAGED, "malformed session header");

  test_assert_refused (
      QGZP_MODE_SEALED, weak, self->sender->frames, QGZP_ERROR_BAD_KEY);
  g_assert_false (qgzp_sender_send_end (sender->sender, &sender->now, &error));
  g_assert_error (error, QGZP_ERROR, QGZP_ERROR_BAD_KEY);
  g_assert_cmpuint (sender->frames->len, ==, 0);
}

/* Puts @n, or p + @n if @from_p, in place of gamma and then of delta. */
static void
check_element (Fixture *self, gboolean from_p, glong n)
{
  g_autoptr (QgzpKeyring) keys = qgzp_key_session_get_keyring (self->keys);
  const gsize width = keys->own->width;
  const gsize stanza = self->at.stanzas + QGZP_FINGERPRINT_SIZE;
  const gboolean sealed = self->config.mode == QGZP_MODE_SEALED;
  const gsize places[] = { sealed ? self->at.gamma : stanza + width, stanza };
  mpz_t element;

  mpz_init_set_si (element, n);
  if (from_p)
    mpz_add (element, element, keys->own->p);
  for (gsize i = 0; i < G_N_ELEMENTS (places); i++) {
    qgzp_mpz_to_bytes (element, self->bytes + places[i], width);
    assert_outcome (self, QGZP_ERROR_DAMAGED, "not in its group");
  }
  mpz_clear (element);
}

static void
test_elements (Fixture *self, gconstpointer key)
{
  check_element (self, FALSE, 0);
  check_element (self, TRUE, 0);
  check_element (self, TRUE, 4);
  if (self->config.mode == QGZP_MODE_PAPER)
    return;
  check_element (self, FALSE, 1);
  check_element (self, TRUE, -1);
  /* -1 is not a square, so neither is -4. */
  check_element (self, TRUE, -4);
}

static void
test_proof (Fixture *self, gconstpointer key)
{
  g_object_unref (self->keys);
  self->keys = test_session (key, "camera", NULL);
  assert_outcome (self, QGZP_ERROR_CUT_SHORT, "before the end record");
  self->bytes[self->at.proofs] ^= 1;
  assert_outcome (self, QGZP_ERROR_UNKNOWN_SENDER, "its proof is wrong");
  self->bytes[AT_START] ^= 1;
  assert_outcome (self, QGZP_ERROR_UNKNOWN_SENDER, "its proof is wrong");
}

static void
add (const gchar *path, const gchar *key,
    void (*func) (Fixture *, gconstpointer))
{
  g_test_add (path, Fixture, key, set_up, func, tear_down);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  add ("/wire/header/parameters", "alice", test_parameters);
  add ("/wire/header/the-rest", "alice", test_the_rest);
  add ("/wire/header/downgrade", "alice", test_downgrade);
  add ("/wire/header/groups", "alice", test_groups);
  add ("/wire/header/elements/sealed", "alice", test_elements);
  add ("/wire/header/elements/paper", "p98", test_elements);
  add ("/wire/header/proof", "alice", test_proof);
  return g_test_run ();
}
