/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * SECTION:element-qgzpenc
 * @title: qgzpenc
 * @see_also: qgzpdec
 *
 * Encrypts any stream to one or more public keys. Each payload byte goes
 * through Gligoroski's quasigroup cipher and is then sealed with
 * ChaCha20-Poly1305, along with the caps, timestamps, flags and tags that
 * qgzpdec gives back.
 *
 * The output suits files, pipes and TCP. For UDP set #GstQgzpEnc:mtu, so that a
 * lost datagram costs only its own buffer, and #GstQgzpEnc:repair to have most
 * of those rebuilt.
 *
 * ## Example launch line
 * |[
 * qgzp keygen alice
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency \
 *     key-int-max=30 ! qgzpenc public-key=alice.pub mtu=1400 ! \
 *     udpsink host=127.0.0.1 port=5000
 * ]|
 */

#include "enc/gstqgzpenc.h"

#define DEFAULT_SYNC_INTERVAL 1000

enum {
  PROP_MODE = GST_QGZP_PROP_KEYS_END,
  PROP_SESSION_HEADER,
  PROP_FIELD,
  PROP_LEADERS,
  PROP_LANES,
  PROP_MTU,
  PROP_SYNC_INTERVAL,
  PROP_IN_BAND,
  PROP_N_THREADS,
  PROP_REKEY_INTERVAL,
  PROP_REPAIR,
  PROP_STATS,
  PROP_END,
};

G_STATIC_ASSERT (PROP_END <= GST_QGZP_ENC_PROP_END);

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE (
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);

static GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE (
    "src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS (GST_QGZP_MEDIA_TYPE));

G_DEFINE_TYPE (GstQgzpEnc, gst_qgzp_enc, GST_TYPE_ELEMENT)
GST_ELEMENT_REGISTER_DEFINE (
    qgzpenc, "qgzpenc", GST_RANK_NONE, GST_TYPE_QGZP_ENC);

static void
gst_qgzp_enc_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GstQgzpEnc *self = GST_QGZP_ENC (object);
  QgzpSenderConfig *config = &self->config;

  GST_OBJECT_LOCK (self);
  switch (id) {
    case PROP_MODE:
      config->mode = (QgzpMode) g_value_get_enum (value);
      break;
    case PROP_FIELD:
      config->field = (QgzpFieldId) g_value_get_enum (value);
      break;
    case PROP_LEADERS:
      config->n_leaders = g_value_get_uint (value);
      break;
    case PROP_LANES:
      config->n_lanes = g_value_get_uint (value);
      break;
    case PROP_MTU:
      config->mtu = g_value_get_uint (value);
      break;
    case PROP_SYNC_INTERVAL:
      config->sync_interval = g_value_get_uint (value);
      break;
    case PROP_IN_BAND:
      config->in_band = g_value_get_boolean (value);
      break;
    case PROP_N_THREADS:
      config->n_threads = g_value_get_uint (value);
      break;
    case PROP_REKEY_INTERVAL:
      self->rekey_interval = g_value_get_uint (value);
      break;
    case PROP_REPAIR:
      self->repair = g_value_get_uint (value);
      break;
    default:
      gst_qgzp_keys_set_property (&self->keys, id, value);
      break;
  }
  GST_OBJECT_UNLOCK (self);
}

static GstStructure *
stats_to_structure (const QgzpSenderStats *stats)
{
  return gst_structure_new ("application/x-qgzp-stats", "buffers",
      G_TYPE_UINT64, stats->buffers, "bytes", G_TYPE_UINT64, stats->bytes,
      "records", G_TYPE_UINT64, stats->records, "sync-points", G_TYPE_UINT64,
      stats->sync_points, "sessions", G_TYPE_UINT64, stats->sessions, NULL);
}

