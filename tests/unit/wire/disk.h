/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A file in memory, which counts what reading it would cost over a network. */

#pragma once

#include "ends.h"
#include "wire/file/reader.h"

G_BEGIN_DECLS

typedef struct {
  GByteArray *bytes;
  guint64 tail; /* this many more follow, which take no memory */
  gboolean stale; /* they are random, and not zero */

  guint jumps; /* reads that did not go on from the last */
  guint64 fetched;
  guint64 offset;
} TestDisk;

TestDisk *test_disk_new (void);
void test_disk_free (TestDisk *self);

void test_disk_append (TestDisk *self, QgzpSlice bytes);
/* @frames holds GBytes. */
void test_disk_append_frames (TestDisk *self, const GPtrArray *frames);

/* Without the tail. */
QgzpSlice test_disk_slice (const TestDisk *self);

/* Returns NULL if it has no usable index. */
QgzpReader *test_disk_open (
    TestDisk *self, const QgzpReceiverConfig *config, QgzpKeySession *keys);

/* Resumes @receiver at @point, and returns the buffers from there to the end of
 * the file or the first error. */
GPtrArray *test_disk_play_from (
    const TestDisk *self, QgzpReceiver *receiver, const QgzpSeekPoint *point);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestDisk, test_disk_free)

G_END_DECLS
