#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Installs the Debian packages that are missing for a job, and does nothing if
# none are.
#
# Usage: scripts/install-packages.sh build|demo|attack|test|deb|ports

set -euo pipefail

build=(
  gcc libc6-dev meson ninja-build pkg-config
  libglib2.0-dev libgmp-dev libssl-dev
  libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev
  gobject-introspection libgirepository1.0-dev
)
# Repair needs ISA-L, which Debian lacks on some architectures.
if apt-cache show libisal-dev >/dev/null 2>&1 ||
  [[ $(uname -m) =~ ^(x86_64|aarch64)$ && $(getconf LONG_BIT) == 64 ]]; then
  build+=(libisal-dev)
fi
demo=(
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
  gstreamer1.0-plugins-bad gstreamer1.0-plugins-ugly gstreamer1.0-libav
  gstreamer1.0-plugins-base-apps gstreamer1.0-x fonts-dejavu-core
  ffmpeg gir1.2-gstreamer-1.0 python3-gi
)
tests=(
  gir1.2-gst-plugins-bad-1.0 gir1.2-gst-rtsp-server-1.0 gstreamer1.0-nice
  gir1.2-gst-plugins-base-1.0 python3-cryptography
  clang clang-format clang-tidy libclang-rt-dev shellcheck
  git groff-base nginx-light openssl pari-gp time valgrind
)
deb=(build-essential debhelper dpkg-dev)

case ${1-} in
  build) wanted=("${build[@]}") ;;
  demo) wanted=("${build[@]}" "${demo[@]}") ;;
  attack) wanted=("${build[@]}" "${demo[@]}" pari-gp) ;;
  test) wanted=("${build[@]}" "${demo[@]}" "${tests[@]}") ;;
  deb) wanted=("${build[@]}" "${deb[@]}") ;;
  ports) wanted=(arch-test debian-archive-keyring debootstrap) ;;
  *)
    echo "usage: $0 build|demo|attack|test|deb|ports" >&2
    exit 2
    ;;
esac

if ! command -v apt-get >/dev/null; then
  echo "This is not Debian. Assuming that these have equivalents installed:" \
    "${wanted[*]}" >&2
  exit 0
fi

# A copy for another architecture, as for a cross build, does not count.
native=$(dpkg --print-architecture)
is_installed() {
  grep -qxE "($native|all) installed" \
    < <(dpkg-query -W -f '${Architecture} ${db:Status-Status}\n' "$1" 2>&1)
}

missing=()
for package in "${wanted[@]}"; do
  is_installed "$package" || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null; then
    echo "As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  as_root=(sudo "${as_root[@]}")
fi

had_nginx=false
! is_installed nginx-common || had_nginx=true

echo "Installing ${missing[*]}" >&2
# One unreachable source fails the update, though the others may be enough.
"${as_root[@]}" apt-get -q update >&2 ||
  echo "Going on with the package lists at hand" >&2
"${as_root[@]}" apt-get -q install -y --no-install-recommends "${missing[@]}" >&2

# The tests start their own nginx on loopback. Debian's would serve port 80.
if ! $had_nginx && is_installed nginx-common; then
  echo "Disabling the nginx service that came with these" >&2
  "${as_root[@]}" invoke-rc.d nginx stop >&2 || true
  "${as_root[@]}" update-rc.d nginx disable >&2
fi
