# SPDX-License-Identifier: LGPL-2.1-or-later
"""The samples: what qgzpenc is given, and with which properties."""

from collections.abc import Iterator
from typing import NamedTuple

import scenarios
from plugin import Properties

MEDIA = {
    "every-field": scenarios.every_field(),
    "rewrites": scenarios.rewrites(),
    "eleven-seconds": scenarios.epochs(11),
    "one-second": scenarios.epochs(1),
}


class Sample(NamedTuple):
    name: str
    media: str
    recipients: list[str]  # the last one receives
    properties: Properties


def all_samples() -> Iterator[Sample]:
    paper = {"mode": "paper"}
    for transport, mtu in {"stream": {}, "datagram": {"mtu": 1200}}.items():
        sealed = {"p251": (3, 0), "p213": (4, 2), "p98": (16, 3), "f4": (3, 0)}
        for field, (leaders, lanes) in sealed.items():
            cipher = {"field": field, "leaders": leaders, "lanes": lanes}
            yield Sample(
                f"sealed-{transport}-{field}", "every-field", ["alice"], mtu | cipher
            )
        for key in "p251", "p213", "p98", "f4", "random61":
            yield Sample(f"paper-{transport}-{key}", "every-field", [key], mtu | paper)
        yield Sample(f"sealed-{transport}-rewrites", "rewrites", ["alice"], mtu)
        yield Sample(f"paper-{transport}-rewrites", "rewrites", ["f4"], mtu | paper)
        yield Sample(
            f"sealed-{transport}-out-of-band",
            "eleven-seconds",
            ["alice"],
            mtu | {"in-band": False},
        )

    yield Sample("sealed-stream-index", "eleven-seconds", ["alice"], {})
    yield Sample("paper-stream-index", "eleven-seconds", ["random61"], paper)
    yield Sample(
        "sealed-stream-proven",
        "one-second",
        ["bob", "alice"],
        {"private-key": "sender.key"},
    )
    for group in "ffdhe3072", "ffdhe4096", "ffdhe6144", "ffdhe8192":
        yield Sample(f"sealed-stream-{group}", "one-second", [group], {})
