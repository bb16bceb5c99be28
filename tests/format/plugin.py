# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs qgzpenc and qgzpdec, in the terms of the second decoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import gi

from decoder.messages import NONE, Buffer, Gap, Segment, Tags

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)

PATIENCE = 120 * Gst.SECOND
BUFFER_FIELDS = ("pts", "dts", "duration", "offset", "offset_end")
REKEY, FLUSH = "rekey", "flush"

Step = Buffer | Gap | Tags | str
Properties = dict[str, object]


def to_gst(value: int | None) -> int:
    return NONE if value is None else value


def from_gst(value: int) -> int | None:
    return None if value == NONE else value


def buffer_data(buffer: Gst.Buffer) -> bytes:
    size = buffer.get_size()
    return buffer.extract_dup(0, size) if size else b""


def configure(element: Gst.Element, properties: Properties) -> None:
    for name, value in properties.items():
        Gst.util_set_object_arg(element, name, str(value))


def segment_event(values: Segment | None, position: int) -> Gst.Event:
    segment = Gst.Segment()
    segment.init(Gst.Format.TIME if values else Gst.Format.BYTES)
    fields = values._asdict() if values else {"start": position}
    for name, value in fields.items():
        setattr(segment, name, Gst.SegmentFlags(value) if name == "flags" else value)
    return Gst.Event.new_segment(segment)


class Encryption:
    """Sends `steps` through a qgzpenc, on this thread, and keeps its output."""

    def __init__(self, properties: Properties, steps: Iterable[Step]) -> None:
        self.buffers: list[bytes] = []
        self.session_header = ""

        self._element = Gst.ElementFactory.make("qgzpenc")
        self._pad = self._element.get_static_pad("sink")
        self._previous: Buffer | None = None
        sink = Gst.ElementFactory.make("fakesink")
        configure(sink, {"signal-handoffs": True, "async": False})
        sink.connect("handoff", self._keep)
        configure(self._element, properties)

        pipeline = Gst.Pipeline()
        pipeline.add(self._element)
        pipeline.add(sink)
        self._element.link(sink)
        pipeline.set_state(Gst.State.PLAYING)
        try:
            self._send(Gst.Event.new_stream_start("test"))
            for step in steps:
                self._take(step)
            self._send(Gst.Event.new_eos())
        finally:
            pipeline.set_state(Gst.State.NULL)
        self.data = b"".join(self.buffers)

    def _keep(self, _sink: Gst.Element, buffer: Gst.Buffer, _pad: Gst.Pad) -> None:
        if not self.buffers:
            self.session_header = self._element.get_property("session-header")
        self.buffers.append(buffer_data(buffer))

    def _send(self, event: Gst.Event) -> None:
        if not self._pad.send_event(event):
            raise RuntimeError(f"qgzpenc refused {event.type}")

    def _take(self, step: Step) -> None:
        if isinstance(step, Buffer):
            self._push(step)
        elif isinstance(step, Gap):
            self._send(Gst.Event.new_gap(step.time, to_gst(step.duration)))
        elif isinstance(step, Tags):
            tags = Gst.TagList.new_from_string(step.tags)
            tags.set_scope(Gst.TagScope(step.scope))
            self._send(Gst.Event.new_tag(tags))
        elif step == FLUSH:
            self._send(Gst.Event.new_flush_start())
            self._send(Gst.Event.new_flush_stop(True))
            self._previous = None
        else:
            self._element.emit(step)

    def _push(self, step: Buffer) -> None:
        previous, self._previous = self._previous, step
        if step.caps and (not previous or step.caps != previous.caps):
            self._send(Gst.Event.new_caps(Gst.Caps.from_string(step.caps)))
        if (
            not previous
            or step.segment != previous.segment
            or step.position is not None
        ):
            self._send(segment_event(step.segment, step.position or 0))

        buffer = Gst.Buffer.new_wrapped(step.data) if step.data else Gst.Buffer.new()
        for name in BUFFER_FIELDS:
            setattr(buffer, name, to_gst(getattr(step, name)))
        buffer.set_flags(Gst.BufferFlags(step.flags))
        flow = self._pad.chain(buffer)
        if flow != Gst.FlowReturn.OK:
            raise RuntimeError(f"qgzpenc returned {flow}")


