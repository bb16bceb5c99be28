/* SPDX-License-Identifier: LGPL-2.1-or-later */

/**
 * SECTION:element-qgzphlsdemux
 * @title: qgzphlsdemux
 * @see_also: qgzpdec, hlssink
 *
 * Plays HLS whose segments are pieces of a qgzp stream, in playbin3. Its own
 * hlsdemux2 reads times from inside each segment, and so refuses ciphertext.
 * This puts the older hlsdemux, which passes any segment on, before a parsebin.
 *
 * It is chosen for a playlist whose first segment is named `*.qgzp` or, while
 * `QGZP_PRIVATE_KEY` is set, `*.ts`. It plays such plain segments too.
 *
 * ## Example launch line
 * |[
 * QGZP_PRIVATE_KEY=alice.key gst-launch-1.0 playbin3 \
 *     uri=http://localhost/playlist.m3u8
 * ]|
 */

#include "bins/gstqgzphlsdemux.h"

#include <string.h>

#include "bins/gstqgzpbin.h"
#include "gstqgzpcommon.h"

/* Any HLS demuxer takes these, and we take no other playlist's. */
#define PLAYLIST_CAPS "application/x-hls, segments = (string) qgzp"
#define PLAYLIST_MAGIC "#EXTM3U"
#define MAX_PEEK 4096

struct _GstQgzpHlsDemux {
  GstBin parent;

  /* Both NULL if GStreamer lacks one. */
  GstElement *fetcher;
  GstElement *parser;
};

static GstStaticCaps playlist_caps = GST_STATIC_CAPS (PLAYLIST_CAPS);

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE (
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS (PLAYLIST_CAPS));

static GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE (
    "src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY);

G_DEFINE_TYPE (GstQgzpHlsDemux, gst_qgzp_hls_demux, GST_TYPE_BIN)
/* Just above hlsdemux2. */
GST_ELEMENT_REGISTER_DEFINE (qgzphlsdemux, "qgzphlsdemux", GST_RANK_PRIMARY + 2,
    GST_TYPE_QGZP_HLS_DEMUX);

/* As much of the start as there is, up to MAX_PEEK. */
static gchar *
peek_text (GstTypeFind *find)
{
  guint size = 0;
  const guint8 *data;

  for (guint step = MAX_PEEK / 2; step > 0; step /= 2) {
    if (gst_type_find_peek (find, 0, size + step) != NULL)
      size += step;
  }
  data = gst_type_find_peek (find, 0, size);
  return g_strndup ((const gchar *) data, size);
}

/* Only the playlist shows before a demuxer is chosen. hlssink's own names may
 * be anyone's, so they count only in a process that was given a key. */
static gboolean
may_be_ours (const gchar *name)
{
  const gchar *key = g_getenv (GST_QGZP_KEY_VARIABLE);

  return g_str_has_suffix (name, ".qgzp") ||
      (g_str_has_suffix (name, ".ts") && key != NULL && key[0] != '\0');
}

static gboolean
first_segment_is_ours (const gchar *playlist)
{
  g_auto (GStrv) lines = g_strsplit (playlist, "\n", -1);

  for (gchar **line = lines; line != NULL && *line != NULL; line++) {
    g_strstrip (*line);
    if (**line != '#' && **line != '\0')
      return may_be_ours (g_strdelimit (*line, "?#", '\0'));
  }
  return FALSE;
}

/* An older playbin3 does well with hlsdemux, and fails with us. */
static gboolean
playbin3_needs_us (void)
{
  guint major, minor, micro, nano;

  gst_version (&major, &minor, &micro, &nano);
  return minor >= 22;
}

static void
find_playlist (GstTypeFind *find, gpointer data)
{
  const guint8 *head = gst_type_find_peek (find, 0, strlen (PLAYLIST_MAGIC));
  g_autofree gchar *text = NULL;
  g_autoptr (GstCaps) caps = NULL;

  if (head == NULL ||
      memcmp (head, PLAYLIST_MAGIC, strlen (PLAYLIST_MAGIC)) != 0 ||
      !playbin3_needs_us ())
    return;
  text = peek_text (find);
  /* A list of whole recordings for a player has no such tag. */
  if (text == NULL || strstr (text, "\n#EXT-X-TARGETDURATION") == NULL ||
      !first_segment_is_ours (text))
    return;
  caps = gst_static_caps_get (&playlist_caps);
  gst_type_find_suggest (find, GST_TYPE_FIND_MAXIMUM, caps);
}

static gboolean
register_playlist (GstPlugin *plugin)
{
  g_autoptr (GstCaps) caps = gst_static_caps_get (&playlist_caps);

  /* The extension and the rank put it before GStreamer's own. */
  return gst_type_find_register (plugin, "application/x-hls-qgzp",
      GST_RANK_SECONDARY, find_playlist, "m3u8", caps, NULL, NULL);
}

GST_TYPE_FIND_REGISTER_DEFINE_CUSTOM (qgzp_playlist, register_playlist);

static void
on_segments (GstQgzpHlsDemux *self, GstPad *pad)
{
  g_autoptr (GstPad) sink = gst_element_get_static_pad (self->parser, "sink");
  g_autoptr (GstPad) before = gst_pad_get_peer (sink);

  if (before != NULL)
    gst_pad_unlink (before, sink);
  gst_pad_link (pad, sink);
}

/* decodebin does well with hlsdemux itself, and goes on to it if we fail. */
static gboolean
can_start (GstQgzpHlsDemux *self)
{
  g_autoptr (GstObject) parent = gst_object_get_parent (GST_OBJECT (self));

  if (parent == NULL ||
      !GST_OBJECT_FLAG_IS_SET (parent, GST_BIN_FLAG_STREAMS_AWARE)) {
    GST_ELEMENT_ERROR (self, CORE, STATE_CHANGE,
        ("qgzphlsdemux needs a streams-aware bin, such as playbin3; elsewhere, "
         "use hlsdemux"),
        (NULL));
    return FALSE;
  }
  if (self->fetcher == NULL)
    gst_qgzp_bin_post_missing (GST_BIN (self), "hlsdemux");
  return self->fetcher != NULL;
}

static GstStateChangeReturn
gst_qgzp_hls_demux_change_state (GstElement *element, GstStateChange transition)
{
  if (transition == GST_STATE_CHANGE_NULL_TO_READY &&
      !can_start (GST_QGZP_HLS_DEMUX (element)))
    return GST_STATE_CHANGE_FAILURE;
  return GST_ELEMENT_CLASS (gst_qgzp_hls_demux_parent_class)
      ->change_state (element, transition);
}

static void
gst_qgzp_hls_demux_class_init (GstQgzpHlsDemuxClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  element_class->change_state = gst_qgzp_hls_demux_change_state;
  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_add_static_pad_template (element_class, &src_template);
  gst_element_class_set_static_metadata (element_class, "qgzp HLS demuxer",
      "Codec/Demuxer/Adaptive", "Plays HLS with qgzp segments, for playbin3",
      GST_QGZP_AUTHOR);
}

static void
gst_qgzp_hls_demux_init (GstQgzpHlsDemux *self)
{
  g_autoptr (GstElement) fetcher = gst_element_factory_make ("hlsdemux", NULL);
  g_autoptr (GstElement) parser = gst_element_factory_make ("parsebin", NULL);

  if (fetcher == NULL || parser == NULL) {
    gst_element_add_pad (GST_ELEMENT (self),
        gst_pad_new_from_static_template (&sink_template, "sink"));
    return;
  }
  self->fetcher = g_steal_pointer (&fetcher);
  self->parser = g_steal_pointer (&parser);
  gst_qgzp_bin_add_first (GST_BIN (self), self->fetcher);
  gst_bin_add (GST_BIN (self), self->parser);
  g_signal_connect_object (self->fetcher, "pad-added", G_CALLBACK (on_segments),
      self, G_CONNECT_SWAPPED);
  gst_qgzp_bin_mirror_pads (GST_BIN (self), self->parser);
}