static void
gst_qgzp_enc_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GstQgzpEnc *self = GST_QGZP_ENC (object);
  const QgzpSenderConfig *config = &self->config;

  GST_OBJECT_LOCK (self);
  switch (id) {
    case PROP_MODE:
      g_value_set_enum (value, (gint) config->mode);
      break;
    case PROP_SESSION_HEADER:
      g_value_set_string (value, self->session_header);
      break;
    case PROP_FIELD:
      g_value_set_enum (value, (gint) config->field);
      break;
    case PROP_LEADERS:
      g_value_set_uint (value, config->n_leaders);
      break;
    case PROP_LANES:
      g_value_set_uint (value, config->n_lanes);
      break;
    case PROP_MTU:
      g_value_set_uint (value, (guint) config->mtu);
      break;
    case PROP_SYNC_INTERVAL:
      g_value_set_uint (value, config->sync_interval);
      break;
    case PROP_IN_BAND:
      g_value_set_boolean (value, config->in_band);
      break;
    case PROP_N_THREADS:
      g_value_set_uint (value, config->n_threads);
      break;
    case PROP_REKEY_INTERVAL:
      g_value_set_uint (value, self->rekey_interval);
      break;
    case PROP_REPAIR:
      g_value_set_uint (value, self->repair);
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
gst_qgzp_enc_rekey (GstQgzpEnc *self)
{
  gst_qgzp_enc_request_sync (self, QGZP_SYNC_REKEY);
}

static void
gst_qgzp_enc_set_context (GstElement *element, GstContext *context)
{
  GST_ELEMENT_CLASS (gst_qgzp_enc_parent_class)->set_context (element, context);
  gst_qgzp_keys_set_context (&GST_QGZP_ENC (element)->keys, context);
}

static GstStateChangeReturn
gst_qgzp_enc_change_state (GstElement *element, GstStateChange transition)
{
  GstQgzpEnc *self = GST_QGZP_ENC (element);
  const gboolean starting = transition == GST_STATE_CHANGE_READY_TO_PAUSED;
  GstStateChangeReturn result = GST_STATE_CHANGE_FAILURE;

  if (!starting || gst_qgzp_enc_start (self))
    result = GST_ELEMENT_CLASS (gst_qgzp_enc_parent_class)
                 ->change_state (element, transition);
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
      (starting && result == GST_STATE_CHANGE_FAILURE))
    gst_qgzp_enc_stop (self);
  return result;
}

static void
gst_qgzp_enc_finalize (GObject *object)
{
  GstQgzpEnc *self = GST_QGZP_ENC (object);

  gst_qgzp_keys_clear (&self->keys);
  g_free (self->session_header);
  G_OBJECT_CLASS (gst_qgzp_enc_parent_class)->finalize (object);
}

