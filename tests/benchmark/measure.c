/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Measures one encryptor and its decryptor in whole pipelines, appsrc to
 * fakesink, and prints the figures as JSON. benchmark.py runs it. */

#include <gst/app/app.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "load.h"
#include "plain.h"

#define MIN_BUFFERS 3
#define MAX_KEPT_BYTES ((guint64) 192 << 20)
#define MAX_KEPT_BUFFERS 60000

typedef struct {
  const Load *load;
  GstBuffer *pattern;
  const gchar *encryptor;
  const gchar *decryptor;
  GstClockTime duration; /* of a run in CPU time, unless there is a count */
  guint64 count;

  /* The ciphertext of each plaintext buffer, as it left the encryptor. */
  GPtrArray *kept;
  GstCaps *kept_caps;
} Bench;

/* One pipeline. It all happens in appsrc's thread, so a buffer has been dealt
 * with by the time that the next is asked for. */
typedef struct {
  Bench *bench;
  gboolean replay; /* send what was kept, in place of plaintext */
  gboolean keep;
  guint64 sent;
  guint64 bytes_out;
  GPtrArray *pending; /* of what was kept, the part being sent */
  guint next_pending;

  GstClockTime started;
  GstClockTime first_done;
  GstClockTime last_sent;
  GstClockTime ended;
  GstClockTime next_look; /* at the CPU time, which takes a system call */
  GstClockTime cpu_first_done;
  GstClockTime cpu_ended;
  GArray *delays;
} Run;

/* Of all threads. Other work on the machine does not add to it. */
static GstClockTime
cpu_time (void)
{
  struct timespec spent;

  clock_gettime (CLOCK_PROCESS_CPUTIME_ID, &spent);
  return GST_TIMESPEC_TO_TIME (spent);
}

static gboolean
has_run_long_enough (Run *run, GstClockTime now)
{
  const GstClockTime duration = run->bench->duration;

  if (now < run->next_look)
    return FALSE;
  run->next_look = now + duration / 10;
  return cpu_time () - run->cpu_first_done >= duration;
}

static gboolean
has_sent_enough (Run *run, GstClockTime now)
{
  const Bench *bench = run->bench;

  if (run->replay)
    return run->sent == bench->kept->len;
  if (bench->count > 0)
    return run->sent == bench->count;
  return run->sent >= MIN_BUFFERS &&
      (has_run_long_enough (run, now) ||
          (run->keep &&
              (run->sent * bench->load->size >= MAX_KEPT_BYTES ||
                  run->sent >= MAX_KEPT_BUFFERS)));
}

static void
send_kept (Run *run, GstAppSrc *source)
{
  /* Handed over, so that a decryptor may work in place. */
  GstMiniObject *data = run->pending->pdata[run->next_pending++];
  if (GST_IS_BUFFER (data))
    gst_app_src_push_buffer (source, GST_BUFFER (data));
  else
    gst_app_src_push_buffer_list (source, GST_BUFFER_LIST (data));
}

static void
need_data (GstAppSrc *source, guint length, gpointer data)
{
  Run *run = data;
  Bench *bench = run->bench;
  GstClockTime now;

  if (run->pending != NULL && run->next_pending < run->pending->len) {
    send_kept (run, source);
    return;
  }

  if (run->sent == 1)
    run->cpu_first_done = cpu_time ();
  now = gst_util_get_timestamp ();
  if (run->sent == 1)
    run->first_done = now;
  else if (run->sent > 1)
    g_array_append_vals (
        run->delays, &(GstClockTime){ now - run->last_sent }, 1);
  run->last_sent = run->ended = now;
  if (has_sent_enough (run, now)) {
    run->cpu_ended = cpu_time ();
    gst_app_src_end_of_stream (source);
  } else if (run->replay) {
    run->pending = bench->kept->pdata[run->sent++];
    run->next_pending = 0;
    send_kept (run, source);
  } else {
    if (run->keep)
      g_ptr_array_add (bench->kept, g_ptr_array_new ());
    gst_app_src_push_buffer (
        source, load_buffer (bench->load, bench->pattern, run->sent++));
  }
}

static GstPadProbeReturn
on_output (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Run *run = data;
  Bench *bench = run->bench;

  run->bytes_out += GST_IS_BUFFER (info->data)
      ? gst_buffer_get_size (info->data)
      : gst_buffer_list_calculate_size (info->data);
  if (run->keep) {
    if (bench->kept_caps == NULL)
      bench->kept_caps = gst_pad_get_current_caps (pad);
    g_ptr_array_add (bench->kept->pdata[bench->kept->len - 1],
        gst_mini_object_ref (info->data));
  }
  return GST_PAD_PROBE_OK;
}

/* In KiB. */
static gint64
read_memory (const gchar *field)
{
  g_autofree gchar *status = NULL;
  const gchar *line = NULL;

  if (g_file_get_contents ("/proc/self/status", &status, NULL, NULL))
    line = strstr (status, field);
  if (line == NULL)
    g_error ("/proc/self/status has no %s", field);
  return g_ascii_strtoll (line + strlen (field), NULL, 10);
}

/* Returns what is resident now. */
static gint64
reset_peak_memory (void)
{
  FILE *file;

  malloc_trim (0);
  file = fopen ("/proc/self/clear_refs", "we");
  if (file == NULL || fputs ("5", file) < 0 || fclose (file) != 0)
    g_error ("the peak of memory use cannot be reset");
  return read_memory ("VmRSS:");
}

static void
attach_plain (GstElement *pipeline, const gchar *name, gboolean encrypt)
{
  g_autoptr (GstElement) stage = gst_bin_get_by_name (GST_BIN (pipeline), name);

  if (stage != NULL)
    plain_attach (stage->srcpads->data, encrypt);
}

