/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "enc/gstqgzpentry.h"

#define TS_PACKET_SIZE 188
#define TS_SYNC_BYTE 0x47
#define TS_TABLES_PID 0

/* A missing byte reads as 0. */
static guint
byte_at (QgzpSlice slice, gsize at)
{
  return at < slice.size ? slice.data[at] : 0;
}

static guint
u16_at (QgzpSlice slice, gsize at)
{
  return byte_at (slice, at) << 8 | byte_at (slice, at + 1);
}

/* A sequence parameter set or an IDR slice. */
static gboolean
is_h264_key (guint header)
{
  return (header & 0x1f) == 7 || (header & 0x1f) == 5;
}

/* A video or sequence parameter set, or a random access picture. */
static gboolean
is_h265_key (guint header)
{
  const guint type = header >> 1 & 0x3f;

  return type == 32 || type == 33 || (type >= 16 && type <= 21);
}

/* The units of an aggregate each follow their size, from @at on. */
static gboolean
aggregates (QgzpSlice payload, gsize at, gboolean (*is_key) (guint header))
{
  for (; at + 2 < payload.size; at += 2 + u16_at (payload, at)) {
    if (is_key (byte_at (payload, at + 2)))
      return TRUE;
  }
  return FALSE;
}

/* RFC 6184: a STAP-A, the first FU-A of a unit, or a single unit. */
static gboolean
begins_h264_key (QgzpSlice payload)
{
  const guint type = byte_at (payload, 0) & 0x1f;

  if (type == 24)
    return aggregates (payload, 1, is_h264_key);
  if (type == 28)
    return (byte_at (payload, 1) & 0x80) && is_h264_key (byte_at (payload, 1));
  return is_h264_key (type);
}

/* RFC 7798: the same three. */
static gboolean
begins_h265_key (QgzpSlice payload)
{
  const guint type = byte_at (payload, 0) >> 1 & 0x3f;

  if (type == 48)
    return aggregates (payload, 2, is_h265_key);
  if (type == 49)
    return (byte_at (payload, 2) & 0x80) &&
        is_h265_key (byte_at (payload, 2) << 1);
  return is_h265_key (type << 1);
}

/* RFC 7741: the start of partition 0, whose first bit is clear. */
static gboolean
begins_vp8_key (QgzpSlice payload)
{
  const gboolean extended = (byte_at (payload, 0) & 0x80) != 0;
  const guint fields = extended ? byte_at (payload, 1) : 0;
  gsize at = extended ? 2 : 1;

  if (fields & 0x80)
    at += byte_at (payload, at) & 0x80 ? 2 : 1;
  at += ((fields & 0x40) != 0) + ((fields & 0x30) != 0);
  return (byte_at (payload, 0) & 0x17) == 0x10 && at < payload.size &&
      (byte_at (payload, at) & 1) == 0;
}

/* The start of a frame that is not predicted. */
static gboolean
begins_vp9_key (QgzpSlice payload)
{
  return (byte_at (payload, 0) & 0x48) == 0x08;
}

void
gst_qgzp_entry_finder_set_caps (GstQgzpEntryFinder *finder, const GstCaps *caps)
{
  static const struct {
    const gchar *name;
    gboolean (*begins_key_frame) (QgzpSlice payload);
  } codecs[] = { { "H264", begins_h264_key }, { "H265", begins_h265_key },
    { "VP8", begins_vp8_key }, { "VP9", begins_vp9_key } };
  const GstStructure *fields = gst_caps_get_structure (caps, 0);
  const gboolean rtp = gst_structure_has_name (fields, "application/x-rtp");
  const gchar *codec = gst_structure_get_string (fields, "encoding-name");

  finder->begins_key_frame = NULL;
  for (gsize i = 0; rtp && codec != NULL && i < G_N_ELEMENTS (codecs); i++) {
    if (g_ascii_strcasecmp (codec, codecs[i].name) == 0)
      finder->begins_key_frame = codecs[i].begins_key_frame;
  }
  finder->is_rtp = rtp;
  finder->is_mpegts = gst_structure_has_name (fields, "video/mpegts");
}

