#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Plays what send-mpegts.sh sends.
#
# Usage: receive-mpegts.sh PRIVATE-KEY [PORT [ADDRESS]]

exec gst-launch-1.0 \
  udpsrc port="${2:-5000}" address="${3:-127.0.0.1}" ! \
  qgzpdec private-key="${1:?give a private key}" eos-on-end=true ! \
  tsdemux name=demux latency=100 \
  demux. ! queue ! h264parse ! avdec_h264 ! \
  videoconvert ! "${VIDEO_SINK:-autovideosink}" \
  demux. ! queue ! opusdec ! \
  audioconvert ! audioresample ! "${AUDIO_SINK:-autoaudiosink}"
