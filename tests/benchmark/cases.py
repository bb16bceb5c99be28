# SPDX-License-Identifier: LGPL-2.1-or-later
"""What the benchmark measures, and the ratios that it works out."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Load:
    title: str
    buffers: str  # a name from load.c
    options: str = ""  # for qgzpenc


LOADS = {
    "bytes-256k": Load("256 KiB buffers", "bytes-256k"),
    "mtu-256k": Load("256 KiB, mtu=1400", "bytes-256k", "mtu=1400"),
    "rtp-1200": Load("1,200-byte RTP", "rtp-1200"),
    "rtp-160": Load("160-byte RTP", "rtp-160"),
    "bytes-1200": Load("1,200-byte buffers", "bytes-1200"),
    "frame-1080p": Load("Raw 1080p frames", "frame-1080p"),
    "mtu-1080p": Load("Raw 1080p frames, mtu=1400", "frame-1080p", "mtu=1400"),
}
SUMMARY_LOADS = ("bytes-256k", "mtu-256k", "rtp-1200", "rtp-160")
RTP_LOADS = ("rtp-1200", "rtp-160")
PEER_LOADS = ("bytes-256k", *RTP_LOADS)

# The values of QGZP_CPU, fastest first.
CPUS = ("ifma", "avx512", "avx2", "neon", "portable")

# For each field: its back ends on this CPU, fastest first, and the QGZP_CPU of each.
BackEnds = dict[str, dict[str, str]]

AES = f"cipher=aes-256-cbc key={'5a' * 32} iv={'a5' * 16}"
SRTP_KEY = "5a" * 30


@dataclass(frozen=True)
class Subject:
    """An encryptor and its decryptor, as parts of a launch line."""

    name: str
    label: str
    encryptor: str
    decryptor: str
    loads: tuple[str, ...] = PEER_LOADS
    cpu: str = ""  # QGZP_CPU
    length: int = 0  # in bytes, for a round trip of a fixed length
    summary: bool = True  # whether it is in the summary and the chart


def sealed(field: str, back_end: str, cpu: str) -> Subject:
    return Subject(
        f"{field}-{back_end}",
        f"{field} ({back_end})",
        f"qgzpenc public-key=sealed.pub field={field}",
        "qgzpdec private-key=sealed.key",
        tuple(LOADS) if field == "p251" else SUMMARY_LOADS,
        cpu,
    )


def variants(default: Subject) -> list[Subject]:
    """Other ways to run the default field, on its fastest back end."""
    base = replace(default, loads=("bytes-256k",), summary=False)
    return [
        replace(
            base,
            name="paper",
            label=f"{base.label}, mode=paper",
            encryptor="qgzpenc public-key=paper.pub mode=paper",
            decryptor="qgzpdec private-key=paper.key mode=paper",
            loads=PEER_LOADS,
        ),
        replace(
            base,
            name="threads",
            label=f"{base.label}, n-threads=2",
            encryptor=f"{base.encryptor} n-threads=2",
            decryptor=f"{base.decryptor} n-threads=2",
            loads=("frame-1080p",),
        ),
        replace(base, name="short", label=f"{base.label}, 100 MB", length=10**8),
        replace(base, name="long", label=f"{base.label}, 1 GB", length=10**9),
    ]


PEERS = (
    Subject(
        "plain", "plain reference", "identity name=plainenc", "identity name=plaindec"
    ),
    Subject("aes", "aesenc", f"aesenc {AES}", f"aesdec {AES}"),
    Subject("srtp", "srtpenc", f"srtpenc key={SRTP_KEY}", "srtpdec", RTP_LOADS),
)


def subjects(back_ends: BackEnds) -> list[Subject]:
    ours = [
        sealed(field, back_end, cpu)
        for field, choices in back_ends.items()
        for back_end, cpu in choices.items()
    ]
    return [*ours, *variants(ours[0]), *PEERS]


# A subject's name and a load's.
Case = tuple[str, str]


@dataclass(frozen=True)
class Ratio:
    """The throughput of one case over another's."""

    label: str
    ours: Case
    theirs: Case
    figure: str = "mb_per_cpu_s"


def ratios_of_p251(back_end: str) -> list[Ratio]:
    name, label = f"p251-{back_end}", f"p251 ({back_end})"
    large = (name, "bytes-256k")
    return [
        Ratio(f"{label}, 256 KiB, over the reference", large, ("plain", "bytes-256k")),
        Ratio(f"{label}, 256 KiB, mtu=1400 over none", (name, "mtu-256k"), large),
        Ratio(
            f"{label}, 1080p, mtu=1400 over none",
            (name, "mtu-1080p"),
            (name, "frame-1080p"),
        ),
        Ratio(
            f"{label}, 160-byte RTP, over srtpenc", (name, "rtp-160"), ("srtp", "rtp-160")
        ),
    ]


def ratios(back_ends: BackEnds) -> list[Ratio]:
    p251, f4 = (f"{field}-{next(iter(back_ends[field]))}" for field in ("p251", "f4"))
    large = "bytes-256k"
    return [
        *(ratio for back_end in back_ends["p251"] for ratio in ratios_of_p251(back_end)),
        Ratio(
            "paper mode, 256 KiB, over the reference", ("paper", large), ("plain", large)
        ),
        Ratio("f4, 256 KiB, over aesenc", (f4, large), ("aes", large)),
        Ratio("f4, 1,200-byte RTP, over srtpenc", (f4, "rtp-1200"), ("srtp", "rtp-1200")),
        Ratio(
            "p251, 1080p, two threads over one, by the clock",
            ("threads", "frame-1080p"),
            (p251, "frame-1080p"),
            "mb_per_s",
        ),
        Ratio("p251, 1 GB over 100 MB", ("long", large), ("short", large)),
    ]
