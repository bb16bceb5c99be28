#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Sends Opus audio until Ctrl-C.
#
# Usage: send-opus.sh PUBLIC-KEY [HOST [PORT]]

exec gst-launch-1.0 -e \
  audiotestsrc is-live=true wave=ticks ! opusenc ! \
  qgzpenc public-key="${1:?give a public key}" mtu=1400 ! \
  udpsink host="${2:-127.0.0.1}" port="${3:-5000}"
