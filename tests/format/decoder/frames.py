# SPDX-License-Identifier: LGPL-2.1-or-later
"""Cuts a file into pieces and records, and joins pieces."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from . import notation
from .notation import Reader, Refused, limited, require

MAGIC = b"QGZP"
STREAM_RECORD, DATAGRAM_RECORD = 0xD5, 0xD6


@dataclass(frozen=True)
class Piece:
    at: int
    datagram: bool
    join: bool
    digest: bytes
    total: int
    index: int
    count: int
    data: bytes


@dataclass(frozen=True)
class Record:
    at: int
    datagram: bool
    tag: bytes
    counter: int
    clear: bytes  # the four fields before the body
    body: bytes


def _sized(reader: Reader, start: int) -> int:
    size = reader.number(2)
    limited(reader.at - start + size, notation.MAX_FRAME, "frame size")
    return size


def _read_piece(reader: Reader) -> Piece:
    start = reader.at
    reader.take(len(MAGIC))
    version = reader.number(1)
    require(version != MAGIC[0], "a piece was cut after its magic")
    require(
        version == 1, f"version {version}", "newer-version" if version else "damaged"
    )
    flags, digest = reader.number(1), reader.take(8)
    total = limited(reader.number(4), notation.MAX_ANNOUNCEMENT, "announcement")
    index = reader.number(2)
    count = limited(reader.number(2), notation.MAX_PIECES, "pieces")
    size = _sized(reader, start)

    require(flags < 4, "unknown piece flags")
    require(index < count, "piece index")
    share = -(-total // count)
    require(0 < size == min(share, total - index * share), "piece size")
    datagram, join = bool(flags & 1), bool(flags & 2)
    return Piece(start, datagram, join, digest, total, index, count, reader.take(size))


def _read_record(reader: Reader) -> Record:
    start = reader.at
    datagram, tag = reader.number(1) == DATAGRAM_RECORD, reader.take(4)
    size = _sized(reader, start)
    require(size >= 2, "record size")

    inner = Reader(reader.take(size))
    counter = inner.var(notation.MAX_COUNTER)
    clear = reader.data[start : reader.at - inner.left()]
    return Record(start, datagram, tag, counter, clear, inner.rest())


def read_frame(data: bytes, at: int) -> tuple[Piece | Record, int]:
    """Returns the frame that begins there, and where it ends."""
    reader = Reader(data, short="cut-short")
    reader.at = at
    ahead = data[at : at + len(MAGIC)]
    if ahead[0] in (STREAM_RECORD, DATAGRAM_RECORD):
        return _read_record(reader), reader.at
    require(MAGIC.startswith(ahead), "not a frame", "damaged" if at else "not-qgzp")
    return _read_piece(reader), reader.at


def read_frames(data: bytes) -> Iterator[Piece | Record]:
    at = 0
    while at < len(data):
        frame, at = read_frame(data, at)
        yield frame


def possible_frames(data: bytes, start: int) -> Iterator[Piece | Record]:
    """Whatever reads as a frame from `start` on, even within another."""
    for match in re.compile(b"[\xd5\xd6]|" + MAGIC).finditer(data, start):
        try:
            yield read_frame(data, match.start())[0]
        except Refused:
            pass


class Collector:
    def __init__(self) -> None:
        self._pieces: dict[tuple[bytes, int, int], dict[int, Piece]] = {}

    def add(self, piece: Piece) -> bytes | None:
        """Returns the announcement, once all of it has come."""
        pieces = self._pieces.setdefault((piece.digest, piece.total, piece.count), {})
        require(pieces.setdefault(piece.index, piece).data == piece.data, "repeat")
        if len(pieces) < piece.count:
            return None

        whole = b"".join(pieces[index].data for index in range(piece.count))
        require(hashlib.sha256(whole).digest()[:8] == piece.digest, "digest")
        return whole
