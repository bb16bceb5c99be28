# SPDX-License-Identifier: LGPL-2.1-or-later
"""Vectors at the edge of the format: what it allows, its limits, and its future."""

from collections.abc import Iterator

from decoder import notation
from decoder.messages import GAP, TAGS

from .encoder import CAPS, Writer, var
from .vector import (
    ALL,
    FIRST,
    FROM_SENDER,
    IN_BYTES,
    IN_DATAGRAMS,
    IN_PAPER,
    LAST,
    Vector,
    beginning,
    body,
    buffer,
    in_records,
    late_start,
    message,
    new_context,
    pick,
    sized,
    skip_to,
    steps,
)


def passing() -> Iterator[Vector]:
    def passes(name: str, plaintext: bytes = ALL, **options: object) -> Vector:
        return Vector(name, None, plaintext, **options)

    yield passes("unchanged")
    yield passes("unchanged-bytes", **IN_BYTES)
    yield passes("unchanged-datagrams", **IN_DATAGRAMS)
    yield passes("unchanged-paper", **IN_PAPER)
    yield passes("unchanged-out-of-band", out_of_band=True)
    yield passes("proof-right", session={"sender": "sender"}, receiver=FROM_SENDER)
    yield passes(
        "proof-wrong-but-not-asked-for", session={"sender": "sender", "prover": "bob"}
    )
    yield passes("optional-kind-0x40", middle=message(0x40, b"unknown"))
    yield passes(
        "optional-kind-0x7f-in-three-records", middle=message(0x7F, b"a", b"b", b"c")
    )
    yield passes("optional-kind-in-bytes", middle=message(0x40, b"unknown"), **IN_BYTES)
    yield passes(
        "optional-kind-in-datagrams", middle=message(0x40, b"a", b"b"), **IN_DATAGRAMS
    )
    yield passes("trailer-after-caps", context={"trailer": b"\0\xffunknown"})
    yield passes("trailer-after-sync", sync=lambda w: w.sync(trailer=b"\0\xffunknown"))
    yield passes("trailer-after-gap", middle=message(GAP, var(1, 1) + b"\0\xffunknown"))
    yield passes("trailer-after-end", end=lambda w: w.end(b"\0\xffunknown"))
    yield passes(
        "trailer-after-datagram-end", end=lambda w: w.end(b"unknown"), **IN_DATAGRAMS
    )
    yield passes(
        "pieces-out-of-order", pieces={"count": 3}, frames=pick(2, 0, 0, 1, 3, 4, 5, 7)
    )
    yield passes("pieces-after-end", end=steps(Writer.end, Writer.announce))
    yield passes("datagram-end-once", frames=lambda f: f[:-2], **IN_DATAGRAMS)
    yield passes("counter-jumps-to-a-beginning", middle=steps(skip_to(1000), beginning))
    yield passes("beginning-after-end", middle=steps(Writer.end, beginning))
    yield passes("second-context", middle=steps(new_context, Writer.sync))
    yield passes(
        "second-session", middle=steps(Writer.new_session, new_context, Writer.sync)
    )
    yield passes(
        "join-passes-over-records",
        LAST,
        pieces={"flags": 2},
        middle=steps(Writer.announce, Writer.sync),
        frames=lambda f: f[:1] + f[2:],
    )
    yield passes("late-start", sync=late_start)
    yield passes(
        "late-join-without-end",
        pieces={"flags": 2},
        sync=late_start,
        frames=pick(0, 1, 2, 3),
    )
    yield passes("at-limit-leaders", session={"leaders": 16})
    yield passes("at-limit-lanes", session={"lanes": 1024})
    yield passes("at-limit-recipients", session={"recipients": 64})
    yield passes("at-limit-frame", middle=message(0x40, bytes(65497)), **IN_PAPER)
    yield passes(
        "at-limit-message",
        middle=message(0x40, *in_records(bytes(8 << 20))),
        **IN_PAPER
    )
    caps = (CAPS + b", filler=(string)").ljust(notation.MAX_CAPS, b"c")
    yield passes("at-limit-caps", context={"caps": sized(caps)}, **IN_PAPER)


def newer() -> Iterator[Vector]:
    yield Vector("piece-version-2", "newer-version", pieces={"version": 2})
    yield Vector(
        "reserved-kind-0x06", "newer-version", FIRST, middle=message(0x06, b"")
    )
    yield Vector(
        "reserved-kind-0x3f", "newer-version", FIRST, middle=message(0x3F, b"")
    )
    yield Vector(
        "more-bit-9", "newer-version", FIRST, middle=buffer(b"\xc0" + var(0x200))
    )


def past_limits() -> Iterator[Vector]:
    pieces = {"total": notation.MAX_ANNOUNCEMENT + 1, "pieces": 32768, "size": 65}
    yield Vector("announcement-size", "limit", pieces=pieces)
    yield Vector(
        "piece-count", "limit", pieces={"total": 32769, "pieces": 32769, "size": 1}
    )
    for name, value in {"leaders": 17, "lanes": 1025, "recipients": 65}.items():
        yield Vector(name, "limit", session={name: value})
    caps = (CAPS + b", filler=(string)").ljust(notation.MAX_CAPS + 1, b"c")
    yield Vector("caps-size", "limit", context={"caps": sized(caps)}, **IN_PAPER)
    fill = lambda w: setattr(w, "announcement", w.announcement.ljust(65484, b"\0"))
    yield Vector("piece-size", "limit", sealed=fill, pieces={"count": 1}, **IN_PAPER)
    yield Vector(
        "record-size", "limit", FIRST, middle=message(0x40, bytes(65498)), **IN_PAPER
    )
    tags = b"\0taglist, title=(string)".ljust(notation.MAX_MESSAGE, b"t") + b";"
    yield Vector(
        "message-size",
        "limit",
        FIRST,
        middle=message(TAGS, *in_records(tags)),
        **IN_PAPER
    )

    bodies = {
        "buffer-size": b"\xc0" + var(6, notation.MAX_BUFFER + 1, 9000),
        "buffer-extra": b"\xc0" + var(6, notation.MAX_BUFFER, 1 << 24),
        "message-extra": b"\x40" + var(1 << 24),
    }
    for name, data in bodies.items():
        yield Vector(name, "limit", FIRST, middle=body(data))
    yield Vector(
        "continuation-index",
        "limit",
        FIRST,
        middle=steps(body(b"\x40\1a"), body(b"\1" + var(1 << 24) + b"b")),
    )

    def many_spans(w: Writer) -> None:
        for _ in range(65):
            w.message(0x40, b"")
        w.announce()
        w.sync(
            var(6, 0, 0, 65)
            + b"".join(var(1, n, 99 - n, 0, 0, 0, 0) for n in range(65))
        )

    yield Vector("spans", "limit", FIRST, middle=many_spans)


GROUPS = [passing, newer, past_limits]
