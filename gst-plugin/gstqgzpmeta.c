/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzpmeta.h"

#include <gst/audio/audio.h>
#include <gst/video/video.h>

#include "gstqgzpconvert.h"
#include "gstqgzptext.h"
#include "wire/format/bytes.h"

/* GLib keeps a region's label for good, so a process takes only so many. */
#define MAX_LABEL_SIZE 255
#define MAX_NEW_LABELS 16384
#define SECONDS_PER_DAY (24 * 60 * 60)

typedef struct {
  GType (*api) (void);
  /* Both return FALSE if the meta must be dropped. */
  gboolean (*write) (GByteArray *out, const GstMeta *meta);
  gboolean (*read) (QgzpCursor *in, GstBuffer *buffer, GstPad *pad);
} Codec;

static void
log_dropped (GstPad *pad, const gchar *name, const gchar *reason)
{
  GstDebugCategory *category G_GNUC_UNUSED = NULL;

  if (g_object_get_data (G_OBJECT (pad), name) != NULL)
    return;
  g_object_set_data (G_OBJECT (pad), name, pad);
  GST_DEBUG_CATEGORY_INIT (category, "qgzp", 0, "qgzp");
  GST_CAT_WARNING_OBJECT (category, pad, "dropping %s: %s", name, reason);
}

static void
put_var (GByteArray *out, guint64 value)
{
  guint8 bytes[QGZP_MAX_VAR_SIZE];

  g_byte_array_append (
      out, bytes, (guint) (qgzp_put_var (bytes, value) - bytes));
}

static void
put_signed (GByteArray *out, gint64 value)
{
  guint8 bytes[QGZP_MAX_VAR_SIZE];

  g_byte_array_append (
      out, bytes, (guint) (qgzp_put_delta (bytes, (guint64) value, 0) - bytes));
}

static gboolean
put_block (GByteArray *out, gconstpointer data, gsize size)
{
  if (size > QGZP_MAX_METAS)
    return FALSE;
  put_var (out, size);
  g_byte_array_append (out, data, (guint) size);
  return TRUE;
}

static gboolean
put_text (GByteArray *out, const gchar *text)
{
  return text != NULL && put_block (out, text, strlen (text));
}

/* A number that downstream may keep in an int. */
static guint
get_natural (QgzpCursor *in)
{
  const guint64 value = qgzp_get_var (in);

  in->failed |= value > G_MAXINT;
  return in->failed ? 0 : (guint) value;
}

static gint
get_int (QgzpCursor *in)
{
  const gint64 value = (gint64) qgzp_get_delta (in, 0);

  in->failed |= value < G_MININT || value > G_MAXINT;
  return in->failed ? 0 : (gint) value;
}

static QgzpCursor
get_block (QgzpCursor *in)
{
  const guint64 size = qgzp_get_var (in);
  const guint8 *data = qgzp_get_bytes (in, size);

  return (QgzpCursor){ data, in->failed ? 0 : (gsize) size, in->failed };
}

/* Returns NULL exactly if @in has failed. */
static gchar *
get_text (QgzpCursor *in)
{
  const QgzpCursor text = get_block (in);

  if (in->failed ||
      !g_utf8_validate_len ((const gchar *) text.data, text.left, NULL)) {
    in->failed = TRUE;
    return NULL;
  }
  return g_strndup ((const gchar *) text.data, text.left);
}

static void
put_rectangle (GByteArray *out, guint x, guint y, guint width, guint height)
{
  put_var (out, x);
  put_var (out, y);
  put_var (out, width);
  put_var (out, height);
}

/* It must lie within @width by @height. */
static GstVideoRectangle
get_rectangle (QgzpCursor *in, gint width, gint height)
{
  GstVideoRectangle area;

  area.x = (gint) get_natural (in);
  area.y = (gint) get_natural (in);
  area.w = (gint) get_natural (in);
  area.h = (gint) get_natural (in);
  in->failed |=
      (gint64) area.x + area.w > width || (gint64) area.y + area.h > height;
  return area;
}

