#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Plays what serve-rtsp.py serves.
#
# Usage: receive-rtsp.sh PRIVATE-KEY [URL [udp|tcp]]

exec gst-launch-1.0 \
  rtspsrc location="${2:-rtsp://127.0.0.1:8554/camera}" protocols="${3:-udp}" \
  latency=100 ! rtpgstdepay ! \
  qgzpdec private-key="${1:?give a private key}" ! \
  decodebin ! videoconvert ! "${VIDEO_SINK:-autovideosink}"
