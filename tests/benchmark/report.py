# SPDX-License-Identifier: LGPL-2.1-or-later
"""The benchmark's figures as Markdown tables and as a chart."""

import math
import statistics
from dataclasses import dataclass, field
from html import escape

from cases import LOADS, RATIOS, Ratio

Figures = dict[str, float]


@dataclass
class Row:
    """One subject under one load: for each kind of run, each round's figures."""

    label: str
    runs: dict[str, list[Figures]] = field(default_factory=dict)

    def median(self, run: str, figure: str) -> float | None:
        rounds = self.runs.get(run)
        return statistics.median(r[figure] for r in rounds) if rounds else None


# By subject and load.
Rows = dict[tuple[str, str], Row]


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.1f}"


def table(head: list[str], lines: list[list[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(head) - 1)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, rule, *lines])


def ratio_line(rows: Rows, ratio: Ratio) -> list[str]:
    ours = rows.get((ratio.subject, ratio.load))
    theirs = rows.get((ratio.peer, ratio.load))
    goal = f"{ratio.goal:g}×"
    if ours is None or theirs is None:
        return [ratio.label, "not measured", goal]
    if ratio.backend not in ours.label:
        return [ratio.label, f"this CPU lacks {ratio.backend}", goal]
    # Round by round, so that a slow minute touches both sides alike.
    pairs = zip(ours.runs[ratio.run], theirs.runs[ratio.run])
    value = statistics.median(a["mb_per_s"] / b["mb_per_s"] for a, b in pairs)
    shown = f"{value:.{1 if value >= 10 else 2}f}×"
    return [ratio.label, shown if value >= ratio.goal else f"{shown} (missed)", goal]


def load_line(row: Row) -> list[str]:
    ways = ("encrypt", "decrypt")
    if "encrypt" not in row.runs:
        speed, peak = (row.median("round-trip", f) for f in ("mb_per_s", "peak_mib"))
        return [row.label, "-", "-", number(speed), "-", "-", "-", f"- / {number(peak)}"]
    return [
        row.label,
        *(number(row.median(run, "mb_per_s")) for run in (*ways, "round-trip")),
        *(
            " / ".join(number(row.median(run, f)) for f in ("median_us", "p99_us"))
            for run in ways
        ),
        " / ".join(number(row.median(run, "setup_ms")) for run in ways),
        # A decryptor alone reuses the memory of the ciphertext that it is fed.
        " / ".join(number(row.median(r, "peak_mib")) for r in ("encrypt", "round-trip")),
    ]


def markdown(rows: Rows) -> str:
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
    ratios = [ratio_line(rows, ratio) for ratio in RATIOS]
    parts = ["### Ratios", table(["", "measured", "goal"], ratios)]
    for load, title in LOADS.items():
        lines = [load_line(row) for key, row in rows.items() if key[1] == load]
        if lines:
            parts += [f"### {title[0].upper()}{title[1:]}", table(head, lines)]
    return "\n\n".join(parts)


def chart(rows: Rows) -> str:
    """Throughput with 256 KiB buffers, as bars in SVG."""
    bars = [
        (row.label, [row.median(run, "mb_per_s") or 0 for run in ("encrypt", "decrypt")])
        for (_, load), row in rows.items()
        if load == "bytes-256k" and "encrypt" in row.runs
    ]
    colours = ("#1f5fa8", "#e08a1e")
    left, span, top, step = 230, 470, 56, 34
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
            f'<text x="{left - 8}" y="{y + 17}" text-anchor="end">{escape(label)}</text>'
        )
        for speed, colour, bar_y in zip(speeds, colours, (y, y + 14)):
            width = math.ceil(span * speed / longest)
            parts += [
                f'<rect x="{left}" y="{bar_y}" width="{width}" height="13" '
                f'fill="{colour}"/>',
                f'<text x="{left + width + 4}" y="{bar_y + 11}">{number(speed)}</text>',
            ]
    return "\n".join([*parts, "</svg>\n"])
