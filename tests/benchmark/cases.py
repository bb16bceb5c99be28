# SPDX-License-Identifier: LGPL-2.1-or-later
"""What the benchmark measures, and the ratios that it works out."""

from dataclasses import dataclass, replace

LOADS = {
    "rtp-160": "160-byte RTP packets",
    "rtp-1200": "1,200-byte RTP packets",
    "bytes-1200": "1,200-byte buffers, as a stream",
    "bytes-256k": "256 KiB buffers",
    "frame-1080p": "raw 1080p frames",
}
MAIN_LOADS = ("rtp-160", "rtp-1200", "bytes-256k", "frame-1080p")

AES = f"cipher=aes-256-cbc key={'5a' * 32} iv={'a5' * 16}"
SRTP_KEY = "5a" * 30


@dataclass(frozen=True)
class Subject:
    """An encryptor and its decryptor, as parts of a launch line."""

    name: str
    label: str
    encryptor: str
    decryptor: str
    loads: tuple[str, ...] = MAIN_LOADS
    field: str = ""  # whose back end is named in the label
    cpu: str = ""  # QGZP_CPU
    length: int = 0  # in bytes, for a round trip of a fixed length


def sealed(field: str, name: str = "", both: str = "", sender: str = "") -> Subject:
    options = f"{both} {sender}".strip()
    return Subject(
        name or field,
        f"{field} {options}".strip(),
        f"qgzpenc public-key=sealed.pub field={field} {options}",
        f"qgzpdec private-key=sealed.key {both}",
        field=field,
    )


def on(cpu: str, subject: Subject) -> Subject:
    return replace(subject, name=f"{subject.name}-{cpu}", cpu=cpu)


def only(load: str, subject: Subject) -> Subject:
    return replace(subject, loads=(load,))


def long_run(name: str, length: int) -> Subject:
    subject = only("bytes-256k", sealed("p251", name))
    return replace(subject, label=f"p251, {length // 10**6:,} MB", length=length)


P251 = replace(sealed("p251"), loads=tuple(LOADS))
PAPER = Subject(
    "paper",
    "p251 mode=paper",
    "qgzpenc public-key=paper.pub mode=paper",
    "qgzpdec private-key=paper.key mode=paper",
    field="p251",
)

SUBJECTS = (
    Subject(
        "plain",
        "plain GMP reference",
        "identity name=plainenc",
        "identity name=plaindec",
    ),
    P251,
    on("portable", P251),
    only("frame-1080p", sealed("p251", "mtu", sender="mtu=1400")),
    only("frame-1080p", sealed("p251", "threads", both="n-threads=2")),
    long_run("short", 10**8),
    long_run("long", 10**9),
    sealed("p213"),
    on("portable", sealed("p213")),
    sealed("p98"),
    on("portable", sealed("p98")),
    sealed("f4"),
    on("avx2", sealed("f4")),
    on("portable", sealed("f4")),
    PAPER,
    on("portable", PAPER),
    Subject("aes", "aesenc, AES-256-CBC", f"aesenc {AES}", f"aesdec {AES}"),
    Subject(
        "srtp",
        "srtpenc, defaults",
        f"srtpenc key={SRTP_KEY}",
        "srtpdec",
        loads=("rtp-160", "rtp-1200"),
    ),
)


@dataclass(frozen=True)
class Ratio:
    """The throughput of one subject over another's, and the goal for it."""

    label: str
    subject: str
    peer: str
    load: str
    run: str
    goal: float
    backend: str = ""  # without which the goal does not apply


def both_ways(
    label: str, case: tuple[str, str, str], goals: tuple[float, float], backend: str = ""
) -> list[Ratio]:
    return [
        Ratio(label.format(run), *case, run, goal, backend)
        for run, goal in zip(("encrypt", "decrypt"), goals)
    ]


RATIOS = (
    *both_ways(
        "p251, 256 KiB, {}, over the reference",
        ("p251", "plain", "bytes-256k"),
        (40, 25),
        "ifma",
    ),
    *both_ways(
        "p251 portable, 256 KiB, {}, over the reference",
        ("p251-portable", "plain", "bytes-256k"),
        (9, 6),
    ),
    *both_ways(
        "p251, 1080p, mtu=1400, {}, over the reference",
        ("mtu", "plain", "frame-1080p"),
        (25, 15),
        "ifma",
    ),
    *both_ways(
        "p251, 1,200-byte RTP, {}, over the reference",
        ("p251", "plain", "rtp-1200"),
        (3, 1.8),
    ),
    *both_ways(
        "paper mode, 256 KiB, {}, over the reference",
        ("paper", "plain", "bytes-256k"),
        (9, 2),
    ),
    Ratio("f4, 256 KiB, encrypt, over aesenc", "f4", "aes", "bytes-256k", "encrypt", 1),
    Ratio(
        "f4, 256 KiB, round trip, over aesenc and aesdec",
        "f4",
        "aes",
        "bytes-256k",
        "round-trip",
        0.8,
    ),
    Ratio(
        "f4, 1,200-byte RTP, encrypt, over srtpenc",
        "f4",
        "srtp",
        "rtp-1200",
        "encrypt",
        1.5,
    ),
    *both_ways(
        "p251, 1080p, two threads, {}, over one",
        ("threads", "p251", "frame-1080p"),
        (1.6, 1.6),
    ),
    Ratio(
        "p251, round trip of 1 GB, over 100 MB",
        "long",
        "short",
        "bytes-256k",
        "round-trip",
        0.9,
    ),
)
