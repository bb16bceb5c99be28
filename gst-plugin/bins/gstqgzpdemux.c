/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * SECTION:element-qgzpdemux
 * @title: qgzpdemux
 * @see_also: qgzpdec, splitmuxsrc
 *
 * Decrypts a recording, and gives the streams of the container inside it. It is
 * for splitmuxsrc, which plugs one demuxer and nothing else; decodebin and the
 * players prefer qgzpdec. The key comes from a #GstContext, or from the file
 * named by `QGZP_PRIVATE_KEY`.
 *
 * ## Example launch line
 * |[
 * QGZP_PRIVATE_KEY=alice.key gst-launch-1.0 \
 *     splitmuxsrc location='cam-*.qgzp' ! decodebin ! autovideosink
 * ]|
 */

#include "bins/gstqgzpdemux.h"

#include "bins/gstqgzpbin.h"
#include "dec/gstqgzpdec.h"
#include "gstqgzpcommon.h"

struct _GstQgzpDemux {
  GstBin parent;

  GstElement *decryptor;
  GstElement *demuxer; /* set while streaming, and cleared once that stops */
  GstMessage *warning; /* the decryptor's last; guarded by the object lock */
};

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE ("sink",
    GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS (GST_QGZP_MEDIA_TYPE));

static GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE (
    "%s", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY);

G_DEFINE_TYPE (GstQgzpDemux, gst_qgzp_demux, GST_TYPE_BIN)
/* The lowest rank that splitmuxsrc takes. Among equals the name decides, so
 * qgzpdec comes first even at this rank. */
GST_ELEMENT_REGISTER_DEFINE (
    qgzpdemux, "qgzpdemux", GST_RANK_MARGINAL, GST_TYPE_QGZP_DEMUX);

/* The one that splitmuxsrc would take for the plaintext. It is never another of
 * us, as a stranger could nest streams without end. */
static GstElement *
make_demuxer (GstCaps *caps)
{
  g_autolist (GstElementFactory) all = gst_element_factory_list_get_elements (
      GST_ELEMENT_FACTORY_TYPE_DEMUXER, GST_RANK_MARGINAL);
  g_autolist (GstElementFactory) suited =
      gst_element_factory_list_filter (all, caps, GST_PAD_SINK, TRUE);

  if (suited == NULL ||
      gst_element_factory_get_element_type (suited->data) ==
          GST_TYPE_QGZP_DEMUX)
    return NULL;
  return gst_element_factory_create (suited->data, NULL);
}

static void
set_warning (GstQgzpDemux *self, GstMessage *warning)
{
  GST_OBJECT_LOCK (self);
  gst_message_replace (&self->warning, warning);
  GST_OBJECT_UNLOCK (self);
}

static void
gst_qgzp_demux_handle_message (GstBin *bin, GstMessage *message)
{
  GstQgzpDemux *self = GST_QGZP_DEMUX (bin);

  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_WARNING &&
      GST_MESSAGE_SRC (message) == GST_OBJECT (self->decryptor))
    set_warning (self, message);
  GST_BIN_CLASS (gst_qgzp_demux_parent_class)->handle_message (bin, message);
}

/* splitmuxsrc keeps a part's warnings from the application, so a sink is given
 * them to post when the part ends. */
static GstPadProbeReturn
warn_before_eos (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  GstQgzpDemux *self = data;
  g_autoptr (GstProxyPad) outer =
      gst_proxy_pad_get_internal (GST_PROXY_PAD (pad));
  g_autoptr (GstMessage) warning = NULL;

  GST_OBJECT_LOCK (self);
  if (GST_EVENT_TYPE (info->data) == GST_EVENT_EOS && self->warning != NULL)
    warning = gst_message_copy (self->warning);
  GST_OBJECT_UNLOCK (self);
  if (warning != NULL)
    gst_pad_push_event (
        GST_PAD (outer), gst_event_new_sink_message ("qgzp", warning));
  return GST_PAD_PROBE_OK;
}

static void
gst_qgzp_demux_pad_added (GstElement *element, GstPad *pad)
{
  g_autoptr (GstProxyPad) inner = GST_PAD_IS_SRC (pad)
      ? gst_proxy_pad_get_internal (GST_PROXY_PAD (pad))
      : NULL;

  if (inner != NULL)
    gst_pad_add_probe (GST_PAD (inner), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
        warn_before_eos, element, NULL);
}

/* As in decodebin, qgzpdec pushes until its caps are known, and the demuxer may
 * then pull. */
static void
on_caps (GstPad *pad, const GParamSpec *pspec, GstQgzpDemux *self)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  GstElement *demuxer;

  if (caps == NULL || self->demuxer != NULL)
    return;
  self->demuxer = demuxer = make_demuxer (caps);
  if (demuxer == NULL) {
    GST_ELEMENT_ERROR (self, STREAM, CODEC_NOT_FOUND,
        ("the recording holds %s, for which there is no demuxer; qgzpdec "
         "plays a stream without a container",
            gst_structure_get_name (gst_caps_get_structure (caps, 0))),
        (NULL));
    return;
  }
  gst_qgzp_bin_mirror_pads (GST_BIN (self), demuxer);
  /* We may still be on our own way to PAUSED. */
  gst_element_set_locked_state (demuxer, TRUE);
  gst_bin_add (GST_BIN (self), demuxer);
  gst_element_link_pads (self->decryptor, "src", demuxer, NULL);
  gst_element_set_state (demuxer, GST_STATE_PAUSED);
  gst_element_set_locked_state (demuxer, FALSE);
}

static void
remove_demuxer (GstQgzpDemux *self)
{
  GstElement *demuxer = g_steal_pointer (&self->demuxer);

  set_warning (self, NULL);
  if (demuxer == NULL)
    return;
  gst_element_set_state (demuxer, GST_STATE_NULL);
  gst_bin_remove (GST_BIN (self), demuxer);
}

static GstStateChangeReturn
gst_qgzp_demux_change_state (GstElement *element, GstStateChange transition)
{
  const GstStateChangeReturn result =
      GST_ELEMENT_CLASS (gst_qgzp_demux_parent_class)
          ->change_state (element, transition);

  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    remove_demuxer (GST_QGZP_DEMUX (element));
  return result;
}

static void
gst_qgzp_demux_class_init (GstQgzpDemuxClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  GST_BIN_CLASS (klass)->handle_message = gst_qgzp_demux_handle_message;
  element_class->pad_added = gst_qgzp_demux_pad_added;
  element_class->change_state = gst_qgzp_demux_change_state;
  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_add_static_pad_template (element_class, &src_template);
  gst_element_class_set_static_metadata (element_class, "qgzp demuxer",
      "Codec/Demuxer", "Decrypts a recording and demuxes it, for splitmuxsrc",
      GST_QGZP_AUTHOR);
}

static void
gst_qgzp_demux_init (GstQgzpDemux *self)
{
  g_autoptr (GstPad) pad = NULL;

  self->decryptor = g_object_new (GST_TYPE_QGZP_DEC, "name", "decryptor", NULL);
  /* splitmuxsrc plays nothing if one part fails, as after any power cut. */
  gst_qgzp_dec_forgive_cut (GST_QGZP_DEC (self->decryptor));
  gst_qgzp_bin_add_first (GST_BIN (self), self->decryptor);
  pad = gst_element_get_static_pad (self->decryptor, "src");
  g_signal_connect_object (pad, "notify::caps", G_CALLBACK (on_caps), self, 0);
}
