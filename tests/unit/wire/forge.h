/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Seals whatever it is given, as anyone with the public key can. Nothing here
 * is random, so the same calls always make the same frames. */

#pragma once

#include "wire/format/record.h"

G_BEGIN_DECLS

typedef struct {
  QgzpMode mode;
  GPtrArray *frames; /* a GBytes for each */
  gsize size; /* of them all */
  guint64 counter; /* of the next record */
  QgzpAnnouncement announcement; /* the latest; its context is not filled in */
} TestForge;

/* The recipient of all that is forged in @mode. It is never freed. */
QgzpKeySession *test_forge_keys (QgzpMode mode);

/* It starts with a session of the defaults, which is not yet announced. */
TestForge *test_forge_new (QgzpMode mode, QgzpTransport transport);
void test_forge_free (TestForge *forge);

/* Starts a session at the next record. Of @wanted, which is valid, the
 * transport, leaders and start count and, in sealed mode, the field and lanes.
 */
void test_forge_session (TestForge *forge, const QgzpHeader *wanted);

/* Seals @context, which may be any bytes, and sends the announcement. */
void test_forge_raw_context (TestForge *forge, QgzpSlice context);

/* The same for a context that starts at the next record. */
void test_forge_context (TestForge *forge, QgzpContext context);

/* Sends the announcement again, in frames of up to @mtu bytes. */
void test_forge_repeat (TestForge *forge, gsize mtu, guint8 more_flags);

/* Sends @announcement, which may be any bytes, under its right digest. */
void test_forge_pieces (
    TestForge *forge, QgzpSlice announcement, gsize mtu, guint8 flags);

/* Seals @body, which may be any bytes that fit a frame. */
void test_forge_record (TestForge *forge, QgzpSlice body);

/* Sends @content under @head, at most @room bytes to a record. */
void test_forge_message (
    TestForge *forge, QgzpBodyHead head, QgzpSlice content, gsize room);

void test_forge_raw (TestForge *forge, QgzpSlice bytes);

/* The bytes of all @frames, which are GBytes. */
GBytes *test_join_frames (const GPtrArray *frames);

static inline QgzpSlice
test_slice (GBytes *bytes)
{
  return (
      QgzpSlice){ g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes) };
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestForge, test_forge_free)

G_END_DECLS
