# SPDX-License-Identifier: LGPL-2.1-or-later
"""What the tests of the format share."""

import dataclasses
import tempfile
import traceback
from functools import partial
from pathlib import Path

from decoder.keys import load_private, load_public
from decoder.messages import DELTA_UNIT, NONE, Buffer, Gap, Node, Tags
from decoder.session import PAPER, SEALED, Receiver, open_header
from decoder.stream import Decoder
from plugin import Encryption

FROZEN = Path(__file__).resolve().parent / "v1"
KEYS = FROZEN / "keys"


def run_tests(cases):
    """Prints TAP for pairs of a name and a function, and exits."""
    results = []
    for name, case in cases:
        try:
            case()
            results.append(True)
            print(f"ok {len(results)} {name}", flush=True)
        except Exception:
            results.append(False)
            print(f"not ok {len(results)} {name}")
            for line in traceback.format_exc().splitlines():
                print("#", line[:400])
    print(f"1..{len(results)}")
    raise SystemExit(not all(results))


def equal(actual, expected):
    if isinstance(expected, list):
        for pair in zip(actual, expected):
            equal(*pair)
        actual, expected = len(actual), len(expected)
    assert actual == expected, f"\ngot      {actual!r}\nexpected {expected!r}"


def with_key_paths(properties):
    return {
        name: KEYS / value if name.endswith("-key") else value
        for name, value in properties.items()
    }


def encrypt(properties, steps):
    """Runs qgzpenc. Its public-key may name several files."""
    keys = [(KEYS / name).read_text() for name in properties["public-key"].split()]
    with tempfile.NamedTemporaryFile("w") as joined:
        print(*keys, sep="", file=joined, flush=True)
        return Encryption(
            with_key_paths(properties | {"public-key": joined.name}), steps
        )


def decoder_for(properties):
    """The second decoder, set up as a qgzpdec with these properties."""
    sender = properties.get("public-key")
    receiver = Receiver(
        load_private(KEYS / properties["private-key"]),
        PAPER if properties.get("mode") == "paper" else SEALED,
        (load_public(KEYS / sender),) if sender else (),
        properties.get("max-age", 0),
    )
    header = properties.get("session-header", "")
    return Decoder(partial(open_header, receiver), header, bool(sender))


def media(items):
    """Drops nodes, actions and repeated tags, and gives buffers of bytes positions."""
    kept, length, in_force = [], 0, {}
    for item in items:
        if isinstance(item, Tags):
            if in_force.get(item.scope) == item:
                continue
            in_force[item.scope] = item
        if isinstance(item, Buffer) and not item.segment:
            position = length if item.position is None else item.position
            length = max(length, position + len(item.data))
            item = dataclasses.replace(item, position=position)
        if not isinstance(item, (Node, str)):
            kept.append(item)
    return kept


def index_time(buffer):
    segment = buffer.segment
    if not segment or buffer.pts is None:
        return None
    return (0 if segment.time == NONE else segment.time) + max(
        0, buffer.pts - segment.start
    )


@dataclasses.dataclass
class Epoch:
    node: Node
    opens_with_gap: bool = False
    buffers: list = dataclasses.field(default_factory=list)
    rewritten: list = dataclasses.field(default_factory=list)


def check_span(span, node, epochs):
    first = epochs[0].node
    key_times = [e.node.key_time for e in epochs if e.node.key_time is not None]
    equal(span[:4], (len(epochs), first.counter, node.at - first.at, first.length))
    equal(span.key_time, key_times[0] if key_times else None)

    ranges = [each for epoch in epochs for each in epoch.rewritten]
    equal(bool(span.rewrite_size), bool(ranges))
    for start, end in ranges:
        assert (
            span.rewrite_start <= start
            and end <= span.rewrite_start + span.rewrite_size
        )


def check_index(items):
    """Works out each node from the buffers around it, and compares."""
    epochs = []
    for item in items:
        if isinstance(item, Node):
            epochs.append(Epoch(item))
        elif isinstance(item, Buffer):
            epochs[-1].buffers.append(item)
        elif isinstance(item, Gap) and not epochs[-1].buffers:
            epochs[-1].opens_with_gap = True

    for epoch in epochs:
        node, first = epoch.node, epoch.buffers[0] if epoch.buffers else Buffer()
        if not node.spans:
            length, ends, spans = 0, [], []
        equal((node.length, node.end_time), (length, max(ends, default=None)))
        no_key = epoch.opens_with_gap or first.flags & DELTA_UNIT
        equal(node.key_time, None if no_key else index_time(first))
        equal(len(node.spans), len(spans))
        for span, covered in zip(node.spans, spans):
            check_span(span, node, covered)

        for buffer in epoch.buffers:
            start = length if buffer.position is None else buffer.position
            if start < length and buffer.data:
                epoch.rewritten.append((start, min(length, start + len(buffer.data))))
            length = max(length, start + len(buffer.data))
            if index_time(buffer) is not None:
                ends.append(index_time(buffer) + (buffer.duration or 0))
        while len(spans) > 1 and len(spans[-1]) == len(spans[-2]):
            spans[-2:] = [spans[-2] + spans[-1]]
        spans.append([epoch])
