/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Runs a target on each file of a folder, without libFuzzer. */

#include "fuzz.h"
#include "support.h"

static void
test_corpus (gconstpointer folder)
{
  g_autoptr (GDir) dir = g_dir_open (folder, 0, NULL);
  const gchar *name;
  guint count = 0;

  g_assert_nonnull (dir);
  for (; (name = g_dir_read_name (dir)) != NULL; count++) {
    g_autofree gchar *path = g_build_filename (folder, name, NULL);
    g_autoptr (GBytes) bytes = test_read_file (path);
    const QgzpSlice input = test_slice (bytes);

    g_test_message ("%s", name);
    LLVMFuzzerTestOneInput (input.data, input.size);
  }
  g_assert_cmpuint (count, >, 0);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_assert_cmpint (argc, ==, 2);
  g_test_add_data_func ("/fuzz/corpus", argv[1], test_corpus);
  return g_test_run ();
}
