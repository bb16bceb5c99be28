#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The benchmark runs and reports. What it measures is not judged here.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tests/tap.sh
. "$here/../tap.sh"

test_reports_each_peer_and_ratio() {
  /usr/bin/python3 -B "$here/benchmark.py" --rounds 1 --milliseconds 1 \
    --only '^(plain|p251|f4|aes|srtp) (rtp-1200|bytes-256k)$' \
    --chart chart.svg >report.md
  cat report.md
  grep -E '^\| srtpenc.* \| [0-9]' report.md
  grep -E '^\| f4, 256 KiB, encrypt.* \| [0-9.]+×' report.md
  grep -E '^\| p251, 1080p, two threads.*not measured' report.md
  grep -F aesenc chart.svg
}

run_tests
