# SPDX-License-Identifier: LGPL-2.1-or-later
"""The header, and the secrets that it carries."""

import hashlib
import hmac
import struct
import time
from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import ciphers, hashes
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand

from . import notation
from .cipher import PRIMES, Chain, Field, cut
from .keys import GROUPS, PrivateKey, PublicKey, is_square
from .notation import Reader, Refused, limited, require

SEALED, PAPER = 1, 2
STREAM, DATAGRAM = 1, 2


@dataclass(frozen=True)
class Receiver:
    key: PrivateKey
    mode: int = SEALED
    senders: tuple[PublicKey, ...] = ()
    max_age: int = 0


class Header:
    def __init__(self, reader: Reader) -> None:
        self._read_parameters(reader)
        self._check_parameters()

        self.sender = reader.take(32 * self.proven)
        sealed = self.mode == SEALED
        self.gamma = reader.number(self.width) if sealed else 0
        numbers = 1 if sealed else 2 * (self.leaders + 1)
        self.stanzas = [
            (reader.take(32), [reader.number(self.width) for _ in range(numbers)])
            for _ in range(self.recipients)
        ]
        self.without_proofs = reader.data[: reader.at]
        self.proofs = cut(reader.take(32 * self.recipients * self.proven), 32)
        self.whole = reader.data[: reader.at]

    def _read_parameters(self, reader: Reader) -> None:
        require(reader.number(1) == 1, "not the version of its pieces")
        self.mode, self.transport, self.field = reader.take(3)
        self.leaders = limited(reader.number(1), notation.MAX_LEADERS, "leaders")
        self.lanes = limited(reader.number(2), notation.MAX_LANES, "lanes")
        self.group, self.width = reader.number(1), reader.number(2)
        self.start, self.first = reader.number(8), reader.number(8)
        self.recipients, self.proven = reader.take(2)
        limited(self.recipients, notation.MAX_RECIPIENTS, "recipients")

    def _check_parameters(self) -> None:
        require(self.mode in (SEALED, PAPER), "mode")
        require(self.transport in (STREAM, DATAGRAM), "transport")
        require(self.leaders >= 3 and self.lanes and self.recipients, "too few")
        require(self.start < 1 << 63, "start")
        require(self.first <= notation.MAX_COUNTER, "first")
        if self.mode == SEALED:
            require(self.field in PRIMES, "field")
            require(self.group in GROUPS, "group")
            require(self.width * 8 == GROUPS[self.group][0], "width")
            require(self.proven <= 1, "proven")
        else:
            require(self.field in (0, *PRIMES), "field")
            require((self.lanes, self.group, self.proven) == (1, 0, 0), "not paper's")


def extract(label: bytes, ikm: bytes) -> bytes:
    return hmac.digest(b"", b"qgzp-v1" + label + ikm, "sha256")


def expand(prk: bytes, label: bytes, hashed: bytes, size: int) -> bytes:
    """Every derivation's info is a SHA-256 hash: here, that of `hashed`."""
    info = struct.pack(">H", size) + b"qgzp-v1" + label
    info += hashlib.sha256(hashed).digest()
    return HKDFExpand(hashes.SHA256(), size, info).derive(prk)


def prove(own: PrivateKey, other: PublicKey, element: bytes, header: bytes) -> bytes:
    shared = own.num(pow(other.y, own.x, own.p))
    return expand(extract(b"sender", shared + element), b"proof", header, 32)


def nonce(domain: int, n: int) -> bytes:
    return struct.pack(">IQ", domain, n)


class SealedSecrets:
    def __init__(self, element: bytes, header: bytes, field: Field, k: int) -> None:
        prk = extract(b"session", element)
        wide = expand(prk, b"key", header, field.plain_size + 16)
        self.field = field
        self.k = k
        self.aead = ChaCha20Poly1305(expand(prk, b"seal", header, 32))
        self.leader_key = expand(prk, b"leaders", header, 32)
        self.key = 1 + int.from_bytes(wide, "big") % (field.p - 2)

    def unseal(self, domain: int, n: int, aad: bytes, data: bytes) -> bytes:
        try:
            return self.aead.decrypt(nonce(domain, n), data, aad)
        except InvalidTag:
            raise Refused("damaged", "not authentic") from None

    def start_chains(self, counter: int, lanes: int) -> list[Chain]:
        # This ChaCha20 takes the block number, 0, ahead of the nonce.
        chacha = ciphers.algorithms.ChaCha20(
            self.leader_key, bytes(4) + nonce(0, counter)
        )
        b, k = self.field.plain_size, self.k
        seeds = ciphers.Cipher(chacha, None).encryptor().update(bytes(lanes * k * b))
        leaders = [int.from_bytes(seed, "big") + 1 for seed in cut(seeds, b)]
        return [
            Chain(self.field.p, self.key, leaders[i * k : (i + 1) * k])
            for i in range(lanes)
        ]


class PaperSecrets:
    def __init__(self, field: Field, chain: Chain) -> None:
        self.field = field
        self.chain = chain

    def unseal(self, domain: int, n: int, aad: bytes, data: bytes) -> bytes:
        return data


Secrets = SealedSecrets | PaperSecrets


def _open_paper(header: Header, key: PrivateKey, stanza: int) -> PaperSecrets:
    field, numbers = Field(key.p), header.stanzas[stanza][1]
    require(header.field == field.number, "not the key's field")
    require(all(0 < n < key.p for n in numbers), "not a group element")

    secret, *leaders = map(key.elgamal_decrypt, numbers[::2], numbers[1::2])
    require(secret != key.p - 1, "K is p-1")
    return PaperSecrets(field, Chain(key.p, secret, leaders))


def _open_sealed(header: Header, receiver: Receiver, stanza: int) -> SealedSecrets:
    key, (delta,) = receiver.key, header.stanzas[stanza][1]
    require(header.group == key.group, "not the key's group")
    for n in header.gamma, delta:
        require(2 <= n <= key.p - 2 and is_square(n, key.p), "not a group element")
    element = key.num(key.elgamal_decrypt(header.gamma, delta))

    if receiver.senders:
        accepted = {sender.fingerprint: sender for sender in receiver.senders}
        require(header.sender in accepted, "not accepted", "unknown-sender")
        proof = prove(key, accepted[header.sender], element, header.without_proofs)
        require(proof == header.proofs[stanza], "wrong proof", "unknown-sender")

    field = Field(PRIMES[header.field])
    return SealedSecrets(element, header.whole, field, header.leaders)


def open_header(receiver: Receiver, header: Header) -> Secrets:
    require(header.mode == receiver.mode, f"mode {header.mode}", "wrong-mode")
    fingerprints = [fingerprint for fingerprint, _ in header.stanzas]
    require(receiver.key.fingerprint in fingerprints, "no stanza", "wrong-key")
    require(header.width == receiver.key.width, "not the key's width")
    if receiver.max_age:
        age = abs(time.time() - header.start / 1e6)
        require(age <= receiver.max_age, f"{age:.0f} s", "too-old")

    stanza = fingerprints.index(receiver.key.fingerprint)
    if header.mode == PAPER:
        return _open_paper(header, receiver.key, stanza)
    return _open_sealed(header, receiver, stanza)
