#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Builds whatever is out of date, into ./build or $QGZP_BUILD_DIR. A new build
# folder leaves the tests out unless an option asks for them.
#
# Usage: scripts/build.sh [-DOPTION=VALUE ...]

set -euo pipefail

if [[ ${1-} == -h || ${1-} == --help ]]; then
  echo "usage: $0 [-DOPTION=VALUE ...]; docs/building.md has the options"
  exit 0
fi

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${QGZP_BUILD_DIR:-$root/build}

"$root/scripts/install-packages.sh" build

if [[ ! -f $build/build.ninja ]]; then
  meson setup -Dtests=disabled "$@" "$build" "$root"
elif (($# > 0)); then
  meson configure "$@" "$build"
fi
ninja -C "$build"
