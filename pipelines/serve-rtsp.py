#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Serves encrypted H.264 to any number of RTSP clients, until Ctrl-C.

Usage: serve-rtsp.py PUBLIC-KEY [PORT [ADDRESS]]

All clients share one encoder and one qgzpenc. Port 0 picks a free one.
"""

import signal
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer

# rtpgstpay adds 20 bytes to a datagram, and splits one that passes 1,400.
MEDIA = """(
    videotestsrc is-live=true ! video/x-raw,format=I420 !
    x264enc tune=zerolatency speed-preset=veryfast key-int-max=30 !
    qgzpenc public-key="{key}" mtu=1380 ! rtpgstpay name=pay0 pt=96
)"""


def main(key: str, port: str = "8554", address: str = "127.0.0.1") -> None:
    Gst.init(None)
    if not Gst.ElementFactory.find("qgzpenc"):
        sys.exit("no qgzpenc: install it, or run `. scripts/env.sh`")
    factory = GstRtspServer.RTSPMediaFactory(launch=MEDIA.format(key=key), shared=True)
    server = GstRtspServer.RTSPServer(address=address, service=port)
    server.get_mount_points().add_factory("/camera", factory)
    if server.attach(None) == 0:
        sys.exit(f"cannot listen on {address}, port {port}")
    print(f"rtsp://{address}:{server.get_bound_port()}/camera", flush=True)

    loop = GLib.MainLoop()
    GLib.unix_signal_add(GLib.PRIORITY_DEFAULT, signal.SIGINT, loop.quit)
    loop.run()


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
