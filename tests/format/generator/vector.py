# SPDX-License-Identifier: LGPL-2.1-or-later
"""A vector is one change to this stream:

    announcement, sync, FIRST, (the scenario's records), LAST, announcement, end
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field

from decoder import notation
from decoder.session import DATAGRAM, PAPER

from .encoder import Writer, var

FIRST, MIDDLE, LAST = b"first,", b"middle,", b"last"
ALL = FIRST + LAST
TOO_FAR = notation.MAX_COUNTER + 1

Edit = Callable[[Writer], object]
Options = dict[str, object]

PAPER_SESSION: Options = {"mode": PAPER, "to": "f4"}
PAPER_RECEIVER: Options = {"mode": "paper", "private-key": "f4.key"}
IN_PAPER = {"session": PAPER_SESSION, "receiver": PAPER_RECEIVER}
IN_DATAGRAMS = {"session": {"transport": DATAGRAM}}
IN_BYTES = {"context": {"format": b"\1"}}
FROM_SENDER: Options = {"public-key": "sender.pub"}


def nothing(_writer: Writer) -> None:
    """The edit that leaves a step as it is."""


@dataclass
class Vector:
    name: str
    error: str | None
    plaintext: bytes = b""  # what is delivered
    receiver: Options = field(default_factory=dict)
    session: Options = field(default_factory=dict)
    context: dict[str, bytes] = field(default_factory=dict)
    pieces: Options = field(default_factory=dict)
    keyed: Edit = nothing  # runs once the secrets are derived
    sealed: Edit = nothing  # runs once the announcement is made
    sync: Edit = Writer.sync
    middle: Edit = nothing
    end: Edit = Writer.end
    frames: Callable[[list[bytes]], list[bytes]] = list
    out_of_band: bool = False
    warnings: list[str] | None = None  # all that it gives, sorted, if that matters

    def build(self) -> tuple[bytes, Options]:
        """Returns the file, and the properties of its receiver."""
        receiver = {"private-key": "alice.key"} | self.receiver
        writer = Writer(self.name)
        writer.new_session(**self.session)
        self.keyed(writer)
        writer.set_context(writer.context(**self.context))
        self.sealed(writer)
        writer.announce(**self.pieces)
        if self.out_of_band:
            receiver["session-header"] = base64.b64encode(writer.frames.pop()).decode()
        self.sync(writer)
        writer.buffer(FIRST)
        self.middle(writer)
        writer.buffer(LAST)
        self.end(writer)
        return b"".join(self.frames(writer.frames)), receiver


def flipped(data: bytes, at: int) -> bytes:
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)


def flip_frame(index: int, at: int) -> Callable[[list[bytes]], list[bytes]]:
    return lambda f: [*f[:index], flipped(f[index], at), *f[index + 1 :]]


def flip_announcement(at: int) -> Edit:
    return lambda w: setattr(w, "announcement", flipped(w.announcement, at))


def pick(*indices: int) -> Callable[[list[bytes]], list[bytes]]:
    return lambda frames: [frames[index] for index in indices]


def body(data: bytes) -> Edit:
    return lambda w: w.record(data)


def message(kind: int, *parts: bytes) -> Edit:
    return lambda w: w.message(kind, *parts)


def buffer(fields: bytes) -> Edit:
    return lambda w: w.buffer(MIDDLE, fields)


def steps(*edits: Edit) -> Edit:
    return lambda w: [edit(w) for edit in edits]


def skip_to(counter: int) -> Edit:
    return lambda w: setattr(w, "counter", counter)


def new_context(w: Writer) -> None:
    w.set_context(w.context())
    w.announce()


def beginning(w: Writer) -> None:
    w.nodes, w.length = [], 0
    w.announce()
    w.sync()


def late_start(w: Writer) -> None:
    """A sync that has an epoch before it."""
    w.counter, w.nodes = 5, [(0, -999, 0)]
    w.sync()


def sized(data: bytes) -> bytes:
    return var(len(data)) + data


def in_records(data: bytes) -> list[bytes]:
    return [data[at : at + 65000] for at in range(0, len(data), 65000)]
