#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Passes what any of the senders sends on to many viewers, until Ctrl-C. It has
# no key, and needs no qgzp.
#
# Usage: relay.sh HOST:PORT[,HOST:PORT...] [PORT [ADDRESS]]

exec gst-launch-1.0 \
  udpsrc port="${2:-5000}" address="${3:-127.0.0.1}" ! \
  multiudpsink clients="${1:?give the viewers}" sync=false
