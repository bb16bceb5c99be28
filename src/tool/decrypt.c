/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "tool/options.h"
#include "tool/output.h"
#include "tool/status.h"
#include "wire/file/reader.h"
#include "wire/format/bytes.h"

/* Small buffers are gathered, to save system calls. */
#define GATHER_SIZE (32 * QGZP_KIB)

typedef struct {
  QgzpToolInput *input;
  QgzpToolOutput *output;
  QgzpReader *reader; /* knows rewrites in advance, where we cannot seek */
  gboolean covered; /* it knows those of the buffer in hand */
  GByteArray *gathered;
  guint64 position; /* of the next byte out */
  QgzpStatus status; /* the worst that was warned of */
  gboolean dropped_rewrite;
} Decryption;

static gboolean
flush (Decryption *self, GError **error)
{
  const gboolean ok = qgzp_tool_output_write (
      self->output, self->gathered->data, self->gathered->len, error);

  g_byte_array_set_size (self->gathered, 0);
  return ok;
}

static gboolean
append (Decryption *self, guint8 *data, gsize size, GError **error)
{
  const guint64 position = self->position;

  if (self->covered &&
      !qgzp_reader_apply_rewrites (self->reader, position, data, size, error))
    return FALSE;
  self->position += size;
  if (size >= GATHER_SIZE)
    return flush (self, error) &&
        qgzp_tool_output_write (self->output, data, size, error);
  g_byte_array_append (self->gathered, data, (guint) size);
  return self->gathered->len < GATHER_SIZE || flush (self, error);
}

/* Writes the zeros of a hole that ends at @position. */
static gboolean
fill (Decryption *self, guint64 position, GError **error)
{
  if (position - self->position > QGZP_MAX_BUFFER)
    return qgzp_fail (error, LIMIT,
        "a hole of %" G_GUINT64_FORMAT " bytes is too large for a pipe",
        position - self->position);
  while (self->position < position) {
    guint8 zeros[4 * QGZP_KIB] = { 0 };

    if (!append (
            self, zeros, MIN (position - self->position, sizeof zeros), error))
      return FALSE;
  }
  return TRUE;
}

static void
drop_rewrite (Decryption *self)
{
  if (!self->dropped_rewrite)
    qgzp_tool_input_warn (self->input,
        "a muxer's rewrite of earlier bytes is left out, since the output "
        "cannot seek; give -o FILE, or read from a file");
  self->dropped_rewrite = TRUE;
  self->status = MAX (self->status, QGZP_STATUS_INCOMPLETE);
}

static gboolean
write_buffer (Decryption *self, const QgzpItem *item, GError **error)
{
  const guint64 position = item->info.position;
  gsize past = 0;

  if (item->size == 0)
    return TRUE;
  self->covered =
      self->reader != NULL && qgzp_reader_covers (self->reader, item);
  if (position != self->position && qgzp_tool_output_can_seek (self->output)) {
    if (!flush (self, error) ||
        !qgzp_tool_output_seek (self->output, position, error))
      return FALSE;
    self->position = position;
  } else if (position > self->position) {
    if (!fill (self, position, error))
      return FALSE;
  } else if (position < self->position) {
    past = MIN (item->size, self->position - position);
    if (!self->covered)
      drop_rewrite (self);
  }
  return append (self, item->data + past, item->size - past, error);
}

static gboolean
take_item (Decryption *self, QgzpItem *item, GError **error)
{
  if (item->type == QGZP_ITEM_ERROR) {
    g_propagate_error (error, g_steal_pointer (&item->error));
    return FALSE;
  }
  if (item->type == QGZP_ITEM_WARNING) {
    qgzp_tool_input_warn (self->input, item->error->message);
    self->status = MAX (self->status, qgzp_status_of_fault (item->error));
  }
  return item->type != QGZP_ITEM_BUFFER || write_buffer (self, item, error);
}

/* What precedes a fault is authentic, and is written. */
static gboolean
take_items (Decryption *self, QgzpReceiver *receiver, GError **error)
{
  for (;;) {
    g_autoptr (QgzpItem) item = qgzp_receiver_pop (receiver);

    if (item == NULL)
      return flush (self, error);
    if (!take_item (self, item, error)) {
      flush (self, NULL);
      return FALSE;
    }
  }
}

