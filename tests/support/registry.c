/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Brings the registry that the tests share up to date, so that they need only
 * read it. Fails unless its qgzp is the file that the argument names. */

#include <gst/gst.h>
#include <stdlib.h>

int
main (int argc, char **argv)
{
  g_autoptr (GstPlugin) plugin = NULL;
  g_autofree gchar *built = NULL;
  g_autofree gchar *found = NULL;

  g_setenv ("GST_REGISTRY_UPDATE", "yes", TRUE);
  gst_init (&argc, &argv);
  g_assert_cmpint (argc, ==, 2);

  built = realpath (argv[1], NULL);
  plugin = gst_plugin_load_by_name ("qgzp");
  if (plugin != NULL)
    found = realpath (gst_plugin_get_filename (plugin), NULL);
  if (found != NULL && g_strcmp0 (found, built) == 0)
    return EXIT_SUCCESS;

  g_printerr ("GStreamer does not load qgzp from %s\n", argv[1]);
  return EXIT_FAILURE;
}
