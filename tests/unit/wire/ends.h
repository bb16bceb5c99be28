/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* A sender that keeps its frames, and a receiver that keeps its items. */

#pragma once

#include "forge.h"
#include "support.h"
#include "wire/receive/receiver.h"
#include "wire/send/sender.h"

G_BEGIN_DECLS

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define TEST_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define TEST_SANITIZED
#endif
#endif

/* Sealed, in the quickest field, and with no sync point that is not asked for.
 */
#define TEST_SENDER_CONFIG                                                     \
  ((QgzpSenderConfig){ .mode = QGZP_MODE_SEALED,                               \
      .field = QGZP_FIELD_F4,                                                  \
      .n_leaders = QGZP_MIN_LEADERS,                                           \
      .in_band = TRUE,                                                         \
      .n_threads = 1 })

/* As for a sealed file. */
#define TEST_RECEIVER_CONFIG                                                   \
  ((QgzpReceiverConfig){ .mode = QGZP_MODE_SEALED, .n_threads = 1 })

typedef struct {
  QgzpSender *sender;
  QgzpNow now;
  GPtrArray *frames; /* a GBytes for each */
  gsize size; /* of all that was ever sent */
  QgzpAnnouncement *announcement; /* the latest */
} TestSender;

TestSender *test_sender_new (
    const QgzpSenderConfig *config, QgzpKeySession *keys);
void test_sender_free (TestSender *self);

void test_sender_send (TestSender *self, QgzpSlice plain, QgzpBufferInfo info);
void test_sender_end (TestSender *self);

typedef struct {
  GPtrArray *buffers; /* QgzpItem */
  GPtrArray *events; /* the gaps and tags */
  GByteArray *plain; /* the buffers' bytes, joined */
  QgzpReceiverStats stats;
  guint warnings; /* a bit for each QgzpError */
  GError *error;
} TestReceipt;

/* Gives a new receiver all of @input, @chunk bytes at a time. */
TestReceipt *test_receive (const QgzpReceiverConfig *config,
    QgzpKeySession *keys, QgzpSlice input, gsize chunk);
void test_receipt_free (TestReceipt *receipt);

/* Asserts that a receiver in @mode gives no buffer of @frames, but @code. */
void test_assert_refused (QgzpMode mode, QgzpKeySession *keys,
    const GPtrArray *frames, QgzpError code);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestSender, test_sender_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestReceipt, test_receipt_free)

G_END_DECLS
