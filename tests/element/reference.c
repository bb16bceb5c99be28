/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What qgzpenc sends is the output of the cipher as the paper writes it. */

#include <string.h>

#include "bench.h"
#include "opened.h"
#include "reference-lanes.h"

typedef struct {
  const gchar *name;
  const gchar *key; /* of paper mode; NULL in sealed mode */
  const gchar *properties;
  guint n_leaders;
  guint n_lanes; /* 0 if qgzpenc picks */
} Case;

/* Follows the stream with plain chains. */
typedef struct {
  GBytes *plain; /* of all the buffers */
  gsize used;
  ReferenceLanes *lanes;
  guint n_starts;
  GByteArray *expected;
} Model;

static void
start_lanes (Model *model, const QgzpRecord *record, guint n_lanes)
{
  const QgzpSession *session = record->announcement->session;
  const guint n_leaders = session->header.n_leaders;

  g_clear_pointer (&model->lanes, reference_lanes_free);
  model->lanes = reference_lanes_new (
      session->field, session->secrets[0], n_leaders, n_lanes);
  model->n_starts++;

  if (session->header.mode == QGZP_MODE_PAPER) {
    for (guint i = 0; i < n_leaders; i++)
      mpz_set (model->lanes->chains[0]->leaders[i], session->secrets[1 + i]);
  } else {
    const gsize size = session->field->plain_size * n_leaders * n_lanes;
    g_autoptr (QgzpSeeds) source = qgzp_seeds_new (session->leader_key);
    g_autofree guint8 *seeds = g_malloc (size);

    qgzp_seeds_start (source, record->counter);
    qgzp_seeds_read (source, seeds, size);
    reference_lanes_seed (model->lanes, 0, n_lanes, seeds);
  }
}

static void
encrypt_next (Model *model, const QgzpSession *session, gsize size)
{
  const QgzpField *field = session->field;
  const gsize block = field->plain_size;
  const gsize padded = session->header.mode == QGZP_MODE_PAPER
      ? (size + block - 1) / block * block
      : size;
  g_autofree guint8 *in = g_malloc0 (padded + 1);
  g_autofree guint8 *out = g_malloc (2 * padded + 1);

  memcpy (in, g_bytes_get_region (model->plain, 1, model->used, size), size);
  model->used += size;
  reference_lanes_encrypt (model->lanes, in, out, padded);
  g_byte_array_append (model->expected, out,
      (guint) (padded / block * field->cipher_size + padded % block));
}

/* Each datagram has chains of its own. */
static void
follow_datagram (Model *model, const QgzpRecord *record)
{
  const QgzpSession *session = record->announcement->session;
  const gsize block = session->field->cipher_size;
  const gsize whole = record->content.size / block;
  const gsize partial = record->content.size % block;

  start_lanes (model, record,
      (guint) CLAMP ((whole + (partial > 0)) / 2, 1, session->header.n_lanes));
  encrypt_next (model, session, whole * session->field->plain_size + partial);
}

static GBytes *
send_buffers (Bench *encoder, const gsize *sizes, guint n_sizes)
{
  GByteArray *plain = g_byte_array_new ();

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < n_sizes; i++) {
    GstBuffer *buffer = bench_frame (encoder, i, sizes[i]);
    const guint before = plain->len;

    g_byte_array_set_size (plain, before + (guint) sizes[i]);
    gst_buffer_extract (buffer, 0, plain->data + before, sizes[i]);
    bench_push (encoder, buffer);
  }
  return g_byte_array_free_to_bytes (plain);
}

static void
compare (const Opened *opened, Model *model, const gsize *sizes)
{
  g_autoptr (GByteArray) sent = g_byte_array_new ();

  for (guint i = 0; i < opened->records->len; i++) {
    const QgzpRecord *record = opened->records->pdata[i];
    const QgzpHeader *header = &record->announcement->session->header;

    if (record->head.kind == QGZP_KIND_SYNC) {
      start_lanes (model, record, header->n_lanes);
      continue;
    }
    if (header->transport == QGZP_TRANSPORT_DATAGRAM)
      follow_datagram (model, record);
    else if (record->head.kind != QGZP_KIND_CONTINUATION)
      encrypt_next (model, record->announcement->session, *sizes++);
    g_byte_array_append (
        sent, record->content.data, (guint) record->content.size);
  }
  g_assert_cmpuint (model->used, ==, g_bytes_get_size (model->plain));
  g_assert_cmpmem (
      sent->data, sent->len, model->expected->data, model->expected->len);
}

static void
test_case (gconstpointer data)
{
  /* The eleventh buffer begins the second sync point. */
  static const gsize sizes[] = { 1, 251, 0, 1000, 97, 140001, 2, 213 * 7, 4096,
    3, 20000, 98 * 5, 777 };
  const Case *test = data;
  const gchar *key = test->key != NULL ? test->key : "alice";
  g_autoptr (Bench) encoder =
      bench_new ("qgzpenc public-key=%s mode=%s leaders=%u lanes=%u %s",
          test_public_key (key), test->key != NULL ? "paper" : "sealed",
          test->n_leaders, test->n_lanes, test->properties);
  g_autoptr (GBytes) plain =
      send_buffers (encoder, sizes, G_N_ELEMENTS (sizes));
  g_autoptr (GBytes) output = bench_take (encoder);
  g_autoptr (Opened) opened = opened_new (test_private_key (key), NULL);
  g_autoptr (GByteArray) expected = g_byte_array_new ();
  Model model = { .plain = plain, .expected = expected };
  const QgzpAnnouncement *first;
  const QgzpHeader *header;

  opened_add (opened, output);
  compare (opened, &model, sizes);

  first = opened->announcements->pdata[0];
  header = &first->session->header;
  g_assert_true (
      g_str_has_prefix (test->name, qgzp_field_id_name (header->field)));
  g_assert_cmpuint (header->n_leaders, ==, test->n_leaders);
  if (test->n_lanes > 0)
    g_assert_cmpuint (header->n_lanes, ==, test->n_lanes);
  if (header->transport == QGZP_TRANSPORT_STREAM)
    g_assert_cmpuint (model.n_starts, ==, 2);
  reference_lanes_free (model.lanes);
}

int
main (int argc, char **argv)
{
  static const Case cases[] = {
    { "p251", NULL, "", 3, 0 },
    { "p213", NULL, "field=p213", 3, 0 },
    { "p98", NULL, "field=p98", 3, 0 },
    { "f4", NULL, "field=f4", 3, 0 },
    { "p251-one-lane", NULL, "", 4, 1 },
    { "p98-most-leaders", NULL, "field=p98", 16, 5 },
    { "p98-threads", NULL, "field=p98 n-threads=3", 3, 1024 },
    { "p251-datagrams", NULL, "mtu=1400", 3, 0 },
    { "f4-datagrams", NULL, "field=f4 mtu=1400", 5, 0 },
    { "p251-paper", "p251", "", 3, 1 },
    { "p213-paper", "p213", "", 3, 1 },
    { "p98-paper", "p98", "", 7, 1 },
    { "f4-paper", "f4", "", 3, 1 },
    { "other-paper", "random:100", "", 3, 1 },
  };

  bench_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strconcat ("/reference/", cases[i].name, NULL);

    g_test_add_data_func (path, &cases[i], test_case);
  }
  return g_test_run ();
}
