# SPDX-License-Identifier: LGPL-2.1-or-later
"""Finds K and the first leaders of a chain from a run of known blocks."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from decoder.cipher import Chain

SOLVERS = {1: "one_leader", 2: "two_leaders", 3: "three_leaders"}

# The solvers use at most four blocks. The rest tell the key from the other roots.
KNOWN_BLOCKS = 8


def candidates(p: int, k: int, m: int, blocks: list[int]) -> Iterator[list[int]]:
    script = Path(__file__).with_name("candidates.gp")
    command = ["gp", "-q", "-f", "-s", "64M", str(script)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as gp:
        try:
            gp.stdin.write(f"{SOLVERS[k]}({p}, {m}, {blocks});\n")
            gp.stdin.close()
            for line in gp.stdout:
                yield [int(word) for word in line.split()]
        finally:
            gp.kill()


def first_leaders(p: int, key: int, layers: list[int]) -> list[int]:
    """The leaders that take x_0 through x_1..x_k."""
    h = Chain(p, key, []).h
    return [x * h(below) % p for below, x in zip(layers, layers[1:])]


def recover(p: int, k: int, m: int, blocks: list[int]) -> Chain:
    """The chain whose first KNOWN_BLOCKS `blocks` all encrypt `m`, 0 or p-2."""
    known, start = blocks[:KNOWN_BLOCKS], time.monotonic()
    if k not in SOLVERS or len(known) < KNOWN_BLOCKS:
        sys.exit(f"The attack needs 1 to 3 leaders and {KNOWN_BLOCKS} known blocks")

    with closing(candidates(p, k, m, known)) as found:
        for guess, key, *layers in found:
            leaders = first_leaders(p, key, [m, *layers, known[0]])
            trial = Chain(p, key, leaders)
            if all(leaders) and all(trial.encrypt(m) == block for block in known):
                seconds = time.monotonic() - start
                print(f"Found K at guess {guess}, in {seconds:.2f} s", file=sys.stderr)
                return Chain(p, key, leaders)
    sys.exit("No key fits the known plaintext")
