#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Builds the Debian packages, and prints their paths. debhelper wants debian/ at
# the top of the sources, so the build runs in a temporary copy of them.
#
# Usage: packaging/build-deb.sh [FOLDER]    (default: build-deb)

set -euo pipefail

if (($# > 1)) || [[ ${1-} == -* ]]; then
  echo "usage: $0 [FOLDER]" >&2
  exit 2
fi

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
out=$(realpath -m "${1:-$root/build-deb}")

"$root/scripts/install-packages.sh" deb

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/qgzp" "$out"
tar -C "$root" --exclude=./.git --exclude='./build*' -c . | tar -C "$work/qgzp" -x
cp -R "$root/packaging/debian" "$work/qgzp"
cd "$work/qgzp"

version=$(sed -n "s/^  version: '\(.*\)',$/\1/p" meson.build)
maintainer=$(sed -n 's/^Maintainer: //p' debian/control)
cat >debian/changelog <<END
qgzp ($version) unstable; urgency=medium

  * Build version $version.

 -- $maintainer  $(date -R -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
END

dpkg-buildpackage --build=binary --no-sign >&2
for package in "$work"/*.deb; do
  cp "$package" "$out"
  echo "$out/${package##*/}"
done