static GstElement *
make_pipeline (Run *run, const gchar *stages)
{
  static GstAppSrcCallbacks callbacks = { .need_data = need_data };
  const Load *load = run->bench->load;
  g_autofree gchar *line = g_strdup_printf (
      "appsrc name=source ! %s ! fakesink name=sink async=false "
      "enable-last-sample=false",
      stages);
  g_autoptr (GError) error = NULL;
  GstElement *pipeline = gst_parse_launch (line, &error);
  g_autoptr (GstCaps) caps = gst_caps_from_string (load->caps);
  g_autoptr (GstElement) source = NULL;
  g_autoptr (GstElement) sink = NULL;

  if (error != NULL)
    g_error ("%s", error->message);
  source = gst_bin_get_by_name (GST_BIN (pipeline), "source");
  sink = gst_bin_get_by_name (GST_BIN (pipeline), "sink");
  g_object_set (source, "caps", run->replay ? run->bench->kept_caps : caps,
      "format",
      GST_CLOCK_TIME_IS_VALID (load->duration) ? GST_FORMAT_TIME
                                               : GST_FORMAT_BYTES,
      NULL);
  gst_app_src_set_callbacks (GST_APP_SRC (source), &callbacks, run, NULL);
  gst_pad_add_probe (sink->sinkpads->data,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, on_output,
      run, NULL);
  attach_plain (pipeline, "plainenc", TRUE);
  attach_plain (pipeline, "plaindec", FALSE);
  return pipeline;
}

static void
play_to_end (GstElement *pipeline)
{
  g_autoptr (GstMessage) message = NULL;
  g_autoptr (GError) error = NULL;

  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  message = gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline),
      GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (message, &error, NULL);
    g_error ("%s", error->message);
  }
}

static gint
compare_times (gconstpointer a, gconstpointer b)
{
  const GstClockTime left = *(const GstClockTime *) a;
  const GstClockTime right = *(const GstClockTime *) b;

  return (left > right) - (left < right);
}

static gdouble
percentile_us (const GArray *sorted, guint percent)
{
  const gsize index = (gsize) (sorted->len - 1) * percent / 100;

  return (gdouble) g_array_index (sorted, GstClockTime, index) / GST_USECOND;
}

/* In MB/s. */
static gdouble
speed (const Run *run, GstClockTime time)
{
  return (gdouble) ((run->sent - 1) * run->bench->load->size) * 1000 /
      (gdouble) time;
}

/* Prints the figures under @name, unless that is NULL. The first buffer counts
 * as set-up, and in nothing else. */
static void
measure (Run run, const gchar *name, const gchar *stages)
{
  g_autoptr (GstElement) pipeline = make_pipeline (&run, stages);
  g_autoptr (GArray) delays = g_array_new (FALSE, FALSE, sizeof (GstClockTime));
  const gsize size = run.bench->load->size;
  const gint64 resident = reset_peak_memory ();
  gint64 peak;

  run.delays = delays;
  run.started = gst_util_get_timestamp ();
  play_to_end (pipeline);
  peak = read_memory ("VmHWM:") - resident;
  gst_element_set_state (pipeline, GST_STATE_NULL);
  if (run.bytes_out < run.sent * size)
    g_error ("%s lost data", stages);
  if (name == NULL)
    return;

  g_array_sort (delays, compare_times);
  g_print ("{\"run\": \"%s\", \"mb_per_cpu_s\": %f, \"mb_per_s\": %f, "
           "\"median_us\": %f, \"p99_us\": %f, \"setup_ms\": %f, \"peak_mib\": "
           "%f}\n",
      name, speed (&run, run.cpu_ended - run.cpu_first_done),
      speed (&run, run.ended - run.first_done), percentile_us (delays, 50),
      percentile_us (delays, 99),
      (gdouble) (run.first_done - run.started) / GST_MSECOND,
      (gdouble) peak / 1024);
}

static void
measure_all (Bench *bench)
{
  g_autofree gchar *both =
      g_strdup_printf ("%s ! %s", bench->encryptor, bench->decryptor);

  if (bench->count == 0) {
    measure ((Run){ .bench = bench }, "encrypt", bench->encryptor);
    measure ((Run){ .bench = bench, .keep = TRUE }, NULL, bench->encryptor);
    measure (
        (Run){ .bench = bench, .replay = TRUE }, "decrypt", bench->decryptor);
    g_ptr_array_set_size (bench->kept, 0);
  }
  measure ((Run){ .bench = bench }, "round-trip", both);
}

int
main (int argc, char **argv)
{
  Bench bench = { .load = argc == 6 ? load_find (argv[1]) : NULL };

  if (bench.load == NULL) {
    g_printerr (
        "usage: measure LOAD ENCRYPTOR DECRYPTOR MILLISECONDS BYTES\n"
        "With BYTES above 0, only a round trip of that length is run.\n");
    return EXIT_FAILURE;
  }

  gst_init (NULL, NULL);
  bench.encryptor = argv[2];
  bench.decryptor = argv[3];
  bench.duration = g_ascii_strtoull (argv[4], NULL, 10) * GST_MSECOND;
  bench.count = g_ascii_strtoull (argv[5], NULL, 10) / bench.load->size;
  bench.pattern = load_pattern (bench.load);
  bench.kept =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_ptr_array_unref);
  measure_all (&bench);

  g_ptr_array_unref (bench.kept);
  gst_clear_caps (&bench.kept_caps);
  gst_buffer_unref (bench.pattern);
  return EXIT_SUCCESS;
}
