/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <stdio.h>

#include "wire/format/bytes.h"
#include "wire/receive/piece-joiner.h"
#include "wire/receive/framer.h"
#include "wire/receive/receiver.h"

#define READ_SIZE (256 * QGZP_KIB)
#define MAX_SHOWN_CAPS 300

typedef struct {
  /* What anyone can see. */
  QgzpFramer framer;
  QgzpPieceJoiner collector;
  gboolean has_header;
  QgzpHeader header; /* the first */
  gint64 latest_start;
  guint64 sessions;
  guint64 records;
  GError *junk; /* the first since a run began */
  guint64 junk_offset;
  guint64 junk_size; /* of the bad frame, if there is one */
  guint64 data_end; /* after the last byte that is not zero */
  GError *fault;

  /* What the key shows. */
  QgzpKeySession *keys;
  QgzpReceiver *receiver;
  gboolean described;
  gboolean partial; /* a warning said that something is missing */
  guint64 length;
  guint64 end_time;
  gboolean appended; /* a run has begun, and has had no time yet */
  guint64 shift; /* puts its times after the run before */
} Inspection;

static void
print_fingerprint (const gchar *label, QgzpFingerprint print, const gchar *note)
{
  g_autofree gchar *text = qgzp_fingerprint_to_string (&print);
  g_autofree gchar *full = qgzp_fingerprint_to_full_string (&print);

  g_print ("  %-12s %s%s\n", label, text, note);
  g_print ("  sha256:      %s\n", full);
}

static void
print_header (const QgzpHeader *header, const guint8 *data)
{
  const gboolean sealed = header->mode == QGZP_MODE_SEALED;
  g_autoptr (GDateTime) start =
      g_date_time_new_from_unix_utc (header->start / G_TIME_SPAN_SECOND);
  g_autofree gchar *when = start != NULL ? g_date_time_format_iso8601 (start)
                                         : g_strdup ("in the far future");

  g_print ("qgzp stream, format version %u\n", QGZP_FORMAT_VERSION);
  g_print ("  mode:        %s%s\n", qgzp_mode_name (header->mode),
      sealed ? "" : ", which is for study and not secure");
  g_print ("  transport:   %s\n",
      header->transport == QGZP_TRANSPORT_STREAM ? "stream" : "datagram");
  g_print ("  field:       %s\n", qgzp_field_id_name (header->field));
  g_print ("  leaders:     %u\n", header->n_leaders);
  g_print ("  lanes:       %u\n", header->n_lanes);
  if (sealed)
    g_print ("  group:       %s\n", qgzp_group_name (header->group));
  g_print ("  started:     %s\n", when);
  for (guint i = 0; i < header->n_recipients; i++)
    print_fingerprint (
        "recipient:", qgzp_header_recipient (header, data, i), "");
  if (header->proven)
    print_fingerprint ("sender:", qgzp_header_sender (header, data),
        " (claimed, not checked)");
}

static gboolean
take_piece (Inspection *self, const QgzpFrame *frame, GError **error)
{
  g_autoptr (GBytes) bytes = NULL;
  QgzpHeader header;

  if (!qgzp_piece_joiner_add (&self->collector, frame, &bytes, error))
    return FALSE;
  if (bytes == NULL)
    return TRUE;
  if (!qgzp_header_read (&header, g_bytes_get_data (bytes, NULL),
          g_bytes_get_size (bytes), error))
    return FALSE;
  if (!self->has_header) {
    self->header = header;
    print_header (&header, g_bytes_get_data (bytes, NULL));
  }
  if (self->junk != NULL && self->has_header && header.first == 0 &&
      header.start != self->latest_start) {
    g_print ("  note:        a run is cut short near byte %" G_GUINT64_FORMAT
             ", and another follows\n",
        self->junk_offset);
    g_clear_error (&self->junk);
  }
  self->sessions += !self->has_header || header.start != self->latest_start;
  self->latest_start = header.start;
  self->has_header = TRUE;
  return TRUE;
}

static gboolean
on_junk (const GError *cause, guint64 offset, gpointer data)
{
  Inspection *self = data;

  if (self->junk == NULL) {
    self->junk = g_error_copy (cause);
    self->junk_offset = offset;
    self->junk_size = 0;
  }
  return TRUE;
}

