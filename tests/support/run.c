/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "run.h"

static GstBusSyncReply
on_message (GstBus *bus, GstMessage *message, gpointer data)
{
  const GstMessageType type = GST_MESSAGE_TYPE (message);
  TestRun *run = data;

  g_mutex_lock (&run->lock);
  if (type == GST_MESSAGE_ERROR || type == GST_MESSAGE_WARNING ||
      type == GST_MESSAGE_ELEMENT)
    g_ptr_array_add (run->messages, gst_message_ref (message));
  run->ended |= type == GST_MESSAGE_ERROR || type == GST_MESSAGE_EOS;
  g_cond_broadcast (&run->changed);
  g_mutex_unlock (&run->lock);
  return GST_BUS_PASS;
}

static void
keep_buffer (TestRun *run, GstPad *pad, GstBuffer *buffer)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  g_autoptr (GstEvent) event =
      gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  /* A copy does not keep a pool waiting for its buffer. */
  g_autoptr (GstBuffer) copy = gst_buffer_copy_deep (buffer);
  const GstSegment *segment = NULL;

  if (event != NULL)
    gst_event_parse_segment (event, &segment);
  g_mutex_lock (&run->lock);
  g_ptr_array_add (run->samples, gst_sample_new (copy, caps, segment, NULL));
  g_cond_broadcast (&run->changed);
  g_mutex_unlock (&run->lock);
}

static GstPadProbeReturn
on_data (GstPad *pad, GstPadProbeInfo *info, gpointer run)
{
  if (info->type & GST_PAD_PROBE_TYPE_BUFFER) {
    keep_buffer (run, pad, info->data);
  } else {
    for (guint i = 0; i < gst_buffer_list_length (info->data); i++)
      keep_buffer (run, pad, gst_buffer_list_get (info->data, i));
  }
  return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn
drop_allocation (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_QUERY_TYPE (info->data) == GST_QUERY_ALLOCATION
      ? GST_PAD_PROBE_DROP
      : GST_PAD_PROBE_OK;
}

/* In GStreamer 1.22, filesrc ! queue ! qtdemux by itself can hang under load,
 * with filesrc's ALLOCATION query stuck in the queue. */
static void
quieten_filesrc (const GValue *item, gpointer data)
{
  const GstElement *source = g_value_get_object (item);

  gst_pad_add_probe (source->srcpads->data,
      GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
      drop_allocation, NULL, NULL);
}

TestRun *
test_run_new (const gchar *format, ...)
{
  TestRun *run = g_new0 (TestRun, 1);
  g_autoptr (GError) error = NULL;
  g_autoptr (GstElement) sink = NULL;
  g_autoptr (GstIterator) sources = NULL;
  g_autofree gchar *line = NULL;
  va_list args;

  va_start (args, format);
  line = g_strdup_vprintf (format, args);
  va_end (args);
  g_test_message ("%s", line);
  run->pipeline =
      gst_parse_launch_full (line, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  g_assert_no_error (error);
  gst_object_ref_sink (run->pipeline);

  g_mutex_init (&run->lock);
  g_cond_init (&run->changed);
  run->samples =
      g_ptr_array_new_with_free_func ((GDestroyNotify) gst_sample_unref);
  run->messages =
      g_ptr_array_new_with_free_func ((GDestroyNotify) gst_message_unref);
  gst_bus_set_sync_handler (
      GST_ELEMENT_BUS (run->pipeline), on_message, run, NULL);

  sources = gst_bin_iterate_all_by_element_factory_name (
      GST_BIN (run->pipeline), "filesrc");
  gst_iterator_foreach (sources, quieten_filesrc, NULL);

  sink = gst_bin_get_by_name (GST_BIN (run->pipeline), "sink");
  if (sink != NULL)
    gst_pad_add_probe (sink->sinkpads->data,
        GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, on_data,
        run, NULL);
  return run;
}

void
test_run_free (TestRun *run)
{
  gst_element_set_state (run->pipeline, GST_STATE_NULL);
  gst_bus_set_sync_handler (GST_ELEMENT_BUS (run->pipeline), NULL, NULL, NULL);
  gst_bus_set_flushing (GST_ELEMENT_BUS (run->pipeline), TRUE);
  g_ptr_array_unref (run->samples);
  g_ptr_array_unref (run->messages);
  gst_object_unref (run->pipeline);
  g_cond_clear (&run->changed);
  g_mutex_clear (&run->lock);
  g_free (run);
}

GstElement *
test_run_get (const TestRun *run, const gchar *name)
{
  GstElement *element = gst_bin_get_by_name (GST_BIN (run->pipeline), name);

  g_assert_nonnull (element);
  gst_object_unref (element);
  return element;
}

void
test_run_play (TestRun *run)
{
  gst_element_set_state (run->pipeline, GST_STATE_PLAYING);
}

void
test_run_wait_for_samples (TestRun *run, guint count)
{
  const gint64 deadline =
      g_get_monotonic_time () + (gint64) GST_TIME_AS_USECONDS (TEST_PATIENCE);

  g_mutex_lock (&run->lock);
  while (!run->ended && run->samples->len < count)
    g_assert_true (g_cond_wait_until (&run->changed, &run->lock, deadline));
  g_mutex_unlock (&run->lock);
}

static const gchar *
cause_of (GstMessage *message)
{
  const GstStructure *details = NULL;
  const gchar *cause = NULL;

  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ELEMENT)
    return gst_structure_get_name (gst_message_get_structure (message));
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error_details (message, &details);
  else
    gst_message_parse_warning_details (message, &details);
  if (details != NULL)
    cause = gst_structure_get_string (details, "cause");
  return cause != NULL ? g_intern_string (cause) : "other";
}

const gchar *
test_run_finish (TestRun *run)
{
  gboolean ended;

  g_mutex_lock (&run->lock);
  ended = run->ended;
  g_mutex_unlock (&run->lock);
  if (!ended)
    test_run_play (run);
  test_run_wait_for_samples (run, G_MAXUINT);
  gst_element_set_state (run->pipeline, GST_STATE_NULL);

  for (guint i = 0; i < run->messages->len; i++) {
    GstMessage *message = run->messages->pdata[i];
    g_autoptr (GError) error = NULL;
    g_autofree gchar *debug = NULL;

    if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR) {
      gst_message_parse_error (message, &error, &debug);
      g_test_message ("error: %s", error->message);
      if (debug != NULL)
        g_test_message ("%s", g_strdelimit (debug, "\n", ' '));
      return cause_of (message);
    }
  }
  return NULL;
}

