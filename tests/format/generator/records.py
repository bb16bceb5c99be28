# SPDX-License-Identifier: LGPL-2.1-or-later
"""Vectors with a fault in a record, or in the order of the records."""

from collections.abc import Iterator

from decoder.frames import DATAGRAM_RECORD
from decoder.messages import GAP, SYNC, TAGS

from .encoder import Writer, padded_var, var
from .vector import (
    ALL,
    FIRST,
    IN_BYTES,
    IN_DATAGRAMS,
    IN_PAPER,
    MIDDLE,
    TOO_FAR,
    Edit,
    Vector,
    beginning,
    body,
    buffer,
    flip_frame,
    late_start,
    message,
    new_context,
    pick,
    skip_to,
    steps,
)


def damaged_after_first(edits: dict[str, Edit], **options: object) -> Iterator[Vector]:
    for name, edit in edits.items():
        yield Vector(name, "damaged", FIRST, middle=edit, **options)


def invalid_messages() -> Iterator[Vector]:
    size = len(MIDDLE)
    buffers = {
        "more-0": b"\xc0\0",
        "more-padded": b"\xc0" + padded_var(2) + var(size),
        "pts-padded": b"\x81" + padded_var(2),
        "duration-2e64": b"\x84" + var(2**64),
        "duration-of-eleven-bytes": b"\x84" + b"\x80" * 10 + b"\1",
        "dts-equals-no-pts": b"\x82",
        "dts-twice": b"\xc3" + var(1, 0, 0),
        "size-too-small": b"\xc0" + var(2, size - 1),
        "size-too-large": b"\xc0" + var(2, size + 1),
        "extra-without-size": b"\xc0" + var(4, 0),
        "flags-2e32": b"\xc0" + var(0x20, 2**32),
        "position-2e62": b"\xc0" + var(0x40, TOO_FAR),
        "clip-2e32": b"\xc0" + var(0x100, 0, 2**32),
    }
    yield from damaged_after_first(
        {f"buffer-{n}": buffer(f) for n, f in buffers.items()}
    )
    yield from damaged_after_first(
        {
            "body-empty": body(b""),
            "kind-0": body(b"\0\0"),
            "buffer-fields-cut": body(b"\x81\x80"),
            "buffer-of-no-possible-size": body(b"\x80" + bytes(98)),
            "extra-padded": body(b"\x40" + padded_var(0)),
            "gap-cut": message(GAP, var(1)),
            "tags-empty": message(TAGS, b""),
            "tags-scope-2": message(TAGS, b"\2taglist;"),
            "tags-nul": message(TAGS, b"\0taglist;\0"),
            "tags-not-utf8": message(TAGS, b'\0taglist, title=(string)"\xff";'),
            "continuation-alone": body(b"\1\1a"),
            "continuation-missing": body(b"\x40\1a"),
            "continuation-index-0": steps(body(b"\x40\1a"), body(b"\1\0b")),
            "continuation-index-skips": steps(
                body(b"\x40\2a"), body(b"\1\2b"), body(b"\1\1c")
            ),
            "counter-padded": lambda w: w.record(b"\x40\0", padded_var(w.counter)),
            "record-of-other-transport": lambda w: w.record(
                b"\x40\0", kind=DATAGRAM_RECORD
            ),
        }
    )
    in_paper = {
        "paper-buffer-without-size": lambda w: w.buffer(b"even", b"\x80"),
        "paper-buffer-not-padded": body(b"\xc0" + var(2, 3) + b"abc"),
    }
    yield from damaged_after_first(in_paper, **IN_PAPER)
    in_datagrams = {"datagram-sync": message(SYNC, bytes(4))}
    yield from damaged_after_first(in_datagrams, **IN_DATAGRAMS)


def invalid_nodes() -> Iterator[Vector]:
    def node(*spans: tuple[int, ...]) -> bytes:
        return var(6, 0, 0, len(spans)) + b"".join(var(*span) for span in spans)

    nodes = {
        "cut": node((1, 0, 99, 0, 0, 0)),
        "length-2e62": var(TOO_FAR, 0, 0, 1, 1, 0, 99, 0, 0, 0, 0),
        "span-of-no-epochs": node((0, 0, 99, 0, 0, 0, 0), (1, 1, 50, 0, 0, 0, 0)),
        "last-span-of-two-epochs": node((2, 0, 99, 0, 0, 0, 0)),
        "span-counters-equal": node((1, 0, 99, 0, 0, 0, 0), (1, 0, 50, 0, 0, 0, 0)),
        "span-counter-not-below": node((1, 2, 99, 0, 0, 0, 0)),
        "span-distance-2e62": node((1, 0, TOO_FAR, 0, 0, 0, 0)),
        "span-length-2e62": node((1, 0, 99, TOO_FAR, 0, 0, 0)),
        "span-range-2e62": node((1, 0, 99, 0, 0, 0, TOO_FAR)),
    }
    for name, content in nodes.items():
        edit = steps(Writer.announce, lambda w, content=content: w.sync(content))
        yield Vector(f"node-{name}", "damaged", FIRST, middle=edit)

    yield Vector(
        "node-end-without-spans",
        "damaged",
        ALL,
        end=steps(lambda w: w.nodes.clear(), Writer.end),
    )


