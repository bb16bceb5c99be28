/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * SECTION:element-qgzpdec
 * @title: qgzpdec
 * @see_also: qgzpenc
 *
 * Decrypts what qgzpenc made, and gives back its buffers with their caps,
 * timestamps and flags. It needs only the private key, which may also come from
 * a #GstContext or from the file named by `QGZP_PRIVATE_KEY`.
 *
 * From a file it seeks, and lets a demuxer read anywhere. From a live source it
 * drops what is lost, forged or replayed, and maps the sender's timestamps to
 * the pipeline's running time.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 udpsrc port=5000 ! qgzpdec private-key=alice.key ! \
 *     decodebin ! autovideosink
 * ]|
 */

#include "dec/gstqgzpdec.h"

#include "dec/gstqgzpdecloop.h"
#include "dec/gstqgzpdecpads.h"
#include "dec/gstqgzpdecpull.h"

#define DEFAULT_LATENCY 100
#define MAX_LATENCY 60000

enum {
  PROP_MODE = GST_QGZP_PROP_KEYS_END,
  PROP_SESSION_HEADER,
  PROP_ON_ERROR,
  PROP_MAX_AGE,
  PROP_LATENCY,
  PROP_EOS_ON_END,
  PROP_N_THREADS,
  PROP_STATS,
};

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE ("sink",
    GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS (GST_QGZP_MEDIA_TYPE));

static GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE (
    "src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);

G_DEFINE_TYPE (GstQgzpDec, gst_qgzp_dec, GST_TYPE_ELEMENT)
GST_ELEMENT_REGISTER_DEFINE (
    qgzpdec, "qgzpdec", GST_RANK_MARGINAL, GST_TYPE_QGZP_DEC);

void
gst_qgzp_dec_forgive_cut (GstQgzpDec *self)
{
  GST_OBJECT_LOCK (self);
  self->settings.forgives_cut = TRUE;
  GST_OBJECT_UNLOCK (self);
}

static void
gst_qgzp_dec_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GstQgzpDec *self = GST_QGZP_DEC (object);
  GstQgzpSettings *settings = &self->settings;

  GST_OBJECT_LOCK (self);
  switch (id) {
    case PROP_MODE:
      settings->mode = (QgzpMode) g_value_get_enum (value);
      break;
    case PROP_SESSION_HEADER:
      g_free (self->session_header);
      self->session_header = g_value_dup_string (value);
      self->session_header_changed = TRUE;
      break;
    case PROP_ON_ERROR:
      settings->on_error = (GstQgzpOnError) g_value_get_enum (value);
      break;
    case PROP_MAX_AGE:
      settings->max_age = g_value_get_uint (value);
      break;
    case PROP_LATENCY:
      settings->latency = g_value_get_uint (value);
      break;
    case PROP_EOS_ON_END:
      settings->eos_on_end = g_value_get_boolean (value);
      break;
    case PROP_N_THREADS:
      settings->n_threads = g_value_get_uint (value);
      break;
    default:
      gst_qgzp_keys_set_property (&self->keys, id, value);
      break;
  }
  GST_OBJECT_UNLOCK (self);
}

static GstStructure *
stats_to_structure (const QgzpReceiverStats *stats)
{
  return gst_structure_new ("application/x-qgzp-stats", "buffers",
      G_TYPE_UINT64, stats->buffers, "bytes", G_TYPE_UINT64, stats->bytes,
      "lost", G_TYPE_UINT64, stats->lost, "repaired", G_TYPE_UINT64,
      stats->repaired, "duplicate", G_TYPE_UINT64, stats->duplicate, "rejected",
      G_TYPE_UINT64, stats->rejected, "sessions", G_TYPE_UINT64,
      stats->sessions, NULL);
}

static void
gst_qgzp_dec_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GstQgzpDec *self = GST_QGZP_DEC (object);
  const GstQgzpSettings *settings = &self->settings;

  GST_OBJECT_LOCK (self);
  switch (id) {
    case PROP_MODE:
      g_value_set_enum (value, (gint) settings->mode);
      break;
    case PROP_SESSION_HEADER:
      g_value_set_string (value, self->session_header);
      break;
    case PROP_ON_ERROR:
      g_value_set_enum (value, (gint) settings->on_error);
      break;
    case PROP_MAX_AGE:
      g_value_set_uint (value, settings->max_age);
      break;
    case PROP_LATENCY:
      g_value_set_uint (value, settings->latency);
      break;
    case PROP_EOS_ON_END:
      g_value_set_boolean (value, settings->eos_on_end);
      break;
    case PROP_N_THREADS:
      g_value_set_uint (value, settings->n_threads);
      break;
    case PROP_STATS:
      g_value_take_boxed (value, stats_to_structure (&self->stats));
      break;
    default:
      gst_qgzp_keys_get_property (&self->keys, id, value);
      break;
  }
  GST_OBJECT_UNLOCK (self);
}

static void
gst_qgzp_dec_set_context (GstElement *element, GstContext *context)
{
  GST_ELEMENT_CLASS (gst_qgzp_dec_parent_class)->set_context (element, context);
  gst_qgzp_keys_set_context (&GST_QGZP_DEC (element)->keys, context);
}

/* decodebin drops an element that fails to start, and its message with it. So
 * only a key that a property names is loaded this early. */
static gboolean
start (GstQgzpDec *self)
{
  const QgzpMode mode = gst_qgzp_dec_get_settings (self).mode;
  g_autoptr (QgzpKeySession) keys = NULL;
  g_autoptr (GError) error = NULL;

  if (gst_qgzp_keys_are_set (&self->keys))
    keys = gst_qgzp_keys_resolve (&self->keys, mode, &error);
  if (error != NULL) {
    gst_qgzp_post (self, GST_MESSAGE_ERROR, error);
    return FALSE;
  }
  if (mode == QGZP_MODE_PAPER)
    gst_qgzp_post_paper_warning (self);
  return TRUE;
}

