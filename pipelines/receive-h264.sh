#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Plays what send-h264.sh or send-to-three.sh sends.
#
# Usage: receive-h264.sh PRIVATE-KEY [PORT [ADDRESS]]

exec gst-launch-1.0 \
  udpsrc port="${2:-5000}" address="${3:-127.0.0.1}" ! \
  qgzpdec private-key="${1:?give a private key}" eos-on-end=true ! \
  decodebin ! videoconvert ! "${VIDEO_SINK:-autovideosink}"
