# SPDX-License-Identifier: LGPL-2.1-or-later
"""Vectors of several sessions or runs, and of what a crash leaves."""

import random
from collections.abc import Callable, Iterator

from decoder.session import DATAGRAM, STREAM

from .encoder import Parameters, Writer
from .vector import (
    ALL,
    FIRST,
    FROM_SENDER,
    MIDDLE,
    Edit,
    Options,
    Vector,
    beginning,
    new_context,
    nothing,
    skip_to,
    steps,
)

Frames = Callable[[list[bytes]], list[bytes]]
PROVEN: Options = {"sender": "sender"}
SOONER = Parameters.start - 1000


def rekey(**options: object) -> Edit:
    return steps(
        lambda w: w.new_session(**options),
        new_context,
        Writer.sync,
        lambda w: w.buffer(MIDDLE),
    )


def and_back(between: Edit, **options: object) -> Edit:
    """Rekeys, and then returns to the session before, as its recipients can."""

    def edit(w: Writer) -> None:
        kept = w.session
        steps(rekey(**options), between)(w)
        w.session = kept
        steps(new_context, Writer.sync)(w)

    return edit


def rename(w: Writer) -> None:
    w.stream_id, w.counter, w.nodes, w.length = bytes(16), 0, [], 0


def run(**session: object) -> list[bytes]:
    """The frames of another stream, which holds MIDDLE."""
    w = Writer("another run")
    w.new_session(**session)
    new_context(w)
    w.sync()
    w.buffer(MIDDLE)
    w.end()
    return w.frames


def sessions() -> Iterator[Vector]:
    for prefix, transport in {"": STREAM, "datagram-": DATAGRAM}.items():
        for name, edit in {"after-successor": nothing, "renamed": rename}.items():
            yield Vector(
                f"{prefix}session-{name}",
                "damaged",
                FIRST + MIDDLE,
                session={"transport": transport},
                middle=and_back(edit, transport=transport),
            )
    yield Vector("session-start-falls", "damaged", FIRST, middle=rekey(start=SOONER))

    def after(name: str, error: str | None, receiver: Options, **more: str) -> Vector:
        frames = lambda f: f + run(start=SOONER, **PROVEN, **more)
        plaintext = ALL if error else ALL + MIDDLE
        return Vector(name, error, plaintext, receiver, PROVEN, frames=frames)

    yield after("sooner-run-with-more-recipients", "damaged", FROM_SENDER, also="bob")
    yield after("sooner-run-with-same-recipients", None, FROM_SENDER)
    yield after("sooner-run-from-any-sender", None, {}, also="bob")


def cut(index: int, size: int, *more: bytes) -> Frames:
    """The frames: 0 announcement, 1 sync, 2 FIRST, 3 LAST, 4 announcement, 5 end."""
    return lambda f: [*f[:index], b"".join(f[index:])[:size], *more]


def appended() -> Iterator[Vector]:
    after_a_cut = ["appended", "cut-short"]
    accepted = {
        "after-end": (ALL, cut(6, 0), ["appended"]),
        "after-end-and-zeros": (ALL, cut(6, 0, bytes(99)), after_a_cut),
        "after-cut-between-records": (FIRST, cut(3, 0), after_a_cut),
        "after-cut-in-record-head": (FIRST, cut(3, 4), after_a_cut),
        "after-cut-in-record": (FIRST, cut(3, 20), after_a_cut),
        "after-cut-and-zeros": (FIRST, cut(3, 20, bytes(5000)), after_a_cut),
        "after-cut-in-repeat": (ALL, cut(4, 100), after_a_cut),
        "after-cut-in-first-piece": (b"", cut(0, 100), ["cut-short"]),
        "after-cut-magic": (b"", cut(0, 4), ["cut-short"]),
        "after-only-zeros": (b"", cut(0, 0, bytes(99)), ["cut-short"]),
    }
    for name, (plaintext, before, warnings) in accepted.items():
        frames = lambda f, before=before: before(f) + run()
        yield Vector(
            f"run-{name}", None, plaintext + MIDDLE, frames=frames, warnings=warnings
        )
    yield Vector(
        "run-of-datagrams",
        None,
        ALL + MIDDLE,
        frames=lambda f: f + run(transport=DATAGRAM),
        warnings=["appended"],
    )

    def headless(frames: list[bytes]) -> list[bytes]:
        return frames + run()[:1] + run()[2:]

    yield Vector("run-without-beginning", "damaged", ALL, frames=headless)
    yield Vector("run-twice", "damaged", ALL, frames=lambda f: f + f)
    yield Vector("run-again", "damaged", ALL + MIDDLE, frames=lambda f: f + run() + f)
    yield Vector("run-for-bob", "wrong-key", ALL, frames=lambda f: f + run(to="bob"))
    yield Vector(
        "beginning-after-counter-0",
        None,
        ALL,
        sync=steps(skip_to(5), beginning),
        warnings=["late-start"],
    )


def tails() -> Iterator[Vector]:
    stale = random.Random(1).randbytes(3000)
    cuts = {
        "only-zeros": (b"", cut(0, 0, bytes(4096))),
        "zeros-in-first-piece": (b"", cut(0, 100, bytes(4096))),
        "zeros-in-record": (FIRST, cut(3, 20, bytes(4096))),
        "zeros-between-records": (FIRST, cut(3, 0, bytes(4096))),
        "zeros-in-end": (ALL, lambda f: [*f[:5], f[5][:-8], bytes(8)]),
        "zeros-after-end": (ALL, cut(6, 0, bytes(4096))),
        "stale-bytes": (FIRST, cut(3, 20, stale)),
        "stale-frames": (FIRST, cut(3, 20, stale, *run()[3:])),
    }
    for name, (plaintext, frames) in cuts.items():
        yield Vector(name, "cut-short", plaintext, frames=frames, warnings=[])
    hole = lambda f: [*f[:3], bytes(len(f[3])), *f[4:]]
    yield Vector("zeros-before-end", "damaged", FIRST, frames=hole)


GROUPS = [sessions, appended, tails]
