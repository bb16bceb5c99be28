#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")
declare -A suites=([debian13]=trixie [i386]=bookworm)
declare -A architectures=([debian13]=amd64 [i386]=i386)

usage() {
  cat <<END
Usage: tests/ports.sh [debian13|i386 [COMMAND...]]

Runs tests/run.sh, or a command, on Debian 13 or on Debian 12 for i386, or else
on each in turn. It needs root on an x86-64 Debian. Each system is a chroot in
build-debian13 or build-i386, made once from the mirror that apt uses. It sees
the sources read-only and builds in its own /build. Its mounts are private to
the run, so the folder is always safe to delete.
END
}

die() {
  echo "$0: $1" >&2
  exit 1
}

find_mirror() {
  # shellcheck disable=SC2016 # apt fills in the field.
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# bootstrap PORT: the folder gets its name only once it is complete.
bootstrap() {
  local partial=$build-$1.partial mirror

  "$root/scripts/install-packages.sh" ports
  arch-test "${architectures[$1]}" ||
    die "this kernel does not run $1 programs"
  [[ -n $(find_mirror) ]] || apt-get -q update || true
  mirror=$(find_mirror)
  [[ -n $mirror ]] || die "apt knows no mirror of Debian"

  rm -rf --one-file-system "$partial"
  mkdir -p "$partial"
  unshare --mount debootstrap --variant=minbase --force-check-gpg \
    --arch="${architectures[$1]}" "${suites[$1]}" "$partial" "$mirror"
  mkdir "$partial/qgzp"
  # No package may start its server.
  printf '#!/bin/sh\nexit 101\n' |
    install /dev/stdin "$partial/usr/sbin/policy-rc.d"
  mv "$partial" "$build-$1"
}

# enter PORT COMMAND...
enter() {
  local top=$build-$1 personality=linux64

  [[ $1 != i386 ]] || personality=linux32
  [[ -d $top ]] || bootstrap "$1"
  cp /etc/hosts /etc/resolv.conf "$top/etc"
  apt-config dump Acquire::http Acquire::https >"$top/etc/apt/apt.conf.d/50host"

  # shellcheck disable=SC2016 # The inner shell expands these.
  unshare --mount sh -ec '
    mount --bind -o ro "$1" "$0/qgzp"
    for folder in /dev /proc /sys; do
      mount --rbind $folder "$0$folder"
    done
    shift
    exec "$@"' "$top" "$root" \
    setarch "$personality" chroot "$top" env -i -C /qgzp HOME=/root \
    LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin QGZP_BUILD_DIR=/build \
    ${http_proxy:+"http_proxy=$http_proxy"} "${@:2}"
}

case ${1-} in
  '' | debian13 | i386) ;;
  -h | --help)
    usage
    exit 0
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
((EUID == 0)) || die "a chroot needs root"

case $# in
  0)
    status=0
    "$BASH" "$0" debian13 || status=1
    "$BASH" "$0" i386 || status=1
    exit $status
    ;;
  1) enter "$1" tests/run.sh ;;
  *) enter "$@" ;;
esac
