#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Records a clip to a public key, then plays its last second through playbin.

The keys stay in memory, and the recorder holds only the public one.
"""

import sys
import tempfile

import gi

gi.require_version("Gst", "1.0")
gi.require_version("Qgzp", "1.0")
from gi.repository import Gst, Qgzp


def wait_for(pipeline: Gst.Element, state: Gst.State, goal: Gst.MessageType) -> None:
    pipeline.set_state(state)
    message = pipeline.get_bus().timed_pop_filtered(
        Gst.CLOCK_TIME_NONE, goal | Gst.MessageType.ERROR
    )
    if message.type == Gst.MessageType.ERROR:
        pipeline.set_state(Gst.State.NULL)
        sys.exit(message.parse_error().gerror.message)


def record(path: str, keys: Qgzp.KeySession) -> None:
    pipeline = Gst.parse_launch(
        "videotestsrc num-buffers=90 ! jpegenc ! matroskamux"
        " ! qgzpenc name=enc ! filesink name=file"
    )
    pipeline.get_by_name("enc").props.session = keys
    pipeline.get_by_name("file").props.location = path
    wait_for(pipeline, Gst.State.PLAYING, Gst.MessageType.EOS)
    print("recorded", pipeline.get_by_name("enc").props.stats.get_value("bytes"), "bytes")
    pipeline.set_state(Gst.State.NULL)


def play(path: str, keys: Qgzp.KeySession) -> None:
    def set_up(_player: Gst.Element, element: Gst.Element) -> None:
        if element.__gtype__.name == "GstQgzpDec":
            element.props.session = keys

    sink = Gst.ElementFactory.make("fakesink")
    player = Gst.ElementFactory.make("playbin")
    player.props.uri = Gst.filename_to_uri(path)
    player.props.video_sink = sink
    player.connect("element-setup", set_up)

    wait_for(player, Gst.State.PAUSED, Gst.MessageType.ASYNC_DONE)
    duration = player.query_duration(Gst.Format.TIME).duration
    player.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH, duration - Gst.SECOND)
    wait_for(player, Gst.State.PLAYING, Gst.MessageType.EOS)
    frames = sink.props.stats.get_value("rendered")
    print(f"played the last {frames} frames of {duration / Gst.SECOND:.0f} seconds")
    player.set_state(Gst.State.NULL)


def main() -> None:
    Gst.init(None)
    owner = Qgzp.KeySession()
    owner.generate_private_key(None)
    camera = Qgzp.KeySession()
    camera.set_public_keys(owner.export_public_key())

    with tempfile.NamedTemporaryFile(suffix=".qgzp") as clip:
        record(clip.name, camera)
        play(clip.name, owner)


if __name__ == "__main__":
    main()
