# SPDX-License-Identifier: LGPL-2.1-or-later
"""Vectors with a fault in a piece, a header or a context."""

import math
from collections.abc import Iterator

from checks import KEYS
from decoder.keys import group_prime, load_private
from decoder.messages import NONE, SEGMENT_LAYOUT
from decoder.session import DATAGRAM, PAPER

from .encoder import CAPS, SEGMENT, Writer, padded_var, var
from .vector import (
    ALL,
    FIRST,
    FROM_SENDER,
    PAPER_RECEIVER,
    PAPER_SESSION,
    TOO_FAR,
    Edit,
    Vector,
    flip_announcement,
    flip_frame,
    new_context,
    pick,
    sized,
    skip_to,
    steps,
)

P = group_prime(1)

# Where the fields of a sealed header for one ffdhe2048 key start.
GAMMA, FINGERPRINT, DELTA, HEADER_END = 28, 284, 316, 572


def not_for_us() -> Iterator[Vector]:
    yield Vector("empty", "not-qgzp", frames=pick())
    yield Vector(
        "text", "not-qgzp", frames=lambda f: [b"This is no qgzp stream.\n" * 4]
    )
    yield Vector("magic", "not-qgzp", pieces={"magic": b"QGZQ"})
    yield Vector("announcement-missing", "waiting", frames=pick(1, 2, 3, 5))
    yield Vector("paper-to-sealed", "wrong-mode", session={"mode": PAPER})
    yield Vector("sealed-to-paper", "wrong-mode", receiver={"mode": "paper"})
    yield Vector("another-key", "wrong-key", session={"to": "bob"})
    yield Vector(
        "another-group", "wrong-key", receiver={"private-key": "ffdhe3072.key"}
    )
    yield Vector(
        "another-paper-key",
        "wrong-key",
        session=PAPER_SESSION | {"to": "random61"},
        receiver=PAPER_RECEIVER,
    )
    yield Vector("start-in-the-past", "too-old", receiver={"max-age": 3600})
    yield Vector(
        "start-in-the-future",
        "too-old",
        session={"start": 2**63 - 1},
        receiver={"max-age": 3600},
    )

    senders = {
        "not-proven": {},
        "not-accepted": {"sender": "stranger"},
        "proof-by-another-key": {"sender": "sender", "prover": "stranger"},
    }
    for name, session in senders.items():
        yield Vector(name, "unknown-sender", session=session, receiver=FROM_SENDER)
    yield Vector(
        "second-session-not-proven",
        "unknown-sender",
        FIRST,
        FROM_SENDER,
        {"sender": "sender"},
        middle=steps(Writer.new_session, new_context, Writer.sync),
    )


def changed_headers() -> Iterator[Vector]:
    """The digest and the records fit the new header; only the secrets do not."""
    changes = {"transport": DATAGRAM, "field": 1, "leaders": 4, "lanes": 3, "start": 1}
    changes |= {"mode": PAPER, "group": 2, "width": 255, "recipients": 2}
    for name, value in changes.items():
        edit = lambda w, change={name: value}: w.session.change(**change)
        yield Vector(f"changed-{name}", "damaged", keyed=edit)
    # The stanza is then looked for 32 bytes further on.
    yield Vector(
        "changed-proven", "wrong-key", keyed=lambda w: w.session.change(proven=1)
    )
    yield Vector(
        "changed-first",
        "damaged",
        keyed=steps(skip_to(1), lambda w: w.session.change(first=1)),
    )

    def times_four(at: int) -> Edit:
        def edit(w: Writer) -> None:
            header = w.session.header
            number = int.from_bytes(header[at : at + 256], "big") * 4 % P
            w.session.header = (
                header[:at] + w.session.key.num(number) + header[at + 256 :]
            )

        return edit

    def strip_proof(w: Writer) -> None:
        w.session.header = w.session.header[:GAMMA] + w.session.header[GAMMA + 32 : -32]
        w.session.change(proven=0)

    # The sender's fingerprint goes where γ was, and moves the rest by 32 bytes.
    proven = {"sender": "sender"}
    yield Vector("changed-gamma", "damaged", keyed=times_four(GAMMA))
    yield Vector("changed-delta", "damaged", keyed=times_four(DELTA))
    yield Vector(
        "changed-fingerprint", "wrong-key", sealed=flip_announcement(FINGERPRINT)
    )
    yield Vector(
        "changed-other-stanza",
        "damaged",
        session={"recipients": 2},
        sealed=flip_announcement(HEADER_END),
    )
    yield Vector(
        "changed-sender", "damaged", session=proven, sealed=flip_announcement(GAMMA)
    )
    yield Vector(
        "changed-proof",
        "damaged",
        session=proven,
        sealed=flip_announcement(HEADER_END + 32),
    )
    yield Vector(
        "changed-proof-asked-for",
        "unknown-sender",
        b"",
        FROM_SENDER,
        proven,
        sealed=flip_announcement(HEADER_END + 32),
    )
    yield Vector("changed-proof-removed", "damaged", session=proven, keyed=strip_proof)
    yield Vector(
        "changed-context-number", "damaged", sealed=flip_announcement(HEADER_END + 7)
    )
    yield Vector("changed-context", "damaged", sealed=flip_announcement(HEADER_END + 8))


