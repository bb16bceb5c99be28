#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Encrypts H.264 video once for three recipients, until Ctrl-C. Each of them
# runs receive-h264.sh with their own key. It writes recipients.pub.
#
# Usage: send-to-three.sh A.pub B.pub C.pub [HOST:PORT,HOST:PORT,HOST:PORT]

set -e
cat "${1:?give three public keys}" "${2:?}" "${3:?}" >recipients.pub

exec gst-launch-1.0 -e \
  videotestsrc is-live=true ! video/x-raw,format=I420 ! \
  x264enc tune=zerolatency speed-preset=veryfast key-int-max=30 ! \
  qgzpenc public-key=recipients.pub mtu=1400 ! \
  multiudpsink clients="${4:-127.0.0.1:5000,127.0.0.1:5002,127.0.0.1:5004}"