static QgzpSlice
rtp_payload (QgzpSlice packet)
{
  gsize at = 12 + 4 * (gsize) (byte_at (packet, 0) & 0x0f);

  if (byte_at (packet, 0) & 0x10)
    at += 4 + 4 * (gsize) u16_at (packet, at + 2);
  if (at >= packet.size)
    return (QgzpSlice){ NULL, 0 };
  return (QgzpSlice){ packet.data + at, packet.size - at };
}

static gboolean
begins_ts_frame (QgzpSlice packet)
{
  const gsize pes =
      byte_at (packet, 3) & 0x20 ? 5 + (gsize) byte_at (packet, 4) : 4;

  return (byte_at (packet, 1) & 0x40) && u16_at (packet, pes) == 0 &&
      (u16_at (packet, pes + 2) & 0xfff0) == 0x01e0;
}

static gboolean
has_random_access (QgzpSlice packet)
{
  return (byte_at (packet, 3) & 0x20) && byte_at (packet, 4) > 0 &&
      (byte_at (packet, 5) & 0x40);
}

/* A demuxer drops a key frame that comes before the tables. So the entry is at
 * the last tables that are expected before one. */
static gboolean
take_ts_tables (GstQgzpEntryFinder *finder)
{
  const gboolean before = finder->marked;

  finder->tables_gap = MAX (finder->tables_gap, finder->since_tables);
  finder->since_tables = 0;
  finder->marked |= finder->group > 0 &&
      finder->since_key + MAX (finder->tables_gap, finder->last_tables_gap) >
          finder->group;
  return finder->marked && !before;
}

/* A key frame that was not foreseen is an entry itself. */
static gboolean
take_ts_frame (GstQgzpEntryFinder *finder, gboolean key)
{
  const gboolean here = key && !finder->marked;

  if (key) {
    finder->group = finder->had_key_frame ? finder->since_key : 0;
    finder->last_tables_gap = finder->tables_gap;
    finder->since_key = finder->tables_gap = 0;
    finder->had_key_frame = TRUE;
    finder->marked = FALSE;
  }
  finder->since_key++;
  finder->since_tables++;
  return here;
}

static QgzpEntry
judge_mpegts (GstQgzpEntryFinder *finder, QgzpSlice buffer)
{
  gboolean here = FALSE;

  for (gsize at = 0;
       at + TS_PACKET_SIZE <= buffer.size && buffer.data[at] == TS_SYNC_BYTE;
       at += TS_PACKET_SIZE) {
    const QgzpSlice packet = { buffer.data + at, TS_PACKET_SIZE };

    if ((u16_at (packet, 1) & 0x1fff) == TS_TABLES_PID)
      here |= take_ts_tables (finder);
    else if (begins_ts_frame (packet))
      here |= take_ts_frame (finder, has_random_access (packet));
  }
  if (!finder->had_key_frame)
    return QGZP_ENTRY_BY_FLAGS;
  return here ? QGZP_ENTRY_HERE : QGZP_ENTRY_ELSEWHERE;
}

/* Audio is all key frames, and must not pass for those of the video that it is
 * bundled with. Some video has none, or is encrypted already. */
static QgzpEntry
judge_rtp (GstQgzpEntryFinder *finder, QgzpSlice packet, gboolean delta)
{
  guint8 *after_delta = &finder->after_delta[byte_at (packet, 1) & 0x7f];
  const gboolean here = (*after_delta && !delta) ||
      (finder->begins_key_frame != NULL &&
          finder->begins_key_frame (rtp_payload (packet)));

  *after_delta = delta ? 1 : 0;
  finder->had_key_frame |= here || delta;
  if (!finder->had_key_frame)
    return QGZP_ENTRY_BY_FLAGS;
  return here ? QGZP_ENTRY_HERE : QGZP_ENTRY_ELSEWHERE;
}

QgzpEntry
gst_qgzp_entry_finder_judge (GstQgzpEntryFinder *finder, const QgzpInput *input)
{
  if (finder->is_mpegts)
    return judge_mpegts (finder, input->plain);
  if (finder->is_rtp)
    return judge_rtp (
        finder, input->plain, (input->info.flags & QGZP_FLAG_DELTA_UNIT) != 0);
  return QGZP_ENTRY_BY_FLAGS;
}
