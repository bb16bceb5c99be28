/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "dec/gstqgzpdecpull.h"

void
gst_qgzp_dec_pull_reset (GstQgzpDec *self)
{
  g_clear_object (&self->pull.setup.keys);
  self->pull = (GstQgzpDecPull){ 0 };
}

/* A demuxer also meets a cut while it opens or seeks, when nothing can play,
 * and it may stop short of it. So there is a warning first. */
static void
follow_demuxer (GstQgzpDec *self, gboolean at_end)
{
  GstQgzpDecPull *pull = &self->pull;
  g_autoptr (GError) cut =
      at_end || !pull->warned ? gst_qgzp_file_get_cut (self->file) : NULL;

  if (!pull->warned)
    gst_qgzp_dec_post_file_warnings (self);
  if (cut != NULL && !pull->warned)
    gst_qgzp_post (self, GST_MESSAGE_WARNING, cut);
  pull->warned = TRUE;

  if (!at_end)
    pull->failed = FALSE;
  else if (cut == NULL)
    gst_qgzp_dec_post_end (self);
  else if (!pull->failed && !gst_qgzp_dec_get_settings (self).forgives_cut)
    pull->failed = gst_qgzp_dec_post_error (
        self, &pull->setup, cut, GST_QGZP_PLAYOUT_DONE);
}

GstFlowReturn
gst_qgzp_dec_get_range (GstPad *pad, GstObject *parent, guint64 offset,
    guint length, GstBuffer **buffer)
{
  GstQgzpDec *self = GST_QGZP_DEC_CAST (parent);
  GstQgzpDecPull *pull = &self->pull;
  g_autoptr (GError) error = NULL;
  const GstFlowReturn flow =
      gst_qgzp_dec_update_setup (self, &pull->setup, NULL, &error)
      ? gst_qgzp_file_read (self->file, offset, length, buffer, &error)
      : GST_FLOW_ERROR;
  const GstQgzpFileInfo info = gst_qgzp_file_get_info (self->file);

  /* A demuxer cannot skip damage, but the segment after this one can play. */
  if (pull->setup.config.skip &&
      g_error_matches (error, QGZP_ERROR, QGZP_ERROR_DAMAGED)) {
    gst_qgzp_post (self, GST_MESSAGE_WARNING, error);
    return GST_FLOW_EOS;
  }
  /* After a seek, the fault is met again if it still matters. */
  if (error != NULL &&
      !gst_qgzp_dec_post_error (
          self, &pull->setup, error, GST_QGZP_PLAYOUT_NOTHING))
    return GST_FLOW_FLUSHING;
  if (flow == GST_FLOW_OK) {
    GST_OBJECT_LOCK (self);
    self->stats.buffers++;
    self->stats.bytes += gst_buffer_get_size (*buffer);
    self->stats.sessions = info.sessions;
    GST_OBJECT_UNLOCK (self);
  }
  if (flow == GST_FLOW_OK || flow == GST_FLOW_EOS)
    follow_demuxer (self,
        gst_qgzp_progress_reaches_end (
            &pull->progress, &info, offset, length, pad));
  return flow;
}
