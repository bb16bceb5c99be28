/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Finds the frames in input that was cut up, and perhaps damaged, on the way.
 */

#pragma once

#include "wire/format/frame.h"

G_BEGIN_DECLS

typedef enum {
  QGZP_FRAME_TAKEN,
  QGZP_FRAME_BAD, /* look for the next frame inside it */
  QGZP_FRAME_STOP, /* drop all the input in hand */
} QgzpFrameResult;

typedef struct {
  /* Whether a frame that starts so is worth waiting for. */
  gboolean (*expects) (const QgzpFrame *frame, gpointer data);
  /* A whole frame, at @offset in the input. */
  QgzpFrameResult (*frame) (
      const QgzpFrame *frame, guint64 offset, gpointer data);
  /* A stretch that holds no frame begins at @offset. Returns FALSE to stop. */
  gboolean (*junk) (const GError *cause, guint64 offset, gpointer data);
} QgzpFramerCallbacks;

typedef struct {
  const QgzpFramerCallbacks *callbacks;
  gpointer data;
  /* Set by the owner: a chunk that begins with a whole expected frame is a
   * datagram, and any frame left unfinished before it is given up. Not for a
   * file, where a read can begin anywhere and look like one. */
  gboolean lossy;
  GByteArray *pending; /* the start of a frame */
  gsize wanted; /* how long that must be before it is looked at again */
  guint64 offset; /* of the next byte to come */
  gboolean in_junk;
  gboolean stopped; /* for the rest of this push */
  gsize credit; /* for checking frames that may lie inside bad ones */
  guint64 credited; /* the input up to this offset has added to it */
} QgzpFramer;

void qgzp_framer_init (
    QgzpFramer *framer, const QgzpFramerCallbacks *callbacks, gpointer data);
void qgzp_framer_clear (QgzpFramer *framer);

void qgzp_framer_push (QgzpFramer *framer, const guint8 *data, gsize size);

/* Gives up the unfinished frame, and takes the whole ones that lie inside it.
 */
void qgzp_framer_drain (QgzpFramer *framer);

/* Forgets the unfinished frame; the input goes on from @offset. */
void qgzp_framer_reset (QgzpFramer *framer, guint64 offset);

G_END_DECLS
