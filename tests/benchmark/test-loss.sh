#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The loss table is printed. Its clock is simulated, so it can be judged.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

test_repair_beats_fixed_blocks() {
  "$QGZP_BUILD_DIR/tests/benchmark/loss" 8 | tee table.md
  if grep 'no ISA-L' table.md; then return; fi
  awk -F '|' '
    /8 \+ 4/ { blocks = $4 + $5 + $6 }
    /repair=50/ { wins += $4 + $5 + $6 > blocks }
    END { exit wins != 4 }' table.md
}

run_tests
