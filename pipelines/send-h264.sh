#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Sends H.264 video until Ctrl-C.
#
# Usage: send-h264.sh PUBLIC-KEY [HOST [PORT]]

exec gst-launch-1.0 -e \
  videotestsrc is-live=true ! video/x-raw,format=I420 ! \
  x264enc tune=zerolatency speed-preset=veryfast key-int-max=30 ! \
  qgzpenc public-key="${1:?give a public key}" mtu=1400 ! \
  udpsink host="${2:-127.0.0.1}" port="${3:-5000}"
