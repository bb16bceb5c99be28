/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/format/header.h"

#include "wire/format/bytes.h"

#define FIXED_SIZE 28

const gchar *
qgzp_mode_name (QgzpMode mode)
{
  return mode == QGZP_MODE_SEALED ? "sealed" : "paper";
}

QgzpHeaderLayout
qgzp_header_layout (const QgzpHeader *header)
{
  const gboolean sealed = header->mode == QGZP_MODE_SEALED;
  const gsize numbers = sealed ? 1 : 2 * ((gsize) header->n_leaders + 1);
  const gsize n = header->n_recipients;
  QgzpHeaderLayout at = { .sender = FIXED_SIZE };

  at.gamma = at.sender + (header->proven ? QGZP_FINGERPRINT_SIZE : 0);
  at.stanzas = at.gamma + (sealed ? header->width : 0);
  at.stanza_size = QGZP_FINGERPRINT_SIZE + numbers * header->width;
  at.proofs = at.stanzas + n * at.stanza_size;
  at.size = at.proofs + (header->proven ? n * QGZP_PROOF_SIZE : 0);
  return at;
}

void
qgzp_header_write (const QgzpHeader *header, guint8 *out)
{
  out = qgzp_put_uint (out, QGZP_FORMAT_VERSION, 1);
  out = qgzp_put_uint (out, header->mode, 1);
  out = qgzp_put_uint (out, header->transport, 1);
  out = qgzp_put_uint (out, header->field, 1);
  out = qgzp_put_uint (out, header->n_leaders, 1);
  out = qgzp_put_uint (out, header->n_lanes, 2);
  out = qgzp_put_uint (out, header->group, 1);
  out = qgzp_put_uint (out, header->width, 2);
  out = qgzp_put_uint (out, (guint64) header->start, 8);
  out = qgzp_put_uint (out, header->first, 8);
  out = qgzp_put_uint (out, header->n_recipients, 1);
  qgzp_put_uint (out, header->proven ? 1 : 0, 1);
}

static gboolean
suits_mode (const QgzpHeader *header)
{
  switch (header->mode) {
    case QGZP_MODE_SEALED:
      return header->field != QGZP_FIELD_OTHER &&
          qgzp_group_name (header->group) != NULL &&
          header->width == qgzp_group_width (header->group);
    case QGZP_MODE_PAPER:
      return header->n_lanes == 1 && header->group == QGZP_GROUP_UNNAMED &&
          !header->proven && header->width > 0;
    default:
      return FALSE;
  }
}

gboolean
qgzp_header_read (
    QgzpHeader *header, const guint8 *data, gsize size, GError **error)
{
  QgzpCursor in = { data, size, FALSE };
  const guint64 version = qgzp_get_uint (&in, 1);

  header->mode = (QgzpMode) qgzp_get_uint (&in, 1);
  header->transport = (QgzpTransport) qgzp_get_uint (&in, 1);
  header->field = (QgzpFieldId) qgzp_get_uint (&in, 1);
  header->n_leaders = (guint) qgzp_get_uint (&in, 1);
  header->n_lanes = (guint) qgzp_get_uint (&in, 2);
  header->group = (QgzpGroupId) qgzp_get_uint (&in, 1);
  header->width = qgzp_get_uint (&in, 2);
  header->start = (gint64) qgzp_get_uint (&in, 8);
  header->first = qgzp_get_uint (&in, 8);
  header->n_recipients = (guint) qgzp_get_uint (&in, 1);
  header->proven = (gboolean) qgzp_get_uint (&in, 1);

  if (header->n_recipients > QGZP_MAX_RECIPIENTS ||
      header->n_leaders > QGZP_MAX_LEADERS || header->n_lanes > QGZP_MAX_LANES)
    return qgzp_fail (error, LIMIT,
        "%u recipients, %u leaders and %u lanes are past the limits of %u, %u "
        "and %u",
        header->n_recipients, header->n_leaders, header->n_lanes,
        QGZP_MAX_RECIPIENTS, QGZP_MAX_LEADERS, QGZP_MAX_LANES);
  if (in.failed || version != QGZP_FORMAT_VERSION || !suits_mode (header) ||
      (header->transport != QGZP_TRANSPORT_STREAM &&
          header->transport != QGZP_TRANSPORT_DATAGRAM) ||
      header->field > QGZP_FIELD_F4 || header->n_leaders < QGZP_MIN_LEADERS ||
      header->n_lanes == 0 || header->start < 0 ||
      header->first > QGZP_MAX_COUNT || header->n_recipients == 0 ||
      header->proven > 1 || qgzp_header_layout (header).size > size)
    return qgzp_fail (error, DAMAGED, "a malformed session header");
  return TRUE;
}

static QgzpFingerprint
fingerprint_at (const guint8 *data)
{
  QgzpFingerprint fingerprint;

  memcpy (fingerprint.bytes, data, sizeof fingerprint.bytes);
  return fingerprint;
}

QgzpFingerprint
qgzp_header_sender (const QgzpHeader *header, const guint8 *data)
{
  return fingerprint_at (data + qgzp_header_layout (header).sender);
}

QgzpFingerprint
qgzp_header_recipient (
    const QgzpHeader *header, const guint8 *data, guint index)
{
  const QgzpHeaderLayout at = qgzp_header_layout (header);

  return fingerprint_at (data + at.stanzas + index * at.stanza_size);
}
