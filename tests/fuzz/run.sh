#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later

set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
build=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")-fuzz
work=$build/fuzzing

usage() {
  cat <<END
Usage: tests/fuzz/run.sh SECONDS [TARGET...]

Installs missing packages, builds the targets with libFuzzer, ASan and UBSan,
and runs them side by side for SECONDS. They start from tests/fuzz/corpus. What
they find, their logs, and any input that fails go to
$work.

Targets: ${targets[*]}
END
}

build_targets() {
  "$root/scripts/install-packages.sh" test
  if [[ ! -f $build/build.ninja ]]; then
    CC=clang meson setup -Dtests=enabled -Doptimization=1 \
      -Db_sanitize=address,undefined -Db_lundef=false \
      -Dc_args="['-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all',
        '-fsanitize-coverage-ignorelist=$here/unguided.txt']" \
      "$build" "$root"
  fi
  ninja -C "$build" gst-plugin/libgstqgzp.so "${targets[@]/#/tests/fuzz/fuzz-}"
}

fuzz() {
  local name=$1 log=$work/$1.log

  mkdir -p "$work/$name"
  if ! "$build/tests/fuzz/fuzz-$name" -max_total_time="$seconds" -max_len=4096 \
    -timeout=60 -entropic_scale_per_exec_time=1 \
    -dict="$here/words.dict" -print_final_stats=1 \
    -artifact_prefix="$work/$name-" "$work/$name" "$here/corpus/$name" \
    >"$log" 2>&1; then
    echo "$name: FAILED, see $log"
    return 1
  fi
  awk -v name="$name" '$2 == "DONE" {
    print name ": " substr($1, 2) " runs, " $4 " edges, " $6 " features" }' "$log"
}

mapfile -t targets < <(ls "$here/corpus")
if [[ ! ${1-} =~ ^[1-9][0-9]*$ ]]; then
  usage >&2
  exit 2
fi
seconds=$1
(($# == 1)) || targets=("${@:2}")
build_targets

export G_SLICE=always-malloc G_DEBUG=gc-friendly
export UBSAN_OPTIONS=print_stacktrace=1
export ASAN_OPTIONS=handle_sigtrap=1:quarantine_size_mb=32:malloc_context_size=8
export LSAN_OPTIONS="suppressions='$root/tests/lsan.supp':print_suppressions=0"
# The plugin loads only into a target, so no separate process may scan it.
export GST_PLUGIN_PATH=$build/gst-plugin GST_REGISTRY=$build/registry.bin
export GST_REGISTRY_FORK=no
if [[ " ${targets[*]} " == *' element '* && ! -f $GST_REGISTRY ]]; then
  # Other people's plugins leak as they are scanned.
  ASAN_OPTIONS=detect_leaks=0 "$build/tests/fuzz/fuzz-element" -runs=0 2>/dev/null
fi

pids=()
for name in "${targets[@]}"; do
  fuzz "$name" &
  pids+=($!)
done
status=0
for pid in "${pids[@]}"; do
  wait "$pid" || status=1
done
exit $status