static void
install_cipher_properties (GObjectClass *klass)
{
  g_object_class_install_property (klass, PROP_MODE,
      g_param_spec_enum ("mode", "Mode",
          "Whether the cipher's output is sealed", GST_TYPE_QGZP_MODE,
          QGZP_MODE_SEALED, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_FIELD,
      g_param_spec_enum ("field", "Field",
          "The prime that the cipher works in (paper mode uses the key's)",
          GST_TYPE_QGZP_FIELD, QGZP_FIELD_P251, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_LEADERS,
      g_param_spec_uint ("leaders", "Leaders",
          "Layers of the cipher that each block goes through", QGZP_MIN_LEADERS,
          QGZP_MAX_LEADERS, QGZP_MIN_LEADERS, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_LANES,
      g_param_spec_uint ("lanes", "Lanes",
          "Interleaved chains in sealed mode (0 = the fastest for the field)",
          0, QGZP_MAX_LANES, 0, GST_QGZP_PARAM_READY));
  g_object_class_install_property (
      klass, PROP_N_THREADS, gst_qgzp_param_spec_n_threads ());
}

static void
install_transport_properties (GObjectClass *klass)
{
  g_object_class_install_property (klass, PROP_MTU,
      g_param_spec_uint ("mtu", "MTU",
          "Make datagrams of at most this many bytes, 128 or more, that "
          "survive each other's loss (0 = a stream, except for RTP and RTCP)",
          0, G_MAXINT, 0, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_REPAIR,
      g_param_spec_uint ("repair", "Repair",
          "Percent of extra datagrams, from which a receiver rebuilds lost "
          "ones",
          0, QGZP_MAX_REPAIR, 0, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, PROP_SYNC_INTERVAL,
      g_param_spec_uint ("sync-interval", "Sync interval",
          "Milliseconds between the points where a receiver can start, which "
          "fall on key frames if they can; datagrams may get up to four in "
          "that time (0 = never)",
          0, G_MAXINT, DEFAULT_SYNC_INTERVAL, GST_QGZP_PARAM_READY));
  g_object_class_install_property (klass, PROP_IN_BAND,
      g_param_spec_boolean ("in-band", "In band",
          "Send the announcement in the stream, and not only in the caps and "
          "session-header",
          TRUE, GST_QGZP_PARAM_READY));
}

void
gst_qgzp_enc_install_properties (GObjectClass *klass)
{
  gst_qgzp_keys_install_properties (klass, GST_QGZP_SENDING);
  install_cipher_properties (klass);
  install_transport_properties (klass);
  g_object_class_install_property (klass, PROP_REKEY_INTERVAL,
      g_param_spec_uint ("rekey-interval", "Rekey interval",
          "Seconds after which a session is replaced, as by the rekey signal "
          "(0 = never)",
          0, G_MAXINT, 0, GST_QGZP_PARAM_PLAYING));
  g_object_class_install_property (klass, PROP_SESSION_HEADER,
      g_param_spec_string ("session-header", "Session header",
          "The current announcement in base64, for a decoder to be given out "
          "of band; notified at the first buffer and at each change",
          NULL, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
  g_object_class_install_property (klass, PROP_STATS,
      g_param_spec_boxed ("stats", "Statistics",
          "Counts of buffers and bytes taken in, and of records, sync-points "
          "and sessions made",
          GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void
gst_qgzp_enc_class_init (GstQgzpEncClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  object_class->set_property = gst_qgzp_enc_set_property;
  object_class->get_property = gst_qgzp_enc_get_property;
  object_class->finalize = gst_qgzp_enc_finalize;
  element_class->set_context = gst_qgzp_enc_set_context;
  element_class->change_state = gst_qgzp_enc_change_state;
  gst_qgzp_enc_install_properties (object_class);

  /**
   * GstQgzpEnc::rekey:
   * @self: the element
   *
   * Starts a session with new secrets at the next buffer, for the recipients
   * that the #GstQgzpEnc:public-key file holds by then.
   */
  g_signal_new_class_handler ("rekey", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK (gst_qgzp_enc_rekey),
      NULL, NULL, NULL, G_TYPE_NONE, 0);

  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_add_static_pad_template (element_class, &src_template);
  gst_element_class_set_static_metadata (element_class, "qgzp encryptor",
      "Generic/Encryptor", "Encrypts any stream to one or more public keys",
      GST_QGZP_AUTHOR);
}

static void
gst_qgzp_enc_init (GstQgzpEnc *self)
{
  gst_qgzp_keys_init (&self->keys, self, GST_QGZP_SENDING);
  self->config = (QgzpSenderConfig){ .mode = QGZP_MODE_SEALED,
    .field = QGZP_FIELD_P251,
    .n_leaders = QGZP_MIN_LEADERS,
    .sync_interval = DEFAULT_SYNC_INTERVAL,
    .in_band = TRUE,
    .n_threads = 1 };

  self->sinkpad = gst_pad_new_from_static_template (&sink_template, "sink");
  self->srcpad = gst_pad_new_from_static_template (&src_template, "src");
  gst_pad_use_fixed_caps (self->srcpad);
  gst_qgzp_enc_set_pad_functions (self);
  gst_element_add_pad (GST_ELEMENT (self), self->sinkpad);
  gst_element_add_pad (GST_ELEMENT (self), self->srcpad);
}
