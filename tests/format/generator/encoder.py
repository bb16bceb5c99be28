# SPDX-License-Identifier: LGPL-2.1-or-later
"""An encoder that writes whatever it is told to, valid or not."""

import dataclasses
import hashlib
import random
import struct
from dataclasses import dataclass

from checks import KEYS
from decoder import cipher
from decoder.cipher import PRIMES, Field
from decoder.frames import DATAGRAM_RECORD, MAGIC, STREAM_RECORD
from decoder.keys import load_private
from decoder.messages import END, NONE, SEGMENT_LAYOUT, SYNC, Segment
from decoder.session import (
    DATAGRAM,
    PAPER,
    SEALED,
    STREAM,
    PaperSecrets,
    SealedSecrets,
    nonce,
    prove,
)
from decoder.stream import datagram_lanes

SEGMENT = Segment(0, 1.0, 1.0, 0, 0, 0, NONE, 0, NONE)
CAPS = b"application/x-sample"


def var(*values: int) -> bytes:
    out = bytearray()
    for value in values:
        while value > 0x7F:
            out.append(value & 0x7F | 0x80)
            value >>= 7
        out.append(value)
    return bytes(out)


def padded_var(value: int) -> bytes:
    """One byte longer than the shortest form."""
    return bytes(byte | 0x80 for byte in var(value)) + b"\0"


@dataclass(frozen=True)
class Parameters:
    version: int = 1
    mode: int = SEALED
    transport: int = STREAM
    field: int = 3
    leaders: int = 3
    lanes: int = 2
    group: int = 1
    width: int = 256
    start: int = 1_700_000_000_000_000
    first: int = 0
    recipients: int = 1
    proven: int = 0

    def pack(self) -> bytes:
        return struct.pack(">5BHBHQQBB", *dataclasses.astuple(self))


class Session:
    """A header for the key `to`, with secrets that fit it however wrong it is.

    `numbers` replaces γ and δ, or paper mode's first pair; None keeps one. So a
    decoder that leaves a check out will open the stream. `also` is listed as the
    second of two recipients.
    """

    def __init__(
        self,
        rand: random.Random,
        to: str = "alice",
        sender: str = "",
        prover: str = "",
        also: str = "",
        numbers: tuple[int | None, int | None] = (None, None),
        **parameters: int,
    ) -> None:
        self.key = load_private(KEYS / f"{to}.key")
        self.also = load_private(KEYS / f"{also}.key") if also else None
        defaults = {"width": self.key.width, "proven": int(bool(sender))}
        defaults["recipients"] = 2 if also else 1
        if parameters.get("mode") == PAPER:
            defaults |= {"field": Field(self.key.p).number, "lanes": 1, "group": 0}
        self.parameters = Parameters(**defaults | parameters)
        self.header = self.parameters.pack()
        if sender:
            self.header += load_private(KEYS / f"{sender}.key").fingerprint

        paper = self.parameters.mode == PAPER
        pairs = [
            self._draw_pair(rand) for _ in range(1 + self.parameters.leaders * paper)
        ]
        pairs[0] = [old if new is None else new for old, new in zip(pairs[0], numbers)]
        p, x = self.key.p, self.key.x
        values = [delta * pow(gamma, p - 1 - x, p) % p for gamma, delta in pairs]
        if paper:
            self._finish_paper(pairs, values)
        else:
            self._finish_sealed(*pairs[0], self.key.num(values[0]), prover or sender)

    def _draw_pair(self, rand: random.Random) -> list[int]:
        key, e = self.key, rand.getrandbits(256)
        m = pow(rand.randrange(2, key.p - 1), 2, key.p)
        return [pow(key.g, e, key.p), m * pow(key.y, e, key.p) % key.p]

    def _finish_paper(self, pairs: list[list[int]], values: list[int]) -> None:
        numbers = b"".join(self.key.num(n) for pair in pairs for n in pair)
        self.header += (self.key.fingerprint + numbers) * self.parameters.recipients
        self.secrets = PaperSecrets(
            Field(self.key.p), cipher.Chain(self.key.p, values[0], values[1:])
        )

    def _finish_sealed(
        self, gamma: int, delta: int, element: bytes, prover: str
    ) -> None:
        key, parameters = self.key, self.parameters
        self.header += key.num(gamma)
        for each in [key, self.also] if self.also else [key] * parameters.recipients:
            self.header += each.fingerprint + key.num(delta)
        if prover:
            own = load_private(KEYS / f"{prover}.key")
            self.header += prove(own, key, element, self.header) * parameters.recipients
        field = Field(PRIMES.get(parameters.field, PRIMES[3]))
        self.secrets = SealedSecrets(element, self.header, field, parameters.leaders)

    def change(self, **parameters: int) -> None:
        """Edits the header and keeps the secrets."""
        self.parameters = dataclasses.replace(self.parameters, **parameters)
        packed = self.parameters.pack()
        self.header = packed + self.header[len(packed) :]

    def seal(self, domain: int, n: int, aad: bytes, data: bytes) -> bytes:
        if isinstance(self.secrets, PaperSecrets):
            return data
        return self.secrets.aead.encrypt(nonce(domain, n), data, aad)


