# SPDX-License-Identifier: LGPL-2.1-or-later
"""What goes into qgzpenc, for the fresh output and the frozen samples."""

import random

from decoder.messages import DELTA_UNIT, NONE, Buffer, Gap, Segment, Tags
from plugin import REKEY, Step

SECOND = 10**9
CAPS = "application/x-sample, take=(int)1"
SEGMENT = Segment(0, 1.0, 1.0, 0, 0, 3600 * SECOND, NONE, 5 * SECOND, NONE)
DISCONT, MARKER, HEADER, DROPPABLE = 1 << 6, 1 << 9, 1 << 10, 1 << 12


def payload(seed: int, size: int) -> bytes:
    return random.Random(seed).randbytes(size)


def frames(sizes: list[int], period: int, key_every: int = 1) -> list[Step]:
    return [
        Buffer(
            payload(n, size),
            CAPS,
            SEGMENT,
            pts=SEGMENT.start + n * period,
            duration=period,
            flags=(DELTA_UNIT if n % key_every else 0) | (0 if n else DISCONT),
        )
        for n, size in enumerate(sizes)
    ]


def around_blocks(b: int, lanes: int) -> list[Step]:
    """Sizes at the edges of a block and of a row of lanes, over two epochs."""
    sizes = [
        b - 1,
        b,
        b + 1,
        0,
        1,
        2 * b,
        4 * b - 1,
        lanes * b + 1,
        (2 * lanes + 1) * b,
        3,
    ]
    return frames(sizes, SECOND // 7)


def every_field() -> list[Step]:
    """Every message, field and flag, over two sessions and three contexts."""
    t = SEGMENT.start
    caps = 'application/x-sample, take=(int)2, title=(string)"\\303\\251t\\303\\251"'
    segment = Segment(0, 2.0, 0.5, SECOND, 7, 1000, 9 * SECOND, 20 * SECOND, 8 * SECOND)
    return [
        Buffer(payload(0, 1300), CAPS, SEGMENT, t, t - 80, 40, 0, 1, DISCONT | HEADER),
        Tags(0, "taglist, title=(string)Sample;"),
        Buffer(payload(1, 251), CAPS, SEGMENT, t + 40, t + 40, flags=DELTA_UNIT),
        Buffer(payload(2, 97), CAPS, SEGMENT, t - 1, offset=2**63, flags=MARKER),
        Gap(t + 80, 40),
        Gap(t + 120, None),
        Buffer(b"", CAPS, SEGMENT, dts=t + 160, flags=DROPPABLE),
        REKEY,
        Buffer(bytes(502), CAPS, SEGMENT, t + 200, duration=0),
        Tags(1, "taglist, track-number=(uint)3;"),
        Buffer(b"\xff" * 427, caps, SEGMENT, t + 240, offset_end=9),
        Buffer(payload(3, 1), caps, segment, 2000, flags=DISCONT),
        Buffer(payload(4, 700), caps, segment),
    ]


def rewrites() -> list[Step]:
    """A muxer that leaves a hole and goes back, within and across epochs."""
    writes = [(None, 900), (4, 8), (900, 500), REKEY, (1500, 300), (100, 600), REKEY]
    writes += [(1700, 400), REKEY, (None, 50), (0, 6)]
    return [
        write
        if write == REKEY
        else Buffer(payload(n, write[1]), CAPS, position=write[0])
        for n, write in enumerate(writes)
    ]


def epochs(count: int) -> list[Step]:
    """`count` seconds, each a key frame and a delta frame."""
    return frames([60, 20] * count, SECOND // 2, key_every=2)
