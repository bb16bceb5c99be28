/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Files through qgzpenc and back: whole if they are, and else a true prefix
 * and an error. */

#include <string.h>

#include "bench.h"
#include "wire/format/frame.h"

/* Makes qgzpdec take filesrc's blocks, and not read for itself. */
#define PUSHED "funnel"
#define PULLED "identity"

typedef struct {
  const gchar *mode;
  const gchar *field;
  const gchar *key;
} Setting;

static const Setting settings[] = {
  { "sealed", "p251", "alice" },
  { "sealed", "p213", "alice" },
  { "sealed", "p98", "alice" },
  { "sealed", "f4", "alice" },
  { "paper", "p251", "p251" },
  { "paper", "p213", "p213" },
  { "paper", "p98", "p98" },
  { "paper", "f4", "f4" },
};

/* The start of a WAV file of noise. */
static GBytes *
new_media (gsize size)
{
  static GBytes *wav;

  if (wav == NULL) {
    g_autoptr (TestRun) run = test_run_new (
        "audiotestsrc wave=white-noise num-buffers=12 samplesperbuffer=50000 ! "
        "audio/x-raw, format=S16LE, channels=1 ! wavenc ! fakesink name=sink");

    g_assert_null (test_run_finish (run));
    wav = test_run_join (run);
  }
  return g_bytes_new_from_bytes (wav, 0, size);
}

static void
write_bytes (const gchar *name, GBytes *bytes)
{
  test_write_file (
      name, g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes));
}

static void
encrypt (const Setting *setting, GBytes *plain, guint read_size)
{
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s blocksize=%u ! qgzpenc public-key=%s mode=%s "
      "field=%s ! filesink location=%s",
      test_path ("plain"), read_size, test_public_key (setting->key),
      setting->mode, setting->field, test_path ("sealed"));

  write_bytes ("plain", plain);
  g_assert_null (test_run_finish (run));
}

/* Returns the error's cause. */
static const gchar *
decrypt (
    const Setting *setting, const gchar *via, guint read_size, GBytes **plain)
{
  g_autoptr (TestRun) run = test_run_new (
      "filesrc location=%s blocksize=%u ! %s ! qgzpdec private-key=%s mode=%s "
      "! filesink location=%s",
      test_path ("sealed"), read_size, via, test_private_key (setting->key),
      setting->mode, test_path ("back"));
  const gchar *cause = test_run_finish (run);

  *plain = test_read_file (test_path ("back"));
  return cause;
}

static void
assert_decrypts (
    const Setting *setting, const gchar *via, guint read_size, GBytes *plain)
{
  g_autoptr (GBytes) back = NULL;

  g_assert_cmpstr (decrypt (setting, via, read_size, &back), ==, NULL);
  test_assert_bytes_equal (back, plain);
}

/* Small reads get short files. The longest has a second sync point. */
static void
test_round_trips (gconstpointer setting)
{
  static const guint reads[] = { 1, 17, 4096, 300001 };
  static const gsize lengths[] = { 61, 1500, 70001, 1200001 };

  for (gsize i = 0; i < G_N_ELEMENTS (reads); i++) {
    for (gsize j = 0; j < G_N_ELEMENTS (reads); j++) {
      g_autoptr (GBytes) plain = new_media (lengths[MIN (i, j)]);

      if (j <= i)
        encrypt (setting, plain, reads[i]);
      assert_decrypts (setting, PUSHED, reads[j], plain);
      if (j == i)
        assert_decrypts (setting, PULLED, reads[j], plain);
    }
  }
}

static void
test_empty_file (void)
{
  g_autoptr (GBytes) nothing = g_bytes_new (NULL, 0);

  encrypt (settings, nothing, 4096);
  assert_decrypts (settings, PUSHED, 4096, nothing);
  assert_decrypts (settings, PULLED, 4096, nothing);
}

#define DAMAGE_READ 700
#define DAMAGE_LENGTH (6 * DAMAGE_READ)
/* The announcement and a sync come before the buffers. */
#define FIRST_BUFFER 2

typedef struct {
  GBytes *plain;
  GByteArray *sealed;
  guint frames[16]; /* where each begins, and the last one ends */
  guint n_frames;
} Sample;

