#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""The second decoder opens what qgzpenc writes now."""

import dataclasses
from functools import partial

import scenarios
from checks import KEYS, check_index, decoder_for, encrypt, equal, media, run_tests
from decoder.cipher import PRIMES, Field
from decoder.frames import Piece, Record, read_frames
from decoder.keys import load_public
from decoder.messages import Gap, Node, Tags
from decoder.notation import Reader
from decoder.session import Header
from plugin import FLUSH, REKEY
from scenarios import SECOND

FIELDS = {"p251": 1, "p213": 2, "p98": 3, "f4": 4}
TRANSPORTS = {"stream": {}, "datagram": {"mtu": 1200}}
MODES = {
    "sealed": ({"public-key": "alice.pub"}, {"private-key": "alice.key"}),
    "paper": (
        {"public-key": "p98.pub", "mode": "paper"},
        {"private-key": "p98.key", "mode": "paper"},
    ),
}


def check_opens(encryption, receiver, steps):
    """Returns the decoder and all that it read."""
    decoder = decoder_for(receiver)
    items = list(decoder.read(encryption.data))
    equal(media(items), media(steps))
    assert not decoder.late_start
    if next(read_frames(encryption.data)).datagram:
        assert not any(isinstance(item, Node) for item in items)
    else:
        check_index(items)
    return decoder, items


def round_trip(sender, receiver, steps):
    return check_opens(encrypt(sender, steps), receiver, steps)


def header_of(decoder):
    return Header(Reader(next(iter(decoder.sessions))))


def sealed_cipher(field, leaders, lanes, transport):
    sender, receiver = MODES["sealed"]
    sender = sender | transport | {"field": field, "leaders": leaders, "lanes": lanes}
    steps = scenarios.around_blocks(
        Field(PRIMES[FIELDS[field]]).plain_size, lanes or 20
    )
    header = header_of(round_trip(sender, receiver, steps)[0])
    equal((header.field, header.leaders), (FIELDS[field], leaders))
    equal(header.transport, 2 if transport else 1)
    assert lanes in (0, header.lanes)


def paper_cipher(key, leaders, transport):
    sender = transport | {
        "public-key": key + ".pub",
        "mode": "paper",
        "leaders": leaders,
    }
    receiver = {"private-key": key + ".key", "mode": "paper"}
    b = Field(load_public(KEYS / sender["public-key"]).p).plain_size
    decoder, _ = round_trip(sender, receiver, scenarios.around_blocks(b, 2))
    equal(
        (header_of(decoder).field, header_of(decoder).leaders),
        (FIELDS.get(key, 0), leaders),
    )


def proven_in_group(name, number):
    sender = {"public-key": name + ".pub", "private-key": name + ".key"}
    decoder, _ = round_trip(sender, sender, scenarios.epochs(1))
    equal(header_of(decoder).group, number)


def several_recipients(sender, receiver):
    names, steps = ["alice", "bob", "stranger"], scenarios.epochs(1)
    if "mode" not in sender:
        sender = sender | {"private-key": "sender.key"}
        receiver = receiver | {"public-key": "sender.pub"}
    encryption = encrypt(
        sender | {"public-key": "alice.pub bob.pub stranger.pub"}, steps
    )
    for name in names:
        check_opens(encryption, receiver | {"private-key": name + ".key"}, steps)


def every_field(sender, receiver):
    decoder, _ = round_trip(sender, receiver, scenarios.every_field())
    equal(len(decoder.sessions), 4 if "mode" in sender else 2)
    equal(len(decoder.announcements), 4)


def rewrites(sender, receiver):
    round_trip(sender, receiver, scenarios.rewrites())


def long_messages(sender, receiver):
    """A buffer, tags and caps that each pass the largest frame."""
    caps = f"{scenarios.CAPS}, filler=(string){'c' * 70000}"
    steps = [dataclasses.replace(b, caps=caps) for b in scenarios.frames([70001, 5], 1)]
    steps.insert(1, Tags(0, f"taglist, comment=(string){'t' * 70000};"))
    round_trip(sender | {"field": "p98"}, receiver, steps)


def flush(sender, receiver):
    steps = scenarios.epochs(3) + [FLUSH] + scenarios.epochs(2)
    _, items = round_trip(sender, receiver, steps)
    beginnings = [item for item in items if isinstance(item, Node) and not item.spans]
    equal(len(beginnings), 0 if "mtu" in sender else 2)


def rekey_before_a_gap(sender, receiver):
    first, second = scenarios.frames([5, 5], SECOND // 10)
    round_trip(sender, receiver, [first, REKEY, Gap(first.pts + 1, 1), second])


def tags_first(sender, receiver):
    steps = [Tags(0, "taglist, title=(string)First;"), *scenarios.epochs(1)]
    round_trip(sender, receiver, steps)


def out_of_band(sender, receiver):
    steps = scenarios.epochs(3)
    if "mode" in sender:
        sender = sender | {"sync-interval": 0}
    encryption = encrypt(sender | {"in-band": False}, steps)
    assert all(isinstance(frame, Record) for frame in read_frames(encryption.data))
    check_opens(
        encryption, receiver | {"session-header": encryption.session_header}, steps
    )


def late_start(sender, receiver):
    steps = scenarios.epochs(3)
    data = encrypt(sender, steps).data
    starts = [f.at for f in read_frames(data) if isinstance(f, Piece) and f.index == 0]
    for second in 1, 2:
        decoder = decoder_for(receiver)
        equal(media(decoder.read(data[starts[second] :])), steps[2 * second :])
        assert decoder.late_start


def deep_index():
    _, items = round_trip(*MODES["sealed"], scenarios.epochs(44))
    equal([span.epochs for span in items[-1].spans], [32, 8, 2, 1, 1])


def smallest_datagrams():
    sender, receiver = MODES["sealed"]
    steps = scenarios.every_field()
    encryption = encrypt(sender | {"mtu": 128}, steps)
    assert all(
        len(list(read_frames(b))) == 1 and len(b) <= 128 for b in encryption.buffers
    )
    check_opens(encryption, receiver, steps)


def cases():
    for name, transport in TRANSPORTS.items():
        for field in FIELDS:
            for leaders, lanes in (3, 0), (3, 1), (4, 9), (16, 2):
                case = partial(sealed_cipher, field, leaders, lanes, transport)
                yield f"sealed {name} {field}, {leaders} leaders, lanes={lanes}", case
        case = partial(sealed_cipher, "f4", 5, 1024, transport and {"mtu": 9000})
        yield f"sealed {name} f4, 5 leaders, lanes=1024", case

        keys = {"p251": 3, "p213": 4, "p98": 3, "f4": 16, "random61": 5, "alice": 3}
        for key, leaders in keys.items():
            case = partial(paper_cipher, key, leaders, transport)
            yield f"paper {name} with key {key}, {leaders} leaders", case

        for mode, (sender, receiver) in MODES.items():
            for test in (
                every_field,
                rewrites,
                long_messages,
                flush,
                rekey_before_a_gap,
                tags_first,
                out_of_band,
                late_start,
                several_recipients,
            ):
                yield f"{mode} {name} {test.__name__}", partial(
                    test, sender | transport, receiver
                )

    for number, name in enumerate(
        ["alice", "ffdhe3072", "ffdhe4096", "ffdhe6144", "ffdhe8192"], 1
    ):
        yield f"a proven sender in group {number}", partial(
            proven_in_group, name, number
        )
    yield "deep_index", deep_index
    yield "smallest_datagrams", smallest_datagrams


run_tests(cases())
