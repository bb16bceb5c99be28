/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The strings of caps and tags by themselves, which is far quicker than through
 * the element. */

#include "fuzz.h"
#include "gstqgzpconvert.h"
#include "gstqgzpraw.h"

static void
use_caps (const GstCaps *caps)
{
  g_autoptr (GstCaps) copy = gst_caps_copy (caps);
  g_autoptr (GstBuffer) buffer = gst_buffer_new_allocate (NULL, 24, NULL);
  g_autofree gchar *text = gst_caps_to_string (caps);
  GstQgzpRaw raw;

  g_assert_true (gst_caps_is_fixed (caps));
  g_assert_nonnull (text);
  g_assert_cmpint (gst_caps_is_strictly_equal (caps, copy), ==,
      gst_caps_is_strictly_equal (copy, caps));
  gst_qgzp_raw_set_caps (&raw, caps);
  gst_qgzp_raw_describe (&raw, buffer);
}

static void
use_tags (const GstTagList *tags)
{
  g_autoptr (GstTagList) merged =
      gst_tag_list_merge (tags, tags, GST_TAG_MERGE_APPEND);
  g_autofree gchar *text = gst_tag_list_to_string (merged);

  g_assert_nonnull (text);
  g_assert_cmpint (
      gst_tag_list_n_tags (merged), ==, gst_tag_list_n_tags (tags));
}

void
fuzz_one (QgzpCursor *in)
{
  g_autofree gchar *text = g_strndup ((const gchar *) in->data, in->left);
  g_autoptr (GstCaps) caps = NULL;
  g_autoptr (GstTagList) tags = NULL;

  g_setenv ("GST_REGISTRY_DISABLE", "yes", FALSE);
  gst_init (NULL, NULL);
  /* The wire lets nothing else through. */
  if (!g_utf8_validate (text, -1, NULL))
    return;
  caps = gst_qgzp_caps_from_wire (text);
  if (caps != NULL)
    use_caps (caps);
  tags = gst_qgzp_tags_from_wire (text);
  if (tags != NULL)
    use_tags (tags);
}
