#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
frozen=$here/../format/v1
# shellcheck source=../tap.sh
. "$here/../tap.sh"

few_leaders() {
  local seed

  for seed in {1..8}; do
    prints 'read the secret' "$here/few-leaders.py" "$1" --field f4 --seed "$seed"
  done
  prints 'read the secret' "$here/few-leaders.py" "$1" --field p98 --seed 1
}

test_one_leader() {
  few_leaders 1
}

test_two_leaders() {
  few_leaders 2
}

# qgzpenc draws the key. The equations degenerate for a few keys in p, which at
# 64 bits is never.
test_three_leaders_through_the_plugin() {
  prints 'The secret is: Not for your eyes, 42' \
    "$here/read-secret.sh" --group random:64 --secret 'Not for your eyes, 42'
}

test_no_key_is_claimed_without_silence() {
  fails 1 'No key fits' "$here/read-stream.py" \
    "$frozen/keys/f4.pub" "$frozen/samples/paper-stream-rewrites.qgzp"
}

test_a_sealed_stream_is_refused() {
  fails 1 'wrong-mode' "$here/read-stream.py" \
    "$frozen/keys/alice.pub" "$frozen/samples/sealed-stream-f4.qgzp"
}

run_tests
