# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs whole pipelines side by side, and prints their medians and ratios."""

import argparse
import functools
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from cases import SUBJECTS, Subject
from report import Row, Rows, chart, markdown


def measure(cpu: str, *arguments: str, folder: str | None = None) -> list[str]:
    program = Path(os.environ["QGZP_BUILD_DIR"], "tests", "benchmark", "measure")
    return subprocess.run(
        [program, *arguments],
        cwd=folder,
        env={**os.environ, "QGZP_CPU": cpu},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout.splitlines()


@functools.cache
def backend(field: str, cpu: str) -> str:
    return dict(line.split(" ", 1) for line in measure(cpu, "backends"))[field]


def label(subject: Subject) -> str:
    if not subject.field:
        return subject.label
    return f"{subject.label} ({backend(subject.field, subject.cpu)})"


def make_keys(folder: str) -> None:
    for name, group in (("sealed", "ffdhe3072"), ("paper", "p251")):
        command = ["qgzp", "keygen", name, "--group", group]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)


def run_rounds(options: argparse.Namespace, folder: str) -> Rows:
    cases = [
        (subject, load)
        for subject in SUBJECTS
        for load in subject.loads
        if re.search(options.only, f"{subject.name} {load}")
    ]
    rows = {(subject.name, load): Row(label(subject)) for subject, load in cases}
    for index in range(options.rounds):
        print(f"Round {index + 1} of {options.rounds}", file=sys.stderr)
        for subject, load in sorted(cases, key=lambda case: case[1]):
            stages = (subject.encryptor, subject.decryptor)
            extent = (str(options.milliseconds), str(subject.length))
            for line in measure(subject.cpu, load, *stages, *extent, folder=folder):
                figures = json.loads(line)
                runs = rows[subject.name, load].runs
                runs.setdefault(figures.pop("run"), []).append(figures)
    return rows


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/benchmark/run.sh", description=__doc__)
    parser.add_argument("--rounds", type=positive, default=5, help="default: 5")
    parser.add_argument(
        "--milliseconds", type=positive, default=250, help="of each run; default: 250"
    )
    parser.add_argument(
        "--only",
        metavar="REGEX",
        default="",
        help="the cases to run, which have names such as 'f4-avx2 rtp-1200'",
    )
    parser.add_argument("--chart", metavar="FILE", type=Path, help="write a chart in SVG")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        make_keys(folder)
        rows = run_rounds(options, folder)
    print(markdown(rows))
    if options.chart:
        options.chart.write_text(chart(rows), encoding="utf-8")


if __name__ == "__main__":
    main()
