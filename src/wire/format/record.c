/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/record.h"

#include "wire/format/bytes.h"

#define MAX_AAD (QGZP_DIGEST_SIZE + QGZP_RECORD_HEAD_SIZE + QGZP_MAX_VAR_SIZE)
#define OWN_FLAGS (QGZP_FLAG_DELTA_UNIT | QGZP_FLAG_MARKER | QGZP_FLAG_DISCONT)

/* The bits of a buffer's first byte. */
enum {
  HAS_PTS = 1 << 0,
  DTS_IS_PTS = 1 << 1,
  HAS_DURATION = 1 << 2,
  IS_DELTA_UNIT = 1 << 3,
  IS_MARKER = 1 << 4,
  IS_DISCONT = 1 << 5,
  HAS_MORE = 1 << 6,
};

/* The bits of its "more" field. */
enum {
  MORE_DTS = 1 << 0,
  MORE_SIZE = 1 << 1,
  MORE_EXTRA = 1 << 2,
  MORE_OFFSET = 1 << 3,
  MORE_OFFSET_END = 1 << 4,
  MORE_FLAGS = 1 << 5,
  MORE_POSITION = 1 << 6,
  MORE_SYNC = 1 << 7,
  MORE_CLIP = 1 << 8,
  MORE_ALL = 0x1ff,
};

static inline guint
bit_if (gboolean condition, guint bit)
{
  return condition ? bit : 0;
}

static guint8 *
put_var_if (guint8 *out, guint present, guint64 value)
{
  return present ? qgzp_put_var (out, value) : out;
}

static guint8 *
write_buffer_head (const QgzpBodyHead *head, guint64 origin, guint8 *out)
{
  const QgzpBufferInfo *info = &head->info;
  const gboolean has_pts = info->pts != QGZP_NONE;
  const guint32 flags = info->flags & ~(guint32) OWN_FLAGS;
  const guint more =
      bit_if (info->dts != QGZP_NONE && info->dts != info->pts, MORE_DTS) |
      bit_if (head->size != QGZP_NONE, MORE_SIZE) |
      bit_if (head->extra > 0, MORE_EXTRA) |
      bit_if (info->offset != QGZP_NONE, MORE_OFFSET) |
      bit_if (info->offset_end != QGZP_NONE, MORE_OFFSET_END) |
      bit_if (flags != 0, MORE_FLAGS) |
      bit_if (info->position != QGZP_NONE, MORE_POSITION) |
      bit_if (head->sync, MORE_SYNC) |
      bit_if (info->clip_start > 0 || info->clip_end > 0, MORE_CLIP);
  const guint first = QGZP_KIND_BUFFER | bit_if (has_pts, HAS_PTS) |
      bit_if (has_pts && info->dts == info->pts, DTS_IS_PTS) |
      bit_if (info->duration != QGZP_NONE, HAS_DURATION) |
      bit_if ((info->flags & QGZP_FLAG_DELTA_UNIT) != 0, IS_DELTA_UNIT) |
      bit_if ((info->flags & QGZP_FLAG_MARKER) != 0, IS_MARKER) |
      bit_if ((info->flags & QGZP_FLAG_DISCONT) != 0, IS_DISCONT) |
      bit_if (more != 0, HAS_MORE);

  out = put_var_if (qgzp_put_uint (out, first, 1), more, more);
  if (has_pts)
    out = qgzp_put_delta (out, info->pts, origin);
  out = put_var_if (out, first & HAS_DURATION, info->duration);
  if (more & MORE_DTS)
    out = qgzp_put_delta (out, info->dts, has_pts ? info->pts : origin);
  out = put_var_if (out, more & MORE_SIZE, head->size);
  out = put_var_if (out, more & MORE_EXTRA, head->extra);
  out = put_var_if (out, more & MORE_OFFSET, info->offset);
  out = put_var_if (out, more & MORE_OFFSET_END, info->offset_end);
  out = put_var_if (out, more & MORE_FLAGS, flags);
  out = put_var_if (out, more & MORE_POSITION, info->position);
  out = put_var_if (out, more & MORE_CLIP, info->clip_start);
  return put_var_if (out, more & MORE_CLIP, info->clip_end);
}

gsize
qgzp_body_head_write (
    const QgzpBodyHead *head, guint64 origin, guint8 out[QGZP_MAX_BODY_HEAD])
{
  const guint8 *end;

  if (head->kind == QGZP_KIND_BUFFER)
    end = write_buffer_head (head, origin, out);
  else
    end = qgzp_put_var (qgzp_put_uint (out, head->kind, 1),
        head->kind == QGZP_KIND_CONTINUATION ? head->index : head->extra);
  return (gsize) (end - out);
}

