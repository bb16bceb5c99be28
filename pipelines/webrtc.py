#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Sends five seconds of encrypted H.264 from one webrtcbin to another.

Usage: webrtc.py PUBLIC-KEY PRIVATE-KEY

WebRTC encrypts each hop; qgzp inside it keeps a server on the way from seeing
the picture. Both peers are in this process and on loopback. Between machines,
send the descriptions and candidates through your own signalling channel, and
leave out keep_to_loopback().
"""

import os
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstWebRTC", "1.0")
from gi.repository import GLib, Gst, GstWebRTC

# webrtcbin takes the media type "application" for a data channel, so the stream
# passes as video. Its own caps travel within it.
RTP = "application/x-rtp,encoding-name=X-GST,clock-rate=90000,payload=96"
SENDER = f"""
    videotestsrc is-live=true num-buffers=150 ! video/x-raw,format=I420 !
    x264enc tune=zerolatency speed-preset=veryfast key-int-max=30 !
    qgzpenc name=enc mtu=1180 repair=20 !
    rtpgstpay mtu=1200 config-interval=1 ssrc=1 !
    capssetter replace=true caps="{RTP},media=video,ssrc=(uint)1" !
    webrtcbin name=peer"""
RECEIVER = f"""
    webrtcbin name=peer latency=100
    capssetter name=in replace=true caps="{RTP},media=application" ! rtpgstdepay !
    qgzpdec name=dec ! decodebin ! videoconvert ! """


def keep_to_loopback(peer: Gst.Element) -> None:
    ice = peer.props.ice_agent
    if ice.__grefcount__ == 1:  # Python took the element's floating reference
        ice._ref()
    ice.emit("add-local-ip-address", "127.0.0.1")
    ice.props.ice_tcp = False
    ice.props.agent.set_property("upnp", False)


def describe(peer: Gst.Element, other: Gst.Element, kind: str) -> None:
    """Has `peer` make its offer or answer, and gives that to both."""
    promise = Gst.Promise.new()
    peer.emit(f"create-{kind}", None, promise)
    promise.wait()
    reply = promise.get_reply()
    description: GstWebRTC.WebRTCSessionDescription = reply.get_value(kind).copy()
    other.emit("set-remote-description", description, None)
    peer.emit("set-local-description", description, None)


def pass_candidate(_peer: Gst.Element, line: int, text: str, to: Gst.Element) -> None:
    print(text, flush=True)
    to.emit("add-ice-candidate", line, text)


def run(sender: Gst.Pipeline, receiver: Gst.Pipeline) -> str | None:
    """Plays until the sender's end arrives, and returns any error."""
    caller, callee = sender.get_by_name("peer"), receiver.get_by_name("peer")
    inlet = receiver.get_by_name("in").get_static_pad("sink")
    loop, errors = GLib.MainLoop(), []

    def negotiate() -> None:
        describe(caller, callee, "offer")
        describe(callee, caller, "answer")

    def fail(_bus: Gst.Bus, message: Gst.Message) -> None:
        errors.append(message.parse_error().gerror.message)
        loop.quit()

    def note(_bus: Gst.Bus, message: Gst.Message) -> None:
        if message.has_name("qgzp-end-of-stream"):
            loop.quit()

    caller.connect("on-negotiation-needed", lambda _: GLib.idle_add(negotiate))
    callee.connect("pad-added", lambda _, pad: pad.link(inlet))
    receiver.get_bus().connect("message::element", note)
    for pipeline, peer, other in (receiver, callee, caller), (sender, caller, callee):
        keep_to_loopback(peer)
        peer.connect("on-ice-candidate", pass_candidate, other)
        pipeline.get_bus().add_signal_watch()
        pipeline.get_bus().connect("message::error", fail)
        pipeline.set_state(Gst.State.PLAYING)
    loop.run()
    return errors[0] if errors else None


def main(public_key: str, private_key: str) -> None:
    Gst.init(None)
    sink = os.environ.get("VIDEO_SINK", "autovideosink")
    sender = Gst.parse_launch(SENDER)
    receiver = Gst.parse_launch(RECEIVER + sink)
    sender.get_by_name("enc").props.public_key = public_key
    receiver.get_by_name("dec").props.private_key = private_key

    error = run(sender, receiver)
    print(receiver.get_by_name("dec").props.stats.to_string())
    sender.set_state(Gst.State.NULL)
    receiver.set_state(Gst.State.NULL)
    sys.exit(error)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
