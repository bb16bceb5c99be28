#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Runs one linter over the whole project. clang-tidy needs a build with the
# tests enabled, in ./build or $QGZP_BUILD_DIR. Exits with 77 to say "skipped".
#
# Usage: scripts/lint.sh clang-format|clang-tidy|shellcheck

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")
cd "$root"

# Lists the project's files that pass the given tests of find(1).
sources() {
  find . \( -path ./.git -o -path './build*' \) -prune -o \
    -type f \( "$@" \) -print0
}

# Lists the C files. A build may lack only another CPU's kernels, the code for
# ISA-L, and the stand-in for that, which needs no flags.
built_sources() {
  local file

  while IFS= read -rd '' file; do
    if [[ $file == */galois-none.c ]] ||
      grep -qF "${file#.}\"" "$build/compile_commands.json"; then
      printf '%s\0' "$file"
    elif [[ $file != ./src/field/*@(fft|ifma)* && $file != */galois.c ]]; then
      echo "$file is not in $build; clang-tidy needs a build with tests" >&2
      return 1
    fi
  done < <(sources -name '*.c')
}

# Each major version lays code out differently, and brings checks that misfire
# on GLib's macros.
need_version_14() {
  local version

  version=$("$1" --version)
  if [[ $version != *' version 14.'* ]]; then
    echo "Skipped: the settings are for $1 14, as in Debian 12"
    exit 77
  fi
}

case ${1-} in
  clang-format)
    need_version_14 clang-format
    sources -name '*.[ch]' | xargs -0 clang-format --dry-run --Werror
    ;;
  clang-tidy)
    need_version_14 clang-tidy
    built_sources |
      xargs -0r -n 1 -P "$(nproc)" clang-tidy --quiet -p "$build" \
        --extra-arg=-Wno-error --extra-arg=-fno-caret-diagnostics
    ;;
  shellcheck)
    sources -name '*.sh' -o -path ./.ci/run |
      xargs -0 shellcheck --external-sources --source-path=SCRIPTDIR
    ;;
  *)
    echo "usage: $0 clang-format|clang-tidy|shellcheck" >&2
    exit 2
    ;;
esac
