/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include <glib-object.h>

G_BEGIN_DECLS

#define QGZP_API __attribute__ ((visibility ("default")))

/**
 * QgzpError:
 * @QGZP_ERROR_BAD_KEY: a key is malformed, of the wrong kind, or unfit for the
 *   mode
 * @QGZP_ERROR_PASSPHRASE: a key's passphrase is missing or wrong
 * @QGZP_ERROR_NO_KEY: a key that is needed was not given
 * @QGZP_ERROR_NOT_QGZP: the input is not a qgzp stream
 * @QGZP_ERROR_NEWER_VERSION: the stream needs a newer qgzp
 * @QGZP_ERROR_WRONG_MODE: the stream's mode is not the one asked for
 * @QGZP_ERROR_WRONG_KEY: the stream is encrypted to other keys
 * @QGZP_ERROR_UNKNOWN_SENDER: the stream is not from an accepted sender
 * @QGZP_ERROR_TOO_OLD: the session is older than the age allowed
 * @QGZP_ERROR_DAMAGED: the stream was changed, or is malformed
 * @QGZP_ERROR_CUT_SHORT: the stream stops before its end record
 * @QGZP_ERROR_LIMIT: a size or a count is past its limit
 * @QGZP_ERROR_WAITING: records arrive whose announcement has not
 * @QGZP_ERROR_LATE_START: the beginning of the stream is missing
 * @QGZP_ERROR_LOSS: records were lost on the way
 * @QGZP_ERROR_MISSING_ALGORITHM: libcrypto, as it is configured, lacks an
 *   algorithm
 * @QGZP_ERROR_PAPER_KEY: paper mode is given a key that sealed mode accepts
 * @QGZP_ERROR_APPENDED: another run of a sender follows in the file
 * @QGZP_ERROR_SECOND_SENDER: another stream arrives beside the followed one
 *
 * What can go wrong with a key or a stream. Files that cannot be read are
 * reported in %G_FILE_ERROR.
 */
typedef enum {
  QGZP_ERROR_BAD_KEY,
  QGZP_ERROR_PASSPHRASE,
  QGZP_ERROR_NO_KEY,
  QGZP_ERROR_NOT_QGZP,
  QGZP_ERROR_NEWER_VERSION,
  QGZP_ERROR_WRONG_MODE,
  QGZP_ERROR_WRONG_KEY,
  QGZP_ERROR_UNKNOWN_SENDER,
  QGZP_ERROR_TOO_OLD,
  QGZP_ERROR_DAMAGED,
  QGZP_ERROR_CUT_SHORT,
  QGZP_ERROR_LIMIT,
  QGZP_ERROR_WAITING,
  QGZP_ERROR_LATE_START,
  QGZP_ERROR_LOSS,
  QGZP_ERROR_MISSING_ALGORITHM,
  QGZP_ERROR_PAPER_KEY,
  QGZP_ERROR_APPENDED,
  QGZP_ERROR_SECOND_SENDER,
} QgzpError;

/**
 * QGZP_ERROR:
 *
 * The error domain of #QgzpError.
 */
#define QGZP_ERROR (qgzp_error_quark ())

#define QGZP_TYPE_ERROR (qgzp_error_get_type ())

QGZP_API GType qgzp_error_get_type (void);

QGZP_API GQuark qgzp_error_quark (void);

QGZP_API const gchar *qgzp_error_get_name (QgzpError code);

G_END_DECLS
