# SPDX-License-Identifier: LGPL-2.1-or-later
"""The fields behind the seal: contexts, buffers, nodes, gaps and tags."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

from . import notation
from .notation import MAX_COUNTER, Reader, limited, require

CONTINUATION, SYNC, END, GAP, TAGS = 1, 2, 3, 4, 5
FIRST_OPTIONAL, FIRST_BUFFER = 0x40, 0x80
NONE = notation.U64 - 1

# Bits of a buffer's first byte, and the GstBufferFlags that they stand for.
FLAG_BITS = {3: 1 << 13, 4: 1 << 9, 5: 1 << 6}
DELTA_UNIT = FLAG_BITS[3]


class Segment(NamedTuple):
    flags: int
    rate: float
    applied_rate: float
    base: int
    offset: int
    start: int
    stop: int
    time: int
    duration: int


SEGMENT_LAYOUT = struct.Struct(">Idd6Q")


@dataclass(frozen=True)
class Context:
    stream_id: bytes
    first: int
    segment: Segment | None  # None in the bytes format
    caps: str


@dataclass
class Buffer:
    data: bytes = b""
    caps: str = ""
    segment: Segment | None = None
    pts: int | None = None
    dts: int | None = None
    duration: int | None = None
    offset: int | None = None
    offset_end: int | None = None
    flags: int = 0
    position: int | None = None
    clip: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Gap:
    time: int | None
    duration: int | None


@dataclass(frozen=True)
class Tags:
    scope: int
    tags: str


class Span(NamedTuple):
    epochs: int
    counter: int
    distance: int
    length: int
    key_time: int | None
    rewrite_start: int
    rewrite_size: int


@dataclass(frozen=True)
class Node:
    at: int  # where in the file its sync point starts
    counter: int
    length: int
    end_time: int | None
    key_time: int | None
    spans: list[Span]


def _read_segment(reader: Reader) -> Segment:
    segment = Segment(*SEGMENT_LAYOUT.unpack(reader.take(SEGMENT_LAYOUT.size)))
    for rate in segment.rate, segment.applied_rate:
        require(rate and math.isfinite(rate), "rate")
    require(NONE != segment.start <= segment.stop, "segment start")
    return segment


def read_context(reader: Reader) -> Context:
    stream_id, first, form = reader.take(16), reader.var(MAX_COUNTER), reader.number(1)
    require(form in (1, 2), "format")
    segment = _read_segment(reader) if form == 2 else None
    caps = reader.take(limited(reader.var(), notation.MAX_CAPS, "caps"))
    return Context(stream_id, first, segment, notation.text(caps))


def read_extra(reader: Reader) -> int:
    return limited(reader.var(), notation.MAX_EXTRA, "records in a message")


def read_buffer(
    reader: Reader, first: int, context: Context
) -> tuple[Buffer, int | None, int]:
    """Returns the buffer without its data, its size if stated, and `extra`."""
    buffer = Buffer(caps=context.caps, segment=context.segment)
    start = context.segment.start if context.segment else 0
    more = reader.var() if first & 0x40 else 0
    require(more or not first & 0x40, "more is 0")
    require(more < 0x200, "unknown more bit", "newer-version")

    if first & 1:
        buffer.pts = reader.delta(start)
    if first & 2:
        require(first & 1 and not more & 1, "DTS equals PTS")
        buffer.dts = buffer.pts
    if first & 4:
        buffer.duration = reader.var()
    if more & 1:
        buffer.dts = reader.delta(start if buffer.pts is None else buffer.pts)

    size = limited(reader.var(), notation.MAX_BUFFER, "buffer") if more & 2 else None
    extra = read_extra(reader) if more & 4 else 0
    require(more & 2 or not more & 4, "extra without size")

    buffer.offset = reader.var() if more & 8 else None
    buffer.offset_end = reader.var() if more & 0x10 else None
    buffer.flags = reader.var(2**32 - 1) if more & 0x20 else 0
    buffer.flags |= sum(flag for bit, flag in FLAG_BITS.items() if first >> bit & 1)
    buffer.position = reader.var(MAX_COUNTER) if more & 0x40 else None
    if more & 0x100:
        buffer.clip = reader.var(2**32 - 1), reader.var(2**32 - 1)
    return buffer, size, extra


def _read_span(reader: Reader) -> Span:
    epochs = reader.var()
    require(epochs, "a span of no epochs")
    counter, distance, length = (reader.var(MAX_COUNTER) for _ in range(3))
    key_time = reader.opt()
    start, size = reader.var(MAX_COUNTER), reader.var(MAX_COUNTER)
    return Span(epochs, counter, distance, length, key_time, start, size)


def read_node(reader: Reader, at: int, counter: int) -> Node:
    length, end_time, key_time = reader.var(MAX_COUNTER), reader.opt(), reader.opt()
    count = limited(reader.number(1), notation.MAX_SPANS, "spans")
    spans = [_read_span(reader) for _ in range(count)]

    counters = [span.counter for span in spans] + [counter]
    require(counters == sorted(set(counters)), "span counters do not rise")
    require(not spans or spans[-1].epochs == 1, "the last span is not one epoch")
    return Node(at, counter, length, end_time, key_time, spans)


def read_tags(reader: Reader) -> Tags:
    scope = reader.number(1)
    require(scope <= 1, "tag scope")
    return Tags(scope, notation.text(reader.rest()))
