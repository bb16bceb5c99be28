#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs the paper's attack on one or two leaders, against `qgzp trace`."""

import argparse
import random
import re
import subprocess
import sys

from decoder.cipher import PRIMES
from recovery import KNOWN_BLOCKS, recover

FIELDS = dict(zip(["p251", "p213", "p98", "f4"], PRIMES.values()))


def encrypt(p: int, key: int, leaders: list[int], messages: list[int]) -> list[int]:
    options = {"prime": [p], "key": [key], "leaders": leaders, "messages": messages}
    command = ["qgzp", "trace"]
    for name, numbers in options.items():
        command += [f"--{name}", ",".join(map(str, numbers))]
    trace = subprocess.check_output(command, text=True)
    return [int(c) for c in re.findall(r"send c_\d+ = (\d+)", trace)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("leaders", type=int, choices=[1, 2])
    parser.add_argument("--field", choices=FIELDS, default="p251")
    parser.add_argument("--seed", type=int, help="of the key and the secret")
    arguments = parser.parse_args()

    p, rand = FIELDS[arguments.field], random.Random(arguments.seed)
    key, *leaders = (rand.randrange(1, p - 1) for _ in range(1 + arguments.leaders))
    # The paper's chosen plaintext, and then the secret.
    messages = [p - 2] * KNOWN_BLOCKS + [rand.randrange(p - 1) for _ in range(8)]
    blocks = encrypt(p, key, leaders, messages)

    chain = recover(p, arguments.leaders, p - 2, blocks)
    if (chain.key, chain.leaders) != (key, leaders):
        sys.exit("The attack found another key")
    if [chain.decrypt(block) for block in blocks] != messages:
        sys.exit("The key does not read the secret")
    print("Recovered K and the leaders, and read the secret")


main()
