#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Passes datagrams to a port on this machine, and drops some on the way.

Usage: lossy-link.py PERCENT TO-PORT [PORT]

It drops the same ones on every run. It prints the port that it listens on and,
when it is stopped, its counts.
"""

import random
import signal
import socket
import sys

LOOPBACK = "127.0.0.1"


def main(percent: int, to_port: int, port: int = 0) -> None:
    chance = random.Random(1)
    count = dropped = size = 0

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        link.bind((LOOPBACK, port))
        print("port =", link.getsockname()[1], flush=True)
        try:
            while True:
                datagram = link.recv(65536)
                count += 1
                size += len(datagram)
                if chance.random() * 100 < percent:
                    dropped += 1
                else:
                    link.sendto(datagram, (LOOPBACK, to_port))
        except KeyboardInterrupt:
            print(f"{size // 1000} kB sent, {dropped} of {count} datagrams lost")


if __name__ == "__main__":
    if not 3 <= len(sys.argv) <= 4 or not all(map(str.isdigit, sys.argv[1:])):
        sys.exit(__doc__)
    main(*map(int, sys.argv[1:]))