static QgzpFrameResult
on_frame (const QgzpFrame *frame, guint64 offset, gpointer data)
{
  Inspection *self = data;
  g_autoptr (GError) error = NULL;

  if (frame->type != QGZP_FRAME_PIECE)
    self->records++;
  else if (!take_piece (self, frame, &error))
    on_junk (error, offset, self);
  if (error != NULL && self->junk_offset == offset)
    self->junk_size = frame->size;
  return error == NULL ? QGZP_FRAME_TAKEN : QGZP_FRAME_BAD;
}

static gboolean
on_expects (const QgzpFrame *frame, gpointer data)
{
  const Inspection *self = data;

  return frame->type == QGZP_FRAME_PIECE || !self->framer.in_junk;
}

/* Reads @file from its start to its end, or until there is a fault. */
static gboolean
read_all (Inspection *self, FILE *file,
    void (*take) (Inspection *, const guint8 *, gsize), GError **error)
{
  g_autofree guint8 *data = g_malloc (READ_SIZE);
  gsize size = READ_SIZE;

  if (fseek (file, 0, SEEK_SET) == 0) {
    while (size > 0 && self->fault == NULL) {
      size = fread (data, 1, READ_SIZE, file);
      take (self, data, size);
    }
    if (!ferror (file))
      return TRUE;
  }
  g_set_error_literal (
      error, G_FILE_ERROR, g_file_error_from_errno (errno), g_strerror (errno));
  return FALSE;
}

/* A power cut leaves zeros where the end should be. */
static void
judge_frames (Inspection *self)
{
  if (self->junk != NULL &&
      (self->data_end > self->junk_offset + self->junk_size ||
          self->data_end == self->framer.offset))
    g_set_error (&self->fault, QGZP_ERROR, self->junk->code,
        "%s at byte %" G_GUINT64_FORMAT ": %s",
        self->junk->code == QGZP_ERROR_NEWER_VERSION ? "newer version"
                                                     : "damaged",
        self->junk_offset, self->junk->message);
  else if (self->junk != NULL || self->framer.pending->len > 0)
    g_set_error (&self->fault, QGZP_ERROR, QGZP_ERROR_CUT_SHORT,
        "cut short at byte %" G_GUINT64_FORMAT,
        self->junk != NULL ? self->junk_offset : self->framer.offset);
}

static void
take_frames (Inspection *self, const guint8 *data, gsize size)
{
  const gsize used = qgzp_trim_zeros (data, size);

  if (used > 0)
    self->data_end = self->framer.offset + used;
  qgzp_framer_push (&self->framer, data, size);
  if (size == 0)
    judge_frames (self);
}

static void
note_times (Inspection *self, const QgzpItem *item)
{
  const QgzpContext *context = &item->announcement->context;
  const guint64 end =
      qgzp_context_end_time (context, item->info.pts, item->info.duration);

  if (end == QGZP_NONE)
    return;
  if (self->appended)
    self->shift =
        self->end_time - qgzp_context_index_time (context, item->info.pts);
  self->appended = FALSE;
  self->end_time = MAX (self->end_time, end + self->shift);
}

static void
take_item (Inspection *self, QgzpItem *item)
{
  const QgzpContext *context;

  if (item->type == QGZP_ITEM_ERROR) {
    self->fault = g_steal_pointer (&item->error);
  } else if (item->type == QGZP_ITEM_WARNING) {
    g_print ("  note:        %s\n", item->error->message);
    *(item->error->code == QGZP_ERROR_APPENDED ? &self->appended
                                               : &self->partial) = TRUE;
  }
  if (item->type != QGZP_ITEM_BUFFER)
    return;

  context = &item->announcement->context;
  if (!self->described && context->caps != NULL) {
    /* Anyone can have written these, and a terminal obeys control codes. */
    g_autofree gchar *caps = g_strescape (context->caps, "\\\"");

    g_print ("  caps:        %.*s%s\n", MAX_SHOWN_CAPS, caps,
        strlen (caps) > MAX_SHOWN_CAPS ? "..." : "");
  }
  self->described = TRUE;
  self->length = MAX (self->length, item->info.position + item->size);
  note_times (self, item);
}

static void
take_contents (Inspection *self, const guint8 *data, gsize size)
{
  const QgzpNow now = qgzp_now ();
  QgzpItem *item;

  if (size > 0)
    qgzp_receiver_push (self->receiver, data, size, 0, &now);
  else
    qgzp_receiver_finish (self->receiver, &now);
  while ((item = qgzp_receiver_pop (self->receiver)) != NULL) {
    take_item (self, item);
    qgzp_item_free (item);
  }
}