static const Sample *
get_sample (void)
{
  static Sample sample;
  QgzpFrame frame;

  if (sample.plain != NULL)
    return &sample;
  sample.plain = new_media (DAMAGE_LENGTH);
  encrypt (settings, sample.plain, DAMAGE_READ);
  sample.sealed =
      g_bytes_unref_to_array (test_read_file (test_path ("sealed")));
  for (guint at = 0; at < sample.sealed->len; at += frame.size) {
    g_assert_cmpint (qgzp_frame_probe (sample.sealed->data + at,
                         sample.sealed->len - at, &frame, NULL),
        ==, QGZP_PROBE_VALID);
    sample.frames[++sample.n_frames] = at + (guint) frame.size;
  }
  return &sample;
}

/* Asserts that the @n_intact frames before the damage are delivered, nothing
 * false is, and the error is one of @causes. */
static void
assert_refused (
    const guint8 *data, gsize size, guint n_intact, const gchar *causes)
{
  static const gchar *const vias[] = { PUSHED, PULLED };
  const Sample *sample = get_sample ();
  const gsize intact = MIN (DAMAGE_LENGTH,
      DAMAGE_READ * (MAX (n_intact, FIRST_BUFFER) - FIRST_BUFFER));
  g_autoptr (GBytes) prefix = g_bytes_new_from_bytes (sample->plain, 0, intact);

  test_write_file ("sealed", data, size);
  for (gsize i = 0; i < G_N_ELEMENTS (vias); i++) {
    g_autoptr (GBytes) back = NULL;
    const gchar *cause = decrypt (settings, vias[i], 4096, &back);

    g_assert_nonnull (cause);
    if (strstr (causes, cause) == NULL)
      g_assert_cmpstr (cause, ==, causes);
    test_assert_bytes_equal (back, prefix);
  }
}

static void
test_flipped_bits (void)
{
  const Sample *sample = get_sample ();
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  guint8 *data = sample->sealed->data;

  for (guint i = 0; i < 3 * sample->n_frames; i++) {
    const guint frame = i / 3;
    const gint32 start = (gint32) sample->frames[frame];
    const gint32 at = g_rand_int_range (rand, start,
        i % 3 == 0 ? start + 8 : (gint32) sample->frames[frame + 1]);
    const guint8 bit = 1 << g_rand_int_range (rand, 0, 8);

    /* Whether a repeated announcement has the join flag does not matter. */
    if (data[start] == QGZP_FRAME_PIECE && at == start + 5)
      continue;
    data[at] ^= bit;
    assert_refused (data, sample->sealed->len, frame,
        "damaged cut-short not-qgzp newer-version limit");
    data[at] ^= bit;
  }
}

static void
test_cut_off (void)
{
  const Sample *sample = get_sample ();

  assert_refused (NULL, 0, 0, "not-qgzp");
  for (guint i = 1; i <= sample->n_frames; i++) {
    assert_refused (
        sample->sealed->data, sample->frames[i] - 1, i - 1, "cut-short");
    if (i < sample->n_frames)
      assert_refused (sample->sealed->data, sample->frames[i], i, "cut-short");
  }
}

/* Each digit is one of the sample's frames. */
static void
test_rearranged (void)
{
  static const struct {
    const gchar *order;
    guint n_intact;
  } cases[] = {
    { "012356789", 4 },
    { "012345689", 7 },
    { "023456789", 1 },
    { "01234456789", 5 },
    { "012345123456789", 6 },
    { "0123546789", 4 },
    { "01234567892", 10 },
  };
  const Sample *sample = get_sample ();

  g_assert_cmpuint (sample->n_frames, ==, 10);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GByteArray) file = g_byte_array_new ();

    for (const gchar *digit = cases[i].order; *digit != '\0'; digit++) {
      const guint *frame = sample->frames + (*digit - '0');

      g_byte_array_append (
          file, sample->sealed->data + frame[0], frame[1] - frame[0]);
    }
    assert_refused (file->data, file->len, cases[i].n_intact, "damaged");
  }
}

static void
test_other_file (void)
{
  assert_refused (
      g_bytes_get_data (get_sample ()->plain, NULL), 100, 0, "not-qgzp");
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (settings); i++) {
    g_autofree gchar *path =
        g_strdup_printf ("/files/%s/%s", settings[i].mode, settings[i].field);

    g_test_add_data_func (path, &settings[i], test_round_trips);
  }
  g_test_add_func ("/files/other/empty", test_empty_file);
  g_test_add_func ("/damage/flipped-bits", test_flipped_bits);
  g_test_add_func ("/damage/cut-off", test_cut_off);
  g_test_add_func ("/damage/rearranged", test_rearranged);
  g_test_add_func ("/damage/other-file", test_other_file);
  return g_test_run ();
}
