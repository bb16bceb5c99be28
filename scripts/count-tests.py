#!/usr/bin/env python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Prints the numbers of passed, failed and skipped cases in a testlog.json.

Meson counts programs; this counts the TAP cases inside them. A program that
prints no TAP is one case, and one that fails without saying where, as in a
crash, adds a failure.
"""

import collections
import json
import re
import sys

CASE = re.compile(r"^(not )?ok\b(.*)$", re.MULTILINE)
DIRECTIVE = re.compile(r"#\s*(skip|todo)", re.IGNORECASE)
RESULTS = {"OK": "passed", "EXPECTEDFAIL": "passed", "SKIP": "skipped"}


def count(program):
    cases = collections.Counter()
    for failed, rest in CASE.findall(program.get("stdout") or ""):
        if DIRECTIVE.search(rest):
            cases["skipped"] += 1
        else:
            cases["failed" if failed else "passed"] += 1

    result = RESULTS.get(program["result"], "failed")
    if not cases or (result == "failed" and not cases["failed"]):
        cases[result] += 1
    return cases


def main(path):
    total = collections.Counter()
    with open(path, encoding="utf-8") as log:
        for line in log:
            total += count(json.loads(line))
    print(total["passed"], total["failed"], total["skipped"])


if __name__ == "__main__":
    main(sys.argv[1])
