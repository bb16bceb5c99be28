#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later

set -uo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")
build_options=(-Dwerror=true -Dtests=enabled)
test_options=(--no-rebuild --print-errorlogs)
linters=(clang-format clang-tidy shellcheck)
passed=0 failed=0 skipped=0

usage() {
  cat <<END
Usage: tests/run.sh [--sanitize address|thread]

Installs missing packages, builds with -Werror, and runs the linters and tests.
Each sanitizer has a build folder of its own, and leaves out the linters.

  --sanitize address  all tests under ASan and UBSan, with leak checks
  --sanitize thread   the suite 'threads' under TSan
END
}

use_sanitizer() {
  build+=-$1
  build_options+=("-Db_sanitize=$2" -Db_lundef=false -Doptimization=1)
  linters=()
}

finish() {
  local summary="$passed passed, $failed failed"

  ((skipped == 0)) || summary+=", $skipped skipped"
  echo "$summary"
  exit $((failed > 0))
}

fail() {
  echo "FAILED: $1"
  failed=$((failed + 1))
}

run_linters() {
  local linter

  for linter in "${linters[@]}"; do
    echo "Running $linter"
    "$root/scripts/lint.sh" "$linter"
    case $? in
      0) passed=$((passed + 1)) ;;
      77) skipped=$((skipped + 1)) ;;
      *) fail "$linter" ;;
    esac
  done
}

run_tests() {
  local log=$build/meson-logs/testlog.json status=0 good=0 bad=0 left=0

  rm -f "$log"
  meson test -C "$build" "${test_options[@]}" || status=$?
  read -r good bad left < <("$root/scripts/count-tests.py" "$log")
  passed=$((passed + good))
  failed=$((failed + bad))
  skipped=$((skipped + left))

  if ((bad == 0 && (status != 0 || good == 0))); then
    fail "meson test"
  fi
}

case $* in
  '') ;;
  --sanitize[\ =]address)
    use_sanitizer address address,undefined
    ;;
  --sanitize[\ =]thread)
    use_sanitizer thread thread
    test_options+=(--suite threads)
    ;;
  -h | --help)
    usage
    exit 0
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
export QGZP_BUILD_DIR=$build

if ! "$root/scripts/install-packages.sh" test; then
  fail "installing packages"
elif ! "$root/scripts/build.sh" "${build_options[@]}"; then
  fail "the build"
else
  run_linters
  run_tests
fi
finish
