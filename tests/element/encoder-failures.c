/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* qgzpenc after each failure, its own or downstream's, and each way on. */

#include <string.h>

#include "bench.h"

#define RAW ", format=GRAY8, width=64, height=48"

typedef void (*Step) (Bench *encoder);

static void
push_expecting (Bench *encoder, GstFlowReturn flow)
{
  g_assert_cmpint (
      gst_harness_push (encoder->harness, bench_frame (encoder, 5, 500)), ==,
      flow);
}

static void
push_failing (Bench *encoder, const gchar *cause)
{
  push_expecting (encoder, GST_FLOW_ERROR);
  bench_assert_message (encoder->bus, GST_MESSAGE_ERROR, cause, "");
}

static void
fail_by_caps (Bench *encoder)
{
  bench_set_caps (encoder, "video/x-raw(memory:NVMM)" RAW);
  push_failing (encoder, "bad-input");
}

static void
fail_by_buffer (Bench *encoder)
{
  bench_set_caps (encoder, "video/x-raw(memory:DMABuf)" RAW);
  push_failing (encoder, "bad-input");
}

static void
fail_by_limit (Bench *encoder)
{
  g_autofree gchar *text = g_strnfill (600000, 'a');
  g_autofree gchar *caps = g_strconcat ("video/x-test, a=", text, NULL);

  bench_set_caps (encoder, caps);
  push_failing (encoder, "limit");
}

static void
fail_by_key (Bench *encoder)
{
  g_object_set (encoder->element, "public-key", test_path ("none"), NULL);
  push_failing (encoder, "key-file");
  g_object_set (
      encoder->element, "public-key", test_public_key ("alice"), NULL);
}

static GstPadProbeReturn
refuse (GstPad *pad, GstPadProbeInfo *info, gpointer flow)
{
  gst_mini_object_unref (info->data);
  GST_PAD_PROBE_INFO_FLOW_RETURN (info) = GPOINTER_TO_INT (flow);
  return GST_PAD_PROBE_HANDLED;
}

/* The flow goes upstream as it is, and reporting it is the source's job. */
static void
fail_downstream (Bench *encoder, GstFlowReturn flow)
{
  GstPad *pad = encoder->harness->sinkpad;
  const gulong probe = gst_pad_add_probe (pad,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, refuse,
      GINT_TO_POINTER (flow), NULL);

  push_expecting (encoder, flow);
  push_expecting (encoder, flow);
  gst_pad_remove_probe (pad, probe);
}

static void
start_stream (Bench *encoder)
{
  bench_event (encoder, gst_event_new_stream_start ("next"));
}

static void
end_and_start_stream (Bench *encoder)
{
  bench_end (encoder);
  start_stream (encoder);
}

static void
go_through_ready (Bench *encoder)
{
  gst_element_set_state (encoder->element, GST_STATE_READY);
  gst_element_set_state (encoder->element, GST_STATE_PLAYING);
  start_stream (encoder);
}

static const struct {
  const gchar *name;
  Step fail; /* or NULL, for downstream to return @flow */
  GstFlowReturn flow;
} failures[] = {
  { "caps", fail_by_caps, GST_FLOW_ERROR },
  { "buffer", fail_by_buffer, GST_FLOW_ERROR },
  { "limit", fail_by_limit, GST_FLOW_ERROR },
  { "key", fail_by_key, GST_FLOW_ERROR },
  { "not-linked", NULL, GST_FLOW_NOT_LINKED },
  { "flushing", NULL, GST_FLOW_FLUSHING },
  { "eos", NULL, GST_FLOW_EOS },
  { "not-negotiated", NULL, GST_FLOW_NOT_NEGOTIATED },
  { "error", NULL, GST_FLOW_ERROR },
  { "not-supported", NULL, GST_FLOW_NOT_SUPPORTED },
  { "custom-error", NULL, GST_FLOW_CUSTOM_ERROR },
};

static Bench *
new_failed_encoder (const gchar *properties, gsize failure)
{
  Bench *encoder = bench_new_encoder (properties);

  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 3);
  if (failures[failure].fail != NULL)
    failures[failure].fail (encoder);
  else
    fail_downstream (encoder, failures[failure].flow);
  bench_assert_quiet (encoder);
  return encoder;
}

