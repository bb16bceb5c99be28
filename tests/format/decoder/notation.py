# SPDX-License-Identifier: LGPL-2.1-or-later
"""The format's encodings, limits and error classes."""

from collections.abc import Iterator
from contextlib import contextmanager

U64 = 1 << 64
MAX_COUNTER = (1 << 62) - 1  # also of lengths, distances and positions
MAX_FRAME = 65507
MAX_ANNOUNCEMENT = 2 << 20
MAX_PIECES = 32768
MAX_CAPS = 512 << 10
MAX_RECIPIENTS = 64
MAX_LANES = 1024
MAX_LEADERS = 16
MAX_BUFFER = 512 << 20
MAX_MESSAGE = 8 << 20
MAX_EXTRA = (1 << 24) - 1
MAX_SPANS = 64


class Refused(Exception):
    """The input is bad. `cause` is the error class."""

    def __init__(self, cause: str, what: str) -> None:
        super().__init__(f"{cause}: {what}")
        self.cause = cause


class BadBytes(Refused):
    """A fault that a crash can leave, so that what follows decides its class."""


@contextmanager
def as_bad_bytes() -> Iterator[None]:
    try:
        yield
    except Refused as fault:
        if fault.cause == "newer-version":
            raise
        raise BadBytes(fault.cause, str(fault)) from None


def require(condition: object, what: str, cause: str = "damaged") -> None:
    if not condition:
        raise Refused(cause, what)


def limited(value: int, limit: int, what: str) -> int:
    require(value <= limit, what, "limit")
    return value


def text(data: bytes) -> str:
    require(0 not in data, "NUL in a string")
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise Refused("damaged", "a string is not UTF-8") from None


class Reader:
    """Takes fields off `data`. Running out is an error of class `short`."""

    def __init__(self, data: bytes, short: str = "damaged") -> None:
        self.data = data
        self.short = short
        self.at = 0

    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, size: int) -> bytes:
        require(size <= self.left(), "the bytes end within a field", self.short)
        self.at += size
        return self.data[self.at - size : self.at]

    def rest(self) -> bytes:
        return self.take(self.left())

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def var(self, maximum: int = U64 - 1) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.number(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                require(byte or not shift, "a var is not in its shortest form")
                require(value <= maximum, "a var is out of range")
                return value
        raise Refused("damaged", "a var is over ten bytes long")

    def delta(self, base: int) -> int:
        value = self.var()
        return (base + (~(value >> 1) if value & 1 else value >> 1)) % U64

    def opt(self) -> int | None:
        value = self.var()
        return value - 1 if value else None
