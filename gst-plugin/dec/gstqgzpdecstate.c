/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpdecstate.h"

GstQgzpSettings
gst_qgzp_dec_get_settings (GstQgzpDec *self)
{
  GstQgzpSettings settings;

  GST_OBJECT_LOCK (self);
  settings = self->settings;
  GST_OBJECT_UNLOCK (self);
  return settings;
}

gboolean
gst_qgzp_dec_update_setup (GstQgzpDec *self, GstQgzpDecSetup *setup,
    QgzpReceiver *receiver, GError **error)
{
  if (!setup->configured)
    setup->config = gst_qgzp_settings_to_config (
        gst_qgzp_dec_get_settings (self), self->on_link, error);
  if (gst_qgzp_keys_changed (&self->keys, &setup->keys_seen))
    g_clear_object (&setup->keys);
  if (setup->keys == NULL && *error == NULL) {
    setup->keys =
        gst_qgzp_keys_resolve (&self->keys, setup->config.mode, error);
    if (setup->keys != NULL && receiver != NULL)
      qgzp_receiver_set_keys (receiver, setup->keys);
  }
  if (*error != NULL)
    return FALSE;
  setup->configured = TRUE;
  if (gst_qgzp_file_is_active (self->file))
    gst_qgzp_file_open (self->file, &setup->config, setup->keys);
  return TRUE;
}

gboolean
gst_qgzp_dec_post_error (GstQgzpDec *self, const GstQgzpDecSetup *setup,
    const GError *error, GstQgzpPlayout needed)
{
  g_autoptr (GError) advised = gst_qgzp_advise_skipping (&setup->config, error);

  return gst_qgzp_playout_post_error (self->srcpad, advised, needed);
}

void
gst_qgzp_dec_post_file_warnings (GstQgzpDec *self)
{
  for (;;) {
    g_autoptr (GError) warning = gst_qgzp_file_pop_warning (self->file);

    if (warning == NULL)
      return;
    gst_qgzp_post (self, GST_MESSAGE_WARNING, warning);
  }
}

void
gst_qgzp_dec_post_end (GstQgzpDec *self)
{
  gst_element_post_message (GST_ELEMENT (self),
      gst_message_new_element (
          GST_OBJECT (self), gst_structure_new_empty (GST_QGZP_END_MESSAGE)));
}