static gboolean
write_time_code (GByteArray *out, const GstMeta *meta)
{
  const GstVideoTimeCode *code = &((const GstVideoTimeCodeMeta *) meta)->tc;
  GDateTime *jam = code->config.latest_daily_jam;
  const guint fields[] = { code->config.fps_n, code->config.fps_d,
    code->config.flags, code->hours, code->minutes, code->seconds, code->frames,
    code->field_count, jam != NULL };

  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++)
    put_var (out, fields[i]);
  if (jam != NULL) {
    put_signed (out,
        g_date_time_to_unix (jam) * G_TIME_SPAN_SECOND +
            g_date_time_get_microsecond (jam));
    put_signed (out, g_date_time_get_utc_offset (jam) / G_TIME_SPAN_SECOND);
  }
  return TRUE;
}

static GDateTime *
get_date_time (QgzpCursor *in)
{
  const gint64 time = (gint64) qgzp_get_delta (in, 0);
  const gint offset = get_int (in);
  g_autoptr (GDateTime) epoch = g_date_time_new_from_unix_utc (0);
  g_autoptr (GDateTime) utc = NULL;
  g_autoptr (GTimeZone) zone = NULL;

  if (in->failed || offset <= -SECONDS_PER_DAY || offset >= SECONDS_PER_DAY ||
      time < G_MININT64 / 4 || time > G_MAXINT64 / 4)
    return NULL;
  utc = g_date_time_add (epoch, time);
  zone = g_time_zone_new_offset (offset);
  return utc != NULL ? g_date_time_to_timezone (utc, zone) : NULL;
}

static gboolean
read_time_code (QgzpCursor *in, GstBuffer *buffer, GstPad *pad)
{
  const guint known_flags = GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME |
      GST_VIDEO_TIME_CODE_FLAGS_INTERLACED;
  g_autoptr (GDateTime) jam = NULL;
  GstVideoTimeCode code = { 0 };
  guint has_jam;

  code.config.fps_n = get_natural (in);
  code.config.fps_d = get_natural (in);
  code.config.flags = (GstVideoTimeCodeFlags) (get_natural (in) & known_flags);
  code.hours = get_natural (in);
  code.minutes = get_natural (in);
  code.seconds = get_natural (in);
  code.frames = get_natural (in);
  code.field_count = get_natural (in);
  has_jam = get_natural (in);
  if (has_jam == 1)
    code.config.latest_daily_jam = jam = get_date_time (in);
  return !in->failed && has_jam == (jam != NULL) && code.field_count <= 2 &&
      gst_video_time_code_is_valid (&code) &&
      gst_buffer_add_video_time_code_meta (buffer, &code) != NULL;
}

static gboolean
write_reference (GByteArray *out, const GstMeta *meta)
{
  const GstReferenceTimestampMeta *stamp = (gconstpointer) meta;
  g_autofree gchar *caps = gst_qgzp_caps_to_wire (stamp->reference);

  put_var (out, stamp->timestamp);
  put_var (out, stamp->duration + 1);
  return put_text (out, caps);
}

static gboolean
read_reference (QgzpCursor *in, GstBuffer *buffer, GstPad *pad)
{
  const GstClockTime time = qgzp_get_var (in);
  const GstClockTime duration = qgzp_get_opt (in);
  g_autofree gchar *text = get_text (in);
  g_autoptr (GstCaps) caps =
      text != NULL ? gst_qgzp_caps_from_wire (text) : NULL;

  return caps != NULL && GST_CLOCK_TIME_IS_VALID (time) &&
      gst_buffer_add_reference_timestamp_meta (buffer, caps, time, duration) !=
      NULL;
}