static GstStateChangeReturn
gst_qgzp_dec_change_state (GstElement *element, GstStateChange transition)
{
  GstQgzpDec *self = GST_QGZP_DEC (element);
  const gboolean starting = transition == GST_STATE_CHANGE_READY_TO_PAUSED;
  GstStateChangeReturn result = GST_STATE_CHANGE_FAILURE;

  if (starting) {
    /* An autoplugger locks the state of what it is trying. */
    g_atomic_int_set (
        &self->autoplugged, gst_element_is_locked_state (element));
    g_atomic_int_set (&self->running, TRUE);
  }
  if (!starting || start (self))
    result = GST_ELEMENT_CLASS (gst_qgzp_dec_parent_class)
                 ->change_state (element, transition);

  if (GST_STATE_TRANSITION_NEXT (transition) < GST_STATE_PAUSED ||
      (starting && result == GST_STATE_CHANGE_FAILURE)) {
    g_atomic_int_set (&self->running, FALSE);
    /* A demuxer's question may have opened the file before we started. */
    if (!gst_pad_is_active (self->srcpad))
      gst_pad_set_active (self->sinkpad, FALSE);
    gst_qgzp_keys_forget (&self->keys);
  }
  return result;
}

static void
gst_qgzp_dec_finalize (GObject *object)
{
  GstQgzpDec *self = GST_QGZP_DEC (object);

  gst_qgzp_dec_loop_reset (self);
  g_free (self->loop);
  gst_qgzp_dec_pull_reset (self);
  gst_qgzp_file_free (self->file);
  gst_qgzp_ranges_free (self->ranges);
  gst_qgzp_inbox_free (self->inbox);
  gst_qgzp_keys_clear (&self->keys);
  g_free (self->session_header);
  G_OBJECT_CLASS (gst_qgzp_dec_parent_class)->finalize (object);
}

static void
install_properties (GObjectClass *klass)
{
  gst_qgzp_keys_install_properties (klass, GST_QGZP_RECEIVING);
  g_object_class_install_property (klass, PROP_MODE,
      g_param_spec_enum ("mode", "Mode",
          "The mode that the stream must have; any other is refused",
          GST_TYPE_QGZP_MODE, QGZP_MODE_SEALED, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_SESSION_HEADER,
      g_param_spec_string ("session-header", "Session header",
          "An announcement given out of band, from qgzpenc's session-header",
          NULL, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, PROP_ON_ERROR,
      g_param_spec_enum ("on-error", "On error",
          "What to do with input that is damaged, missing or not for us",
          GST_TYPE_QGZP_ON_ERROR, GST_QGZP_ON_ERROR_AUTO,
          GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_MAX_AGE,
      g_param_spec_uint ("max-age", "Maximum age",
          "Refuse a session that began more than this many seconds ago, "
          "or as far ahead (0 = accept any)",
          0, G_MAXUINT, 0, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_LATENCY,
      g_param_spec_uint ("latency", "Latency",
          "Milliseconds allowed for a live link's jitter; a buffer waits at "
          "most this long, and only while an earlier one is missing",
          0, MAX_LATENCY, DEFAULT_LATENCY, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_EOS_ON_END,
      g_param_spec_boolean ("eos-on-end", "EOS on end",
          "Send EOS when the sender ends its stream, rather than wait for "
          "another",
          FALSE, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (
      klass, PROP_N_THREADS, gst_qgzp_param_spec_n_threads ());
  g_object_class_install_property (klass, PROP_STATS,
      g_param_spec_boxed ("stats", "Statistics",
          "Counts of buffers and bytes delivered, of datagrams lost, repaired, "
          "duplicate and rejected, and of sessions",
          GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void
gst_qgzp_dec_class_init (GstQgzpDecClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  object_class->set_property = gst_qgzp_dec_set_property;
  object_class->get_property = gst_qgzp_dec_get_property;
  object_class->finalize = gst_qgzp_dec_finalize;
  element_class->set_context = gst_qgzp_dec_set_context;
  element_class->change_state = gst_qgzp_dec_change_state;
  install_properties (object_class);

  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_add_static_pad_template (element_class, &src_template);
  /* decodebin plugs a Decryptor; calling it a Decoder too breaks decodebin3. */
  gst_element_class_set_static_metadata (element_class, "qgzp decryptor",
      "Generic/Decryptor", "Decrypts a qgzp stream with a private key",
      GST_QGZP_AUTHOR);
}

static void
gst_qgzp_dec_init (GstQgzpDec *self)
{
  gst_qgzp_keys_init (&self->keys, self, GST_QGZP_RECEIVING);
  self->settings = (GstQgzpSettings){
    .mode = QGZP_MODE_SEALED, .latency = DEFAULT_LATENCY, .n_threads = 1
  };

  self->sinkpad = gst_pad_new_from_static_template (&sink_template, "sink");
  self->srcpad = gst_pad_new_from_static_template (&src_template, "src");
  gst_pad_use_fixed_caps (self->srcpad);
  self->inbox = gst_qgzp_inbox_new ();
  self->ranges = gst_qgzp_ranges_new (self->sinkpad);
  self->file = gst_qgzp_file_new (self->sinkpad, self->ranges);
  gst_qgzp_dec_loop_reset (self);
  gst_qgzp_dec_set_pad_functions (self);
  gst_element_add_pad (GST_ELEMENT (self), self->sinkpad);
  gst_element_add_pad (GST_ELEMENT (self), self->srcpad);
}