@dataclass
class Playback:
    """What left a qgzpdec. A buffer in the bytes format has its position."""

    items: list[Buffer | Gap | Tags] = field(default_factory=list)
    error: str | None = None
    warnings: set[str] = field(default_factory=set)
    caps: str = ""
    segment: Segment | None = None
    position: int = 0

    def take_buffer(self, buffer: Gst.Buffer) -> None:
        fields = {name: from_gst(getattr(buffer, name)) for name in BUFFER_FIELDS}
        item = Buffer(buffer_data(buffer), self.caps, self.segment, **fields)
        item.flags = buffer.mini_object.flags & ~Gst.BufferFlags.TAG_MEMORY
        if not self.segment:
            item.position = self.position
            self.position += len(item.data)
        self.items.append(item)

    def take_event(self, event: Gst.Event) -> None:
        if event.type == Gst.EventType.CAPS:
            self.caps = event.parse_caps().to_string()
        elif event.type == Gst.EventType.SEGMENT:
            segment = event.parse_segment()
            values = Segment(*(getattr(segment, name) for name in Segment._fields))
            values = values._replace(flags=int(values.flags))
            self.segment = values if segment.format == Gst.Format.TIME else None
            self.position = segment.start
        elif event.type == Gst.EventType.GAP:
            self.items.append(Gap(*map(from_gst, event.parse_gap())))
        elif event.type == Gst.EventType.TAG:
            tags = event.parse_tag()
            self.items.append(Tags(int(tags.get_scope()), tags.to_string()))
        elif event.type == Gst.EventType.FLUSH_STOP:
            self.items.clear()

    def take_message(self, message: Gst.Message) -> None:
        if message.type == Gst.MessageType.ERROR:
            details = message.parse_error_details()
            self.error = details and details.get_string("cause") or "other"
        elif message.type == Gst.MessageType.WARNING:
            details = message.parse_warning_details()
            self.warnings.add(details and details.get_string("cause") or "other")

    def probe(self, _pad: Gst.Pad, info: Gst.PadProbeInfo) -> Gst.PadProbeReturn:
        if info.type & Gst.PadProbeType.BUFFER:
            self.take_buffer(info.get_buffer())
        elif info.type & Gst.PadProbeType.BUFFER_LIST:
            buffers = info.get_buffer_list()
            for index in range(buffers.length()):
                self.take_buffer(buffers.get(index))
        else:
            self.take_event(info.get_event())
        return Gst.PadProbeReturn.OK


def _decryptor(path: Path, properties: Properties, line: str) -> Gst.Pipeline:
    pipeline = Gst.parse_launch(f"filesrc name=source ! {line}")
    configure(pipeline.get_by_name("source"), {"location": path})
    configure(pipeline.get_by_name("decryptor"), properties)
    return pipeline


def play(
    path: Path, properties: Properties, piped: bool = False, seek: int | None = None
) -> Playback:
    """Decrypts a file to its end or an error, from the time `seek` if given.

    With `piped`, qgzpdec is pushed the bytes and cannot read at random.
    """
    line = "queue ! " * piped + "qgzpdec name=decryptor ! filesink location=/dev/null"
    pipeline = _decryptor(path, properties, line)
    playback, kinds = Playback(), Gst.PadProbeType
    pad = pipeline.get_by_name("decryptor").get_static_pad("src")
    pad.add_probe(kinds.DATA_DOWNSTREAM | kinds.EVENT_FLUSH, playback.probe)

    try:
        if seek is not None:
            pipeline.set_state(Gst.State.PAUSED)
            pipeline.get_state(PATIENCE)
            flags = Gst.SeekFlags.FLUSH | Gst.SeekFlags.KEY_UNIT
            if not pipeline.seek_simple(Gst.Format.TIME, flags, seek):
                raise RuntimeError("qgzpdec refused the seek")
        pipeline.set_state(Gst.State.PLAYING)
        last = Gst.MessageType.EOS | Gst.MessageType.ERROR
        while message := pipeline.get_bus().timed_pop(PATIENCE):
            playback.take_message(message)
            if message.type & last:
                return playback
        raise TimeoutError("the pipeline hangs")
    finally:
        pipeline.set_state(Gst.State.NULL)


def read_ranges(
    path: Path, properties: Properties, ranges: list[tuple[int, int]]
) -> list[bytes]:
    """Pulls each (offset, size) of the plaintext from a qgzpdec."""
    pipeline = _decryptor(path, properties, "qgzpdec name=decryptor")
    pad = Gst.Pad.new("reader", Gst.PadDirection.SINK)
    pipeline.get_by_name("decryptor").get_static_pad("src").link(pad)
    pipeline.set_state(Gst.State.READY)
    try:
        if not pad.activate_mode(Gst.PadMode.PULL, True):
            raise RuntimeError("qgzpdec refused pull mode")
        pipeline.set_state(Gst.State.PAUSED)
        pulled = [pad.pull_range(offset, size) for offset, size in ranges]
        return [buffer_data(buffer) if buffer else b"" for _, buffer in pulled]
    finally:
        pad.activate_mode(Gst.PadMode.PULL, False)
        pipeline.set_state(Gst.State.NULL)
