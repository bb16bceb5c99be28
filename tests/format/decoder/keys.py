# SPDX-License-Identifier: LGPL-2.1-or-later
"""Diffie-Hellman keys in PEM, and the groups of RFC 7919."""

import base64
import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

from .notation import Reader

# The header's group number: the prime's bits, and its constant X in RFC 7919.
GROUPS = {
    1: (2048, 560316),
    2: (3072, 2625351),
    3: (4096, 5736041),
    4: (6144, 15705020),
    5: (8192, 10965728),
}


@functools.cache
def group_prime(group: int) -> int:
    """2^b - 2^(b-64) + (floor(2^(b-130) e) + X) 2^64 - 1"""
    bits, x = GROUPS[group]
    guard = 64
    e, term, n = 0, 1 << (bits - 130 + guard), 0
    while term:
        e, n = e + term, n + 1
        term //= n
    return (1 << bits) - (1 << bits - 64) + ((e >> guard) + x << 64) - 1


def is_square(n: int, p: int) -> bool:
    """By the Jacobi symbol, for a prime p that does not divide n."""
    square = True
    while n:
        twos = (n & -n).bit_length() - 1
        n >>= twos
        square ^= twos % 2 == 1 and p % 8 in (3, 5)
        square ^= n % 4 == p % 4 == 3
        n, p = p % n, n
    return square


@dataclass(frozen=True)
class PublicKey:
    p: int
    g: int
    y: int

    @property
    def width(self) -> int:
        return (self.p.bit_length() + 7) // 8

    @property
    def group(self) -> int:
        return next((n for n in GROUPS if group_prime(n) == self.p), 0)

    @property
    def fingerprint(self) -> bytes:
        numbers = self.num(self.p) + self.num(self.g) + self.num(self.y)
        return hashlib.sha256(b"qgzp-v1 key" + numbers).digest()

    def num(self, value: int) -> bytes:
        return value.to_bytes(self.width, "big")


@dataclass(frozen=True)
class PrivateKey(PublicKey):
    x: int

    def elgamal_decrypt(self, gamma: int, delta: int) -> int:
        return delta * pow(gamma, -self.x, self.p) % self.p


def _der_values(data: bytes) -> list[bytes]:
    reader, values = Reader(data), []
    while reader.left():
        size = reader.take(2)[1]
        values.append(reader.take(reader.number(size - 128) if size > 127 else size))
    return values


def _der_integers(data: bytes) -> list[int]:
    return [int.from_bytes(value, "big") for value in _der_values(data)]


def _pem_fields(path: Path) -> tuple[int, int, bytes]:
    """Both kinds of key end with their parameters and a wrapped integer."""
    der = base64.b64decode(path.read_text().split("-----")[2])
    *_, algorithm, wrapped = _der_values(_der_values(der)[0])
    p, g, *_ = _der_integers(_der_values(algorithm)[1])
    return p, g, wrapped


def load_private(path: Path) -> PrivateKey:
    p, g, octets = _pem_fields(path)
    (x,) = _der_integers(octets)
    return PrivateKey(p, g, pow(g, x, p), x)


def load_public(path: Path) -> PublicKey:
    p, g, bits = _pem_fields(path)
    (y,) = _der_integers(bits[1:])
    return PublicKey(p, g, y)
