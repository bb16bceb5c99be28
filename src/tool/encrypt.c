/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "tool/tool.h"

#include "tool/options.h"
#include "tool/output.h"
#include "tool/status.h"
#include "wire/send/sender.h"

#define SYNC_INTERVAL 1000
#define FIRST_SIZE (4 * QGZP_KIB)

typedef struct {
  QgzpToolOutput *output;
  GError **error;
} Destination;

static void
on_announce (const QgzpAnnouncement *announcement, gsize mtu, gpointer data)
{
}

static gboolean
on_output (const QgzpOutput *output, gpointer data)
{
  const Destination *to = data;
  g_autofree guint8 *bytes = output->data;

  return qgzp_tool_output_write (to->output, bytes, output->size, to->error);
}

/* Buffers start small and grow, so that a fault costs a small file little, and
 * a demuxer that takes one step for each buffer gets enough of them. */
static gsize
next_size (const QgzpToolInput *input)
{
  return (gsize) CLAMP (input->done / 8, FIRST_SIZE, QGZP_READ_SIZE);
}

/* After a failure the stream gets no end, so that it reads as cut short. */
static gboolean
send_all (QgzpSender *sender, QgzpToolInput *input, GError **error)
{
  g_autofree guint8 *data = g_malloc (QGZP_READ_SIZE);

  for (;;) {
    const gssize size =
        qgzp_tool_input_read (input, data, next_size (input), error);
    const QgzpNow now = qgzp_now ();
    const QgzpInput buffer = { .info = QGZP_BUFFER_INFO_INIT,
      .plain = { data, (gsize) size },
      .running_time = QGZP_UNTIMED };

    if (size <= 0)
      return size == 0 && qgzp_sender_send_end (sender, &now, error);
    if (!qgzp_sender_send (sender, &buffer, 1, &now, error))
      return FALSE;
  }
}

static gboolean
encrypt_to_output (const QgzpToolOptions *options, QgzpFieldId field,
    QgzpKeySession *keys, QgzpToolInput *input, GError **error)
{
  static const QgzpSenderCallbacks callbacks = { on_announce, on_output };
  const QgzpSenderConfig config = { .mode = options->mode,
    .field = field,
    .n_leaders = QGZP_MIN_LEADERS,
    .sync_interval = SYNC_INTERVAL,
    .in_band = TRUE,
    .n_threads = (guint) options->n_threads };
  /* What came through a pipe cannot be read again, so any part is kept. */
  const QgzpOutputFlags flags = (options->force ? QGZP_OUTPUT_FORCE : 0) |
      (S_ISREG (input->status.st_mode) ? 0 : QGZP_OUTPUT_IN_PLACE);
  g_autoptr (QgzpToolOutput) output =
      qgzp_tool_output_open (options->output, input, flags, error);
  Destination to = { output, error };
  g_autoptr (QgzpSender) sender = NULL;

  if (output == NULL)
    return FALSE;
  sender = qgzp_sender_new (&config, keys, &callbacks, &to);
  return send_all (sender, input, error) &&
      qgzp_tool_output_commit (output, error);
}

static gboolean
parse_field (const gchar *name, QgzpFieldId *field, GError **error)
{
  static const QgzpFieldId fields[] = { QGZP_FIELD_P251, QGZP_FIELD_P213,
    QGZP_FIELD_P98, QGZP_FIELD_F4 };

  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++) {
    *field = fields[i];
    if (name == NULL || g_str_equal (name, qgzp_field_id_name (*field)))
      return TRUE;
  }
  return qgzp_fail_usage (error, "--field must be p251, p213, p98 or f4");
}

gboolean
qgzp_tool_encrypt (GOptionContext *context, gchar ***args, GError **error)
{
  g_auto (QgzpToolOptions) options = { 0 };
  g_autofree gchar *field_name = NULL;
  const GOptionEntry entries[] = {
    { "field", 0, 0, G_OPTION_ARG_STRING, &field_name,
        "p251 (the default), p213, p98, or f4, which is the fastest", "FIELD" },
    G_OPTION_ENTRY_NULL,
  };
  g_autoptr (QgzpKeySession) keys = NULL;
  g_autoptr (QgzpToolInput) input = NULL;
  QgzpFieldId field;
  gchar **paths;

  qgzp_tool_options_add (&options, QGZP_TOOL_ENCRYPT, context);
  paths = qgzp_tool_parse_list (context, entries, args, 0, 1, error);
  if (paths != NULL && parse_field (field_name, &field, error))
    keys = qgzp_tool_options_load_keys (&options, error);
  if (keys != NULL)
    input = qgzp_tool_options_open_input (&options, paths[0], error);
  return input != NULL &&
      encrypt_to_output (&options, field, keys, input, error);
}
