# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
#
# TAP for tests in bash. Source this, define functions named test_*, and call
# run_tests. Each runs in an empty folder, and fails at its first failing command.

# fails STATUS WORDS COMMAND...: exits with STATUS, and says WORDS on stderr.
fails() {
  local expected=$1 words=$2 status=0
  shift 2

  "$@" 2>stderr.txt || status=$?
  cat stderr.txt
  [[ $status == "$expected" ]] && grep -qF -- "$words" stderr.txt
}

# prints WORDS COMMAND...: succeeds, and says WORDS on stdout.
prints() {
  local words=$1
  shift

  "$@" >stdout.txt
  cat stdout.txt
  grep -qF -- "$words" stdout.txt
}

run_tests() {
  local name work status number=0 failures=0

  work=$(mktemp -d)
  for name in $(compgen -A function test_); do
    number=$((number + 1))
    mkdir "$work/$name"
    # Not in a condition, where bash would ignore -e.
    (
      set -euxo pipefail
      cd "$work/$name"
      "$name"
    ) >"$work/log" 2>&1 </dev/null
    status=$?

    if ((status == 0)); then
      echo "ok $number ${name#test_}"
    else
      echo "not ok $number ${name#test_}"
      tail -n 30 "$work/log" | sed 's/^/# /'
      failures=$((failures + 1))
    fi
  done
  rm -rf "$work"

  echo "1..$number"
  ((failures == 0))
}