static gboolean
write_caption (GByteArray *out, const GstMeta *meta)
{
  const GstVideoCaptionMeta *caption = (gconstpointer) meta;

  put_var (out, caption->caption_type);
  return put_block (out, caption->data, caption->size);
}

static gboolean
read_caption (QgzpCursor *in, GstBuffer *buffer, GstPad *pad)
{
  const guint type = get_natural (in);
  const QgzpCursor data = get_block (in);

  return data.left > 0 && type >= GST_VIDEO_CAPTION_TYPE_CEA608_RAW &&
      type <= GST_VIDEO_CAPTION_TYPE_CEA708_CDP &&
      gst_buffer_add_video_caption_meta (
          buffer, (GstVideoCaptionType) type, data.data, data.left) != NULL;
}

static gboolean
write_crop (GByteArray *out, const GstMeta *meta)
{
  const GstVideoCropMeta *crop = (gconstpointer) meta;

  put_rectangle (out, crop->x, crop->y, crop->width, crop->height);
  return TRUE;
}

/* The picture's extent, as far as the caps of @pad tell. */
static gint
get_extent (GstPad *pad, const gchar *field)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  gint extent = G_MAXINT;

  if (caps != NULL)
    gst_structure_get_int (gst_caps_get_structure (caps, 0), field, &extent);
  return extent;
}

/* Sinks read the pixels that a crop names, and divide by its size. */
static gboolean
read_crop (QgzpCursor *in, GstBuffer *buffer, GstPad *pad)
{
  const GstVideoRectangle area =
      get_rectangle (in, get_extent (pad, "width"), get_extent (pad, "height"));
  GstVideoCropMeta *crop;

  if (in->failed || area.w == 0 || area.h == 0)
    return FALSE;
  crop = gst_buffer_add_video_crop_meta (buffer);
  crop->x = (guint) area.x;
  crop->y = (guint) area.y;
  crop->width = (guint) area.w;
  crop->height = (guint) area.h;
  return TRUE;
}

static gboolean
write_region (GByteArray *out, const GstMeta *meta)
{
  const GstVideoRegionOfInterestMeta *region = (gconstpointer) meta;
  const gchar *label = g_quark_to_string (region->roi_type);
  gboolean ok;

  put_rectangle (out, region->x, region->y, region->w, region->h);
  put_signed (out, region->id);
  put_signed (out, region->parent_id);
  ok = put_text (out, label != NULL ? label : "");
  put_var (out, g_list_length (region->params));
  for (const GList *link = region->params; ok && link; link = link->next) {
    g_autofree gchar *text = gst_structure_to_string (link->data);

    ok = put_text (out, text);
  }
  return ok;
}

static GQuark
get_label (QgzpCursor *in)
{
  static gint n_new;
  g_autofree gchar *label = get_text (in);

  if (label == NULL || *label == '\0')
    return 0;
  if (g_quark_try_string (label) == 0) {
    in->failed = strlen (label) > MAX_LABEL_SIZE ||
        g_atomic_int_get (&n_new) >= MAX_NEW_LABELS;
    if (in->failed)
      return 0;
    g_atomic_int_inc (&n_new);
  }
  return g_quark_from_string (label);
}

/* A region is of use even without a parameter that cannot be parsed. */
static GList *
get_parameters (QgzpCursor *in, GstPad *pad)
{
  GList *parameters = NULL;

  for (guint left = get_natural (in); left > 0 && !in->failed; left--) {
    g_autofree gchar *text = get_text (in);
    GstStructure *fields = text != NULL && gst_qgzp_text_is_safe (text)
        ? gst_structure_from_string (text, NULL)
        : NULL;

    if (fields != NULL)
      parameters = g_list_prepend (parameters, fields);
    else
      log_dropped (pad, "a region's parameter", "it is not plain data");
  }
  return g_list_reverse (parameters);
}

