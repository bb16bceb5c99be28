# SPDX-License-Identifier: LGPL-2.1-or-later
"""The benchmark's figures as Markdown tables and as a chart."""

import math
import statistics
from dataclasses import dataclass, field
from html import escape

from cases import LOADS, SUMMARY_LOADS, Case, Ratio, Subject

Figures = dict[str, float]

WAYS = ("encrypt", "decrypt")
RUNS = (*WAYS, "round-trip")


@dataclass
class Row:
    """One subject under one load: for each kind of run, each round's figures."""

    subject: Subject
    runs: dict[str, list[Figures]] = field(default_factory=dict)

    def median(self, run: str, figure: str) -> float | None:
        rounds = self.runs.get(run)
        return statistics.median(r[figure] for r in rounds) if rounds else None

    def speeds(self) -> list[float]:
        return [self.median(run, "mb_per_cpu_s") or 0 for run in WAYS]


Rows = dict[Case, Row]


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.1f}"


def table(head: list[str], lines: list[list[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(head) - 1)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, rule, *lines])


def summary(rows: Rows) -> str:
    def cell(name: str, load: str) -> str:
        row = rows.get((name, load))
        return "-" if row is None else " / ".join(number(s) for s in row.speeds())

    subjects = dict.fromkeys(row.subject for row in rows.values())
    return table(
        ["encrypt / decrypt, MB/s", *(LOADS[load].title for load in SUMMARY_LOADS)],
        [
            [subject.label, *(cell(subject.name, load) for load in SUMMARY_LOADS)]
            for subject in subjects
            if subject.summary
        ],
    )


def ratio_cell(rows: Rows, ratio: Ratio, run: str) -> str:
    ours, theirs = (rows[case].runs.get(run, []) for case in (ratio.ours, ratio.theirs))
    # Round by round, so that a slow minute touches both sides alike.
    values = [a[ratio.figure] / b[ratio.figure] for a, b in zip(ours, theirs)]
    if not values:
        return "-"
    value = statistics.median(values)
    return f"{value:.{1 if value >= 10 else 2}f}×"


def ratio_table(rows: Rows, ratios: list[Ratio]) -> str:
    return table(
        ["", "encrypt", "decrypt", "round trip"],
        [
            [ratio.label, *(ratio_cell(rows, ratio, run) for run in RUNS)]
            for ratio in ratios
            if ratio.ours in rows and ratio.theirs in rows
        ],
    )


def load_line(row: Row) -> list[str]:
    return [
        row.subject.label,
        *(number(row.median(run, "mb_per_cpu_s")) for run in RUNS),
        *(
            " / ".join(number(row.median(run, f)) for f in ("median_us", "p99_us"))
            for run in WAYS
        ),
        " / ".join(number(row.median(run, "setup_ms")) for run in WAYS),
        # A decryptor alone reuses the memory of the ciphertext that it is fed.
        " / ".join(number(row.median(r, "peak_mib")) for r in ("encrypt", "round-trip")),
    ]


def markdown(rows: Rows, ratios: list[Ratio]) -> str:
    head = [
        "",
        "encrypt MB/s",
        "decrypt MB/s",
        "round trip MB/s",
        "encrypt delay µs",
        "decrypt delay µs",
        "set-up ms",
        "peak MiB",
    ]
    parts = ["### Summary", summary(rows), "### Ratios", ratio_table(rows, ratios)]
    for name, load in LOADS.items():
        lines = [load_line(row) for key, row in rows.items() if key[1] == name]
        if lines:
            parts += [f"### {load.title}", table(head, lines)]
    return "\n\n".join(parts)


def chart(rows: Rows) -> str:
    """Throughput with 256 KiB buffers, as bars in SVG."""
    bars = [
        (row.subject.label, row.speeds())
        for (_, load), row in rows.items()
        if load == "bytes-256k" and row.subject.summary
    ]
    colours = ("#1f5fa8", "#e08a1e")
    left, span, top, step = 130, 560, 56, 30
    longest = max((max(speeds) for _, speeds in bars), default=1)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + span + 60}" '
        f'height="{top + step * len(bars)}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="10" y="22" font-size="14" font-weight="bold">'
        "MB/s through a pipeline: 256 KiB buffers, one thread</text>",
        f'<text x="{left}" y="44" fill="{colours[0]}">■ encrypt</text>',
        f'<text x="{left + 80}" y="44" fill="{colours[1]}">■ decrypt</text>',
    ]
    for index, (label, speeds) in enumerate(bars):
        y = top + step * index
        parts.append(
            f'<text x="{left - 8}" y="{y + 16}" text-anchor="end">{escape(label)}</text>'
        )
        for speed, colour, bar_y in zip(speeds, colours, (y, y + 12)):
            width = math.ceil(span * speed / longest)
            parts += [
                f'<rect x="{left}" y="{bar_y}" width="{width}" height="11" '
                f'fill="{colour}"/>',
                f'<text x="{left + width + 4}" y="{bar_y + 10}">{number(speed)}</text>',
            ]
    return "\n".join([*parts, "</svg>\n"])
