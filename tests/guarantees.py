#!/usr/bin/python3 -B
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Each guarantee in docs/security.md names test cases that Meson runs.

The arguments are the build folder, and the tests that this build cannot have.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parent.parent / "docs" / "security.md"
BUILD, UNBUILT = Path(sys.argv[1]), sys.argv[2:]
LISTED = BUILD / "meson-info" / "intro-tests.json"
TESTS = {test["name"]: test for test in json.loads(LISTED.read_text())}


def cases_of(test):
    program = [BUILD / word for word in test["cmd"] if (BUILD / word).is_file()][-1]
    listing = subprocess.run(
        [program, "-l"], env=os.environ | test["env"], capture_output=True, text=True
    )
    return re.findall(r"^(?:# )?(/\S+)$", listing.stdout, re.MULTILINE)


def exists(name, path):
    cases = cases_of(TESTS[name]) if name in TESTS else []
    return any(f"{case}/".startswith(f"{path}/") for case in cases)


def is_tested(row):
    named = re.findall(r"`(\S+) (/\S+)`", row.split("|")[-2])
    return bool(named) and all(
        name in UNBUILT or exists(name, path) for name, path in named
    )


section = PAGE.read_text().split("## Guarantees")[1].split("\n## ")[0]
rows = [line for line in section.splitlines() if line.startswith("| ")][1:]
results = [(is_tested(row), row.split("|")[1].strip()) for row in rows]
results += [
    (len(rows) > 0, "the page has guarantees"),
    (not is_tested("| a | b | `wire-flood /floo` |"), "a wrong name is noticed"),
    (not is_tested("| a | b | |"), "a missing name is noticed"),
]
print(f"1..{len(results)}")
for number, (ok, name) in enumerate(results, 1):
    print("ok" if ok else "not ok", number, name)
sys.exit(not all(ok for ok, _ in results))