static gboolean
inspect_contents (Inspection *self, FILE *file, GError **error)
{
  const QgzpReceiverConfig config = { .mode = self->header.mode,
    .n_threads = 1 };
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (&config, self->keys);
  guint64 buffers;

  self->receiver = receiver;
  g_clear_error (&self->fault);
  if (!read_all (self, file, take_contents, error))
    return FALSE;
  buffers = qgzp_receiver_get_stats (receiver).buffers;
  if (buffers > 0 || self->fault == NULL)
    g_print ("  plaintext:   %" G_GUINT64_FORMAT " bytes in %" G_GUINT64_FORMAT
             " buffers\n",
        self->length, buffers);
  if (self->end_time > 0)
    g_print ("  %-12s %.3f s\n", self->partial ? "ends at:" : "duration:",
        (gdouble) self->end_time / 1e9);
  if (self->fault == NULL)
    g_print ("  state:       %s; %s\n",
        self->partial ? "incomplete" : "complete",
        config.mode == QGZP_MODE_SEALED ? "every seal holds"
                                        : "paper mode cannot show changes");
  return TRUE;
}

/* Whatever comes of decrypting a stranger's paper stream, even a size, tells of
 * the key. So a key that also opens sealed recordings is not used unasked. */
static gboolean
may_decrypt (const Inspection *self)
{
  g_autoptr (QgzpKeyring) keyring = qgzp_key_session_get_keyring (self->keys);

  if (self->header.mode == QGZP_MODE_SEALED ||
      qgzp_keyring_check_paper (keyring, FALSE, NULL))
    return TRUE;
  g_print ("  state:       not checked, as this key is for sealed streams; "
           "`qgzp decrypt --mode paper` would use it\n");
  return FALSE;
}

static gboolean
inspect_file (Inspection *self, FILE *file, GError **error)
{
  if (!read_all (self, file, take_frames, error))
    return FALSE;
  if (self->has_header) {
    g_print ("  sessions:    %" G_GUINT64_FORMAT "\n", self->sessions);
    g_print ("  records:     %" G_GUINT64_FORMAT "\n", self->records);
    if (self->keys != NULL && may_decrypt (self) &&
        !inspect_contents (self, file, error))
      return FALSE;
  }
  if (!self->has_header && self->records > 0)
    return qgzp_fail (error, WAITING,
        "no key, and no announcement; it may be a stream whose start is "
        "missing, or that was made with in-band=false");
  if (self->fault != NULL) {
    g_propagate_error (error, g_steal_pointer (&self->fault));
    return FALSE;
  }
  return self->has_header ||
      qgzp_fail (error, CUT_SHORT, "cut short within its announcement");
}

QgzpToolStart
qgzp_tool_peek (const gchar *path)
{
  /* A look into a pipe would use up the start of a key. */
  FILE *file =
      g_file_test (path, G_FILE_TEST_IS_REGULAR) ? g_fopen (path, "rb") : NULL;
  guint8 head[QGZP_PIECE_HEAD_SIZE];
  QgzpFrame frame;
  gsize size;

  if (file == NULL)
    return QGZP_TOOL_START_OTHER;
  size = fread (head, 1, sizeof head, file);
  if (fclose (file) != 0 || size < QGZP_MAGIC_SIZE)
    return QGZP_TOOL_START_OTHER;
  if (qgzp_frame_has_magic (head, size))
    return QGZP_TOOL_START_MAGIC;
  return qgzp_frame_probe (head, size, &frame, NULL) == QGZP_PROBE_VALID
      ? QGZP_TOOL_START_RECORD
      : QGZP_TOOL_START_OTHER;
}

gboolean
qgzp_tool_inspect_stream (
    const gchar *path, QgzpKeySession *keys, GError **error)
{
  static const QgzpFramerCallbacks callbacks = { on_expects, on_frame,
    on_junk };
  Inspection self = { .keys = keys };
  FILE *file = g_fopen (path, "rb");
  gboolean ok;

  if (file == NULL) {
    g_set_error (error, G_FILE_ERROR, g_file_error_from_errno (errno), "%s: %s",
        path, g_strerror (errno));
    return FALSE;
  }
  qgzp_framer_init (&self.framer, &callbacks, &self);
  ok = inspect_file (&self, file, error);
  g_prefix_error (error, "%s: ", path);

  g_clear_error (&self.junk);
  g_clear_error (&self.fault);
  qgzp_piece_joiner_clear (&self.collector);
  qgzp_framer_clear (&self.framer);
  (void) fclose (file);
  return ok;
}
