#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Prints the plaintext of a paper-mode stream that begins with silence."""

import argparse
import sys
from pathlib import Path

from decoder.cipher import Chain, Field
from decoder.keys import load_public
from decoder.notation import Refused, require
from decoder.session import PAPER, Header, PaperSecrets
from decoder.stream import Decoder, written_file
from recovery import recover


class Listener(Chain):
    """Stands in for a chain whose key is unknown, and keeps its ciphertext."""

    def __init__(self, p: int) -> None:
        super().__init__(p, 0, [])
        self.blocks: list[int] = []

    def decrypt(self, c: int) -> int:
        self.blocks.append(c)
        return 0


def read_stream(p: int, data: bytes) -> bytes:
    """Reads `data` twice: for each session's blocks, and then with its key."""
    listeners: dict[bytes, Listener] = {}

    def listen(header: Header) -> PaperSecrets:
        require(header.mode == PAPER, "the seal hides the cipher", "wrong-mode")
        listeners[header.whole] = Listener(p)
        return PaperSecrets(Field(p), listeners[header.whole])

    def attack(header: Header) -> PaperSecrets:
        blocks = listeners[header.whole].blocks
        return PaperSecrets(Field(p), recover(p, header.leaders, 0, blocks))

    list(Decoder(listen).read(data))
    return written_file(Decoder(attack).read(data))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("public_key", type=Path, help="in PEM; only its prime is used")
    parser.add_argument("stream", type=Path)
    arguments = parser.parse_args()

    p = load_public(arguments.public_key).p
    try:
        sys.stdout.buffer.write(read_stream(p, arguments.stream.read_bytes()))
    except Refused as refusal:
        sys.exit(str(refusal))


main()
