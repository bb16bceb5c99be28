#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Sends video and audio in MPEG-TS, which keeps them in sync, until Ctrl-C.
#
# Usage: send-mpegts.sh PUBLIC-KEY [HOST [PORT]]

# The muxer's latency is how long it waits for a late track, and adds no delay
# with sync=false. Without it, a slow start announces a programme with no video.
exec gst-launch-1.0 -e \
  videotestsrc is-live=true ! video/x-raw,format=I420 ! \
  x264enc tune=zerolatency speed-preset=veryfast key-int-max=30 ! \
  queue ! mux. \
  audiotestsrc is-live=true wave=ticks ! opusenc ! queue ! mux. \
  mpegtsmux name=mux alignment=7 latency=2000000000 ! \
  qgzpenc public-key="${1:?give a public key}" mtu=1400 ! \
  udpsink host="${2:-127.0.0.1}" port="${3:-5000}" sync=false