static gboolean
read_extra (QgzpCursor *in, guint32 *extra, GError **error)
{
  const guint64 value = qgzp_get_var (in);

  if (value > QGZP_MAX_EXTRA)
    return qgzp_fail (error, LIMIT,
        "a message of over %" G_GUINT64_FORMAT
        " records is past the limit of %u",
        value, QGZP_MAX_EXTRA + 1);
  *extra = (guint32) value;
  return TRUE;
}

static void
read_times (QgzpCursor *in, guint first, guint64 more, guint64 origin,
    QgzpBufferInfo *info)
{
  if (first & HAS_PTS)
    origin = info->pts = qgzp_get_delta (in, origin);
  if (first & HAS_DURATION)
    info->duration = qgzp_get_var (in);
  if (more & MORE_DTS)
    info->dts = qgzp_get_delta (in, origin);
  if (first & DTS_IS_PTS) {
    info->dts = info->pts;
    in->failed |= !(first & HAS_PTS) || (more & MORE_DTS);
  }
}

static void
read_clip (QgzpCursor *in, QgzpBufferInfo *info)
{
  const guint64 start = qgzp_get_var (in);
  const guint64 end = qgzp_get_var (in);

  in->failed |= MAX (start, end) > G_MAXUINT32;
  info->clip_start = (guint32) start;
  info->clip_end = (guint32) end;
}

static gboolean
read_buffer_head (QgzpCursor *in, guint first, guint64 origin,
    QgzpBodyHead *head, GError **error)
{
  const guint64 more = first & HAS_MORE ? qgzp_get_var (in) : 0;
  QgzpBufferInfo *info = &head->info;
  guint64 flags;

  if (more > MORE_ALL)
    return qgzp_fail (error, NEWER_VERSION,
        "a buffer has fields that format version %u lacks",
        QGZP_FORMAT_VERSION);
  in->failed |= (first & HAS_MORE) && more == 0;
  read_times (in, first, more, origin, info);
  if (more & MORE_SIZE) {
    head->size = qgzp_get_var (in);
    if (head->size > QGZP_MAX_BUFFER)
      return qgzp_fail (error, LIMIT,
          "a buffer of %" G_GUINT64_FORMAT
          " bytes is past the limit of %" G_GSIZE_FORMAT,
          head->size, QGZP_MAX_BUFFER);
  }
  if ((more & MORE_EXTRA) && !read_extra (in, &head->extra, error))
    return FALSE;
  if (more & MORE_OFFSET)
    info->offset = qgzp_get_var (in);
  if (more & MORE_OFFSET_END)
    info->offset_end = qgzp_get_var (in);
  flags = more & MORE_FLAGS ? qgzp_get_var (in) : 0;
  if (more & MORE_POSITION)
    info->position = qgzp_get_count (in);
  if (more & MORE_CLIP)
    read_clip (in, info);

  in->failed |=
      flags > G_MAXUINT32 || ((more & MORE_EXTRA) && !(more & MORE_SIZE));
  info->flags = (guint32) flags |
      bit_if ((first & IS_DELTA_UNIT) != 0, QGZP_FLAG_DELTA_UNIT) |
      bit_if ((first & IS_MARKER) != 0, QGZP_FLAG_MARKER) |
      bit_if ((first & IS_DISCONT) != 0, QGZP_FLAG_DISCONT);
  head->sync = (more & MORE_SYNC) != 0;
  return TRUE;
}

static gboolean
read_body (QgzpRecord *record, gsize size, GError **error)
{
  const QgzpContext *context = &record->announcement->context;
  QgzpCursor in = { record->body, size, FALSE };
  const guint first = (guint) qgzp_get_uint (&in, 1);
  QgzpBodyHead *head = &record->head;
  gboolean ok;

  *head = (QgzpBodyHead){ .kind = MIN (first, QGZP_KIND_BUFFER),
    .info = QGZP_BUFFER_INFO_INIT,
    .size = QGZP_NONE };
  if (head->kind == QGZP_KIND_BUFFER) {
    ok = read_buffer_head (&in, first, context->segment.start, head, error);
  } else if (head->kind == QGZP_KIND_CONTINUATION) {
    ok = read_extra (&in, &head->index, error);
    in.failed |=
        head->index == 0 || head->index > record->counter - context->first;
  } else if (head->kind > QGZP_KIND_TAGS && head->kind < QGZP_KIND_OPTIONAL) {
    ok = qgzp_fail (error, NEWER_VERSION,
        "the stream needs records of kind %u, which format version %u lacks",
        head->kind, QGZP_FORMAT_VERSION);
  } else {
    ok = read_extra (&in, &head->extra, error);
  }
  if (ok && (in.failed || first == 0))
    return qgzp_fail (error, DAMAGED, "a malformed record");
  record->content = (QgzpSlice){ in.data, in.left };
  return ok;
}