static gboolean
read_region (QgzpCursor *in, GstBuffer *buffer, GstPad *pad)
{
  const GstVideoRectangle area = get_rectangle (in, G_MAXINT, G_MAXINT);
  const gint id = get_int (in);
  const gint parent_id = get_int (in);
  const GQuark label = get_label (in);
  g_autolist (GstStructure) parameters = get_parameters (in, pad);
  GstVideoRegionOfInterestMeta *region;

  if (in->failed)
    return FALSE;
  region = gst_buffer_add_video_region_of_interest_meta_id (buffer, label,
      (guint) area.x, (guint) area.y, (guint) area.w, (guint) area.h);
  region->id = id;
  region->parent_id = parent_id;
  region->params = g_steal_pointer (&parameters);
  return TRUE;
}

/* The index is the type on the wire. */
static const Codec codecs[] = {
  { gst_video_time_code_meta_api_get_type, write_time_code, read_time_code },
  { gst_reference_timestamp_meta_api_get_type, write_reference,
      read_reference },
  { gst_video_caption_meta_api_get_type, write_caption, read_caption },
  { gst_video_crop_meta_api_get_type, write_crop, read_crop },
  { gst_video_region_of_interest_meta_api_get_type, write_region, read_region },
};

/* Whether it only describes memory, or gets across in another way. */
static gboolean
is_accounted_for (const GstMeta *meta)
{
  const GType api = meta->info->api;

  if (api == GST_AUDIO_CLIPPING_META_API_TYPE)
    return ((const GstAudioClippingMeta *) meta)->format == GST_FORMAT_DEFAULT;
  return api == GST_VIDEO_META_API_TYPE || api == GST_AUDIO_META_API_TYPE ||
      api == GST_PARENT_BUFFER_META_API_TYPE;
}

/* Returns why @meta was left out, or NULL. */
static const gchar *
put_meta (GByteArray *out, const GstMeta *meta)
{
  const gsize room = QGZP_MAX_METAS - out->len;
  g_autoptr (GByteArray) fields = g_byte_array_new ();
  guint type = 0;

  while (codecs[type].api () != meta->info->api) {
    if (++type == G_N_ELEMENTS (codecs))
      return "the format has no place for it";
  }
  if (!codecs[type].write (fields, meta) ||
      1 + qgzp_var_size (fields->len) + fields->len > room)
    return "it is too large, or is not plain data";
  put_var (out, type);
  put_block (out, fields->data, fields->len);
  return NULL;
}

GBytes *
gst_qgzp_metas_to_wire (GstPad *pad, GstBuffer *buffer, gboolean carry)
{
  g_autoptr (GByteArray) out = NULL;
  gpointer state = NULL;
  const GstMeta *meta;

  while ((meta = gst_buffer_iterate_meta (buffer, &state)) != NULL) {
    const gchar *reason = "RTP and paper mode carry no metas";

    if (is_accounted_for (meta))
      continue;
    if (carry && out == NULL)
      out = g_byte_array_new ();
    if (carry)
      reason = put_meta (out, meta);
    if (reason != NULL)
      log_dropped (pad, g_type_name (meta->info->api), reason);
  }
  if (out == NULL || out->len == 0)
    return NULL;
  return g_byte_array_free_to_bytes (g_steal_pointer (&out));
}

void
gst_qgzp_metas_from_wire (GstPad *pad, GstBuffer *buffer, GBytes *metas)
{
  QgzpCursor in = { 0 };

  if (metas != NULL)
    in.data = g_bytes_get_data (metas, &in.left);
  while (in.left > 0 && !in.failed) {
    const guint64 type = qgzp_get_var (&in);
    QgzpCursor fields = get_block (&in);

    if (type >= G_N_ELEMENTS (codecs))
      log_dropped (pad, "an unknown meta", "it needs a newer qgzp");
    else if (fields.failed || !codecs[type].read (&fields, buffer, pad))
      log_dropped (pad, g_type_name (codecs[type].api ()),
          "it is malformed or out of range");
  }
}
