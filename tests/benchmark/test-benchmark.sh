#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The benchmark runs and reports. What it measures is not judged here.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tests/tap.sh
. "$here/../tap.sh"

benchmark() {
  /usr/bin/python3 -B "$here/benchmark.py" --rounds 1 --milliseconds 1 "$@" \
    >report.md
  cat report.md
}

test_reports_each_peer_and_ratio() {
  QGZP_CPU=portable benchmark --chart chart.svg \
    --only '^(plain|p251-.*|f4-.*|aes|srtp) (rtp-1200|bytes-256k)$'
  grep -E '^\| srtpenc \| - \| - \| [0-9]' report.md
  grep -E '^\| f4, 256 KiB, over aesenc \| [0-9.]+×' report.md
  grep -F aesenc chart.svg
}

# Each is in the summary and in the table of its load.
test_lists_each_back_end_once() {
  local cpu

  for cpu in portable avx2; do
    QGZP_CPU=$cpu benchmark --only '^p98-.* rtp-160$'
    grep -o '^| p98 ([a-z0-9]*)' report.md | sort | uniq -c >counts
    grep -F '(gmp)' counts
    awk '$1 != 2 || /ifma/ { exit 1 }' counts
  done
}

run_tests