/* An end follows repair records that the plan does not foresee, so it states
 * its place. */
static guint64
find_place (const QgzpRecord *record)
{
  const QgzpRepairPlan *plan = &record->announcement->context.repair;
  const guint32 index = record->head.index;
  QgzpCursor in = { record->content.data, record->content.size, FALSE };
  QgzpRepairWindow window;

  if (qgzp_record_is_repair (record) &&
      qgzp_repair_window_read (&in, plan, record->counter, &window))
    return window.first + window.count;
  if (record->head.kind == QGZP_KIND_END && plan->percent > 0) {
    const guint64 place = qgzp_get_count (&in);

    if (!in.failed && place >= plan->place && place <= record->counter)
      return place;
  }
  return qgzp_repair_place (plan, record->counter - index) + index;
}

gsize
qgzp_record_size (QgzpMode mode, guint64 counter, gsize body_size)
{
  return QGZP_RECORD_HEAD_SIZE + qgzp_var_size (counter) + body_size +
      qgzp_seal_overhead (mode);
}

/* The frame at @frame has its body at @body. */
static QgzpSlice
make_aad (guint8 aad[MAX_AAD], const QgzpAnnouncement *announcement,
    const guint8 *frame, const guint8 *body)
{
  guint8 *out = qgzp_put_bytes (aad, announcement->digest, QGZP_DIGEST_SIZE);

  out = qgzp_put_bytes (out, frame, (gsize) (body - frame));
  return (QgzpSlice){ aad, (gsize) (out - aad) };
}

void
qgzp_record_write (const QgzpAnnouncement *announcement, QgzpSeal *seal,
    guint64 counter, QgzpSlice head, QgzpSlice content, guint8 *out)
{
  const QgzpHeader *header = &announcement->session->header;
  guint8 *body = qgzp_record_head_write (out, header->transport,
      announcement->digest, counter,
      head.size + content.size + qgzp_seal_overhead (header->mode));
  guint8 aad[MAX_AAD];

  qgzp_seal_close (seal, QGZP_DOMAIN_RECORD, counter,
      make_aad (aad, announcement, out, body), head, content, body);
}

QgzpRecord *
qgzp_record_open (
    QgzpAnnouncement *announcement, const QgzpFrame *frame, GError **error)
{
  const QgzpSession *session = announcement->session;
  const gsize overhead = qgzp_seal_overhead (session->header.mode);
  QgzpCursor in = { frame->data + QGZP_RECORD_HEAD_SIZE,
    frame->size - QGZP_RECORD_HEAD_SIZE, FALSE };
  const guint64 counter = qgzp_get_count (&in);
  g_autoptr (QgzpRecord) record = g_malloc (sizeof (QgzpRecord) + in.left);
  guint8 aad[MAX_AAD];

  record->announcement = qgzp_announcement_ref (announcement);
  record->counter = counter;
  if (in.failed || in.left <= overhead ||
      counter < announcement->context.first ||
      frame->type != qgzp_record_type (session->header.transport) ||
      !qgzp_seal_open (session->seal, QGZP_DOMAIN_RECORD, counter,
          make_aad (aad, announcement, frame->data, in.data),
          (QgzpSlice){ in.data, in.left }, record->body)) {
    g_set_error_literal (
        error, QGZP_ERROR, QGZP_ERROR_DAMAGED, "a record is not authentic");
    return NULL;
  }
  if (!read_body (record, in.left - overhead, error))
    return NULL;
  record->place = find_place (record);
  return g_steal_pointer (&record);
}

QgzpRecord *
qgzp_record_rebuild (
    QgzpAnnouncement *announcement, guint64 place, QgzpSlice body)
{
  const QgzpContext *context = &announcement->context;
  g_autoptr (QgzpRecord) record = g_malloc (sizeof (QgzpRecord) + body.size);
  guint32 index;

  record->announcement = qgzp_announcement_ref (announcement);
  record->place = place;
  /* Only the body tells where its message began, and so its counter. */
  record->counter = QGZP_MAX_COUNT;
  qgzp_put_bytes (record->body, body.data, body.size);
  if (!read_body (record, body.size, NULL) || qgzp_record_is_repair (record) ||
      record->head.index > place - context->repair.place)
    return NULL;
  index = record->head.index;
  record->counter =
      qgzp_repair_counter (&context->repair, place - index) + index;
  if (record->counter - index < context->first)
    return NULL;
  return g_steal_pointer (&record);
}

void
qgzp_record_free (QgzpRecord *record)
{
  qgzp_announcement_unref (record->announcement);
  g_free (record);
}