def out_of_order() -> Iterator[Vector]:
    """The frames: 0 announcement, 1 sync, 2 FIRST, 3 LAST, 4 announcement, 5 end."""
    for suffix, options in {"": {}, "-in-bytes": IN_BYTES}.items():
        edits = {
            "sync-removed": (b"", pick(0, 2, 3, 4, 5)),
            "record-removed": (b"", pick(0, 1, 3, 4, 5)),
            "last-record-removed": (FIRST, pick(0, 1, 2, 4, 5)),
            "record-repeated": (FIRST, pick(0, 1, 2, 2, 3, 4, 5)),
            "records-swapped": (b"", pick(0, 1, 3, 2, 4, 5)),
            "record-shortened": (FIRST, lambda f: [*f[:3], f[3][:-1], *f[4:]]),
            "record-tag-flipped": (FIRST, flip_frame(3, 1)),
            "record-counter-flipped": (FIRST, flip_frame(3, 7)),
            "record-body-flipped": (FIRST, flip_frame(3, 11)),
            "record-authenticator-flipped": (FIRST, flip_frame(3, -1)),
            "junk-between-records": (FIRST, lambda f: [*f[:3], b"junk", *f[3:]]),
            "junk-after-end": (ALL, lambda f: [*f, b"junk"]),
            "end-repeated": (ALL, lambda f: f + f[-1:]),
        }
        for name, (plaintext, frames) in edits.items():
            yield Vector(name + suffix, "damaged", plaintext, frames=frames, **options)

    # Here: 0 announcement, 1 FIRST, 2 LAST, 3 to 5 end.
    for name, order in {"removed": (0, 1, 3), "repeated": (0, 1, 1, 2, 3)}.items():
        yield Vector(
            f"datagram-{name}", "damaged", FIRST, frames=pick(*order), **IN_DATAGRAMS
        )

    def another_stream(w: Writer) -> None:
        w.stream_id = bytes(16)
        w.new_session()
        new_context(w)

    yield from damaged_after_first(
        {
            "counter-jumps-to-a-sync": steps(skip_to(9), Writer.announce, Writer.sync),
            "counter-2e62": steps(skip_to(TOO_FAR), beginning),
            "buffer-after-end": Writer.end,
            "sync-after-end": steps(Writer.end, Writer.announce, Writer.sync),
            "new-session-without-sync": steps(Writer.new_session, new_context),
            "another-stream": steps(another_stream, Writer.sync),
        }
    )


def cut_short() -> Iterator[Vector]:
    cuts = {
        "in-first-piece": (b"", 0, 100),
        "after-announcement": (b"", 1, 0),
        "in-record-header": (FIRST, 3, 4),
        "in-record-body": (FIRST, 3, -1),
        "between-records": (FIRST, 3, 0),
        "before-end": (ALL, 5, 0),
        "in-end": (ALL, 5, -1),
    }
    for name, (plaintext, index, size) in cuts.items():
        frames = lambda f, index=index, size=size: [*f[:index], f[index][:size]]
        yield Vector(name, "cut-short", plaintext, frames=frames)
    yield Vector("in-bytes", "cut-short", FIRST, frames=pick(0, 1, 2), **IN_BYTES)
    yield Vector("in-datagrams", "cut-short", ALL, frames=pick(0, 1, 2), **IN_DATAGRAMS)
    yield Vector("in-paper", "cut-short", FIRST, frames=pick(0, 1, 2), **IN_PAPER)
    yield Vector(
        "after-late-start", "cut-short", FIRST, sync=late_start, frames=pick(0, 1, 2)
    )
    yield Vector(
        "after-join", "cut-short", FIRST, pieces={"flags": 2}, frames=pick(0, 1, 2)
    )
    yield Vector("in-a-message", "cut-short", ALL, end=body(b"\x40\1a"))
    yield Vector(
        "in-a-piece-after-end", "cut-short", ALL, frames=lambda f: [*f, f[0][:100]]
    )


GROUPS = [invalid_messages, invalid_nodes, out_of_order, cut_short]