def invalid_headers() -> Iterator[Vector]:
    """The secrets fit these headers, so only a check of the field refuses them."""
    values = {"version": [0, 2], "mode": [0, 3], "transport": [0, 3], "field": [0, 5]}
    values |= {"leaders": [2], "lanes": [0], "group": [0, 2, 6], "recipients": [0]}
    for name, each in values.items():
        for value in each:
            yield Vector(f"header-{name}-{value}", "damaged", session={name: value})
    yield Vector(
        "header-proven-2", "damaged", session={"sender": "sender", "proven": 2}
    )
    yield Vector("header-start-2e63", "damaged", session={"start": 2**63})
    yield Vector("header-first-2e62", "damaged", session={"first": TOO_FAR})
    yield Vector("header-unnamed-group", "damaged", session={"to": "p98", "group": 0})
    yield Vector(
        "header-cut",
        "damaged",
        sealed=lambda w: setattr(w, "announcement", w.announcement[:300]),
    )
    for name, value in {"field": 0, "lanes": 2, "group": 1}.items():
        session = PAPER_SESSION | {name: value}
        yield Vector(
            f"paper-header-{name}-{value}", "damaged", b"", PAPER_RECEIVER, session
        )


def invalid_elements() -> Iterator[Vector]:
    # P is 3 mod 4, so minus a square is no square.
    sealed = {
        "0": 0,
        "1": 1,
        "p-1": P - 1,
        "p": P,
        "p-plus-4": P + 4,
        "no-square": P - 4,
    }
    for name, value in sealed.items():
        yield Vector(f"gamma-{name}", "damaged", session={"numbers": (value, None)})
        yield Vector(f"delta-{name}", "damaged", session={"numbers": (None, value)})

    p = load_private(KEYS / "f4.key").p
    paper = {"gamma-0": (0, None), "gamma-p": (p, None), "delta-0": (None, 0)}
    paper |= {"delta-p": (None, p), "key-p-1": (1, p - 1)}
    for name, numbers in paper.items():
        session = PAPER_SESSION | {"numbers": numbers}
        yield Vector(f"paper-{name}", "damaged", b"", PAPER_RECEIVER, session)


def invalid_pieces() -> Iterator[Vector]:
    pieces = {
        "version-0": {"version": 0},
        "unknown-flag": {"flags": 4},
        "other-transport": {"flags": 1},
        "digest": {"digest": bytes(8)},
        "total-0": {"total": 0},
        "total-not-size": {"total": 5000},
        "index-past-count": {"index": 1},
        "count-0": {"pieces": 0},
        "size-0": {"size": 0},
    }
    for name, changes in pieces.items():
        yield Vector(f"piece-{name}", "damaged", pieces=changes)
    yield Vector(
        "piece-removed", "damaged", pieces={"count": 2}, frames=lambda f: f[1:]
    )
    yield Vector("piece-repeat-differs", "damaged", ALL, frames=flip_frame(4, 100))


def invalid_contexts() -> Iterator[Vector]:
    contexts = {
        "first-padded": {"first": padded_var(0)},
        "first-2e62": {"first": var(TOO_FAR)},
        "first-above-the-records": {"first": var(1)},
        "format-0": {"format": b"\0"},
        "format-3": {"format": b"\3"},
        "caps-size-padded": {"caps": padded_var(len(CAPS)) + CAPS},
        "caps-cut": {"caps": sized(CAPS)[:-1]},
        "caps-missing": {"caps": b""},
        "caps-nul": {"caps": sized(CAPS + b"\0")},
        "caps-not-utf8": {"caps": sized(CAPS + b', a=(string)"\xff"')},
    }
    segments = {
        "rate-0": {"rate": 0.0},
        "rate-nan": {"rate": math.nan},
        "applied-rate-0": {"applied_rate": 0.0},
        "applied-rate-infinite": {"applied_rate": math.inf},
        "start-none": {"start": NONE},
        "start-above-stop": {"start": 2, "stop": 1},
    }
    for name, changes in segments.items():
        contexts[name] = {
            "format": b"\2" + SEGMENT_LAYOUT.pack(*SEGMENT._replace(**changes))
        }
    for name, context in contexts.items():
        yield Vector(f"context-{name}", "damaged", context=context)
    yield Vector(
        "context-first-below-the-header",
        "damaged",
        session={"first": 1},
        sealed=skip_to(1),
    )


GROUPS = [
    not_for_us,
    changed_headers,
    invalid_headers,
    invalid_elements,
    invalid_pieces,
    invalid_contexts,
]