guint
test_run_count_messages (TestRun *run, const gchar *cause)
{
  guint count = 0;

  g_mutex_lock (&run->lock);
  for (guint i = 0; i < run->messages->len; i++)
    count += g_str_equal (cause_of (run->messages->pdata[i]), cause);
  g_mutex_unlock (&run->lock);
  return count;
}

GstBuffer *
test_run_buffer (TestRun *run, guint index)
{
  GstBuffer *buffer;

  g_mutex_lock (&run->lock);
  g_assert_cmpuint (index, <, run->samples->len);
  buffer = gst_sample_get_buffer (run->samples->pdata[index]);
  g_mutex_unlock (&run->lock);
  return buffer;
}

GBytes *
test_run_join (TestRun *run)
{
  GByteArray *all = g_byte_array_new ();

  g_mutex_lock (&run->lock);
  for (guint i = 0; i < run->samples->len; i++) {
    GstBuffer *buffer = gst_sample_get_buffer (run->samples->pdata[i]);
    GstMapInfo map;

    g_assert_true (gst_buffer_map (buffer, &map, GST_MAP_READ));
    g_byte_array_append (all, map.data, (guint) map.size);
    gst_buffer_unmap (buffer, &map);
  }
  g_mutex_unlock (&run->lock);
  return g_byte_array_free_to_bytes (all);
}

guint64
test_run_stat (const TestRun *run, const gchar *name, const gchar *field)
{
  g_autoptr (GstStructure) stats = NULL;
  guint64 value;

  g_object_get (test_run_get (run, name), "stats", &stats, NULL);
  g_assert_true (gst_structure_get_uint64 (stats, field, &value));
  return value;
}
