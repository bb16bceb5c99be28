# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs whole pipelines side by side, and prints their medians and ratios."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from cases import CPUS, LOADS, BackEnds, Load, Subject, ratios, subjects
from report import Row, Rows, chart, markdown


def run(program: str, cpu: str, *arguments: str, folder: str | None = None) -> list[str]:
    return subprocess.run(
        [Path(os.environ["QGZP_BUILD_DIR"], "tests", program), *arguments],
        cwd=folder,
        env={**os.environ, "QGZP_CPU": cpu},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout.splitlines()


def find_back_ends() -> BackEnds:
    """Those that this CPU has, up to the one that the caller's QGZP_CPU names."""
    cap = os.environ.get("QGZP_CPU", "").lower()
    found: BackEnds = {}
    for cpu in CPUS[CPUS.index(cap) if cap in CPUS else 0 :]:
        for line in run("unit/cipher/back-end-names", cpu):
            field, back_end = line.split()
            found.setdefault(field, {})[back_end] = cpu
    return found


def make_keys(folder: str) -> None:
    for name, group in (("sealed", "ffdhe3072"), ("paper", "p251")):
        command = ["qgzp", "keygen", name, "--group", group]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)


def measure(subject: Subject, load: Load, milliseconds: int, folder: str) -> list[str]:
    stages = (f"{subject.encryptor} {load.options}", subject.decryptor)
    extent = (str(milliseconds), str(subject.length))
    arguments = (load.buffers, *stages, *extent)
    return run("benchmark/measure", subject.cpu, *arguments, folder=folder)


def run_rounds(options: argparse.Namespace, back_ends: BackEnds, folder: str) -> Rows:
    rows = {
        (subject.name, load): Row(subject)
        for load in LOADS
        for subject in subjects(back_ends)
        if load in subject.loads and re.search(options.only, f"{subject.name} {load}")
    }
    for index in range(options.rounds):
        print(f"Round {index + 1} of {options.rounds}", file=sys.stderr)
        for (_, load), row in rows.items():
            for line in measure(row.subject, LOADS[load], options.milliseconds, folder):
                figures = json.loads(line)
                row.runs.setdefault(figures.pop("run"), []).append(figures)
    return rows


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/benchmark/run.sh", description=__doc__)
    parser.add_argument("--rounds", type=positive, default=5, help="default: 5")
    parser.add_argument(
        "--milliseconds",
        type=positive,
        default=150,
        help="of CPU time in each run; default: 150",
    )
    parser.add_argument(
        "--only",
        metavar="REGEX",
        default="",
        help="the cases to run, which have names such as 'f4-avx2 rtp-1200'",
    )
    parser.add_argument("--chart", metavar="FILE", type=Path, help="write a chart in SVG")
    options = parser.parse_args()

    back_ends = find_back_ends()
    with tempfile.TemporaryDirectory() as folder:
        make_keys(folder)
        rows = run_rounds(options, back_ends, folder)
    print(markdown(rows, ratios(back_ends)))
    if options.chart:
        options.chart.write_text(chart(rows), encoding="utf-8")
    if not options.only:
        print("\n### Loss and repair\n", *run("benchmark/loss", ""), sep="\n")


if __name__ == "__main__":
    main()
