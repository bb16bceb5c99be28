#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Cross-builds the field and cipher code for aarch64 and runs its tests, the
# vectors among them, under qemu-user. Missing tools are installed from Debian.
# The arm64 libraries are only unpacked, into the build folder, so the system's
# own architectures stay as they are.
#
# Usage: tests/aarch64.sh

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")-aarch64
sysroot=$build/sysroot
triplet=aarch64-linux-gnu
libdir=$sysroot/usr/lib/$triplet
unit=$root/tests/unit/cipher

install_tools() {
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q)

  if hash "$triplet-gcc" qemu-aarch64 2>/dev/null &&
    [[ -e /usr/$triplet/include/stdio.h ]]; then
    return
  fi
  ((EUID == 0)) || apt=(sudo "${apt[@]}")
  "${apt[@]}" update || echo "Going on with the package lists at hand" >&2
  "${apt[@]}" install -y --no-install-recommends \
    "gcc-$triplet" libc6-dev-arm64-cross qemu-user
}

# Uses the system's apt sources, with package lists of its own.
unpack_libraries() {
  local state=$build/apt package
  local apt=(apt-get -q
    -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o "Dir::State=$state" -o "Dir::State::status=$state/status"
    -o "Dir::Cache=$state/cache")

  [[ ! -e $libdir/libcrypto.a ]] || return 0
  rm -rf "$sysroot"
  mkdir -p "$state/lists/partial" "$state/cache" "$state/unpacked"
  touch "$state/status"
  "${apt[@]}" update || echo "Going on with the package lists at hand" >&2
  (cd "$state" && "${apt[@]}" download libglib2.0-dev libgmp-dev libpcre2-dev \
    libssl-dev)
  for package in "$state"/*.deb; do
    dpkg-deb --extract "$package" "$state/unpacked"
  done
  mv "$state/unpacked" "$sysroot"
  rm -rf "$state"
}

cross_gcc() {
  "$triplet-gcc" -std=gnu11 -O3 -Wall -Wextra -Wno-unused-parameter -Werror \
    -DQGZP_HAVE_AARCH64 -DFFT_WIDTH=2 -I"$root/src" \
    -isystem "$sysroot/usr/include" -isystem "$sysroot/usr/include/$triplet" \
    -isystem "$sysroot/usr/include/glib-2.0" \
    -isystem "$libdir/glib-2.0/include" "$@"
}

build_objects() {
  local source sources=()

  for source in "$root"/src/{field,cipher}/*.c "$unit"/*.c; do
    case ${source##*/} in
      *ifma* | back-end-names.c | test-*) ;;
      *) sources+=("$source") ;;
    esac
  done
  rm -rf "$build/objects"
  mkdir "$build/objects"
  (cd "$build/objects" && cross_gcc -c "${sources[@]}")
}

# Prints the whole log only if the test fails.
run_test() {
  local program=$build/test-$1

  cross_gcc -DVECTORS_DIR="\"$root/tests/vectors\"" -o "$program" \
    "$unit/test-$1.c" "$build"/objects/*.o \
    "$libdir"/lib{glib-2.0,pcre2-8,gmp,crypto}.a -lm -pthread
  if ! qemu-aarch64 -L "/usr/$triplet" "$program" >"$program.log" 2>&1; then
    cat "$program.log"
    echo "FAILED: $1"
    exit 1
  fi
  awk -v name="$1" '/^ok / { if (/# SKIP/) skipped++; else passed++ }
    END { printf "%s: %d passed, %d skipped\n", name, passed, skipped }' \
    "$program.log"
}

install_tools
unpack_libraries
build_objects
for name in vectors field rounding lanes; do
  run_test "$name"
done