static gboolean
receive_all (Decryption *self, QgzpReceiver *receiver, GError **error)
{
  g_autofree guint8 *data = g_malloc (QGZP_READ_SIZE);
  gssize size;

  do {
    const QgzpNow now = qgzp_now ();

    size = qgzp_tool_input_read (self->input, data, QGZP_READ_SIZE, error);
    if (size > 0)
      qgzp_receiver_push (receiver, data, (gsize) size, 0, &now);
    else if (size == 0)
      qgzp_receiver_finish (receiver, &now);
    if (size < 0 || !take_items (self, receiver, error))
      return FALSE;
  } while (size > 0);
  return TRUE;
}

/* Commits the output, or says why not. @fault may be NULL. */
static gboolean
conclude (const Decryption *self, const GError *fault, GError **error)
{
  const QgzpStatus status =
      fault != NULL ? qgzp_status_of_fault (fault) : self->status;
  const gchar *hint = "";

  if (status == QGZP_STATUS_OK && fault == NULL)
    return qgzp_tool_output_commit (self->output, error);
  if (fault != NULL && fault->domain != QGZP_ERROR) {
    g_propagate_error (error, g_error_copy (fault));
    return FALSE;
  }
  if (g_error_matches (fault, QGZP_ERROR, QGZP_ERROR_WRONG_MODE))
    hint = " (see --mode)";
  else if (self->position > 0 && qgzp_tool_output_is_pending (self->output))
    hint = "; no file was made, but standard output would get what can be read";
  g_set_error (error, QGZP_STATUS_ERROR,
      (gint) MAX (status, QGZP_STATUS_FAILED), "%s: %s%s", self->input->name,
      fault != NULL ? fault->message : "the plaintext is incomplete", hint);
  return FALSE;
}

static gboolean
decrypt_to_output (const QgzpToolOptions *options, QgzpKeySession *keys,
    QgzpToolInput *input, GError **error)
{
  g_autoptr (QgzpLineage) lineage = qgzp_lineage_new ();
  const QgzpReceiverConfig config = { .mode = options->mode,
    .stop = TRUE,
    .lineage = lineage,
    .n_threads = (guint) options->n_threads };
  g_autoptr (QgzpToolOutput) output = qgzp_tool_output_open (options->output,
      input, QGZP_OUTPUT_PRIVATE | (options->force ? QGZP_OUTPUT_FORCE : 0),
      error);
  g_autoptr (QgzpReceiver) receiver = qgzp_receiver_new (&config, keys);
  g_autoptr (GByteArray) gathered = g_byte_array_new ();
  g_autoptr (QgzpReader) reader = NULL;
  g_autoptr (GError) fault = NULL;
  Decryption self = { .input = input, .output = output, .gathered = gathered };
  QgzpSource source;

  if (output == NULL)
    return FALSE;
  if (!qgzp_tool_output_can_seek (output) &&
      qgzp_tool_input_get_source (input, &source))
    self.reader = reader = qgzp_reader_open (&source, &config, keys, &fault);
  if (fault == NULL)
    receive_all (&self, receiver, &fault);
  return conclude (&self, fault, error);
}

gboolean
qgzp_tool_decrypt (GOptionContext *context, gchar ***args, GError **error)
{
  const GOptionEntry entries[] = { G_OPTION_ENTRY_NULL };
  g_auto (QgzpToolOptions) options = { 0 };
  g_autoptr (QgzpKeySession) keys = NULL;
  g_autoptr (QgzpToolInput) input = NULL;
  gchar **paths;

  qgzp_tool_options_add (&options, QGZP_TOOL_DECRYPT, context);
  paths = qgzp_tool_parse_list (context, entries, args, 0, 1, error);
  if (paths != NULL)
    keys = qgzp_tool_options_load_keys (&options, error);
  if (keys != NULL)
    input = qgzp_tool_options_open_input (&options, paths[0], error);
  return input != NULL && decrypt_to_output (&options, keys, input, error);
}
