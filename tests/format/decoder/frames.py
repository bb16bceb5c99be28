# SPDX-License-Identifier: LGPL-2.1-or-later
"""Cuts a file into pieces and records, and joins pieces."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from . import notation
from .notation import Reader, limited, require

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


def read_frames(data: bytes) -> Iterator[Piece | Record]:
    require(data, "the input is empty", "not-qgzp")
    reader = Reader(data, short="cut-short")
    while reader.left():
        ahead = data[reader.at : reader.at + len(MAGIC)]
        if ahead[0] in (STREAM_RECORD, DATAGRAM_RECORD):
            yield _read_record(reader)
        else:
            cause = "damaged" if reader.at else "not-qgzp"
            require(MAGIC.startswith(ahead), "not a frame", cause)
            yield _read_piece(reader)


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
