/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * SECTION:element-qgzpsink
 * @title: qgzpsink
 * @see_also: qgzpenc, splitmuxsink
 *
 * Writes any stream to a file, encrypted as by qgzpenc, whose properties it
 * has. Without a recipient it does not start, and leaves the file alone. It
 * holds nothing back, so a crash costs at most the buffer that was being
 * written.
 *
 * splitmuxsink uses `sink` only without `async-finalize`, and `sink-factory`
 * only with it. Given the wrong one, it writes plaintext with a filesink.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 -e videotestsrc ! x264enc key-int-max=30 ! h264parse ! \
 *     splitmuxsink max-size-time=10000000000 location=cam-%03d.qgzp \
 *     sink="qgzpsink public-key=alice.pub"
 * ]|
 */

#include "bins/gstqgzpsink.h"

#include "bins/gstqgzpbin.h"
#include "enc/gstqgzpenc.h"

struct _GstQgzpSink {
  GstBin parent;

  GstElement *encryptor;
  GstElement *file; /* NULL if GStreamer lacks filesink */
};

enum {
  PROP_LOCATION = GST_QGZP_ENC_PROP_END,
  PROP_APPEND,
  PROP_SYNC,
  PROP_ASYNC,
};

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE (
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);

G_DEFINE_TYPE (GstQgzpSink, gst_qgzp_sink, GST_TYPE_BIN)
GST_ELEMENT_REGISTER_DEFINE (
    qgzpsink, "qgzpsink", GST_RANK_NONE, GST_TYPE_QGZP_SINK);

static GObject *
owner_of (GObject *object, guint id)
{
  const GstQgzpSink *self = GST_QGZP_SINK (object);

  return G_OBJECT (id < GST_QGZP_ENC_PROP_END ? self->encryptor : self->file);
}

static void
gst_qgzp_sink_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  if (owner_of (object, id) != NULL)
    g_object_set_property (owner_of (object, id), pspec->name, value);
}

static void
gst_qgzp_sink_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  if (owner_of (object, id) != NULL)
    g_object_get_property (owner_of (object, id), pspec->name, value);
}

/* The rest change only through us. */
static void
on_notify (GObject *self, const GParamSpec *pspec)
{
  if (!(pspec->flags & G_PARAM_WRITABLE))
    g_object_notify (self, pspec->name);
}

static void
gst_qgzp_sink_rekey (GstQgzpSink *self)
{
  g_signal_emit_by_name (self->encryptor, "rekey");
}

/* filesink empties its file on leaving NULL, so it waits there for the keys. */
static gboolean
open_file (GstQgzpSink *self)
{
  if (self->file == NULL) {
    gst_qgzp_bin_post_missing (GST_BIN (self), "filesink");
    return FALSE;
  }
  if (gst_element_set_state (self->encryptor, GST_STATE_PAUSED) ==
      GST_STATE_CHANGE_FAILURE)
    return FALSE;
  gst_element_set_locked_state (self->file, FALSE);
  return TRUE;
}

static void
close_file (GstQgzpSink *self)
{
  gst_element_set_locked_state (self->file, TRUE);
  gst_element_set_state (self->file, GST_STATE_NULL);
  gst_element_set_state (self->encryptor, GST_STATE_READY);
}

static GstStateChangeReturn
gst_qgzp_sink_change_state (GstElement *element, GstStateChange transition)
{
  GstQgzpSink *self = GST_QGZP_SINK (element);
  const gboolean starting = transition == GST_STATE_CHANGE_READY_TO_PAUSED;
  GstStateChangeReturn result;

  if (starting && !open_file (self))
    return GST_STATE_CHANGE_FAILURE;
  result = GST_ELEMENT_CLASS (gst_qgzp_sink_parent_class)
               ->change_state (element, transition);
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
      (starting && result == GST_STATE_CHANGE_FAILURE))
    close_file (self);
  return result;
}

static void
install_properties (GObjectClass *klass)
{
  gst_qgzp_enc_install_properties (klass);
  g_object_class_install_property (klass, PROP_LOCATION,
      g_param_spec_string ("location", "File location",
          "Path of the file to write", NULL, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_APPEND,
      g_param_spec_boolean ("append", "Append",
          "Add a run to the file, rather than replace it", FALSE,
          GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_SYNC,
      g_param_spec_boolean ("sync", "Sync",
          "Write each buffer at its time on the clock", FALSE,
          GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, PROP_ASYNC,
      g_param_spec_boolean ("async", "Async",
          "Reach PAUSED only with the first buffer", TRUE,
          GST_QGZP_PARAM_PLAYING));
}

static void
gst_qgzp_sink_class_init (GstQgzpSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  object_class->set_property = gst_qgzp_sink_set_property;
  object_class->get_property = gst_qgzp_sink_get_property;
  element_class->change_state = gst_qgzp_sink_change_state;
  install_properties (object_class);

  /**
   * GstQgzpSink::rekey:
   * @self: the element
   *
   * As #GstQgzpEnc::rekey.
   */
  g_signal_new_class_handler ("rekey", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK (gst_qgzp_sink_rekey),
      NULL, NULL, NULL, G_TYPE_NONE, 0);

  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_set_static_metadata (element_class, "qgzp file sink",
      "Sink/File", "Writes any stream to a file, encrypted to public keys",
      GST_QGZP_AUTHOR);
}

static void
gst_qgzp_sink_init (GstQgzpSink *self)
{
  self->encryptor = g_object_new (GST_TYPE_QGZP_ENC, "name", "encryptor", NULL);
  gst_qgzp_bin_add_first (GST_BIN (self), self->encryptor);
  g_signal_connect_object (self->encryptor, "notify", G_CALLBACK (on_notify),
      self, G_CONNECT_SWAPPED);

  self->file = gst_element_factory_make ("filesink", "file");
  if (self->file == NULL)
    return;
  gst_util_set_object_arg (G_OBJECT (self->file), "buffer-mode", "unbuffered");
  gst_element_set_locked_state (self->file, TRUE);
  gst_bin_add (GST_BIN (self), self->file);
  gst_element_link (self->encryptor, self->file);
}
