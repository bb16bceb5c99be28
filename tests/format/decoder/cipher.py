# SPDX-License-Identifier: LGPL-2.1-or-later
"""The quasigroup cipher, block by block."""

from dataclasses import dataclass

from .notation import require

PRIMES = {1: 2**2008 + 3, 2: 2**1704 + 3, 3: 2**784 + 3, 4: 65537}


@dataclass(frozen=True)
class Field:
    p: int

    @property
    def plain_size(self) -> int:
        return ((self.p - 1).bit_length() - 1) // 8

    @property
    def cipher_size(self) -> int:
        return ((self.p - 2).bit_length() + 7) // 8

    @property
    def number(self) -> int:
        """As the header stores it."""
        return next((n for n, p in PRIMES.items() if p == self.p), 0)

    def plain_block(self, m: int) -> bytes:
        return (m % (1 << 8 * self.plain_size)).to_bytes(self.plain_size, "big")

    def cipher_block(self, c: int) -> bytes:
        return (c % (self.p - 1)).to_bytes(self.cipher_size, "big")

    def cipher_value(self, block: bytes) -> int:
        return int.from_bytes(block, "big") % (self.p - 1) or self.p - 1


class Chain:
    def __init__(self, p: int, key: int, leaders: list[int]) -> None:
        self.p = p
        self.key = key
        self.leaders = list(leaders)

    def h(self, x: int) -> int:
        return 1 + (self.key + x) % (self.p - 1)

    def encrypt(self, m: int) -> int:
        p, x = self.p, [m]
        for leader in self.leaders:
            x.append(leader * pow(self.h(x[-1]), -1, p) % p)
        self._advance(x[1:])
        return x[-1]

    def decrypt(self, c: int) -> int:
        p, x = self.p, [c]
        for leader in reversed(self.leaders):
            h = leader * pow(x[0], -1, p) % p
            x.insert(0, (h - 1 - self.key) % (p - 1) or p - 1)
        self._advance(x[1:])
        return x[0] % (p - 1)

    def _advance(self, layers: list[int]) -> None:
        self.leaders = layers[:-1] + [1 + sum(layers) % (self.p - 1)]


def cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def mask_partial(field: Field, chain: Chain, partial: bytes) -> bytes:
    mask = field.cipher_block(chain.encrypt(0))[-len(partial) :]
    return bytes(a ^ b for a, b in zip(partial, mask))


def decrypt(field: Field, chains: list[Chain], unit: bytes) -> bytes:
    """Gives block j to chain j mod L. The last block may be partial."""
    plain = bytearray()
    for j, block in enumerate(cut(unit, field.cipher_size)):
        chain = chains[j % len(chains)]
        if len(block) == field.cipher_size:
            plain += field.plain_block(chain.decrypt(field.cipher_value(block)))
        else:
            require(len(block) < field.plain_size, "no plaintext has this size")
            plain += mask_partial(field, chain, block)
    return bytes(plain)
