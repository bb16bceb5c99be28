#!/usr/bin/python3 -B
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Works out each of qgzpenc's repair records from docs/format.md alone."""

import random
from functools import partial

from checks import decoder_for, encrypt, equal, run_tests
from decoder.frames import Record, read_frames
from decoder.messages import CONTINUATION, END, Buffer
from decoder.notation import Reader

REPAIR = 0x52


def multiply(a, b):
    product = 0
    for bit in range(8):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ (0x11D if a & 0x80 else 0)
    return product


TIMES = [bytes(multiply(a, b) for b in range(256)) for a in range(256)]


def add_up(counter, first, symbols):
    total = 0
    for place, symbol in enumerate(symbols, first):
        factor = TIMES[128 | (counter ^ place) % 128].index(1)
        total ^= int.from_bytes(symbol.translate(TIMES[factor]), "little")
    return total.to_bytes(max(map(len, symbols)), "little")


def opened_records(data, sent):
    decoder = decoder_for({"private-key": "alice.key"})
    equal([item.data for item in decoder.read(data)], [each.data for each in sent])
    for frame in read_frames(data):
        if isinstance(frame, Record):
            known = decoder.announcements[frame.tag]
            aad = known.digest + frame.clear
            yield frame, known.secrets.unseal(0, frame.counter, aad, frame.body)


def follows_the_page(percent):
    rand = random.Random(percent)
    sizes = [rand.randrange(600) for _ in range(60)] + [30000, 1]
    sent = [Buffer(rand.randbytes(size)) for size in sizes]
    properties = {"public-key": "alice.pub", "field": "f4", "mtu": 200}
    data = encrypt(properties | {"repair": percent}, sent).data
    symbols, covered = [], set()

    for record, body in opened_records(data, sent):
        reader = Reader(body[2:])
        if body[0] == REPAIR:
            first = reader.delta(-(-100 * record.counter // (100 + percent)))
            places = range(first, first + reader.number(1))
            window = [symbols[place] for place in places]
            equal(reader.rest(), add_up(record.counter, first, window))
            covered.update(places)
        elif body[0] == END:
            equal(reader.var(), len(symbols))
        else:
            if body[0] != CONTINUATION:
                equal(record.counter, len(symbols) * (100 + percent) // 100)
            symbols.append(record.tag + body + b"\1")
    equal(len(covered), len(symbols))


run_tests((f"repair={n}", partial(follows_the_page, n)) for n in (7, 50, 100))
