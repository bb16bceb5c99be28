/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The file source: an upstream that can be read anywhere, and what the file's
 * index answers. Any thread may call it. */

#pragma once

#include "dec/gstqgzpranges.h"
#include "dec/gstqgzpseek.h"
#include "dec/gstqgzptypefind.h"

G_BEGIN_DECLS

typedef struct {
  GstFormat format; /* that it seeks in; undefined without an index */
  gint64 duration;
  gboolean finished;
  GstQgzpContainer container; /* only if it is not finished, or under skip */
  gboolean read_to_cut; /* it was cut, and its demuxer would pull up to there */
  guint64 sessions; /* that gst_qgzp_file_read() has met */
} GstQgzpFileInfo;

typedef struct _GstQgzpFile GstQgzpFile;

/* It pulls through @sinkpad or, if that is pushed to, reads from @ranges. Both
 * outlive it. */
GstQgzpFile *gst_qgzp_file_new (GstPad *sinkpad, GstQgzpRanges *ranges);
void gst_qgzp_file_free (GstQgzpFile *self);

/* Whether upstream is to be read so. Either way the last file is forgotten. */
void gst_qgzp_file_set_active (GstQgzpFile *self, gboolean active);
gboolean gst_qgzp_file_is_active (GstQgzpFile *self);

/* For a receiver of the same file. It lasts while that is active. */
QgzpLineage *gst_qgzp_file_get_lineage (GstQgzpFile *self);

/* Reads the index, unless that was done with these @keys. What is wrong with
 * them or with the file shows when it is read in order. */
void gst_qgzp_file_open (
    GstQgzpFile *self, const QgzpReceiverConfig *config, QgzpKeySession *keys);

/* This never waits for a read. */
GstQgzpFileInfo gst_qgzp_file_get_info (GstQgzpFile *self);

/* Answers a query for the duration or for seeking, if @info can. */
gboolean gst_qgzp_file_info_answer (
    const GstQgzpFileInfo *info, GstQuery *query);

/* The next warning that reading in order would give and a jump passes over, or
 * NULL. */
GError *gst_qgzp_file_pop_warning (GstQgzpFile *self);

/* An error if this is a container that was cut off, or else NULL. */
GError *gst_qgzp_file_get_cut (GstQgzpFile *self);

/* Up to @size bytes of ciphertext at @offset, and none at the file's end.
 * GST_FLOW_EOS means that the source was told to stop. */
GstFlowReturn gst_qgzp_file_read_ciphertext (
    GstQgzpFile *self, guint64 offset, gsize size, GstBuffer **buffer);

/* Plaintext, as a pad's getrange gives it. @error is set for a fault in the
 * file, and not where upstream's flow says it all. */
GstFlowReturn gst_qgzp_file_read (GstQgzpFile *self, guint64 offset,
    guint length, GstBuffer **buffer, GError **error);

/* Sets @seek's point, and moves its segment there if the flags ask. */
gboolean gst_qgzp_file_locate (
    GstQgzpFile *self, GstQgzpSeek *seek, GError **error);

/* Whether the index knows all rewrites of @item. */
gboolean gst_qgzp_file_covers (GstQgzpFile *self, const QgzpItem *item);

/* What to add to @item's index times to get the file's. */
GstClockTimeDiff gst_qgzp_file_time_shift (
    GstQgzpFile *self, const QgzpItem *item);

/* Applies its rewrites. GST_FLOW_NOT_SUPPORTED if damage hides some. */
GstFlowReturn gst_qgzp_file_apply_rewrites (GstQgzpFile *self, QgzpItem *item);

G_END_DECLS