/* What follows must play by itself, to a clean end. */
static void
check_way_on (const gchar *properties, gsize failure, Step way_on)
{
  g_autoptr (Bench) encoder = new_failed_encoder (properties, failure);
  g_autoptr (Bench) decoder = NULL;
  g_autoptr (GBytes) sealed = NULL;
  g_autoptr (GstMessage) error = NULL;

  way_on (encoder);
  g_bytes_unref (bench_take (encoder));
  bench_begin (encoder, "video/x-test, kind=next", GST_FORMAT_TIME);
  bench_push_frames (encoder, 0, 1);
  g_string_truncate (encoder->in, 0);
  bench_push_frames (encoder, 1, 3);
  bench_end (encoder);
  bench_assert_quiet (encoder);

  sealed = bench_take (encoder);
  decoder = bench_decode ("", sealed, 0);
  error = gst_bus_pop_filtered (decoder->bus, GST_MESSAGE_ERROR);
  g_assert_null (error);
  g_assert_nonnull (strstr (decoder->out->str, "next"));
  g_assert_true (g_str_has_suffix (decoder->out->str, encoder->in->str));
  g_assert_cmpuint (bench_stat (decoder, "buffers"), ==, 4);
}

/* A sink that is merely not there has seen no failure. */
static void
check_end (gsize failure)
{
  g_autoptr (Bench) encoder = new_failed_encoder ("", failure);
  const guint before = gst_harness_buffers_received (encoder->harness);
  g_autoptr (GstEvent) eos = NULL;

  bench_end (encoder);
  eos = bench_pull_event (encoder, GST_EVENT_EOS);
  g_assert_nonnull (eos);
  g_assert_cmpint (gst_harness_buffers_received (encoder->harness) == before,
      ==, failures[failure].flow <= GST_FLOW_NOT_NEGOTIATED);
}

static void
test_failure (gconstpointer index)
{
  static const Step ways_on[] = { bench_flush, start_stream,
    end_and_start_stream, go_through_ready };

  for (gsize i = 0; i < G_N_ELEMENTS (ways_on); i++) {
    check_way_on ("", GPOINTER_TO_SIZE (index), ways_on[i]);
    check_way_on ("mtu=200", GPOINTER_TO_SIZE (index), ways_on[i]);
  }
  check_end (GPOINTER_TO_SIZE (index));
}

/* It is no refusal, so no part of a buffer may be left out for it. */
static GstPadProbeReturn
keep_and_succeed (GstPad *pad, GstPadProbeInfo *info, gpointer decoder)
{
  GstPad *into = ((Bench *) decoder)->harness->srcpad;

  if (info->type & GST_PAD_PROBE_TYPE_BUFFER)
    gst_pad_push (into, info->data);
  else
    gst_pad_push_list (into, info->data);
  GST_PAD_PROBE_INFO_FLOW_RETURN (info) = GST_FLOW_CUSTOM_SUCCESS_2;
  return GST_PAD_PROBE_HANDLED;
}

static void
test_custom_success (void)
{
  g_autoptr (Bench) encoder = bench_new_encoder ("mtu=200");
  g_autoptr (Bench) decoder = bench_new_decoder ("");

  bench_begin (decoder, NULL, GST_FORMAT_BYTES);
  gst_pad_add_probe (encoder->harness->sinkpad,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST,
      keep_and_succeed, decoder, NULL);
  bench_begin (encoder, TEST_CAPS, GST_FORMAT_TIME);
  for (guint i = 0; i < 3; i++)
    g_assert_cmpint (
        gst_harness_push (encoder->harness, bench_frame (encoder, i, 30000)),
        ==, GST_FLOW_CUSTOM_SUCCESS_2);
  bench_end (encoder);
  bench_end (decoder);
  bench_assert_same (encoder, decoder);
}

int
main (int argc, char **argv)
{
  bench_init (&argc, &argv);
  for (gsize i = 0; i < G_N_ELEMENTS (failures); i++) {
    g_autofree gchar *path = g_strconcat ("/failure/", failures[i].name, NULL);

    g_test_add_data_func (path, GSIZE_TO_POINTER (i), test_failure);
  }
  g_test_add_func ("/success/custom", test_custom_success);
  return g_test_run ();
}