class Writer:
    """Builds `frames`. Its index is right for up to two epochs of untimed buffers."""

    def __init__(self, seed: str) -> None:
        self.rand = random.Random(seed)
        self.stream_id = self.rand.randbytes(16)
        self.frames: list[bytes] = []
        self.counter = 0
        self.contexts = 0
        self.length = 0
        self.nodes: list[tuple[int, int, int]] = []
        self.chains: list[cipher.Chain] = []
        self.sync_point = 0

    @property
    def datagram(self) -> bool:
        return self.session.parameters.transport == DATAGRAM

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(self.announcement).digest()[:8]

    def new_session(self, **options: object) -> Session:
        start = Parameters.start + self.counter
        self.session = Session(
            self.rand, **{"first": self.counter, "start": start} | options
        )
        return self.session

    def context(self, **fields: bytes) -> bytes:
        defaults = {
            "stream_id": self.stream_id,
            "first": var(self.counter),
            "format": b"\2" + SEGMENT_LAYOUT.pack(*SEGMENT),
            "caps": var(len(CAPS)) + CAPS,
        }
        return b"".join((defaults | fields).values())

    def set_context(self, context: bytes) -> None:
        sealed = self.session.seal(1, self.contexts, b"", context)
        self.announcement = (
            self.session.header + struct.pack(">Q", self.contexts) + sealed
        )
        self.contexts += 1

    def announce(self, count: int = 0, **changes: object) -> None:
        """Writes the pieces, with `changes` to the fields of each."""
        self.sync_point = sum(map(len, self.frames))
        total = len(self.announcement)
        count = count or total // 60000 + 1
        for index, data in enumerate(cipher.cut(self.announcement, -(-total // count))):
            fields = {"magic": MAGIC, "version": 1, "flags": int(self.datagram)}
            fields |= {"digest": self.digest, "total": total, "index": index}
            fields |= {"pieces": count, "size": len(data)}
            self.frames.append(
                struct.pack(">4sBB8sIHHH", *(fields | changes).values()) + data
            )

    def record(self, body: bytes, counter: bytes = b"", kind: int = 0) -> None:
        counter = counter or var(self.counter)
        kind = kind or (DATAGRAM_RECORD if self.datagram else STREAM_RECORD)
        size = len(counter) + len(self.session.seal(0, self.counter, b"", body))
        clear = struct.pack(">B4sH", kind, self.digest[:4], size) + counter
        self.frames.append(
            clear + self.session.seal(0, self.counter, self.digest + clear, body)
        )
        self.counter += 1

    def message(self, kind: int, *parts: bytes) -> None:
        self.record(bytes([kind]) + var(len(parts) - 1) + parts[0])
        for index, part in enumerate(parts[1:], 1):
            self.record(b"\1" + var(index) + part)

    def node(self) -> bytes:
        fields = var(self.length, 0, 0) + bytes([len(self.nodes)])
        for counter, at, length in self.nodes:
            fields += var(1, counter, self.sync_point - at, length, 0, 0, 0)
        self.nodes.append((self.counter, self.sync_point, self.length))
        return fields

    def sync(self, node: bytes | None = None, trailer: bytes = b"") -> None:
        secrets = self.session.secrets
        if isinstance(secrets, SealedSecrets):
            lanes = max(1, self.session.parameters.lanes)
            self.chains = secrets.start_chains(self.counter, lanes)
        if not self.datagram:
            self.message(SYNC, (self.node() if node is None else node) + trailer)

    def end(self, trailer: bytes = b"") -> None:
        if self.datagram:
            self.message(END, trailer)
            self.frames += self.frames[-1:] * 2
        else:
            self.announce()
            self.message(END, self.node() + trailer)

    def encrypt(self, plain: bytes) -> bytes:
        """The content of a buffer, or in the datagram transport of the next record."""
        secrets, chains = self.session.secrets, self.chains
        field, size = secrets.field, secrets.field.plain_size
        self.length += len(plain)
        if isinstance(secrets, PaperSecrets):
            plain, chains = plain + bytes(-len(plain) % size), [secrets.chain]
        elif self.datagram:
            lanes = datagram_lanes(
                self.session.parameters.lanes, -(-len(plain) // size)
            )
            chains = secrets.start_chains(self.counter, lanes)

        content = b""
        for j, block in enumerate(cipher.cut(plain, size)):
            chain = chains[j % len(chains)]
            if len(block) == size:
                content += field.cipher_block(
                    chain.encrypt(int.from_bytes(block, "big"))
                )
            else:
                content += cipher.mask_partial(field, chain, block)
        return content

    def buffer(self, plain: bytes, fields: bytes = b"") -> None:
        self.record((fields or b"\xc0" + var(2, len(plain))) + self.encrypt(plain))
