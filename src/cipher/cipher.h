/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The quasigroup cipher on bytes, batched: the path that the elements run.
 *
 * A buffer is cut into blocks of plain_size bytes, and block j goes to lane
 * j mod n_lanes. Each lane is one chain, as in chain.h. A whole block becomes
 * cipher_size bytes. A last, partial block of r bytes stays r bytes: its lane
 * encrypts a block of zeros, in both directions, and the last r bytes of that
 * ciphertext block are XORed in. */

#pragma once

#include "cipher/workers.h"
#include "field/cpu.h"
#include "field/field.h"

G_BEGIN_DECLS

#define QGZP_MIN_LEADERS 3
#define QGZP_MAX_LEADERS 16
#define QGZP_MAX_LANES 1024

typedef enum {
  QGZP_ENCRYPT,
  QGZP_DECRYPT,
} QgzpDirection;

/* The key, the running lanes and scratch space. One caller at a time. */
typedef struct _QgzpCipher QgzpCipher;

/* One buffer. @in and @out do not overlap, need no alignment, and are never
 * touched past their ends. */
typedef struct {
  const guint8 *in;
  guint8 *out;
  gsize size; /* of the plaintext, in both directions; may be 0 */
} QgzpSpan;

/* A buffer with short-lived lanes of its own. */
typedef struct {
  QgzpSpan span;
  guint n_lanes; /* 1..QGZP_MAX_LANES */
  const guint8 *seeds; /* as for qgzp_cipher_seed_lanes() */
} QgzpPacket;

/* @key is K, in 1..p-2. @field and @workers (which may be NULL) outlive the
 * cipher. The fastest back end that the CPU and QGZP_CPU allow is used. This
 * is cheap: lanes and scratch space are allocated as they are needed. */
QgzpCipher *qgzp_cipher_new (const QgzpField *field, const mpz_t key,
    guint n_leaders, guint n_lanes, QgzpWorkers *workers);

/* The same, ignoring QGZP_CPU. @level is at most qgzp_cpu_detect(). */
QgzpCipher *qgzp_cipher_new_for_level (const QgzpField *field, const mpz_t key,
    guint n_leaders, guint n_lanes, QgzpWorkers *workers, QgzpCpuLevel level);

/* Wipes the key, the leaders and the scratch space. */
void qgzp_cipher_free (QgzpCipher *cipher);

const gchar *qgzp_cipher_backend_name (const QgzpCipher *cipher);

/* Restarts lanes @first..@first+@count-1. @seeds holds, lane after lane,
 * n_leaders big-endian numbers of plain_size bytes; a leader is its seed plus
 * one. A lane must be started before a block reaches it. */
void qgzp_cipher_seed_lanes (
    QgzpCipher *cipher, guint first, guint count, const guint8 *seeds);

/* Restarts lane 0 from n_leaders numbers in 1..p-1. */
void qgzp_cipher_set_leaders (QgzpCipher *cipher, const mpz_t *leaders);

/* Runs consecutive buffers through the running lanes. Each begins at lane 0,
 * so a buffer may be split after any multiple of n_lanes blocks.
 *
 * Decryption takes any bytes: a ciphertext block is read mod p-1, with 0
 * standing for p-1, and a plaintext keeps its low plain_size bytes. */
void qgzp_cipher_encrypt (
    QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans);
void qgzp_cipher_decrypt (
    QgzpCipher *cipher, const QgzpSpan *spans, gsize n_spans);

/* Runs independent buffers as one batch. The running lanes are left alone. */
void qgzp_cipher_encrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets);
void qgzp_cipher_decrypt_packets (
    QgzpCipher *cipher, const QgzpPacket *packets, gsize n_packets);

/* How many one-block packets make a batch that is too brief to be noticed as a
 * delay, on this back end. At least 1. */
guint qgzp_cipher_brief_batch (const QgzpCipher *cipher);

/* The measured best lane counts, for running lanes and for one datagram. They
 * depend on the field alone, never on the CPU or the thread count. */
guint qgzp_cipher_default_lanes (QgzpFieldId field);
guint qgzp_cipher_default_packet_lanes (QgzpFieldId field);

static inline gsize
qgzp_divide_up (gsize n, gsize divisor)
{
  return (n + divisor - 1) / divisor;
}

/* The size of the ciphertext of @size bytes. */
static inline gsize
qgzp_cipher_size (const QgzpField *field, gsize size)
{
  return size / field->plain_size * field->cipher_size +
      size % field->plain_size;
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (QgzpCipher, qgzp_cipher_free)

G_END_DECLS
